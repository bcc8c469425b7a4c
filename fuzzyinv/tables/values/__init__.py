"""From the text of a cell to a number, a fuzzy number or a date, and the units of time of those values."""
