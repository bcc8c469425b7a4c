"""Presets for `+experiment=NAME`."""
