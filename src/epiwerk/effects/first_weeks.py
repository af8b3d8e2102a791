"""The effect in the first weeks of a measure, as a ratio: the scale on which epidemics move."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from epiwerk.core.arrays import Floats, Indices
from epiwerk.core.errors import InputError
from epiwerk.effects.analysis import Analysis, analyse
from epiwerk.effects.did import DidFit
from epiwerk.effects.event_study import EventStudy
from epiwerk.effects.group_time import ratio_of_totals
from epiwerk.effects.inference import LEVEL
from epiwerk.effects.noise import noise_model
from epiwerk.effects.panel import History, Panel, mean_of, ratio
from epiwerk.effects.settings import EffectSettings
from epiwerk.effects.stage import selection
from epiwerk.effects.synth import SynthFit

WEEKS = 4  # after the start, and before it
_ABRUPT = 20  # cases in a week, after which none at all is no natural end
_NOTABLE = 0.05  # a difference between two logarithms of the ratio


@dataclass(frozen=True)
class FirstWeeks:
    analysis: Analysis  # its estimate is the logarithm of observed over expected
    days: int
    units: Indices  # the treated that count here, as numbered in the whole panel
    partial: Indices  # those of them that count for fewer days
    observed: float  # the treated units' total if `summed`, otherwise their mean
    quantity: str
    summed: bool
    drifting: bool  # the effect was under way before the start
    series: Mapping[str, Floats]  # with one start: weekly means in the panel's periods, NaN far from it
    gapped: Indices  # those of `units` that lack a value in that time
    lost_days: int  # the most days that a unit loses to such gaps
    corrected: float | None = None  # the estimate if negative counts take back recent ones, where it differs

    @property
    def expected(self) -> float:
        return self.observed * math.exp(-self.analysis.headline.value)


def first_weeks(panel: Panel, settings: EffectSettings, *, summed: bool) -> FirstWeeks | None:
    """The same method on the weeks around the start.

    None if the main estimate is such a ratio already, less than a week follows, or the counts allow none.

    A negative count does not say what it corrects: cases of months ago, or yesterday's typing error. The
    estimate takes it as zero, and for the treated the other reading is worked out too.
    """
    history = panel.history
    if history is None or not history.week or (history.values < 0).mean() > 0.01:
        return None

    def reading(treated: Floats) -> FirstWeeks | None:
        values = history.values.copy()
        values[panel.ever] = treated
        return _first_weeks(replace(panel, history=replace(history, values=values)), settings, summed)

    own = history.values[panel.ever]
    early = reading(np.maximum(own, 0))
    if early and early.analysis.conclusive and (own < 0).any() and (other := reading(_taken_back(own))):
        value = other.analysis.headline.value
        if abs(value - early.analysis.headline.value) > _NOTABLE:
            return replace(early, corrected=value)
    return early


def fallen_silent(panel: Panel) -> Indices:
    """The treated whose counts end in two or more weeks of zeros, straight after a busy week."""
    history = panel.history
    if history is None or not history.week or not (panel.raw_counts or panel.people is not None):
        return np.array([], dtype=int)

    def silent(unit: int, values: Floats, week: int) -> bool:
        end = int(np.flatnonzero(values > 0).max(initial=-1)) + 1
        cases = np.nansum(values[max(end - week, 0) : end])
        cases *= 1 if panel.people is None else panel.people[unit] / 1e5
        return bool(cases >= _ABRUPT and (values[end:] == 0).sum() >= 2 * week)

    values = history.values[:, : history.columns[-1] + 1]
    return np.flatnonzero([ever and silent(u, values[u], history.week) for u, ever in enumerate(panel.ever)])


def _taken_back(values: Floats) -> Floats:
    """Each negative count is deducted from the latest counts before it."""
    totals = np.minimum.accumulate(np.nancumsum(values, axis=1)[:, ::-1], axis=1)[:, ::-1]
    return np.where(np.isnan(values), np.nan, np.diff(np.maximum(totals, 0), prepend=0))


def _first_weeks(panel: Panel, settings: EffectSettings, summed: bool) -> FirstWeeks | None:
    history = panel.history
    assert history is not None
    week, day = history.week, history.columns[panel.period]
    starts = history.columns[np.minimum(panel.start, len(panel.times) - 1).astype(int)]
    # Where all are treated in the end, the last start takes the last controls.
    left = (starts.max() if panel.ever.all() else history.columns[-1] + 1) - starts
    longest, counted = int(left[panel.ever].max()), panel.ever & (left >= week)
    staggered = len(panel.cohorts) > 1
    # With different starts, the main estimate has a single period as its base, which may count nothing.
    given = settings.scale != "level" and not (staggered and settings.scale == "poisson" and week > 1)
    if longest < week or (given and longest <= WEEKS * week):
        return None
    late = panel.ever & ~counted & ~panel.ever.all()
    if late.any():
        rest = _first_weeks(panel.keep(~late[panel.unit]), settings, summed)
        if rest is None:
            return None
        units, partial, gapped = (np.flatnonzero(~late)[x] for x in (rest.units, rest.partial, rest.gapped))
        return replace(rest, units=units, partial=partial, gapped=gapped, series={})
    start, values = starts[panel.unit], history.values[panel.unit, day]
    span = min(WEEKS * week, longest // week * week if staggered else longest)
    ends = np.minimum(span, left // week * week if staggered else left)
    early = panel.treated & (day - start < ends[panel.unit]) & np.isfinite(values)
    gapped = np.bincount(panel.unit[early], minlength=len(ends)) < ends
    if synth := settings.method == "synth":
        early &= np.isfinite(history.values[panel.ever].sum(axis=0))[day]
    if not values[early].sum() > 0:
        return None
    settings = replace(settings, scale="log" if synth else "poisson")
    people = np.ones(len(day)) if panel.people is None else panel.people[panel.unit]
    outcome = _outcome(panel, history, span, synth)
    if staggered:  # each cohort's whole weeks, against the week before its start
        outcome[panel.treated & ~(early & ((day - start) % week == week - 1))] = np.nan
    if not np.isfinite(outcome[panel.treated]).any():
        return None
    cut = replace(panel, outcome=outcome, weight=panel.weight * people, added_up=synth)
    cut = cut.keep(np.isfinite(outcome))
    if cut.cohorts[0] == 0 or cut.treated[cut.period >= cut.cohorts[0]].all():
        return None
    try:
        found = (
            _by_totals(cut, settings, not_yet=bool(panel.ever.all())) if staggered else analyse(cut, settings)
        )
    except InputError:
        return None
    if found is None:
        return None
    if drift := _drift(cut, found, week):
        chosen = selection(cut, found.noise, settings.scale, synth=synth, drift=drift)
        if chosen and chosen.same_stage:
            found = replace(found, selection=chosen)
            effect = found.headline.inference
            drift *= (effect.p_value or 0) <= LEVEL and effect.estimate * drift > 0
    drifting = bool(drift) or (found.same_stage is not None and found.drifting)
    observed = float(values[early] @ people[early])
    if not summed:
        observed /= people[early].sum()
    elif panel.people is not None:
        observed /= panel.people[np.unique(panel.unit[early])].sum()
    series = _series(cut, found, span) if not staggered and found.conclusive else {}
    series = {name: path[history.columns] for name, path in series.items()}
    units, seen = np.unique(panel.unit[early], return_counts=True)
    return FirstWeeks(
        analysis=found,
        days=span * 7 // week,
        units=units,
        partial=units[ends[units] < span],
        observed=observed,
        quantity=history.quantity,
        summed=summed,
        drifting=drifting,
        series=series,
        gapped=units[gapped[units]],
        lost_days=int((ends[units] - seen).max()) * 7 // week,
    )


def _by_totals(panel: Panel, settings: EffectSettings, *, not_yet: bool) -> Analysis | None:
    """For different starts. Only the estimate is needed, so there are no paths and no event study."""
    noise = noise_model(panel, counts=True)
    effect = ratio_of_totals(panel, noise, not_yet=not_yet or settings.controls == "not-yet")
    if effect is None:
        return None
    fit = DidFit({"totals": effect}, {}, EventStudy([]))
    return Analysis(fit, noise, selection(panel, noise, "poisson", synth=False))


def _means(values: Floats, width: int) -> Floats:
    """Of each column and those before it. A correction may make a count negative, but no ratio."""
    padded = np.pad(values, ((0, 0), (width - 1, 0)), constant_values=np.nan)
    return np.maximum(mean_of(np.lib.stride_tricks.sliding_window_view(padded, width, axis=1)), 0)


def _outcome(panel: Panel, history: History, span: int, synth: bool) -> Floats:
    """For each row; NaN for those that are not used.

    A synthetic control matches the logarithms of weekly means, with half a case added to each week, and has
    one later period: the mean of the whole span. That is taken over the periods which all the treated have,
    since a wave's other periods are no stand-in; for the same reason a donor must have nearly all of them.
    """
    week, starts = history.week, history.columns[panel.cohorts]
    first = max(starts[0] - WEEKS * week * (2 if synth and week == 1 else 1), 0)
    grid, near = np.full(history.values.shape, np.nan), slice(first, starts[-1] + span)
    grid[:, near] = _means(history.values[:, : near.stop], week if synth or len(starts) > 1 else 1)[:, near]
    if synth:
        half = np.full(len(grid), history.values[history.values > 0].min() / 2)
        half = half if panel.people is None else 0.5 * 1e5 / panel.people
        grid = np.log(grid + half[:, None] / week)
        grid[:, starts[0] :] = np.nan
        later = history.values[:, starts[0] : near.stop]
        later = later[:, np.isfinite(later[panel.ever]).all(axis=0)]
        logs = np.log(np.maximum(mean_of(later), 0) + half / later.shape[1])
        grid[:, starts[0]] = np.where(np.isnan(later).mean(axis=1) > 1 / 7, np.nan, logs)
    return grid[panel.unit, history.columns[panel.period]]


def _drift(panel: Panel, found: Analysis, week: int) -> int:
    """The sign of a significant effect, if over a third of it was there in the week before the start."""
    fit, effect, start = found.fit, found.headline.inference, panel.cohorts[0]
    if found.selection or not effect.significant or not fit.series:
        return 0
    if isinstance(fit, SynthFit):
        gap = fit.placebos.gaps[0, fit.pool.before - 1]
    else:
        last = slice(max(start - week, 0), start)
        seen, expected = (np.nansum(fit.series[name][last]) for name in ("treated", "counterfactual"))
        gap = math.log(max(seen / expected, 1e-9)) if expected else 0
    return int(np.sign(gap)) if gap / effect.estimate > 1 / 3 else 0


def _series(panel: Panel, found: Analysis, span: int) -> dict[str, Floats]:
    """The treated, and the course of the controls that were used, at the level that the estimate implies."""
    assert panel.history is not None
    values, columns, fit = panel.history.values, panel.history.columns, found.fit
    people = np.ones(len(values)) if panel.people is None else panel.people
    weights = people * ~panel.ever
    if found.same_stage:
        weights = people * np.isin(np.arange(len(values)), found.same_stage.controls)
    elif isinstance(fit, SynthFit):
        weights = np.zeros(len(values))
        weights[~panel.ever & ~fit.pool.incomplete] = fit.weights
    paths = np.array(
        [ratio(w @ np.nan_to_num(values), w @ np.isfinite(values)) for w in (people * panel.ever, weights)]
    )
    after = slice(columns[panel.cohorts[0]], columns[panel.cohorts[0]] + span)
    totals = np.nansum(np.where(np.isnan(paths[0]), 0, paths)[:, after], axis=1)
    paths[1] *= ratio(totals[0] * math.exp(-found.headline.value), totals[1])
    paths = _means(paths, panel.history.week)
    paths[:, : columns[0]] = paths[:, after.stop :] = np.nan
    return {"treated": paths[0], "counterfactual": paths[1]}
