"""Fuzzy numbers whose ends may bend or jump between levels, integrated by adaptive Gauss–Lobatto quadrature."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.polynomial import legendre

from fuzzyinv.contracts import Array, Index
from fuzzyinv.fuzzy.cuts import Knots, Term, chords

Ends = Callable[[Index, Array], Array]
"""From numbers and a level for each, to the lower and upper ends, shaped (end, number)."""

_POINTS = 9
_TOLERANCE = 5e-11
"""The error that is allowed in one piece, as a share of the number's size.

A search takes finite differences of the result, so this must be far below the search's own tolerance of 1e-9.
"""
_MOST_ROUNDS, _MOST_PIECES = 40, 600
_STRAIGHT = 1e-3
"""A change of slope below this share of its neighbour's counts as none."""


@cache
def _lobatto() -> tuple[Array, Array, Array]:
    """The Gauss–Lobatto points and weights from 0 to 1, and the matrix from values there to Legendre coefficients."""
    highest = legendre.Legendre.basis(_POINTS - 1)
    points = np.r_[-1, highest.deriv().roots().real, 1]
    weights = 1 / (_POINTS * (_POINTS - 1) * highest(points) ** 2)
    return (points + 1) / 2, weights, np.linalg.inv(legendre.legvander(points, _POINTS - 1))


@dataclass(frozen=True)
class AdaptiveCurve:
    """Fuzzy numbers shaped (point, row). `ends` takes their indices in the flattened array."""

    knots: Knots
    shape: tuple[int, ...]
    ends: Ends

    @property
    def height(self) -> float:
        return self.knots[-1]

    def at(self, levels: Array) -> tuple[Array, Array]:
        own = np.broadcast_to(levels, (len(levels), *self.shape))
        lower, upper = self.ends(np.arange(own.size) % own[0].size, own.ravel()).reshape(2, *own.shape)
        return lower, upper

    def cut(self, level: float | Array) -> tuple[Array, Array]:
        lower, upper = self.at(np.reshape(level, (1, 1, -1)))
        return lower[0], upper[0]

    def mean(self, term: Term) -> Array:
        (shares, weights, _), (starts, widths, values) = _lobatto(), self._pieces
        levels = self._stacked(starts[:, None] + widths[:, None] * shares[:, None])
        terms = term(levels / self.height, *map(self._stacked, values))
        return (terms * self._stacked(widths[:, None] * weights[:, None])).sum(axis=0) / self.height

    def outline(self) -> tuple[Array, Array, Array]:
        starts, widths, values = self._pieces
        corners = chords(_lobatto()[2])
        levels = starts[:, None] + widths[:, None] * np.linspace(0, 1, len(corners))[:, None]
        lower, upper = (self._stacked(corners @ end) for end in values)
        return self._stacked(levels) / self.height, lower, upper

    def _stacked(self, by_piece: Array) -> Array:
        return by_piece.reshape(-1, *self.shape)

    @cached_property
    def _pieces(self) -> tuple[Array, Array, Array]:
        """The starts and widths of the pieces, shaped (piece, number), and the ends of the cuts at their nodes.

        The ends are shaped (end, piece, node, number). A piece is split until its last two Legendre coefficients, which
        estimate its error, are small enough.
        """
        size, (shares, _, to_series) = int(np.prod(self.shape)), _lobatto()
        owners, segments = np.divmod(np.arange(size * (len(self.knots) - 1)), len(self.knots) - 1)
        starts, widths = np.array(self.knots)[segments], np.diff(self.knots)[segments]
        scale, counts, done = np.zeros(size), np.zeros(size), []
        for round_number in range(_MOST_ROUNDS):
            levels = np.minimum(starts + widths * shares[:, None], self.height)
            values = self.ends(np.tile(owners, _POINTS), levels.ravel()).reshape(2, _POINTS, -1)
            if not round_number:
                np.maximum.at(scale, owners, np.abs(values).max(axis=(0, 1)))
            errors = np.abs(to_series[-2:] @ values).sum(axis=1)
            counts += np.bincount(owners, minlength=size)
            rough = errors.max(axis=0) * widths > _TOLERANCE * self.height * scale[owners]
            rough &= (counts[owners] < 3 * _MOST_PIECES) & (round_number < _MOST_ROUNDS - 1)
            done.append((owners[~rough], starts[~rough], widths[~rough], values[..., ~rough]))
            if not rough.any():
                break
            worse_end = np.where(errors[0, rough] > errors[1, rough], values[0][:, rough], values[1][:, rough])
            edges = starts[rough] + widths[rough] * _split_points(shares, worse_end)
            part, piece = np.nonzero(edges[1:] > edges[:-1])
            owners, starts, widths = owners[rough][piece], edges[part, piece], np.diff(edges, axis=0)[part, piece]
        return _padded(size, self.height, *(np.concatenate(each, axis=-1) for each in zip(*done, strict=True)))


def _split_points(x: Array, y: Array) -> Array:
    """The shares 0, a, b and 1 at which to split each piece, given its values `y` at the nodes `x`.

    At a kink, a and b are both the point where the lines from its two sides meet. Otherwise they are the two nodes
    between which the trouble lies, as at a jump.
    """
    slopes, pieces = np.diff(y, axis=0) / np.diff(x)[:, None], np.arange(y.shape[1])
    # A bend is the change of slope at a node, less the median change, which smooth curvature explains.
    bends = np.abs(np.diff(slopes, axis=0, prepend=slopes[:1], append=slopes[-1:]))
    bends = np.maximum(bends - np.median(bends[1:-1], axis=0), 0)
    # A kink between two nodes makes a bend at both. In the first or the last gap, only the inner node can show it.
    in_first_gap = (bends[1] > 0) & (bends[2] < _STRAIGHT * bends[1])
    in_last_gap = (bends[-2] > 0) & (bends[-3] < _STRAIGHT * bends[-2])
    gap = (bends[1:] + bends[:-1]).argmax(axis=0)
    gap = np.where(in_first_gap & (gap == 1), 0, np.where(in_last_gap & (gap == len(slopes) - 2), gap + 1, gap))
    before, after = slopes[np.maximum(gap - 1, 0), pieces], slopes[np.minimum(gap + 1, len(slopes) - 1), pieces]
    share = (slopes[gap, pieces] - after) / (before - after)
    meets = (gap > 0) & (gap < len(slopes) - 1) & (share >= 0) & (share <= 1)
    kink = x[gap] + share * (x[gap + 1] - x[gap])
    return np.array([0 * pieces, np.where(meets, kink, x[gap]), np.where(meets, kink, x[gap + 1]), 0 * pieces + 1])


def _padded(
    size: int, height: float, owners: Index, starts: Array, widths: Array, values: Array
) -> tuple[Array, Array, Array]:
    """Sort the pieces by number and by level. A number with fewer than others is padded with empty ones at its top."""
    order = np.lexsort([starts, owners])
    counts = np.bincount(owners, minlength=size)
    firsts, ranks = np.cumsum(counts) - counts, np.arange(counts.max())[:, None]
    places, real = order[firsts + np.minimum(ranks, counts - 1)], ranks < counts
    own = values[:, :, places].swapaxes(1, 2)
    return np.where(real, starts[places], height), widths[places] * real, np.where(real[:, None], own, own[:, :, -1:])
