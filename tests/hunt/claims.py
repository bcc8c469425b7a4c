"""Families that test what a proof and a status claim: edges of the domain, poles, plateaus, zeros and steep cuts."""

from types import SimpleNamespace

import numpy as np
from scipy import integrate, stats

from .family import Family, dense, model_of, ratios

WHOLE = np.arange(1.0, 51)


def typed(options, decisions, ranges, cost, best, count=300, integers=(), **others):
    """A family of `model=formula`. `cost` and `best` take the parameters as attributes."""
    model = {"name": "formula", "decisions": list(decisions), "integers": list(integers), **options}
    return Family(
        model,
        [*decisions, *integers],
        ranges if callable(ranges) else lambda rng: ratios(rng, **ranges),
        lambda case, *policy: cost(SimpleNamespace(**case), *map(np.float64, policy)),
        lambda case: best(SimpleNamespace(**case)),
        count,
        no_answer="unbounded",
        **others,
    )


def lot(v, Q):
    return v.K * v.D / Q + v.h * Q / 2


def beyond_edge(v, Q):
    return lot(v, Q) + v.c * (Q - v.W) ** v.b


def best_beyond_edge(v, cost=beyond_edge):
    return dense(lambda extra: cost(v, v.W + extra), np.r_[0, np.geomspace(1e-9, 1e5, 3000)])


def capped_root(v, Q):
    return lot(v, Q) + np.where(Q < 2 * v.W, v.c * np.sqrt(Q - v.W), v.c * v.b * 100)


def best_capped_root(v):
    above = lot(v, max(2 * v.W, np.sqrt(2 * v.K * v.D / v.h))) + v.c * v.b * 100
    return min(above, dense(lambda Q: capped_root(v, Q), np.linspace(v.W, 2 * v.W * (1 - 1e-15), 3000)))


def profit(v, p, Q):
    return (p - v.c - v.K / Q) * v.a * np.exp(-v.b * p) - v.h * Q / 2


def best_profit(v):
    """For each price, the best lot is the classic one. If that only loses, the firm does best by never selling."""
    best = dense(
        lambda p: -profit(v, p, np.sqrt(2 * v.K * v.a * np.exp(-v.b * p) / v.h)), np.linspace(v.c, 9 / v.b + v.c, 500)
    )
    return best if best < -1e-6 else None


def draw_steep(rng):
    case = ratios(rng, M=(520, 680), s=(3, 30), share=(0.8, 1.25))
    v = SimpleNamespace(**case, P=1000.0)
    return {"M": v.M, "s": v.s, "P": v.P, "D": [400, 500, 700], "C": round(case["share"] * risk(v), 3)}


def risk(v):
    """The graded mean of a cost that rises with the demand [400,500,700]."""

    def both_ends(level):
        return level * v.P * stats.norm.cdf((np.array([400 + 100 * level, 700 - 200 * level]) - v.M) / v.s).sum()

    return integrate.quad(both_ends, 0, 1, points=[(700 - v.M) / 200], epsabs=0, epsrel=1e-11)[0]


def overflow_in_place(v):
    over = v.Q - v.W
    np.maximum(over, 0, out=over)
    cost = v.K * v.D / v.Q
    cost += v.h * v.Q / 2 + v.c * over
    return cost


def best_overflow(case):
    v = SimpleNamespace(**case)
    sizes = np.array([min(v.W, np.sqrt(2 * v.K * v.D / v.h)), max(v.W, np.sqrt(v.K * v.D / (v.h / 2 + v.c)))])
    return (lot(v, sizes) + v.c * np.maximum(sizes - v.W, 0)).min()


EDGE = dict(K=(30, 300), D=(300, 3000), h=(0.5, 5), c=(5, 300), W=(100, 600), b=(0.05, 0.95))
STORE = dict(K=(30, 300), D=(300, 3000), h=(0.5, 5), c=(0.1, 10), W=(100, 600))
FAMILIES = {
    "a power with an edge": typed({"minimise": "K*D/Q+h*Q/2+c*(Q-W)^b"}, "Q", EDGE, beyond_edge, best_beyond_edge),
    "an edge inside a constraint": typed(
        {"minimise": "Q+50*(n-7)^2", "subject_to": {"root": "(Q-W)^b<=3"}},
        "Q",
        {"W": (1, 1000), "b": (0.1, 0.9)},
        lambda v, Q, n: Q + 50 * (n - 7) ** 2 if (Q - v.W) ** v.b <= 3 else np.inf,
        lambda v: v.W,
        integers="n",
    ),
    "an edge inside a branch": typed(
        {"minimise": "K*D/Q+h*Q/2+where(Q<2*W,c*sqrt(Q-W),c*b*100)"}, "Q", EDGE, capped_root, best_capped_root
    ),
    "a comparison with NaN": typed(
        {"minimise": "where(sqrt(x-5)<9,10,f+s*abs(x-m))+(n-2)^2"},
        "x",
        {"m": (0.5, 4.5), "s": (10, 1000), "f": (1, 20)},
        lambda v, x, n: np.where(np.sqrt(x - 5) < 9, 10, v.f + v.s * abs(x - v.m)) + (n - 2) ** 2,
        lambda v: min(v.f, 10),
        integers="n",
        keys={"bounds": {"x": [0, 10]}},
    ),
    "negative powers of whole numbers from 0": typed(
        {"minimise": "a*n^-2*m^-1+n+b*m", "subject_to": {"enough": "c*n^-1<=40"}},
        "",
        {"a": (100, 1e4), "b": (0.5, 5), "c": (20, 900)},
        lambda v, n, m: v.a / n**2 / m + n + v.b * m if v.c / n <= 40 else np.inf,
        lambda v: np.where(
            v.c / WHOLE <= 40, v.a / WHOLE**2 / WHOLE[:, None] + WHOLE + v.b * WHOLE[:, None], np.inf
        ).min(),
        integers="nm",
        keys={"bounds": {"n": [0, 50], "m": [0, 50]}},
    ),
    "a pole": typed(
        {"minimise": "x+a/(x-m)+b*log(abs(x-2*m))"},
        "x",
        {"a": (0.1, 100), "b": (0.01, 10), "m": (0.1, 1000)},
        None,
        lambda v: None,
        100,
    ),
    "price and lot size, with a thin margin": typed(
        {"maximise": "(p-c-K/Q)*a*exp(-b*p)-h*Q/2"},
        "pQ",
        dict(a=(400, 2000), b=(0.15, 0.25), c=(3, 7), h=(1, 3), K=(200, 500)),
        lambda v, p, Q: -profit(v, p, Q),
        best_profit,
        sign=-1,
    ),
    "an optimum on a plateau": typed(
        {"minimise": "K/T+T+c*max(m-s,0)^b"},
        "Ts",
        {"K": (0.1, 100), "c": (0.01, 100), "m": (0.01, 1e4), "b": (1, 3)},
        lambda v, T, s: v.K / T + T + v.c * max(v.m - s, 0) ** v.b,
        lambda v: 2 * np.sqrt(v.K),
    ),
    "an optimum of 0": typed(
        {"minimise": "a*(y-x^2)^2+b*(m-x)^2"},
        "xy",
        {"a": (0.1, 100), "b": (0.1, 100), "m": (0.2, 2)},
        lambda v, x, y: v.a * (y - x * x) ** 2 + v.b * (v.m - x) ** 2,
        lambda v: 0.0,
        keys={"bounds": {"x": [-5, 5], "y": [-5, 5]}},
    ),
    "a choice whose fuzzy cost is steep between levels": typed(
        {"minimise": "x*P*normal_cdf((D-M)/s)+(1-x)*C"},
        "x",
        draw_steep,
        lambda v, x: x * risk(v) + (1 - x) * v.C,
        lambda v: min(risk(v), v.C),
        100,
        keys={"bounds": {"x": [0, 1]}},
    ),
    "a function that works in place": Family(
        model_of(overflow_in_place, STORE, "Q"),
        ["Q"],
        lambda rng: ratios(rng, **STORE),
        lambda case, Q: lot(v := SimpleNamespace(**case), Q) + v.c * max(Q - v.W, 0),
        best_overflow,
        300,
    ),
}
