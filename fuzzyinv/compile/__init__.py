"""From a model and the inputs of its cells to crisp optimisation problems."""
