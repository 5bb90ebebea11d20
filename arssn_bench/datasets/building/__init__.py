"""From blocks of rows to a cache entry. `build` has the steps in order."""
