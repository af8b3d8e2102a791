"""Group-time average treatment effects, one for each cohort and period (Callaway and Sant'Anna).

Each compares a cohort's change since a base period with that of units untreated in both periods.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from operator import attrgetter

import numpy as np

from epiwerk.core.arrays import Floats, Mask
from epiwerk.core.errors import InputError
from epiwerk.core.text.messages import message
from epiwerk.effects.inference import Estimate, linear_combination
from epiwerk.effects.noise import NoiseModel
from epiwerk.effects.panel import Panel, ratio, sums

MOST_EFFECTS = 150_000
MOST_TERMS = 40_000_000  # effects x units


@dataclass(frozen=True)
class GroupTimeEffect:
    """A cohort's effect in one period, or a mean of such."""

    cohort: int
    period: int
    effect: Estimate
    weights: Floats  # of the treated units in each cluster
    units: int

    @property
    def event_time(self) -> int:
        return self.period - self.cohort


def check_size(panel: Panel) -> None:
    """Each effect keeps three figures for each unit, and has a row in a table."""
    effects = len(panel.cohorts) * len(panel.times)
    if effects > MOST_EFFECTS or effects * len(panel.units) > MOST_TERMS:
        raise InputError(
            message(
                "effect.too_many_effects",
                "{effects:,} effects of cohorts and periods, over {units:,} units, are too many. The limit "
                "is {most:,} effects, and {terms:,} for effects times units.",
                most=MOST_EFFECTS,
                terms=MOST_TERMS,
                effects=effects,
                units=len(panel.units),
            ),
            message(
                "effect.too_many_effects.remedy", "Use longer periods, or fewer with --since and --until."
            ),
        )


def group_time(
    panel: Panel,
    model: NoiseModel,
    *,
    counts: bool,
    not_yet: bool,
    varying_base: bool,
    pre_trends: bool = False,
) -> list[GroupTimeEffect]:
    """All effects that the data allow, with the last period before the start as the base.

    With `varying_base`, a period before the start is compared with the one just before it instead.
    `pre_trends` gives only those periods, and holds each cohort only against units that start after it:
    where cohorts are each other's controls, their differences cancel in the mean.

    A cohort's periods are worked out at once, in arrays of periods x units.
    """
    y, weight = panel.cell_means(panel.outcome).T, panel.cell_weights.T
    x = np.stack([np.ones(y.shape), *(panel.cell_means(each).T for each in panel.covariates.T)], axis=2)
    known, cells = model if panel.error_source in ("clusters", "placebos") else None, []
    for cohort in panel.cohorts:
        period = np.arange(cohort if pre_trends else len(panel.times))
        base = np.where(varying_base & (period < cohort), period - 1, cohort - 1)
        seen = np.isfinite(y[period] + y[base]) & ((base >= 0) & (base != period))[:, None]
        last = cohort if pre_trends else np.maximum(period, base)[:, None]
        treated = seen & (panel.start == cohort)
        control = seen & (panel.start > last if not_yet else ~panel.ever) & ~treated
        kept = treated.any(axis=1) & control.any(axis=1)
        period, base, treated, control = period[kept], base[kept], treated[kept], control[kept]
        then, now, w = np.nan_to_num(y[base]), np.nan_to_num(y[period]), weight[base]
        if counts:
            values, influence = _ratio_of_ratios(then * w, now * w, treated, control)
        else:
            values, influence = _double_difference(now - then, x[base], w * treated, w * control)
        weights, noise = _by_cluster(panel, w * treated), _by_cluster(panel, influence)
        others = _by_cluster(panel, (w * then if counts else w) * control)
        placebos, units = _placebos(panel, model, noise, others), treated.sum(axis=1)
        degrees = np.minimum(np.count_nonzero(weights, axis=1), np.count_nonzero(others, axis=1)) - 1
        for row in np.flatnonzero(np.isfinite(values)):
            effect = Estimate(
                float(values[row]), noise[row], int(degrees[row]), {cohort: placebos[row]}, known
            )
            cells.append(GroupTimeEffect(cohort, int(period[row]), effect, weights[row], int(units[row])))
    return cells


def ratio_of_totals(panel: Panel, model: NoiseModel, *, not_yet: bool) -> Estimate | None:
    """The logarithm of all that the treated count over all that their base periods and controls predict.

    A mean of the cohorts' and periods' logarithms is another figure. It overstates an effect that grows, and
    has no place for a week without cases.
    """
    y, weight = panel.cell_means(panel.outcome).T, panel.cell_weights.T
    observed, expected = np.zeros((2, len(panel.units)))
    parts = {}  # for each cohort, the controls' influence on its expected total, and their weights in it
    for cohort in panel.cohorts:
        then, now = y[cohort - 1] * weight[cohort - 1], y[cohort:] * weight[cohort - 1]
        seen = np.isfinite(then + now)
        control = seen & (panel.start > np.arange(cohort, len(y))[:, None] if not_yet else ~panel.ever)
        before, after = np.where(control, then, 0), np.where(control, now, 0)
        growth = ratio(after.sum(axis=1), before.sum(axis=1))[:, None]
        treated = seen & (panel.start == cohort) & np.isfinite(growth)
        predicted = np.where(treated, then * growth, 0)
        observed += np.where(treated, now, 0).sum(axis=0)
        expected += predicted.sum(axis=0)
        if predicted.any():
            totals = predicted.sum(axis=1)
            parts[cohort] = totals @ (_shares(before) - _shares(after)), totals @ _shares(before)
    if not observed.any() or not parts:
        return None
    noise = _by_cluster(panel, _shares(np.array([observed])) - _shares(np.array([expected])))[0]
    placebos, controls = {}, np.zeros(len(noise), bool)
    for cohort, part in parts.items():
        influence, others = _by_cluster(panel, np.array(part) / expected.sum())
        placebos[cohort] = _placebos(panel, model, influence[None], others[None])[0]
        noise, controls = noise + influence, controls | (others > 0)
    degrees = min(len(np.unique(panel.cluster[observed + expected > 0])), int(controls.sum())) - 1
    known = model if panel.error_source in ("clusters", "placebos") else None
    return Estimate(float(np.log(observed.sum() / expected.sum())), noise, degrees, placebos, known)


def _by_cluster(panel: Panel, values: Floats) -> Floats:
    """The sums of each row's units."""
    rows, clusters = len(values), int(panel.cluster.max()) + 1
    index = np.arange(rows)[:, None] * clusters + panel.cluster
    return sums(index.ravel(), values.ravel(), rows * clusters).reshape(rows, clusters)


def _shares(values: Floats) -> Floats:
    """Of each row's sum; zeros where that is zero."""
    return np.nan_to_num(ratio(values, values.sum(axis=1, keepdims=True)))


def _placebos(panel: Panel, model: NoiseModel, noise: Floats, others: Floats) -> Floats:
    """From each control cluster's influence, by undoing its part in the controls' mean."""
    share = _shares(others)
    placebos = -ratio(noise, share * (1 - share))
    if len(panel.cohorts) > 1:  # a gap in one period must not cost a control all the others
        placebos[share == 0] = 0
    placebos[:, model.treated] = np.nan
    return placebos


def _double_difference(change: Floats, x: Floats, treated: Floats, control: Floats) -> tuple[Floats, Floats]:
    """Outcome regression: the treated units' change, less what a fit among the controls predicts for them.

    `x` holds a 1 and the covariates in the base period; `treated` and `control` are weights. Gives each
    period's effect, NaN where the controls do not span the treated units' covariates, and the influences.
    """
    share, loading = _shares(treated), _shares(control)
    residual = change - (loading * change).sum(axis=1, keepdims=True)
    for row in range(len(change) if x.shape[2] > 1 else 0):
        z, used = np.nan_to_num(x[row]), control[row] > 0
        spread, root = z[used].std(axis=0), np.sqrt(control[row, used])
        z[:, 1:] = ((z - z[used].mean(axis=0)) / np.where(spread, spread, 1))[:, 1:]
        solver = np.linalg.pinv(z[used] * root[:, None], 1e-10) * root
        loading[row, used] = share[row] @ z @ solver
        spanned = np.allclose(loading[row] @ z, share[row] @ z, atol=1e-6)
        residual[row] = change[row] - z @ (solver @ change[row, used]) if spanned else np.nan
    effect = (share * residual).sum(axis=1)
    return effect, share * (residual - effect[:, None]) - loading * residual


def _ratio_of_ratios(then: Floats, now: Floats, treated: Mask, control: Mask) -> tuple[Floats, Floats]:
    """The closed form of the Poisson regression on two groups and two periods; NaN if a total is zero."""
    effect, influence = np.zeros(len(now)), np.zeros(now.shape)
    for sign, units in ((1, treated), (-1, control)):
        growth = ratio((now * units).sum(axis=1), (then * units).sum(axis=1))
        effect += sign * np.log(np.where(growth > 0, growth, np.nan))
        influence += sign * (_shares(now * units) - _shares(then * units))
    return effect, influence


def weighted_mean(cells: Sequence[GroupTimeEffect], controls: int) -> GroupTimeEffect:
    """The mean by treated weight. The cohorts' sizes are themselves drawn, which adds to the noise."""
    if len(cells) == 1:
        return cells[0]
    sizes = np.array([cell.weights for cell in cells])
    mean = linear_combination([cell.effect for cell in cells], sizes.sum(axis=1) / sizes.sum())
    deviations = np.array([cell.effect.value - mean.value for cell in cells])
    weights = sizes.sum(axis=0)
    degrees = min(int(np.count_nonzero(weights)), controls) - 1
    effect = replace(mean, noise=mean.noise + deviations @ sizes / sizes.sum(), degrees=degrees)
    return replace(cells[0], effect=effect, weights=weights, units=sum(cell.units for cell in cells))


def plain_mean(cells: Sequence[GroupTimeEffect]) -> GroupTimeEffect:
    """The unweighted mean. In a further mean, it counts as much as its largest part."""
    effect = linear_combination([cell.effect for cell in cells], np.full(len(cells), 1 / len(cells)))
    return replace(max(cells, key=lambda cell: cell.weights.sum()), effect=effect)


def grouped(cells: Sequence[GroupTimeEffect], attribute: str) -> list[list[GroupTimeEffect]]:
    key = attrgetter(attribute)
    return [list(group) for _, group in groupby(sorted(cells, key=key), key)]
