"""This package lists the data sets that can be asked for by name, and downloads or generates each of them."""
