"""What a proof rests on: each enclosure holds every value, its decoration is true, and each derivative is the slope.

The reference is NumPy's and SciPy's own result at points of each box, among them its ends, zeros and infinities.
"""

import numpy as np
import pytest

from fuzzyinv.graph.derivatives import derivatives
from fuzzyinv.graph.intervals import CONTINUOUS, DEFINED, EMPTY, PARTIAL
from fuzzyinv.graph.nodes import as_node, node, switches_in, variable
from fuzzyinv.graph.operations import OPERATIONS
from fuzzyinv.graph.program import Program
from support import exhaustive

BINARY = {"add", "subtract", "multiply", "divide", "power", "minimum", "maximum", "less", "less_equal", "equal"}
BINARY |= {"gammainc", "gammaincc", "gammaincinv"}
NAMES = sorted(name for name in OPERATIONS if not name.startswith(("unknown", "impulse", "pole", "opaque")))
EDGES = np.array(
    [-np.inf, -1e200, -800, -3, -2, -1, -0.5, -1e-200, -0.0, 0.0, 1e-200, 0.5, 1, 2, 3, 800, 1e200, np.inf]
)
UNDERFLOW = 1e-100
"""Enclosures ignore underflow, whose roots may be this large."""
x, y = variable("x"), variable("y")


@pytest.fixture(autouse=True)
def quiet():
    with np.errstate(all="ignore"):
        yield


def expression(name):
    return node(name, node("less", x, y), x, y * y) if name == "where" else node(name, *(x, y)[: 1 + (name in BINARY)])


def boxes_and_points(rng, count, edges=EDGES):
    """The ends, shaped (variable, box), and points in each box, shaped (variable, point, box)."""
    centres = rng.choice([-1, 1, 1], (2, count)) * 10 ** rng.uniform(-3, 2, (2, count))
    radii = np.abs(centres) * 10 ** rng.uniform(-9, 0.5, centres.shape)
    ends = np.array([centres - radii, centres + radii])
    ends = np.where(rng.random(ends.shape) < 0.5, rng.choice(edges, ends.shape), ends)
    ends[1] = np.where(rng.random(centres.shape) < 0.15, ends[0], ends[1])
    low, high = np.where(ends[0] <= ends[1], ends, ends[::-1])
    high = np.where(low == high, low, high)  # Both ends of a single number are the same zero.
    inside = low + (high - low) * rng.random((12, 2, count))
    # A zero inside a range is +0.0, as it is for a decision.
    marks = np.broadcast_to(edges[:, None, None] + 0.0, (len(edges), 2, count))
    points = np.concatenate([inside, marks])
    points = np.where((points > low) & (points < high), points, np.where(rng.random(points.shape) < 0.5, low, high))
    return low, high, np.array([points[:, 0], rng.permutation(points[:, 1])])


def text_of(root):
    return f"{root.operation}({', '.join(map(text_of, root.arguments))})" if root.arguments else str(root.value)


def check(root, low, high, points, **options):
    """Returns how many of the values were numbers."""
    program = Program([root])
    values = np.broadcast_to(program.values({"x": points[0], "y": points[1]})[0], points[0].shape)
    [found] = program.enclosures({"x": (low[0], high[0]), "y": (low[1], high[1])}, **options)
    missing = np.isnan(values)
    faults = {
        "outside": (values < found.lower) | (values > found.upper),
        "NaN, though called defined": missing & (found.decoration >= DEFINED),
        "a number, though called empty": ~missing & (found.decoration == EMPTY),
        "an unannounced negative zero": (values == 0) & np.signbit(values) & ~np.asarray(found.negative_zero),
        "an end that is NaN": np.broadcast_to(np.isnan(found.lower) | np.isnan(found.upper), values.shape),
    }
    for fault, where in faults.items():
        for point, box in np.argwhere(where)[:1]:
            own = [np.broadcast_to(part, len(low[0]))[box] for part in found]
            pytest.fail(f"{text_of(root)} at {points[:, point, box]} in {low[:, box], high[:, box]}: {fault}, {own}")
    return (~missing).sum()


@pytest.mark.parametrize("name", NAMES)
def test_an_enclosure_holds_every_value_of_an_operation(name):
    assert check(expression(name), *boxes_and_points(np.random.default_rng(0), 1500)) > 3000


def random_expression(rng, depth):
    if not depth:
        return rng.choice([x, y, x, y, as_node(rng.choice([0, 1, -1, 2, -2, 3, 0.5, -0.5, 0.1]))])
    common = ["add", "subtract", "multiply", "divide", "power", "negative", "sqrt", "log", "where", "maximum"]
    name = rng.choice(common if rng.random() < 0.7 else NAMES)
    a, b, c, d = (random_expression(rng, rng.integers(depth)) for _ in range(4))
    if name == "where":
        return node(name, node("less", a, b) if rng.random() < 0.7 else node("is_number", a), c, d)
    return node(name, *(a, b)[: 1 + (name in BINARY)])


@pytest.mark.parametrize("seed", [0, *map(exhaustive, range(1, 8))])
def test_an_enclosure_holds_every_value_of_a_random_composition(seed):
    rng, numbers = np.random.default_rng(seed), 0
    for _ in range(150):
        root, (low, high, points) = random_expression(rng, 4), boxes_and_points(rng, 150)
        numbers += check(root, low, high, points)
        check(root, low, high, points, exact_points=True)
    assert numbers > 200_000


@pytest.mark.parametrize("seed", [0, *map(exhaustive, range(1, 8))])
def test_where_a_composition_is_called_continuous_its_slope_bounds_every_chord(seed):
    """That is the mean value theorem, on which the monotonicity test and the mean-value form rest."""
    rng, tested = np.random.default_rng(seed), 0
    for _ in range(150):
        root, (low, high, points) = random_expression(rng, 4), boxes_and_points(rng, 150, EDGES[np.abs(EDGES) < 5])
        program = Program([root, *derivatives([root], "x"), *switches_in([root], "xy")])
        found, slope, *jumps = program.enclosures({"x": (low[0], high[0]), "y": (low[1], high[1])})
        smooth = np.all([np.broadcast_to(j.lower == j.upper, 150) for j in jumps], axis=0)
        values = np.broadcast_to(program.values({"x": points[0], "y": points[1, 0]})[0], points[0].shape)
        rise, run = values[1:] - values[0], points[0, 1:] - points[0, 0]
        [here] = Program([root]).enclosures({"x": (points[0], points[0]), "y": (points[1, 0], points[1, 0])})
        errors = np.broadcast_to(here.upper - here.lower, values.shape)
        slack = (errors[1:] + errors[0] + UNDERFLOW) / np.abs(run) + 1e-12 * np.abs(rise / run)
        applies = (found.decoration == CONTINUOUS) & smooth & np.isfinite(rise / run) & np.isfinite(slack)
        outside = (rise / run + slack < slope.lower) | (rise / run - slack > slope.upper)
        for point, box in np.argwhere(applies & outside)[:1]:
            pytest.fail(f"{text_of(root)} has the chord {(rise / run)[point, box]} in {low[:, box], high[:, box]}")
        tested += applies.sum()
    assert tested > 100_000


@pytest.mark.parametrize(
    ("root", "box", "ends", "decoration"),
    [
        (node("sqrt", x - 4), (4, 13), (0, 3), CONTINUOUS),
        (node("sqrt", x - 4), (3, 13), (0, 3), PARTIAL),
        (node("sqrt", x - 4), (1, 3), None, EMPTY),
        (1 / x, (0, 2), (0.5, np.inf), DEFINED),
        (1 / x, (-1, 2), (-np.inf, np.inf), DEFINED),
        (1 / node("sqrt", x - 4), (3, 8), (0.5, np.inf), PARTIAL),
        (x**-1, (0, 2), (0.5, np.inf), DEFINED),
        (x**-2, (-1, 2), (0.25, np.inf), DEFINED),
        (x**3, (-1, 2), (-1, 8), CONTINUOUS),
        (node("log", x), (0, 1), (-np.inf, 0), DEFINED),
        (node("less", node("sqrt", x), 9), (-2, -1), (0, 0), CONTINUOUS),
        (node("less", node("sqrt", x), 9), (-2, 1), (0, 1), CONTINUOUS),
        (node("where", node("less", x, 0), 7, node("sqrt", x)), (-2, -1), (7, 7), CONTINUOUS),
    ],
)
def test_an_enclosure_is_as_tight_as_a_proof_needs(root, box, ends, decoration):
    [found] = Program([root]).enclosures({"x": tuple(map(np.float64, box))})
    assert found.decoration == decoration
    assert ends is None or (found.lower, found.upper) == pytest.approx(ends, rel=1e-12)


@pytest.mark.parametrize("name", NAMES)
def test_a_derivative_is_the_slope(name):
    root, at = expression(name), {"x": np.float64(0.37), "y": np.float64(0.61)}
    for moved in "xy":
        after, before = (Program([root]).values(at | {moved: at[moved] + step})[0] for step in (1e-6, -1e-6))
        [slope] = Program(derivatives([root], moved)).enclosures({n: (v, v) for n, v in at.items()})
        assert slope.lower - 1e-7 <= (after - before) / 2e-6 <= slope.upper + 1e-7
