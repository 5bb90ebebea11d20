"""Test rows: choosing a `share` of the rows, `matching` a second file to the first, and `writing` either."""
