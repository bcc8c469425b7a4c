"""The size of an order that is to last for a given time, whatever it costs."""

from collections.abc import Callable

import numpy as np

from fuzzyinv.compile.batch import Batch
from fuzzyinv.config.keys import COVER_SEASON
from fuzzyinv.contracts import Array, InputError, Mask
from fuzzyinv.contracts.model import demand_among
from fuzzyinv.planning.given import Given

_ROUNDING = 1e-9
"""A count of steps that is this near to a whole number is taken as that number."""


def covering_bounds(
    given: Given, batch: Batch, refuse: Callable[[Mask, Callable[[int], str]], None]
) -> dict[str, Array]:
    """The bounds, by row, that leave the order only the size that its cover asks for. Empty without a cover.

    An order has one size, so it follows the most likely demand and cover. A model's own bound or constraint could
    not say that, because those must hold for every value of a fuzzy number. `refuse` is given the rows whose
    cover asks for nothing, though their demand may be above 0.
    """
    cover = next((name for name in given.model.with_role("order_cover") if name not in batch.absent), None)
    order = next((decision for decision in batch.free if decision.unit == "units"), None)
    if not (cover and order):
        return {}
    likely, demand = batch.at_cores().inputs.crisp, demand_among(given.model.inputs)
    if not demand or demand not in likely:
        raise InputError(f"{cover} needs a demand to cover. Give the demand a value, or leave out {cover}")
    season = np.nan_to_num(given.column(COVER_SEASON).numbers(), nan=1.0)
    wanted = np.ravel(likely[demand]) * np.ravel(likely[cover]) * season
    own_low, own_high = batch.bounds.get(order.name, np.full((2, 1), np.nan))
    least = np.fmax(own_low, batch.extreme(order.lower, 1) if order.lower else np.nan)
    size = _rounded_up(np.fmax(wanted, least), batch.steps(order))
    advice = (
        f"the most likely {demand} during {cover} is 0, so it gives no size of order. Give the least that is worth "
        f'ordering, as in "bounds.{order.name}=[1,null]", or set {demand} to 0 to order nothing'
    )
    refuse(size <= 0, lambda _: advice)
    return {order.name: np.array([size, np.fmin(size, own_high)])}


def _rounded_up(size: Array, step: Array) -> Array:
    """A step of 0 leaves a size as it is."""
    return np.where(step > 0, step * np.ceil(size / step - _ROUNDING), size)
