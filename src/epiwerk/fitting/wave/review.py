"""A second look at a fitted wave, for what its simple model cannot be trusted with."""

from dataclasses import replace

import numpy as np
import polars as pl

from epiwerk.core.arrays import Floats
from epiwerk.core.model.distributions import Distribution
from epiwerk.core.result import Finding
from epiwerk.core.text.messages import message
from epiwerk.core.text.phrases import quoted_list
from epiwerk.fitting.estimation import interval_of
from epiwerk.fitting.steps import Fit
from epiwerk.fitting.wave.building import Wave

_CLEAR_RISE = 1.05  # from one week to the next
_CLEAR_FALL = 0.8  # of the last week of the data, in the last of the projection
_STEEPER = 5  # the counts that their own trend leads to, over those projected
_BEYOND_CHANCE = 50  # counts in a week


def without_misfits(wave: Wave, fit: Fit) -> Wave | None:
    """The wave without the deaths or admissions that do not go with its cases. None if all do.

    They part ways when testing, vaccination or the ages of the cases change, and would then distort R.
    """
    found = fit.diagnostics
    missed = {each.name for each in found.fitted if each.worse_than_constant}
    missed = (missed | {each.name for each in found.latest_misses}) - {wave.kind}
    if not missed:
        return None
    text = message(
        "fit.wave.outcomes_left_out",
        "The model cannot follow {names} together with the cases, so only the rest is fitted. --column fits "
        "one series alone.",
        names=quoted_list([each.column for name, each in wave.series.items() if name in missed]),
    )
    series = {name: each for name, each in wave.series.items() if name not in missed}
    return replace(wave, series=series, findings=[*wave.findings, Finding("warning", text)])


def with_open_share(fit: Fit) -> Fit:
    """With the share infected widened to the whole assumed range of the reported share.

    The posterior narrows that range wherever a wave has turned, since the model takes a turn for immunity
    more readily than for a lockdown. Counts cannot tell the two apart. Where that has doubled the lower
    end, the posterior's own interval is kept as `share_by_immunity`.
    """
    prior, runs = fit.estimates.spec.parameters["reported"], fit.latest_runs
    if not isinstance(prior, Distribution) or "share_infected" not in runs:
        return fit
    least, most = prior.quantile(np.array([0.001, 0.999]))
    reports = runs["share_infected"] * runs["reported"]
    per_head, share = interval_of(reports[np.isfinite(reports)]), fit.latest["share_infected"]
    wide = share._replace(
        low=min(share.low, per_head.low / most), high=max(share.high, min(1.0, per_head.high / least))
    )
    latest = {**fit.latest, "share_infected": wide}
    if share.low > 2 * wide.low:
        latest["share_by_immunity"] = share
    return replace(fit, latest=latest)


def rise_before_fall(rows: pl.DataFrame, step: int) -> float | None:
    """The rise of the counts over their last two weeks, if it is unbroken and yet a fall is projected.

    Such a turn is the model's own: it runs short of susceptible people. `rows` are one series of
    `predictions`, with a value every `step` days.
    """
    weeks, ahead = _weeks_around_end(rows, step)
    if not len(ahead):
        return None
    before, after = weeks[:-1], weeks[1:]
    beyond_chance = (after - before) ** 2 > 4 * (after + before)
    rising = (before > 0) & (after > _CLEAR_RISE * before) & beyond_chance
    return float(weeks[2] / weeks[0] - 1) if rising.all() and ahead[-1] < _CLEAR_FALL * weeks[2] else None


def steepens(rows: pl.DataFrame, step: int) -> bool:
    """Whether, within four weeks, the projection falls far below where the counts' own latest fall leads.

    R otherwise eases towards 1, so that too comes from running short of susceptible people.
    """
    weeks, ahead = _weeks_around_end(rows, step)
    if not len(ahead) or not (weeks > 0).all():
        return False
    ahead = ahead[:4]
    continued = weeks[2] * min(1, *(weeks[1:] / weeks[:-1])) ** len(ahead)
    return bool(continued > max(_STEEPER * ahead[-1], _BEYOND_CHANCE))


def _weeks_around_end(rows: pl.DataFrame, step: int) -> tuple[Floats, Floats]:
    """The counts of the last three weeks, and the medians of the weeks ahead. Neither, of fewer weeks."""
    week = max(7 // step, 1)
    known = rows.filter("fitted")["observed"].to_numpy().astype(float)[-3 * week :]
    ahead = rows.filter(~pl.col("fitted"))["q50"].to_numpy().astype(float)
    if len(known) < 3 * week:
        return np.empty(0), np.empty(0)
    return known.reshape(3, week).sum(axis=1), ahead[len(ahead) % week :].reshape(-1, week).sum(axis=1)
