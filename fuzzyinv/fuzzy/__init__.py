"""Fuzzy numbers, intervals, and the ways they pass through a crisp function."""
