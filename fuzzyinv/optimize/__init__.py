"""Minimisation of many small problems at once, with a checked verdict for each."""

from fuzzyinv.optimize.problem import Evaluate, Problem, Solution, Verdict
from fuzzyinv.optimize.stages import search

__all__ = ["Evaluate", "Problem", "Solution", "Verdict", "search"]
