from fuzzyinv import Cuts, Interval


def nearest_interval(number: Cuts) -> Interval:
    """Grzegorzewski's nearest interval: from the mean of the left side to the mean of the right."""
    return Interval(number.mean(lambda level, lower, upper: lower), number.mean(lambda level, lower, upper: upper))
