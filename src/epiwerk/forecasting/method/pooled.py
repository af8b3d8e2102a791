"""The members that learn from all seasons at once: those of the data, and those of related signals.

As in Flusion, which won FluSight in 2023-24, one model is trained on many signals and regions, with the
time of year counted from Christmas.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from epiwerk.core.arrays import Floats
from epiwerk.forecasting.method.boosting import boosted_centre
from epiwerk.forecasting.method.calibration import limit_rise
from epiwerk.forecasting.method.network import network_quantiles
from epiwerk.forecasting.method.seasons import YEAR, Course, Panel

_SAMPLES, _LEAST_SAMPLES = 8000, 200
_OWN_SHARE, _OWN_SAMPLES = 0.4, 2000  # the data's share of the samples, once they have so many
_WEEKS_FOR_SIZE, _WEEKS_FOR_YEARS, _WEEKS_FOR_CALENDAR = 40, 60, 130
_USUAL_SWING = 0.5
_MOST_WEIGHT = 0.4  # of each member
_Rows = tuple[NDArray[np.intp], NDArray[np.intp]]  # of regions and weeks


@dataclass(frozen=True)
class Pooled:
    members: dict[str, Floats]  # quantiles of log(1 + count), as regions x horizons x levels
    weights: dict[str, float]  # in the whole ensemble
    past: Floats  # the network's quantiles from the `past` origins, whose weeks it was denied


def pooled_members(
    data: Panel,
    former: Sequence[Panel],
    signal: Floats | None,
    latest: NDArray[np.intp],
    horizons: int,
    *,
    past: tuple[slice, int],
    dated: bool,
) -> Pooled | None:
    """Forecast each region from its `latest` week; None if there is too little to learn from.

    `past` is some regions, and for how many of their last weeks forecasts are wanted too.
    Their weights grow with the number of different weeks seen, since the regions of a week share one fate.
    The network's grows later: it extrapolates, which a single season teaches badly.
    """
    own = Course(data, horizons)
    length = float(np.median(own.seen[own.known.any(axis=1), -1])) if own.known.any() else 0
    others = [Course(panel, horizons) for panel in former]
    usable = [_usable(own, min(length - 1, 4)), *(_usable(each, min(length - 1, 26)) for each in others)]
    courses, counts = [own, *others], np.array([len(regions) for regions, _ in usable])
    if counts.sum() < _LEAST_SAMPLES or not length:
        return None
    weeks = len(
        np.unique(np.concatenate([c.days[at] // 7 for c, (_, at) in zip(courses, usable, strict=True)]))
    )
    calendar = dated and weeks >= _WEEKS_FOR_CALENDAR
    swings = np.array([course.swing for course in courses])
    if length < _WEEKS_FOR_SIZE:  # too short to tell
        swings[0] = np.average(swings[1:], weights=counts[1:]) if counts[1:].any() else _USUAL_SWING
    swings /= _USUAL_SWING
    ahead = None if signal is None else own.against(Course(Panel(signal, data.end, data.is_rate), 1))

    def features(course: Course, rows: _Rows, swing: float) -> Floats:
        logs = [course.growth[rows]]
        logs += [course.size_so_far[rows]] if length >= _WEEKS_FOR_SIZE else []
        logs += [course.former_years[rows]] if length >= _WEEKS_FOR_YEARS else []
        if ahead is not None:
            logs.append(
                ahead[rows] if course is own else np.zeros((len(rows[0]), ahead.shape[-1]), np.float32)
            )
        return np.column_stack(
            [np.hstack(logs) / swing, course.noise[rows], np.full(len(rows[0]), course is own)]
        )

    x, y, season, days = [], [], [], []
    for course, rows, swing, number in zip(courses, usable, swings, _numbers(counts), strict=True):
        if number:
            rows = _drawn(rows, _relevance(course, rows, own, calendar), number)
            x.append(features(course, rows, swing))
            y.append((course.outcome[rows] - course.level[rows][:, None]) / swing)
            season.append(course.weeks_from_christmas[rows[1]])
            days.append(course.days[rows[1]])
    regions, recent = np.arange(len(latest)), past[1]
    then = np.repeat(regions[past[0]], recent), np.tile(np.arange(-recent, 0), len(regions[past[0]]))
    wanted = np.append(then[0], regions), np.append(then[1], latest)
    x.append(features(own, wanted, swings[0]))
    season.append(own.weeks_from_christmas[wanted[1]])
    days.append(own.days[then[1]])

    growth_by_horizon = np.arange(1, horizons + 1) ** 0.7
    given = np.vstack(x), np.concatenate(season) if calendar else None, np.vstack(y) / growth_by_horizon
    centre, spread = network_quantiles(*given, np.concatenate(days))
    unit = swings[0] * growth_by_horizon

    def quantiles(middle: Floats) -> Floats:
        logs = (own.level[wanted][:, None] + middle * unit)[..., None] + limit_rise(spread * unit[:, None])
        return np.asarray(np.log1p(np.expm1(logs.clip(0, 40)) / own.scale[wanted[0], :, None]))

    now, network = slice(len(then[0]), None), quantiles(centre)
    members = {"network": network[now], "boosting": quantiles(boosted_centre(*given))[now]}
    evidence = float(weeks / (weeks + 100) * counts.sum() / (counts.sum() + 500))
    weights = {"network": _MOST_WEIGHT * evidence**2, "boosting": _MOST_WEIGHT * evidence}
    return Pooled(members, weights, network[: now.start].reshape(-1, recent, *network.shape[1:]))


def _usable(course: Course, weeks_before: float) -> _Rows:
    regions, weeks = np.nonzero(
        course.known & ~np.isnan(course.outcome[..., 0]) & (course.seen >= weeks_before)
    )
    return regions, weeks


def _numbers(counts: NDArray[np.int64]) -> NDArray[np.int64]:
    """How many samples to draw from the data and from each history, which count by the root of their size."""
    shares = np.sqrt(counts)
    if counts[1:].any():
        own = max(_OWN_SHARE * min(counts[0] / _OWN_SAMPLES, 1), counts[0] / counts.sum())
        shares = np.array([own, *((1 - own) * shares[1:] / shares[1:].sum())])
    return np.asarray(np.round(shares / shares.sum() * min(_SAMPLES, 2 * counts.sum())), dtype=np.int64)


def _relevance(course: Course, rows: _Rows, own: Course, calendar: bool) -> Floats:
    """High levels count more, and so do recent years and the same time of year."""
    age = (own.days[-1] - course.days[rows[1]]) / 7
    apart = (age + YEAR / 2) % YEAR - YEAR / 2
    alike = 0.25 + np.exp(-0.5 * (apart / 6) ** 2) if calendar else 1
    return np.asarray(course.size[rows] ** 0.6 * alike * 0.5 ** (age / YEAR / (5 if course is own else 10)))


def _drawn(rows: _Rows, weight: Floats, number: int) -> _Rows:
    """Systematic sampling, which needs no random numbers."""
    picked = np.searchsorted(np.cumsum(weight), (np.arange(number) + 0.5) / number * weight.sum())
    return rows[0][picked], rows[1][picked]
