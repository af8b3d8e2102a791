"""Fits: projections of real waves, R0 in small outbreaks, and the warnings that a fit may give."""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import optimize

from audit import _waves
from audit._adapters import fitted_outbreak, fitted_wave, forecast_quantiles, projected_wave
from audit._checks import Outcome, check
from audit._epidemics import WEEKDAYS, daily_shares

_LEVELS = np.array([0.025, 0.25, 0.5, 0.75, 0.975])
_R0, _LATENT, _INFECTIOUS = 2.0, 3.0, 4.0
_DAYS = {1_000: 90, 20_000: 130}


def _held_out() -> list[_waves.Wave]:
    """The settings were chosen on other states and countries, on the other seasons, and on Ebola."""
    states = [each for each in _waves.covid_by_state() if each.place in ("Bayern", "Sachsen")]
    seasons = _waves.notified_in_germany("influenza", "Influenza"), _waves.dengue_in_fortaleza()
    waves = [wave for each in (*states, *_waves.ebola_in_west_africa()) for wave in _waves.waves_in(each)]
    return waves + [wave for each in seasons for wave in list(_waves.waves_in(each))[1::2][-6:]]


class _Projected(NamedTuple):
    held: np.ndarray  # for each week ahead
    score: float
    of_forecast: float


def _log_score(quantiles: np.ndarray, truth: np.ndarray) -> float:
    """The weighted interval score of log(1 + count), on the levels that a fit's table gives."""
    gaps = np.log1p(quantiles) - np.log1p(truth)[:, None]
    return float((2 * ((gaps >= 0) - _LEVELS) * gaps).mean())


@cache
def _projected(index: int, cut: int) -> _Projected:
    wave = _held_out()[index]
    known, truth = wave.cut(cut)
    ours = projected_wave(known, wave.series.population, wave.series.disease)
    held = (ours[:, 0] <= truth) & (truth <= ours[:, -1])
    return _Projected(held, _log_score(ours, truth), _log_score(forecast_quantiles(known, _LEVELS), truth))


def _over_waves(cuts: tuple[int, ...], replicates: int) -> tuple[np.ndarray, float, int]:
    count = len(_held_out())
    chosen = np.linspace(0, count - 1, min(replicates, count)).round().astype(int)
    held, score, of_forecast = zip(*(_projected(int(i), cut) for i in chosen for cut in cuts), strict=True)
    return np.concatenate(held), float(np.mean(score) / np.mean(of_forecast)), len(chosen)


def coverage(cuts: tuple[int, ...], rng: np.random.Generator, replicates: int) -> Outcome:
    held, ratio, count = _over_waves(cuts, replicates)
    return Outcome(held, f"{count} waves; WIS {ratio:.2f} times that of `forecast`")


if _waves.DATA.is_dir():
    _CLAIM, _ALL = "The 95% band of `fit` holds the next four weeks", tuple(_waves.CUTS.values())
    check(_CLAIM, {"real waves, all three cuts": _ALL}, (0.88, 0.98), 100)(coverage)
    check(_CLAIM, {f"real waves, cut {name}": (cut,) for name, cut in _waves.CUTS.items()}, (0.8, 1), 100)(
        coverage
    )

    @check(
        "Its WIS on the log scale is at most 1.15 times that of `forecast`", {"the same": _ALL}, (1, 1), 100
    )
    def sharp_enough(cuts, rng, replicates):
        ratio = _over_waves(cuts, replicates)[1]
        return Outcome(np.array([ratio <= 1.15]), f"{ratio:.2f}")


_PEOPLE = 2_000_000
_COURSES = {
    "simulated waves with a constant R0": "constant",
    "simulated waves whose R drifts": "drifting",
    "simulated waves with a lockdown 2 to 5 weeks ago": "lockdown",
}


def simulated_wave(course: str, rng: np.random.Generator) -> tuple[np.ndarray, dict[str, float]]:
    """Daily reports of a renewal epidemic with weekdays and noise, and its true figures on the last day."""
    weights, lags = daily_shares(4.7, 2.9, first_day=1), daily_shares(7, 4)
    while True:
        days, reported = int(rng.integers(49, 113)), rng.uniform(0.1, 0.6)
        r0 = np.full(days, rng.uniform(1.2, 1.8))
        if course == "drifting":
            r0 *= np.exp(rng.normal(0, 0.04, days).cumsum())
        if course == "lockdown":
            r0[-rng.integers(14, 36) :] = rng.uniform(0.6, 0.9)
        new, left = [30.0] * len(weights), _PEOPLE
        for each in r0:
            r = each * left / _PEOPLE
            new.append(min(left, rng.poisson(r * weights[:0:-1] @ new[1 - len(weights) :])))
            left -= new[-1]
        means = reported * np.convolve(new, lags)[len(weights) : len(new)] * np.resize(WEEKDAYS, days)
        if means[-7:].mean() > 50:
            rate = optimize.brentq(
                lambda x, r=r: r * weights @ np.exp(-x * np.arange(len(weights))) - 1, -2, 2
            )
            truth = {"r_effective": r, "latest_growth_rate": rate, "share_infected": 1 - left / _PEOPLE}
            return rng.poisson(means * rng.gamma(20, 1 / 20, days)), truth


@cache  # rows with the same conditions have the same seed, and so share their fits
def _fitted_waves(course: str, seed: int, replicates: int) -> list[tuple[dict, dict, set[str]]]:
    rng = np.random.default_rng(seed)
    waves = [simulated_wave(course, rng) for _ in range(replicates)]
    return [(truth, *fitted_wave(counts, _PEOPLE)) for counts, truth in waves]


def _holds(figure: str, name: str, width: str) -> None:
    @check(f"The 95% interval of {name} holds the truth", _COURSES, (0.88, 1), 25)
    def interval(course, rng, replicates):
        fits = _fitted_waves(course, int(rng.integers(2**32)), replicates)
        truth, low, high = np.array([(true[figure], *found[figure]) for true, found, _ in fits]).T
        return Outcome((low <= truth) & (truth <= high), width.format(np.median(high - low) / 2))


_holds("r_effective", "the last day's effective R", "±{:.2f}")
_holds("latest_growth_rate", "its growth rate, and so of the doubling time,", "±{:.1%} a day")
_holds("share_infected", "the share infected", "±{:.0%} of the people")


@check("A wave's fit is not said to miss the data", _COURSES, (0.88, 1), 25)
def no_needless_miss(course, rng, replicates):
    fits = _fitted_waves(course, int(rng.integers(2**32)), replicates)
    return Outcome(np.array([not codes & {"fit.failed", "fit.failed.at_end"} for *_, codes in fits]))


def exact_outbreak(people: int, rng: np.random.Generator, first: int = 2) -> np.ndarray:
    """Daily onsets of an SEIR outbreak that takes off, event by event."""
    while True:
        susceptible, exposed, infectious, now = people - first, 0, first, 0.0
        onsets = np.zeros(_DAYS[people], dtype=int)
        while exposed + infectious:
            infection, onset = _R0 / _INFECTIOUS * susceptible * infectious / people, exposed / _LATENT
            total = infection + onset + infectious / _INFECTIOUS
            if (now := now + rng.exponential() / total) >= len(onsets):
                break
            if (pick := rng.random() * total) < infection:
                susceptible, exposed = susceptible - 1, exposed + 1
            elif pick < infection + onset:
                exposed, infectious = exposed - 1, infectious + 1
                onsets[int(now)] += 1
            else:
                infectious -= 1
        if onsets.sum() > people / 10:
            return onsets


_OUTBREAKS = {
    "exact outbreaks among 1,000, first cases unknown": (1_000, None),
    "exact outbreaks among 20,000, first cases known": (20_000, 2),
}


def _intervals(case, rng, replicates, method):
    people, first = case
    rates = 1 / _LATENT, 1 / _INFECTIOUS
    fits = [
        fitted_outbreak(exact_outbreak(people, rng), people, first, rates, method) for _ in range(replicates)
    ]
    low, high, warned = map(np.array, zip(*fits, strict=True))
    return (low <= _R0) & (high >= _R0), np.mean(high - low), warned


@check("R0's 95% interval from `fit --method binomial`", _OUTBREAKS, (0.88, 1), 25)
def with_chance(case, rng, replicates):
    held, width, _ = _intervals(case, rng, replicates, "binomial")
    return Outcome(held, f"width {width:.2f}")


@check("A fit without chance holds R0, or says that chance matters", _OUTBREAKS, (0.88, 1), 25)
def without_chance(case, rng, replicates):
    held, width, warned = _intervals(case, rng, replicates, "ode")
    return Outcome(held | warned, f"width {width:.2f}, which alone holds in {held.mean():.0%}")
