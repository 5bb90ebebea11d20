"""From a file to blocks of rows. `formats` chooses the reader."""
