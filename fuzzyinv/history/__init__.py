"""The statistics of sales histories. It knows nothing of files. docs/forecast.md states the method."""
