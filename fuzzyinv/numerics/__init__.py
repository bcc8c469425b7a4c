"""Quadrature and root finding, for whole arrays of cases at once."""
