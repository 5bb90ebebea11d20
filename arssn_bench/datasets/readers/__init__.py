"""This package reads a data file as blocks of rows. The module `formats` chooses the reader."""
