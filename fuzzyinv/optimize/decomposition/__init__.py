"""Lagrangian decomposition, for many items that a few sums couple."""
