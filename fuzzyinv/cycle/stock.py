"""The stock equation I' = flow − (θ + drain)·I, solved phase by phase.

I is the stock level, and θ the rate of deterioration. The equation is linear, so on each panel of time it is solved by
its integrating factor, exp ∫(θ + drain) dt.
"""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from fuzzyinv.contracts import Array, Quantity
from fuzzyinv.cycle.panels import INTERVAL_MARK, TINY, Panel, panels
from fuzzyinv.cycle.phase_ends import end_of, root
from fuzzyinv.numerics.smoothness import smooth, working

Rate = Callable[[Quantity], Quantity]

_STEEPEST = 12.0
"""A panel over which stock decays by more than e^12 cannot be integrated, and gives NaN."""
_LARGEST_EXPONENT = 700.0
"""Not far above this, the exponential function overflows."""
_LEAST_SHARE = 1e-100
"""This stands in for a share or a decay of 0. It keeps a first guess inside its bracket, and 0/0 out of a ratio."""
_PEAK_MARGIN = 1e-12
"""A level inside a phase must exceed the ends by this share to count as a peak, and not as a rounding error."""
_PEAK_ROUNDS = 10
"""Each round narrows the search for a peak fourfold. The error in the level is about the square of the last width."""


@dataclass(frozen=True)
class Flow:
    """How units enter or leave the stock during one phase.

    Args:
        rate: A function of time: the units that enter, or that leave where it is negative.
        drain: The share of the stock that leaves besides, in each unit of time, as where stock on show draws demand.

    Examples:
        >>> making = Flow(lambda t: 300 - 100)
        >>> round(Stock(1).forward(making, 0.0, 0.5).closing.item(), 9)
        100.0
    """

    rate: Rate
    drain: Quantity | None = None


class _PanelSolution(NamedTuple):
    """The flow's rate and the stock level at the nodes of one panel, and the stock at its end."""

    panel: Panel
    rate: Quantity
    level: Quantity
    closing: Quantity
    spoilage: Quantity
    """e^(decay since the panel's start) − 1, at the nodes."""
    last_spoilage: Quantity
    """The same at the panel's end."""


@dataclass(frozen=True)
class Phase:
    """The stock level under one flow. `Stock.forward` and `Stock.backward` make it.

    Attributes:
        start: When it starts.
        end: When it ends.
        opening: The stock at its start.
        closing: The stock at its end.

    Examples:
        >>> selling = Stock(1).backward(Flow(lambda t: -100), 0.0, 2.0)
        >>> [round(each.item(), 9) for each in (selling.opening, selling.level(0.5), selling.held())]
        [200.0, 150.0, 200.0]
    """

    start: Quantity
    end: Quantity
    opening: Quantity
    closing: Quantity
    _stock: "Stock"
    _flow: Flow
    _stretches: Sequence[_PanelSolution]

    @smooth
    def held(self, weight: Rate | None = None) -> Quantity:
        """The integral of the stock level, times `weight(t)` if given."""
        return sum(
            part.panel.total(part.level * weight(working(part.panel.times)) if weight else part.level)
            for part in self._stretches
        )

    def spoiled(self, discount_rate: Quantity | None = None) -> Quantity:
        """The units that deteriorate, each discounted to time 0 if a rate is given."""
        # The integral of θ·I is taken by parts. So θ itself is never needed, and may be infinite at its onset.
        total = 0.0
        losses = [rate for rate in (self._flow.drain, discount_rate) if rate is not None]
        for part in self._stretches if self._stock.decay else ():
            inside = part.spoilage * (part.rate - sum(losses) * part.level if losses else part.rate)
            last = part.last_spoilage * part.closing
            if discount_rate is not None:
                inside = inside * np.exp(-discount_rate * part.panel.times)
                last = last * np.exp(-discount_rate * part.panel.end)
            total = total + last - part.panel.total(inside)
        return total

    def level(self, time: Quantity) -> Quantity:
        """The stock at a time, which is moved into the phase if it lies outside."""
        inside = np.minimum(np.maximum(time, self.start), self.end)
        return self._stock.forward(self._flow, self.start, inside, self.opening).closing

    def since(self, time: Quantity) -> "Phase":
        """What is left of the phase after a time."""
        start = np.minimum(np.maximum(time, self.start), self.end)
        return self._stock.backward(self._flow, start, self.end, self.closing)

    @smooth
    def peak(self) -> Array:
        """The highest stock. Deterioration or falling demand can put it inside a phase of production."""
        best = working(np.maximum(self.opening, self.closing))
        highest_at_nodes = np.max([np.max(working(part.level), axis=0) for part in self._stretches], axis=0)
        inside = highest_at_nodes > best * (1 + _PEAK_MARGIN)
        if not inside.any():
            return best
        centre, reach = working((self.start + self.end) / 2), (self.end - self.start) / 2
        for _ in range(_PEAK_ROUNDS):
            times = [centre + reach * share for share in np.linspace(-1, 1, 9)]
            levels = np.array([self.level(time) for time in times])
            centre, reach = centre + reach * (levels.argmax(axis=0) / 4 - 1), reach / 4
        return np.where(inside, np.maximum(levels.max(axis=0), best), best)


@dataclass(frozen=True)
class Stock:
    """Goods that deteriorate: the equation I′ = flow − θ·I, solved phase by phase.

    Args:
        resolution: Pass `v.resolution` from the model's values.
        decay: A function of t: the *integral* of the rate θ from 0 to t, and not the rate itself.
        breaks: The times at which a rate has a kink or a jump.
        steep_at: A time after which something behaves like a fractional power, as a Weibull rate does from its onset.
            Unless it is 0, list it among the breaks too.

    Examples:
        >>> stock = Stock(1, decay=lambda t: 0.1 * t)
        >>> round(stock.needed(lambda t: 100, 0.0, 1.0).item(), 4)  # 1000·(e^0.1 − 1)
        105.1709
    """

    resolution: int
    decay: Rate | None = None
    _: KW_ONLY
    breaks: Sequence[Quantity] = ()
    steep_at: Quantity | None = None

    @smooth
    def integral(self, rate: Rate, start: Quantity, end: Quantity) -> Quantity:
        """The integral of a function of time."""
        return sum(panel.total(rate(panel.times)) for panel in self._panels(start, end))

    @smooth
    def forward(self, flow: Flow, start: Quantity, end: Quantity, opening: Quantity = 0.0) -> Phase:
        """The phase that starts with a known stock."""
        solutions, stock = [], opening
        for panel in self._panels(start, end, flow.drain):
            rate = flow.rate(panel.times)
            spoilage, last_spoilage, factor, last_factor = self._integrating_factors(flow, panel)
            scaled_rate = rate * factor
            level = (stock + panel.from_start(scaled_rate)) / factor
            stock = (stock + panel.total(scaled_rate)) / last_factor
            solutions.append(_PanelSolution(panel, rate, level, stock, spoilage, last_spoilage))
        return Phase(start, end, opening, stock, self, flow, solutions)

    @smooth
    def backward(self, flow: Flow, start: Quantity, end: Quantity, closing: Quantity = 0.0) -> Phase:
        """The phase that ends with a known stock."""
        solutions, stock = [], closing
        for panel in reversed(self._panels(start, end, flow.drain)):
            rate = flow.rate(panel.times)
            spoilage, last_spoilage, factor, last_factor = self._integrating_factors(flow, panel)
            scaled_rate = rate * factor
            level = (stock * last_factor - panel.to_end(scaled_rate)) / factor
            solutions.append(_PanelSolution(panel, rate, level, stock, spoilage, last_spoilage))
            stock = stock * last_factor - panel.total(scaled_rate)
        return Phase(start, end, stock, closing, self, flow, solutions)

    def needed(self, demand: Rate, start: Quantity, end: Quantity) -> Quantity:
        """The stock at `start` that just meets demand until `end`."""
        return self.integral(self._grossed_up(demand, start), start, end)

    @smooth
    def runs_out(self, stock: Quantity, demand: Rate, start: Quantity, guess: Quantity | None = None) -> Quantity:
        """When a stock held at `start` is used up. The inverse of `needed`."""
        rate = self._grossed_up(demand, start)
        guess = start + stock / demand(start) if guess is None else guess
        return root(lambda end: (self.integral(rate, start, end), stock, rate(end)), guess, start)

    @smooth
    def handover(self, rise: Flow, fall: Flow, start: Quantity, end: Quantity) -> Quantity:
        """When to switch from one flow to the other, so that stock is zero at both `start` and `end`."""

        def balance(time: Array) -> tuple[Quantity, Quantity, Quantity]:
            up, down = (self._grossed_up(flow.rate, start, flow.drain, time) for flow in (rise, fall))
            built, needed = self.integral(up, start, time), -self.integral(down, time, end)
            slope = up(time) - down(time)
            if rise.drain is not None:
                slope = slope - rise.drain * built
            if fall.drain is not None:
                slope = slope + fall.drain * needed
            return built, needed, slope

        rates = rise.rate(end), fall.rate(end)
        if rise.drain is None and fall.drain is None and not self._has_intervals(start, end, *rates):
            return self._handover_without_drain(rise.rate, fall.rate, start, end)
        made, used = self.integral(rise.rate, start, end), -self.integral(fall.rate, start, end)
        share = np.minimum(np.maximum(used / (made + used + TINY), _LEAST_SHARE), 1.0)
        if self.decay:
            # Where the balance overflows there is no root to find, and looking would hold up the whole batch.
            share = share * _nan_beyond(_LARGEST_EXPONENT, self.decay(end) - self.decay(start))
        return root(balance, start + share * (end - start), start, end)

    def _handover_without_drain(self, rise: Rate, fall: Rate, start: Quantity, end: Quantity) -> Quantity:
        """`handover` for flows with no drain.

        The gross production must then equal what the whole cycle needs, and that is integrated only once.
        """
        made, span = self._grossed_up(lambda time: rise(time) - fall(time), start), end - start
        needed = -self.integral(self._grossed_up(fall, start), start, end)
        middle = start + span / 2
        growth: Quantity = _LEAST_SHARE
        if self.decay:
            # Where the balance overflows there is no root to find, and looking would hold up the whole batch.
            needed = needed * _nan_beyond(_LARGEST_EXPONENT, self.decay(end) - self.decay(start))
            growth = np.maximum(2 * (self.decay(end) - self.decay(middle)), growth)
        # The guess is exact if production and deterioration have constant rates.
        whole = made(end) * span * -np.expm1(-growth) / growth
        # With no demand at all, the root would lie outside the bracket.
        needed = np.maximum(needed, _LEAST_SHARE * whole)
        needed_share = np.minimum(needed / (whole + TINY), 1.0)
        share = np.log1p(needed_share * np.expm1(np.minimum(growth, _LARGEST_EXPONENT))) / growth
        guess = start + span * np.minimum(np.maximum(share, _LEAST_SHARE), 1.0)
        return root(lambda time: (self.integral(made, start, time), needed, made(time)), guess, start, end)

    def _grossed_up(self, rate: Rate, start: Quantity, drain: Quantity | None = None, at: Quantity = 0.0) -> Rate:
        """A rate times the integrating factor, which counts the decay since `start` and the drain since `at`."""
        decay = self.decay
        if decay is None:
            return rate if drain is None else lambda t: rate(t) * np.exp(drain * (t - at))
        before = decay(start)
        if drain is None and isinstance(before, float) and not before:
            return lambda t: rate(t) * np.exp(decay(t))
        if drain is None:
            return lambda t: rate(t) * np.exp(decay(t) - before)
        return lambda t: rate(t) * np.exp(decay(t) - before + drain * (t - at))

    def _panels(self, start: Quantity, end: Quantity, drain: Quantity | None = None) -> list[Panel]:
        # Interval arithmetic counts the width of a time or of the decay again in every panel, so its result would
        # depend on the number of panels. With intervals, there is therefore only one.
        resolution = 1 if self._has_intervals(start, end, drain) else self.resolution
        return list(panels(start, end, self.breaks, self.steep_at, resolution))

    def _has_intervals(self, *others: Quantity | None) -> bool:
        return any(hasattr(part, INTERVAL_MARK) for part in (*others, *self._own_inputs))

    @cached_property
    def _own_inputs(self) -> list[Quantity | None]:
        """The breaks and a sample of the decay, which show whether the stock itself was given intervals."""
        return [*self.breaks, self.decay(1.0) if self.decay else None]

    def _integrating_factors(self, flow: Flow, panel: Panel) -> tuple[Quantity, Quantity, Quantity, Quantity]:
        """Spoilage and the integrating factor, each at the nodes and at the panel's end."""
        exponent: Quantity = 0.0
        spoilage = last_spoilage = exponent
        if self.decay:
            before = self.decay(panel.start)
            exponent = self.decay(panel.end) - before
            spoilage, last_spoilage = np.expm1(self.decay(panel.times) - before), np.expm1(exponent)
        factor, last_factor = 1 + spoilage, 1 + last_spoilage
        if flow.drain is not None:
            drained = flow.drain * (panel.end - panel.start)
            factor, last_factor = (
                factor * np.exp(flow.drain * (panel.times - panel.start)),
                last_factor * np.exp(drained),
            )
            exponent = exponent + abs(drained)
        return spoilage, last_spoilage, factor, last_factor * _nan_beyond(_STEEPEST, exponent)


def _nan_beyond(limit: float, exponent: Quantity) -> Array:
    """A factor that is NaN where the exponent exceeds the limit, and otherwise 1."""
    return np.where(end_of(exponent, "upper") > limit, np.nan, 1.0)


@smooth
def highest(rate: Rate, *times: Quantity) -> Quantity:
    """The highest of a rate at some times. As in an integral, a step of the rate in time does not count as a jump.

    Args:
        rate: A function of time.
        *times: Those among which it is highest, such as the ends of a phase.

    Returns:
        The highest value, element by element.

    Examples:
        >>> float(highest(lambda t: 100 - 10 * t, 1.0, 4.0))
        90.0
    """
    return reduce(np.maximum, map(rate, times))


def piecewise(time: Array, *pieces: tuple[Quantity, Quantity]) -> Array:
    """A curve over a cycle, for a model's `stock_curve`.

    Args:
        time: The times at which to draw it.
        *pieces: In order of time, each phase's end and its level at all the times.

    Returns:
        At each time, the level of the phase that holds it.

    Examples:
        >>> t = np.array([0.0, 1.0, 2.0, 3.0])
        >>> piecewise(t, (1.0, 20 * t), (3.0, 30 - 10 * t)).tolist()
        [0.0, 20.0, 10.0, 0.0]
    """
    level = np.asarray(pieces[-1][1])
    for end, earlier in pieces[-2::-1]:
        level = np.where(time <= end, earlier, level)
    return level
