"""How finely an objective is computed. A search starts at the quickest effort, and the next must confirm its answer."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Effort:
    rank: int
    resolution: int
    """The number of panels for the model's own integrals."""
    nodes: int
    """The number of Gauss points for an integral over the levels."""
    narrowings: int
    """The number of ever finer grids with which an extreme inside a cut is sought."""

    @property
    def searches_cuts(self) -> bool:
        """Whether extremes are sought inside the cuts. Otherwise they are taken to lie at corners."""
        return self.rank > 0

    @property
    def finer(self) -> "Effort":
        return EFFORTS[min(self.rank + 1, len(EFFORTS) - 1)]

    @property
    def rougher(self) -> "Effort":
        return EFFORTS[max(self.rank - 1, 0)]


QUICK, THOROUGH, FINE, FINER, FINEST = EFFORTS = (
    Effort(0, resolution=1, nodes=4, narrowings=0),
    Effort(1, resolution=3, nodes=7, narrowings=0),
    Effort(2, resolution=9, nodes=16, narrowings=6),
    Effort(3, resolution=27, nodes=96, narrowings=12),
    Effort(4, resolution=81, nodes=320, narrowings=18),
)
"""The slowest searches run once, at `THOROUGH`. Finer efforts only sharpen what those found."""
