"""Users' files in: formats, headers, numerals, histories and periods."""
