"""Interval branch and bound on an expression graph, which proves its answers."""
