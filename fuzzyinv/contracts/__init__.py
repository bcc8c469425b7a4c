"""What a model, a defuzzifier and a method are. Everything else depends on this, and this on nothing."""

from fuzzyinv.contracts.basics import Array, FuzzyinvWarning, Index, InputError, Mask, Status, Text
from fuzzyinv.contracts.model import (
    FREE,
    Caution,
    Constraint,
    Decision,
    Equations,
    Model,
    Objective,
    Output,
    Parameter,
    Quantity,
    Requirement,
    Results,
    Values,
)
from fuzzyinv.contracts.plugins import Choice, Cuts, Scale, Tradeoff, goal_method
from fuzzyinv.contracts.ranges import ABOVE_ONE, ANY, FRACTION, NON_NEGATIVE, POSITIVE, Range

__all__ = [
    "ABOVE_ONE",
    "ANY",
    "FRACTION",
    "FREE",
    "NON_NEGATIVE",
    "POSITIVE",
    "Array",
    "Caution",
    "Choice",
    "Constraint",
    "Cuts",
    "Decision",
    "Equations",
    "FuzzyinvWarning",
    "Index",
    "InputError",
    "Mask",
    "Model",
    "Objective",
    "Output",
    "Parameter",
    "Quantity",
    "Range",
    "Requirement",
    "Results",
    "Scale",
    "Status",
    "Text",
    "Tradeoff",
    "Values",
    "goal_method",
]
