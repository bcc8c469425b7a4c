"""Which column gives which parameter of a model, and the numbers in those columns."""
