import numpy as np

from fuzzyinv import solve
from support import toy


def test_it_names_the_search_and_counts_its_evaluations():
    points = []

    def cost(v):
        points.append(np.size(v.x))
        return v.a / v.x + v.x + 0 * np.asarray(v.x, float)

    row = solve(toy(cost, single_valley=True), diagnostics=True)
    assert 0.5 * sum(points) < row.evaluations <= sum(points)
    assert solve("eoq", diagnostics=True).search == "local search"
    assert solve("eoq", params={"order_quantity": 5}, diagnostics=True).evaluations == 0
