"""One cycle of a custom model: first the time with stock on hand, then any shortage. No money here."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fuzzyinv import Array, Quantity, Values
from fuzzyinv.cycle import Flow, Phase, Stock, piecewise, root
from fuzzyinv.maths import grown
from fuzzyinv_builtin.models.custom.parts import OfTime, Part


@dataclass(frozen=True)
class Assumptions:
    demand: Part
    deterioration: Part
    supply: Part
    shortage: Part
    holding: Part


class Cycle:
    """Its methods take a discount rate, or None for plain units."""

    def __init__(self, assumptions: Assumptions, v: Values, length: Quantity) -> None:
        self.assumptions, self.v, self.length = assumptions, v, length
        self.stockout = v.stock_fraction * length if assumptions.shortage.rate else length
        self.stock_effect: Quantity = getattr(v, "stock_effect", None)
        self.multiple: Quantity = getattr(v, "production_multiple", None)
        self.produces = self.multiple is not None or assumptions.supply.rate is not None
        self.plain = Stock(v.resolution, breaks=assumptions.demand.breaks(v))
        self.phases = self._phases(self._stock())

    def demand(self, time: Quantity) -> Quantity:
        return self.assumptions.demand.at(self.v, time)

    def production(self, time: Quantity) -> Quantity:
        return self.assumptions.supply.at(self.v, time) if self.multiple is None else self.multiple * self.demand(time)

    def surplus(self, time: Quantity) -> Quantity:
        return (
            self.production(time) - self.demand(time)
            if self.multiple is None
            else (self.multiple - 1) * self.demand(time)
        )

    def _stock(self) -> Stock:
        part, v = self.assumptions.deterioration, self.v
        if part.rate is None:
            return self.plain
        stock = replace(self.plain, steep_at=v.fresh_period if part.steep else None)
        if not np.any(getattr(v.fresh_period, "upper", v.fresh_period)):
            return replace(stock, decay=lambda time: part.at(v, time))
        breaks = [*stock.breaks, v.fresh_period]
        return replace(stock, decay=lambda time: part.at(v, np.maximum(time - v.fresh_period, 0.0)), breaks=breaks)

    def _phases(self, stock: Stock) -> Sequence[Phase]:
        fall = Flow(lambda time: -self.demand(time), self.stock_effect)
        if not self.produces:
            return [stock.backward(fall, 0.0, self.stockout)]
        follows_stock = self.multiple is not None and self.stock_effect is not None
        rise = Flow(self.surplus, (1 - self.multiple) * self.stock_effect if follows_stock else self.stock_effect)
        stop = stock.handover(rise, fall, 0.0, self.stockout)
        return [stock.forward(rise, 0.0, stop), stock.backward(fall, stop, self.stockout)]

    def _waits(self, restart: Quantity) -> OfTime:
        """The rate at which customers join the backlog, if supply resumes at `restart`."""
        return lambda time: self.demand(time) * self.assumptions.shortage.at(self.v, restart - time)

    @cached_property
    def restart(self) -> Quantity:
        """When supply resumes. Production starts just in time to clear the backlog by the cycle's end."""
        if not (self.produces and self.assumptions.shortage.rate):
            return self.length
        nudge = 1e-7 * self.length

        def balance(time: Array) -> tuple[Quantity, Quantity, Quantity]:
            backlog = self.plain.integral(self._waits(time), self.stockout, time)
            impatience = (self.plain.integral(self._waits(time + nudge), self.stockout, time) - backlog) / nudge
            slope = self._waits(time)(time) + impatience + self.surplus(time)
            return backlog, self.plain.integral(self.surplus, time, self.length), slope

        share = self.surplus(self.length) / (self.surplus(self.length) + self._waits(self.length)(self.length))
        guess = self.stockout + np.minimum(np.maximum(share, 1e-9), 1.0) * (self.length - self.stockout)
        return root(balance, guess, self.stockout, self.length)

    @cached_property
    def backlog(self) -> Quantity:
        return self._while_short(self._waits(self.restart))

    def _while_short(self, rate: OfTime) -> Quantity:
        return self.plain.integral(rate, self.stockout, self.restart) if self.assumptions.shortage.rate else 0.0

    def _made_up(self, discount: Quantity | None) -> Quantity:
        """The units that are supplied, and at once sold, from the restart to the cycle's end."""
        if not self.assumptions.shortage.rate:
            return 0.0
        if not self.produces:
            return discounted(lambda _: self.backlog, discount)(self.length)
        return self.plain.integral(discounted(self.production, discount), self.restart, self.length)

    def supplied(self, discount: Quantity | None = None) -> Quantity:
        first = self.phases[0]
        if not self.produces:
            return first.opening + self._made_up(discount)
        made = self.plain.integral(discounted(self.production, discount), 0.0, first.end)
        if self.multiple is not None and self.stock_effect is not None:
            made = made + self.multiple * first.held(discounted(lambda _: self.stock_effect, discount))
        return made + self._made_up(discount)

    def sold(self, discount: Quantity | None = None) -> Quantity:
        sold = self.plain.integral(discounted(self.demand, discount), 0.0, self.stockout) + self._made_up(discount)
        return sold if self.stock_effect is None else sold + self.held(lambda _: self.stock_effect, discount)

    def spoiled(self, discount: Quantity | None = None) -> Quantity:
        return sum(phase.spoiled(discount) for phase in self.phases)

    def held(self, weight: OfTime, discount: Quantity | None) -> Quantity:
        return sum(phase.held(discounted(weight, discount)) for phase in self.phases)

    def lost(self, discount: Quantity | None = None) -> Quantity:
        def leaving(time: Quantity) -> Quantity:
            return self.demand(time) * (1 - self.assumptions.shortage.at(self.v, self.restart - time))

        return self._while_short(discounted(leaving, discount))

    def waited(self, discount: Quantity | None) -> Quantity:
        """The integral of the backlog over time."""

        def between(start: Quantity, end: Quantity) -> Quantity:
            return end - start if discount is None else np.exp(-discount * start) * grown(-discount, end - start)

        restart, waits = self.restart, self._waits(self.restart)
        building = self._while_short(lambda time: waits(time) * between(time, restart))
        if not self.produces:
            return building
        return building + self.plain.integral(
            lambda time: self.surplus(time) * between(restart, time), restart, self.length
        )

    def stock_curve(self, share: Array) -> tuple[Array, Array]:
        time = share * self.length
        pieces = [(phase.end, phase.level(time)) for phase in self.phases]
        if self.assumptions.shortage.rate:
            pieces.append(
                (
                    self.restart,
                    -self.plain.integral(self._waits(self.restart), self.stockout, np.maximum(time, self.stockout)),
                )
            )
        if self.assumptions.shortage.rate and self.produces:
            pieces.append((self.length, -self.plain.integral(self.surplus, time, self.length)))
        return time, piecewise(time, *pieces)


def discounted(rate: OfTime, discount: Quantity | None) -> Callable[[Quantity], Quantity]:
    return rate if discount is None else lambda time: rate(time) * np.exp(-discount * time)
