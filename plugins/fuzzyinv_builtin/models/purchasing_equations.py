"""The arithmetic of the model `purchasing`: its costs, its reorder point and today's order."""

from statistics import NormalDist
from typing import Any

import numpy as np

from fuzzyinv import Array, Quantity, Results, Values

TIERS = range(1, 6)
_ROUNDING = 1e-9
"""A count of packs that is this near to a whole number is taken as that number."""


def given(term: Quantity) -> bool:
    """A term without a value arrives as NaN. Cells that have it and cells that lack it never share a call."""
    return not (isinstance(term, float | np.ndarray) and np.isnan(np.ravel(term)[0]))


def tiers(v: Values) -> list[tuple[Quantity, Quantity]]:
    """Each price break that has a value, with the unit cost from there on."""
    pairs = ((getattr(v, f"break_{tier}"), getattr(v, f"unit_cost_{tier}")) for tier in TIERS)
    return [(start, cost) for start, cost in pairs if given(start) and given(cost)]


def unit_cost_paid(v: Values, quantity: Quantity, incremental: bool) -> Quantity:
    """The cost of a unit, averaged over an order of `quantity`."""
    paid = before = v.unit_cost
    for start, cost in tiers(v):
        if incremental:
            paid, before = paid + (cost - before) * np.maximum(1 - start / quantity, 0.0), cost
        else:
            paid = np.where(quantity >= start, cost, paid)
    return paid


def equations(v: Values, incremental: bool) -> Results:
    quantity, paid = v.order_quantity, unit_cost_paid(v, v.order_quantity, incremental)
    orders = v.demand / quantity
    # The hair keeps 2.1 units at three trucks of 0.7, though their quotient rounds to just over 3.
    trucks = np.ceil(quantity / v.truck_capacity * (1 - 1e-15)) if given(v.truck_capacity) else 0.0
    parts = {
        "cost_setup": v.setup_cost * orders,
        "cost_freight": v.truck_cost * trucks * orders if given(v.truck_cost) else 0.0,
        "cost_purchase": v.demand * paid,
        "cost_holding": (v.holding_cost + v.holding_rate * paid) * quantity / 2,
    }

    def need() -> Quantity:
        cover = v.lead_time + v.review_period
        mean, variance = v.demand * cover, v.demand_std**2 * cover + (v.demand * v.lead_time_std) ** 2
        if not given(v.effective_history):
            return mean + normal_quantile(v.service_level) * np.sqrt(variance)
        return gamma_quantile(v.service_level, mean, variance + (v.demand_std * cover) ** 2 / v.effective_history)

    def stock_curve(share: Array) -> tuple[Array, Array]:
        return share / orders, (1 - share) * quantity

    return parts | {
        "average_cost": sum(parts.values()),
        "cycle_length": lambda: 1 / orders,
        "orders": orders,
        "unit_cost_paid": paid,
        "lead_time_demand": lambda: v.demand * v.lead_time,
        "reorder_point": need,
        "stock_curve": stock_curve,
    }


def normal_quantile(share: Quantity) -> Array:
    distinct, places = np.unique(share, return_inverse=True)
    quantiles = np.array([NormalDist().inv_cdf(p) if 0 < p < 1 else np.nan for p in distinct.tolist()])
    return quantiles[places].reshape(np.shape(share))


def gamma_quantile(share: Quantity, mean: Quantity, variance: Quantity) -> Array:
    from scipy.special import gammaincinv  # Slow to load, and only histories need it.

    return np.where(mean * variance > 0, gammaincinv(mean**2 / variance, share) * variance / mean, mean)


def position(v: Values) -> Quantity:
    return v.on_hand + v.on_order - v.backorders


def order_now(v: Values, top_up: bool) -> Quantity:
    """What to order today, in whole packs or else whole units. An error in the last digits must not add one."""
    short, unit = v.reorder_point - position(v), np.where(v.pack_size > 0, v.pack_size, 1.0)
    wanted = v.order_quantity + short * top_up
    usual = np.ceil(wanted / unit - np.minimum(1e-7 * v.order_quantity / unit, 1e-3))
    above_reorder_point = np.floor(short / unit + _ROUNDING) + 1
    is_due = short >= -1e-12 * np.abs(v.reorder_point)
    return unit * np.maximum(usual, above_reorder_point) * is_due


def order_value(v: Values, incremental: bool) -> Quantity:
    """Today's order may be larger than the usual one, and so reach another price break."""
    value = np.where(v.order_now == 0, 0.0, v.order_now * unit_cost_paid(v, v.order_now, incremental))
    return np.where(v.unit_cost > 0, value, np.nan)


def is_soon_due_again(v: Values) -> Any:
    """Whether today's order leaves the position less than a quarter of an order above the reorder point."""
    return (v.order_now > 0) & (position(v) + v.order_now - v.reorder_point < v.order_quantity / 4)
