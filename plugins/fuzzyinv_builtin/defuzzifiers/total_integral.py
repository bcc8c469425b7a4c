from fuzzyinv import Array, Cuts


def total_integral(number: Cuts, *, lambda_: Array) -> Array:
    """Liou and Wang's total integral value: the means of the two sides, with weight `lambda` on the right."""
    return number.mean(lambda level, lower, upper: lower + lambda_ * (upper - lower))
