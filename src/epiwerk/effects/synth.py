"""The synthetic control method, with placebos in space and time and leave-one-out estimates."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from epiwerk.core.arrays import Floats, Indices, Mask
from epiwerk.core.errors import InputError
from epiwerk.core.text.messages import message, plural
from epiwerk.effects.inference import Estimate
from epiwerk.effects.noise import NoiseModel
from epiwerk.effects.panel import Panel, ratio, some
from epiwerk.effects.settings import LEAVE_OUT

MOST_PLACEBOS = 500
MOST_TERMS = 2_000_000  # donors x earlier periods


@dataclass(frozen=True)
class DonorPool:
    """Series without gaps. Row 0 is the treated unit, or the mean of several; the other rows are donors."""

    treated: str  # the name of row 0, in words that can be translated
    names: pl.Series
    times: pl.Series
    outcomes: Floats  # rows x times
    covariates: Floats  # rows x covariates, means before the start
    before: int  # the number of periods before the start
    incomplete: Mask  # the panel's units that are left out for their gaps

    def fit(self, target: int, donors: Indices, before: int) -> tuple[Floats, Floats]:
        """The donors' weights, and the target's gap to their mix. A covariate counts like one period."""
        history = self.outcomes[:, :before]
        standardised = np.nan_to_num(ratio(self.covariates, self.covariates.std(axis=0)))
        predictors = np.hstack([history, standardised * history.std(axis=0).mean()])
        weights = donor_weights(predictors[target], predictors[donors])
        return weights, self.outcomes[target] - weights @ self.outcomes[donors]


@dataclass(frozen=True)
class PlaceboTest:
    """Donors play the treated in turn. Each array has the treated first, and then these placebos."""

    rows: list[int]  # of the pool
    gaps: Floats  # rows x times
    effects: Floats  # the mean gap from the start on
    rmse_before: Floats
    rmse_after: Floats
    ratios: Floats  # after / before
    ranks: tuple[int, ...]  # of the treated: by the effect's size, and by the ratio
    typical_step: float  # of the outcome from one period to the next
    exact_fit: bool


@dataclass(frozen=True)
class SynthFit:
    estimates: Mapping[str, Estimate]
    series: Mapping[str, Floats]  # treated and counterfactual in each of the pool's periods
    covariates: Mapping[str, Floats]  # their means before the start
    pool: DonorPool
    weights: Floats
    placebos: PlaceboTest
    backdated: Mapping[object, float]  # a made-up earlier start, if there is room, and its mean gap
    leave_one_out: Mapping[str, float]  # the effect without each of the main donors


def synthetic_control(panel: Panel, noise: NoiseModel) -> SynthFit:
    pool = _donor_pool(panel)
    before, donors = pool.before, np.arange(1, len(pool.names))
    weights, gap = pool.fit(0, donors, before)
    if panel.added_up and panel.ever.sum() > 1:
        # A city can lift the treated beyond every donor, unseen by the ranks of its parts. That is no effect.
        gap = gap - gap[:before].mean()
    test, backdated = _placebo_test(pool, donors, gap), {}
    if before >= 4:
        early = max(before // 2, before - (len(gap) - before))
        backdated[pool.times[early]] = float(pool.fit(0, donors, early)[1][early:before].mean())
    main = [int(donors[index]) for index in np.argsort(-weights)[:10] if weights[index] >= 0.05]
    gaps_without = {pool.names[row]: pool.fit(0, donors[donors != row], before)[1] for row in main}
    units = np.flatnonzero(~panel.ever & ~pool.incomplete)  # each is a cluster of its own
    placebos, shares = np.full(len(panel.units), np.nan), np.zeros(len(panel.units))
    placebos[panel.cluster[units[np.array(test.rows[1:]) - 1]]] = test.effects[1:]
    shares[panel.cluster[units]] = weights
    noise = replace(noise, control_shares=shares)
    effect = Estimate(float(test.effects[0]), None, 0, {panel.cohorts[0]: placebos}, noise)
    return SynthFit(
        {message("effect.method.synth", "synthetic control"): effect},
        {"treated": pool.outcomes[0], "counterfactual": pool.outcomes[0] - gap},
        {"treated": pool.covariates[0], "counterfactual": weights @ pool.covariates[1:]},
        pool,
        weights,
        test,
        backdated,
        {name: float(each[before:].mean()) for name, each in gaps_without.items()},
    )


def donor_weights(target: Floats, donors: Floats) -> Floats:
    """Least squares on the simplex: the convex mix of `donors` (donors x predictors) nearest to `target`.

    With A the donors' differences from the target, |Aw| is least at w = u / sum(u), where u >= 0 minimises
    |Au|² + (sum(u) - 1)². Non-negative least squares solves that exactly. Where many mixes fit without error,
    the one of the nearest donors is taken (Abadie and L'Hour), so the order of the rows decides nothing.
    """
    from scipy.optimize import linprog, nnls  # slow to load, and `did` needs neither

    differences = (donors - target).T
    distances = (differences**2).sum(axis=0)
    if distances.min() == 0:
        return np.asarray((distances == 0) / (distances == 0).sum())
    scale = np.median(distances)
    system = np.vstack([differences / np.sqrt(scale), np.ones(len(donors))])
    goal = np.append(np.zeros(len(target)), 1.0)
    weights, error = nnls(system, goal, maxiter=30 * sum(system.shape))
    if error < 1e-10:
        nearest = linprog(distances / scale, A_eq=system, b_eq=goal, options={"presolve": False})
        weights = np.maximum(nearest.x, 0) if nearest.success else weights
    return np.asarray(weights / weights.sum())


def _donor_pool(panel: Panel) -> DonorPool:
    if len(panel.cohorts) > 1:
        raise InputError(
            message(
                "effect.synth.several_starts",
                "Treatment starts at different times: {starts}.",
                starts=some(panel.times.gather(panel.cohorts).to_list()),
            ),
            message(
                "effect.synth.several_starts.remedy",
                "Use `effect did`, or take one start at a time and leave out the other treated with "
                "--exclude.",
            ),
        )
    start, grid = panel.cohorts[0], panel.cell_means(panel.outcome)
    periods = np.flatnonzero(np.isfinite(grid[panel.ever]).all(axis=0))
    before = int((periods < start).sum())
    if before < 2 or before == len(periods):
        raise InputError(
            plural(
                "effect.synth.too_few_periods",
                "The treated have {n:,} period before the start and {after} after.",
                "The treated have {n:,} periods before the start and {after} after.",
                before,
                after=len(periods) - before,
            ),
            message(
                "effect.synth.too_few_periods.remedy",
                "A synthetic control needs at least two before and one after. Try `effect did`.",
            ),
        )
    means = np.empty((len(panel.units), panel.covariates.shape[1]))
    for index, values in enumerate(panel.covariates.T):
        known = np.isfinite(values) & (panel.period < start)
        total, count = (panel.cell_sums(np.where(known, part, 0.0)).sum(axis=1) for part in (values, 1.0))
        means[:, index] = ratio(total, count)
    if np.isnan(means[panel.ever]).any():
        raise InputError(
            message(
                "effect.synth.empty_covariate", "A covariate has no value for the treated before the start."
            ),
            LEAVE_OUT,
        )
    grid = grid[:, periods]
    complete = np.asarray(np.isfinite(grid).all(axis=1) & np.isfinite(means).all(axis=1))
    donors = complete & ~panel.ever
    if (count := donors.sum()) < 2 or count * before > MOST_TERMS:
        raise InputError(
            message(
                "effect.synth.donor_count",
                "The number of donors without gaps is {donors:,}, over {periods:,} earlier periods.",
                donors=count,
                periods=before,
            ),
            message(
                "effect.synth.donor_count.remedy",
                "At least two are needed, and at most {most:,} values. Adjust --since and --until.",
                most=MOST_TERMS,
            ),
        )
    treated = some(panel.units.filter(panel.ever).to_list())
    names = pl.Series([str(treated), *panel.units.filter(donors)])
    outcomes, covariates = (np.vstack([x[panel.ever].mean(axis=0), x[donors]]) for x in (grid, means))
    if panel.added_up:
        sizes = panel.cell_weights[panel.ever][:, periods]
        outcomes[0] = np.log(np.average(np.exp(grid[panel.ever]), axis=0, weights=sizes))
    return DonorPool(treated, names, panel.times.gather(periods), outcomes, covariates, before, ~complete)


def _placebo_test(pool: DonorPool, donors: Indices, gap: Floats) -> PlaceboTest:
    rows = donors[np.unique(np.linspace(0, len(donors) - 1, MOST_PLACEBOS).round().astype(int))]
    gaps = np.array([gap, *(pool.fit(row, donors[donors != row], pool.before)[1] for row in rows)])
    before, after = _root_mean_square(gaps[:, : pool.before]), _root_mean_square(gaps[:, pool.before :])
    step = float(np.median(_root_mean_square(np.diff(pool.outcomes[:, : pool.before]))))
    floor = max(step / 20, 1e-12)  # an exact fit must not make any later gap look infinite
    effects, ratios = gaps[:, pool.before :].mean(axis=1), after / np.maximum(before, floor)
    ranks = tuple(int((values >= values[0] * (1 - 1e-9)).sum()) for values in (np.abs(effects), ratios))
    return PlaceboTest([0, *rows], gaps, effects, before, after, ratios, ranks, step, before[0] < floor)


def _root_mean_square(values: Floats) -> Floats:
    return np.asarray(np.sqrt((values**2).mean(axis=-1)))
