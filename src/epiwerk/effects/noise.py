"""How noisy each cluster is, and what that makes of an estimate's variance.

Few treated clusters cannot show their own variance, so it is borrowed from the controls, each of which plays
the treated (Conley and Taber). Those placebos are rescaled to the treated clusters' noise, as by Ferman and
Pinto, but by the scatter around the start rather than by population, which most files lack.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from epiwerk.core.arrays import Floats, Mask
from epiwerk.effects.panel import Panel, mean_of, ratio, sums
from epiwerk.effects.scatter import Scatter, scatter_around
from epiwerk.effects.together import Together, lying_together

FEWEST_CONTROLS = 3
_BORROWED = 10  # the controls' variance counts like so many degrees of freedom of the treated clusters' own


@dataclass(frozen=True)
class CohortNoise:
    weights: Floats  # of the cohort's units in each cluster
    scales: Floats  # each cluster's noise over the median control's, and at least 1
    degrees: float  # of freedom of a scale

    @cached_property
    def loads(self) -> Floats:
        return np.asarray(self.weights / self.weights.sum() * self.scales)

    @cached_property
    def doubt(self) -> Floats:
        """Half the relative variance of each squared scale: only its part above the median is estimated."""
        return np.asarray((1 - self.scales**-2) ** 2 / self.degrees)

    @cached_property
    def allowed(self) -> Floats:
        """The scales, widened as Student's t is, since they are themselves in doubt."""
        widening = special.stdtrit(1 / np.maximum(self.doubt, 1e-9), 0.975) / special.ndtri(0.975)
        return np.asarray(self.scales * widening)


@dataclass(frozen=True)
class NoiseModel:
    cohorts: Mapping[int, CohortNoise]
    treated: Mask  # of the clusters
    control_shares: Floats
    together: Together | None
    separate: bool  # no cluster holds both treated units and controls

    @cached_property
    def effective_clusters(self) -> float:
        """How many equal clusters the treated are worth, given their weights and noise."""
        return float(_effective(np.sum([each.weights * each.scales for each in self.cohorts.values()], 0)))

    def rescaled(self, cohort: int, placebos: Floats) -> Floats:
        """The placebos at the noise that is allowed for in the one treated cluster."""
        own = self.cohorts[cohort]
        return np.asarray(placebos / own.scales * own.allowed[own.weights.argmax()])

    def spreads(self, placebos: Mapping[int, Floats], influence: Floats | None) -> tuple[Floats, Floats]:
        """Standard errors and Satterthwaite's degrees of freedom; NaN where too few controls give any.

        `influence` and each cohort's `placebos` are estimates x clusters. On each side the clusters' own
        influence takes over from the placebos as their effective number grows, so many clusters get the
        usual robust error.
        """
        shape = next(iter(placebos.values())).shape
        loads, total = np.zeros((2, *shape))
        doubts, count = np.zeros(shape[1]), np.full(shape[0], shape[1])
        for cohort, values in placebos.items():
            own = self.cohorts[cohort]
            standard = values / own.scales * (1 if influence is None else 1 - self.control_shares)
            count = np.minimum(count, np.isfinite(standard).sum(axis=1))
            loads += own.loads * _deviation(standard)
            doubts += own.doubt * (own.weights > 0)
            total += standard
        usable = self.separate & (np.isfinite(total).sum(axis=1) >= FEWEST_CONTROLS) & loads.any(axis=1)
        free = np.where(usable, count - 1, np.nan)
        sides = (loads, self.control_shares * own.scales * _deviation(total))
        variance, borrowed, unsure, expected = np.zeros((4, shape[0]))
        for side, clusters in zip(sides, (self.treated, ~self.treated), strict=True):
            prior, squares, trust = np.minimum(_BORROWED, free), (side**2).sum(axis=1), free / free
            if influence is not None:
                effective = _effective(side)
                pooled = prior + effective - 1
                trust = prior / pooled
                variance += (effective > 1) * effective * (influence[:, clusters] ** 2).sum(axis=1) / pooled
                unsure += (effective - 1) * (squares / pooled) ** 2
            borrowed += trust * squares
            unsure += trust**2 * (side**4 @ doubts)
            expected += squares
        variance += borrowed
        unsure = ratio(unsure + borrowed**2 / free, expected**2)
        if self.together is None:
            return np.sqrt(variance), 1 / unsure
        pairs = loads.sum(axis=1) ** 2 - (loads**2).sum(axis=1)
        if influence is None:  # a placebo's mix draws on its neighbours, and so cancels what they share
            pairs /= 1 - min(self.together.correlation, 0.75)
        shared = self.together.correlation * pairs * (1 + self.treated.sum() / (free + 1))
        unsure = ratio(unsure * variance**2 + shared**2 / self.together.degrees, (variance + shared) ** 2)
        # Treated clusters that move as one bound what an uncertain correlation can cost.
        errors, degrees = np.sqrt([variance + shared, variance + pairs]), np.array([1 / unsure, free])
        widths = errors * special.stdtrit(degrees, 0.975)
        bounded = widths[1] < widths[0]
        return np.where(bounded, errors[1], errors[0]), np.where(bounded, degrees[1], degrees[0])


def noise_model(panel: Panel, *, counts: bool = False, steps: bool = False) -> NoiseModel:
    """`counts` takes noise relative to level. `steps` ignores slow drifts, as a synthetic mix does."""
    clusters, y = int(panel.cluster.max()) + 1, panel.cell_means(panel.outcome)
    treated = sums(panel.cluster, panel.ever.astype(float), clusters) > 0
    control = ~panel.ever if (~panel.ever).any() else panel.start > panel.cohorts[0]
    cohorts: dict[int, CohortNoise] = {}
    middle = int(np.sort(panel.start[panel.ever])[(panel.ever.sum() - 1) // 2])
    sizes = panel.cell_weights * (y if counts else np.exp(y) if panel.added_up else 1)
    for cohort in panel.cohorts:
        weights = np.nan_to_num(mean_of(sizes[:, :cohort]))
        weights = weights if weights[panel.start == cohort].any() else np.ones(len(weights))
        scatter = scatter_around(panel, y, weights, cohort, counts=counts, steps=steps)
        own = sums(panel.cluster, weights * (panel.start == cohort), clusters)
        cohorts[cohort] = CohortNoise(own, _scales(panel, scatter), max(scatter.degrees, 3))
        if cohort == middle:
            shares = sums(panel.cluster, weights * control, clusters)
            together = lying_together(panel, scatter, cohorts[cohort].scales, treated)
    separate = treated.sum() == 1 or not treated[panel.cluster[~panel.ever]].any()
    return NoiseModel(cohorts, treated, np.nan_to_num(ratio(shares, shares.sum())), together, bool(separate))


def _scales(panel: Panel, scatter: Scatter) -> Floats:
    """No cluster counts as quieter than the median control: its slow swings do not shrink with size."""
    variances = scatter.variances(scatter.before, scatter.after)
    if scatter.degrees < 2:  # too few periods: go by size, as far as that is known
        people = 1 if panel.people is None else panel.people
        variances = ratio(np.ones(1), sums(panel.cluster, panel.cell_rows.sum(axis=1) * people))
    known = variances[scatter.controls & (variances > 1e-20)]
    return np.sqrt(np.fmax(variances / np.median(known), 1)) if len(known) else np.ones(len(variances))


def _effective(loads: Floats) -> Floats:
    """Along the last axis; 1 where all are zero."""
    squares = ratio(loads, loads.max(axis=-1, keepdims=True)) ** 2
    return np.asarray(np.fmax(squares.sum(axis=-1) ** 2 / (squares**2).sum(axis=-1), 1))


def _deviation(values: Floats) -> Floats:
    """The standard deviation of each row's finite values, as a column."""
    values = np.where(np.isfinite(values), values, np.nan)
    squares = np.nansum((values - mean_of(values)[:, None]) ** 2, axis=1)
    return np.asarray(np.sqrt(squares / np.maximum(np.isfinite(values).sum(axis=1) - 1, 1))[:, None])
