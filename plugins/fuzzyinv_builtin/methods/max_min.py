import numpy as np

from fuzzyinv import Choice, Tradeoff, goal_method


@goal_method(satisfaction=True)
def max_min(tradeoff: Tradeoff) -> Choice:
    """Zimmermann's method: raise the lowest membership of the goals. The score is that satisfaction."""
    # Memberships are not capped at 1 during the search, so it goes on improving goals that are fully met.
    choice = tradeoff.minimise(list)
    return choice.scored(np.clip(1 - choice.shortfall.max(axis=0), 0, 1))
