"""Minimisation of many small problems at once, with a checked verdict for each."""

from fuzzyinv.optimize.local.multistart import search
from fuzzyinv.optimize.problem import Evaluate, Problem, Solution, Verdict

__all__ = ["Evaluate", "Problem", "Solution", "Verdict", "search"]
