"""Data other than daily or weekly counts: samples, months, tests, and reports with their delays."""

from dataclasses import replace

import numpy as np

from audit._adapters import latest_of, nowcast_rt, nowcast_within_analyze, percent_positive
from audit._checks import Outcome, check
from audit._epidemics import Epidemic, daily_shares

_SAMPLES = {  # the share of days with a sample, and the correlation of the noise from day to day
    "2 samples a week": (2 / 7, 0.0),
    "5 samples a week": (5 / 7, 0.0),
    "2 samples a week, noise correlated by 0.5": (2 / 7, 0.5),
}
_GROWTH = 0.03


def _growth(latest: dict[str, np.ndarray], truth: float) -> Outcome:
    low, high = (latest[name][~np.isnan(latest["growth_rate_low"])] for name in latest)
    return Outcome((low <= truth) & (truth <= high), f"±{np.median(high - low) / 2:.1%} a day")


@check("The interval of the trend of irregular samples holds the truth", _SAMPLES, (0.88, 0.98), 1000)
def samples(sampling, rng, replicates):
    share, correlation = sampling
    noise = rng.normal(0, 0.5, (replicates, 70))
    for day in range(1, noise.shape[1]):
        noise[:, day] = correlation * noise[:, day - 1] + np.sqrt(1 - correlation**2) * noise[:, day]
    load = np.where(rng.random(noise.shape) < share, 1000 * np.exp(_GROWTH * np.arange(70) + noise), np.nan)
    return _growth(latest_of(load, np.datetime64("2023-05-07") + np.arange(70), "viral_load"), _GROWTH)


_MONTHS = {
    "Poisson, 30 a month": (30, 1e6, 0),
    "overdispersed, 3,000 a month": (3000, 30, 0),
    "drifting by 15% a month, 300 a month": (300, 100, 0.15),
}


@check("The interval of the trend of monthly counts holds the truth", _MONTHS, (0.90, 0.98), 1000)
def months(series, rng, replicates):
    (mean, size, drift), rate = series, 0.002
    starts = np.arange("2016-01", "2018-08", dtype="datetime64[M]").astype("datetime64[D]")
    expected = mean / 30 * np.diff(np.exp(rate * (starts - starts[-1]).astype(float))) / rate
    expected = expected * np.exp(rng.normal(0, drift, (replicates, len(expected))).cumsum(-1))
    counts = rng.poisson(expected * rng.gamma(size, 1 / size, expected.shape))
    return _growth(latest_of(counts.astype(float), starts[1:] - 1, "new_cases"), rate)


_TESTED = {"10% of 50 tests": (0.1, 50), "30% of 2,000 tests": (0.3, 2000)}


@check("The interval of percent positive holds the truth", _TESTED, (0.93, 0.99), 1000)
def positivity(tested, rng, replicates):
    share, mean = tested
    tests = rng.poisson(mean, (replicates, 8))
    low, high = percent_positive(rng.binomial(tests, share), tests)
    return Outcome((low <= share) & (share <= high), f"±{100 * np.median(high - low) / 2:.1f} points")


_NOISY = Epidemic(r=1.15, weekdays=True, size=20)
_REPORTED = {
    "Rt 1.15, noisy, 200 a day": _NOISY,
    "Rt 1.15, ideal, 20 a day": replace(Epidemic(cases=20), r=1.15),
}


def _triangles(epidemic: Epidemic, rng: np.random.Generator, replicates: int) -> np.ndarray:
    """Replicates x days x delays, with the reports that are still to come."""
    shares = daily_shares(4, 3)[:15]
    return rng.multinomial(epidemic.reports(rng, replicates).astype(int), shares / shares.sum())


@check("After a nowcast within analyze, the intervals of Rt and growth hold", _REPORTED, (0.90, 0.98), 60)
def within_analyze(epidemic, rng, replicates):
    found = nowcast_within_analyze(_triangles(epidemic, rng, replicates), epidemic.weights)
    truths = {"rt": epidemic.r, "growth_rate": epidemic.growth_rate}
    held = [(found[f"{name}_low"] <= x) & (x <= found[f"{name}_high"]) for name, x in truths.items()]
    return Outcome(np.concatenate(held), f"Rt ±{np.nanmedian(found['rt_high'] - found['rt_low']) / 2:.2f}")


@check("The interval of Rt in nowcast holds the truth", _REPORTED, (0.90, 0.98), 300)
def of_nowcast(epidemic, rng, replicates):
    low, high = nowcast_rt(_triangles(epidemic, rng, replicates), epidemic.weights)
    held = (low <= epidemic.r) & (epidemic.r <= high)
    return Outcome(held[~np.isnan(low)], f"±{np.nanmedian(high - low) / 2:.2f}")
