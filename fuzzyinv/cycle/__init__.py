"""Stock levels over the phases of a cycle: quadrature, phase ends and discounting."""

from fuzzyinv.cycle.phase_ends import root
from fuzzyinv.cycle.rates import FormulaRate
from fuzzyinv.cycle.stock import Flow, Phase, Stock, highest, piecewise
from fuzzyinv.numerics.roots import bisect

__all__ = ["Flow", "FormulaRate", "Phase", "Stock", "bisect", "highest", "piecewise", "root"]
