"""This package turns a reader's blocks of rows into a cache entry. The module `build` has the steps in order."""
