"""Formulas that users type."""

from fuzzyinv.formula.parser import CONSTANTS, Formula
from fuzzyinv.formula.system import System
from fuzzyinv.formula.terms import ITEM_COUNT

__all__ = ["CONSTANTS", "ITEM_COUNT", "Formula", "System"]
