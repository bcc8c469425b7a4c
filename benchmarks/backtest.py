"""`python -m benchmarks backtest [FOLDER]`: reorder points against the demand that followed their histories.

Each CSV file in the folder has a series in each row: its name, and then its periods, oldest first. The periods
are months, or weeks in a file that is called `jewelry` or whose name ends in `weekly`.
"""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import fuzzyinv

LENGTHS, COVERS, TARGETS, FROZEN, DRAWS = (6, 12, 24, 36, 60), (1, 2, 4, 8), (0.8, 0.9, 0.95, 0.99), 12, 400
SEASON_ORIGINS = 12


def seeded_tables():
    rng, shape = np.random.default_rng(0), (1000, 84)
    level = rng.lognormal(2, 1, (shape[0], 1)) * np.exp(rng.normal(0, 0.04, shape).cumsum(axis=1))
    return {
        "drifting": rng.poisson(level),
        "lumpy": (rng.random(shape) < rng.uniform(0.05, 0.5, (shape[0], 1)))
        * (1 + rng.poisson(level * rng.exponential(1, shape))),
        "seasonal": rng.poisson(level * (1 + 0.5 * np.sin(np.arange(84) * np.pi / 6))),
        "kilograms": rng.gamma(4, level / 400),
    }


def ours(period=None, **table):
    """Through the product, as a user would get them. Without a period, it looks for no season."""
    periods = {"period": {"demand": period}, "time_unit": period} if period else {}

    def method(past):
        frame = pd.DataFrame(past, columns=[f"p{n}" for n in range(past.shape[1])])
        rows = fuzzyinv.sweep(
            "purchasing",
            {"params.lead_time": COVERS, "params.service_level": TARGETS},
            cases=frame,
            params={"setup_cost": 1, "holding_cost": 1},
            columns={"demand": f"p0..p{past.shape[1] - 1}"},
            table=table,
            **periods,
            jobs=1,
        )
        points = rows.reorder_point.to_numpy().reshape(len(past), len(COVERS), len(TARGETS))
        return lambda cover, target: points[:, COVERS.index(cover), TARGETS.index(target)]

    return method


def normal(past):
    return lambda cover, target: stats.norm.ppf(target, cover * past.mean(1), past.std(1, ddof=1) * cover**0.5)


def negative_binomial(past):
    """By moments. It is Poisson's distribution where the variance is below the mean."""
    mean = past.mean(1)
    p = np.minimum(mean / past.var(1, ddof=1), 1 - 1e-6)
    return lambda cover, target: stats.nbinom.ppf(target, cover * mean * p / (1 - p), p)


def from_statsforecast(model, smoothing=False):
    """Its forecast, with a normal margin from its own one-step errors. Smoothing has its exact variance."""

    def method(past):
        fits = [model.forecast(y=row, h=1, fitted=True) for row in past]
        rate = np.array([fit["mean"][0] for fit in fits])
        fitted = np.array([fit["fitted"] for fit in fits])
        error = np.sqrt(np.nanmean((past - fitted) ** 2, axis=1))
        # A step of the fitted values is alpha times the error before it.
        steps, errors = np.diff(fitted)[:, 1:], (past - fitted)[:, 1:-1]
        alpha = smoothing * ((steps * errors).sum(axis=1) / (errors**2).sum(axis=1).clip(1e-300))[:, None]

        def point(cover, target):
            spread = error * np.sqrt(((1 + alpha * np.arange(cover)) ** 2).sum(axis=1))
            return cover * rate + stats.norm.ppf(target) * spread

        return point

    return method


def methods():
    from statsforecast import models

    return {
        "normal formula": normal,
        "fuzzyinv": ours(),
        "fuzzyinv, table.history=range": ours(history="range"),
        "negative binomial": negative_binomial,
        "exponential smoothing": from_statsforecast(models.SimpleExponentialSmoothingOptimized(), smoothing=True),
        "Croston": from_statsforecast(models.CrostonClassic()),
        "Croston, SBA": from_statsforecast(models.CrostonSBA()),
        "Croston, TSB": from_statsforecast(models.TSB(0.1, 0.1)),
    }


def scores(table, method):
    """The pinball loss and the service, by target. The loss is scaled by each history's mean absolute change."""
    rng, found = np.random.default_rng(0), []
    for length in (length for length in LENGTHS if length + FROZEN <= table.shape[1]):
        starts = rng.integers(0, table.shape[1] - length - FROZEN + 1, (DRAWS, 1))
        drawn = table[rng.integers(0, len(table), (DRAWS, 1)), starts + np.arange(length + FROZEN)]
        drawn = drawn[np.ptp(drawn[:, :length], axis=1) > 0]
        past, running = drawn[:, :length], drawn[:, length - 1 :].cumsum(axis=1)
        point, scale = method(past), np.abs(np.diff(past)).mean(axis=1, keepdims=True)
        for cover in COVERS:
            demand = running[:, cover:] - running[:, :-cover]
            short = [demand - point(cover, target)[:, None] for target in TARGETS]
            losses = [(np.maximum(p * e, (p - 1) * e) / scale).mean() for p, e in zip(TARGETS, short, strict=True)]
            found.append([losses, [(e <= 1e-9).mean() for e in short]])
    return np.mean(found, axis=0)


def season_scores(table, period, season):
    """The pinball loss, the service and the stock left, by target, over the lead times that follow several dates.

    The products of a table share its season, so here they all end on the same date, and no reorder point is frozen.
    """
    first = int(np.ceil(1.25 * {"week": 52, "month": 12}[period]))
    found = []
    for origin in np.unique(np.linspace(first, table.shape[1] - max(COVERS), SEASON_ORIGINS).astype(int)):
        changing = table[np.ptp(table[:, :origin], axis=1) > 0]
        past = changing[:, :origin]
        point, scale = ours(period, season=season)(past), np.abs(np.diff(past)).mean(axis=1, keepdims=True)
        for cover in COVERS:
            demand = changing[:, origin : origin + cover].sum(axis=1, keepdims=True)
            short = (demand - np.transpose([point(cover, target) for target in TARGETS])) / scale
            losses = np.maximum(np.multiply(TARGETS, short), np.subtract(TARGETS, 1) * short)
            found.append(np.mean([losses, short <= 1e-9, np.maximum(-short, 0)], axis=1))
    return np.mean(found, axis=0)


def compare_seasons(tables):
    print("Against table.season=none: pinball loss / service reached / stock left, at a target of 0.95\n")
    print("| Table | Service with `none` | `auto` | `always` | Loss of `auto` over all targets |")
    print("| --- | ---: | ---: | ---: | ---: |")
    at = TARGETS.index(0.95)
    for name, table in tables.items():
        period = "week" if name == "jewelry" or name.endswith("weekly") else "month"
        with warnings.catch_warnings(action="ignore"):
            base, *others = (season_scores(table.astype(float), period, key) for key in ("none", "auto", "always"))
        cells = [f"{f[0, at] / base[0, at]:.3f} / {f[1, at]:.3f} / {f[2, at] / base[2, at]:.2f}" for f in others]
        overall = (others[0][0] / base[0]).mean()
        print(f"| {name} | {base[1, at]:.3f} | {' | '.join(cells)} | {overall:.3f} |", flush=True)


def backtest(folder=None):
    files = sorted(Path(folder).glob("*.csv")) if folder else []
    if folder and not files:
        return f"{folder} holds no CSV file"
    tables = {file.stem: pd.read_csv(file, index_col=0).dropna().to_numpy() for file in files} or seeded_tables()
    compare_seasons(tables)
    print("\nPinball loss against the normal formula's / service reached, at a target of 0.95\n")
    print(
        f"| Method | {' | '.join(tables)} | Mean | Mean loss over all targets |\n| --- |{' ---: |' * (len(tables) + 2)}"
    )
    base, at = None, TARGETS.index(0.95)
    for name, method in methods().items():
        with warnings.catch_warnings(action="ignore"):
            found = np.array([scores(table.astype(float), method) for table in tables.values()])
        base = found[:, 0] if base is None else base
        ratios, services = found[:, 0] / base, found[:, 1, at]
        pairs = zip([*ratios[:, at], ratios[:, at].mean()], [*services, services.mean()], strict=True)
        print(f"| {name} | {' | '.join(f'{a:.2f} / {b:.3f}' for a, b in pairs)} | {ratios.mean():.2f} |", flush=True)
    return 0
