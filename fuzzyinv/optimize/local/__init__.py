"""Searches that need only values of the objective, and the check of what they find."""
