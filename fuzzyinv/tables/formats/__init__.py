"""From a file's bytes to its cells, as their user sees them. `opener.py` picks the reader for each kind of file."""
