"""Each format opens as a `Table` of cells. `table_blocks` and `matching` then read any of them in the same way."""
