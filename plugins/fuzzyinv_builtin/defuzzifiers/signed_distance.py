from fuzzyinv import Array, Cuts


def signed_distance(number: Cuts) -> Array:
    """Yao and Wu's signed distance from 0: the middle of each cut, all levels alike."""
    return number.mean(lambda level, lower, upper: lower + upper) / 2
