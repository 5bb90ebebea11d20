"""The sets that have a name: which there are, and how each is downloaded or generated."""
