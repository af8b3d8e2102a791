"""A scenario and its data, as an objective that the engine evaluates for many candidates at once."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from epiwerk.engines.ensemble import simulate, try_candidates
from epiwerk.engines.equations import Equations
from epiwerk.engines.memory import Floats, Integers
from epiwerk.engines.program import Program
from epiwerk.inference.noise import FAMILIES
from epiwerk.inference.objective import Expected, Objective
from epiwerk.inference.space import Space
from epiwerk.model.description import Observation, Study, Variant
from epiwerk.model.distributions import Distribution
from epiwerk.model.uncertain import Uncertain, uncertain_inputs
from epiwerk.observing.delays import over_periods
from epiwerk.observing.reporting import Reporting

_SPREADS = {"negative-binomial": "dispersion", "normal": "sd"}
_TOLERANCE = 1e-8  # fine enough for differences
_SLACK_WITH_KNOTS = 100  # the solver stops at each, which keeps its error far below what is asked


@dataclass(frozen=True)
class Data:
    """Known values of one observation, each for the days `first` to `last`. Counts are not negative."""

    observation: Observation
    noise: str
    first: Integers
    last: Integers
    observed: Floats
    increments: bool = False  # of a level, from the day before `first` to `last`

    def part(self, chosen: NDArray[np.bool_]) -> "Data":
        return replace(self, first=self.first[chosen], last=self.last[chosen], observed=self.observed[chosen])


class Problem:
    """The unknowns are the scenario's uncertain inputs, then each spread of noise that is left open."""

    def __init__(
        self, study: Study, variant: Variant, data: Sequence[Data], threads: int | None = None
    ) -> None:
        unknowns = uncertain_inputs(variant)
        slack = _SLACK_WITH_KNOTS if any(entry.follows for entry in unknowns.values()) else 1
        solver = replace(study.solver, tolerance=min(study.solver.tolerance, _TOLERANCE) * slack)
        if solver.stochastic:
            solver = replace(solver, method="ode")
        self.study = replace(study, solver=solver, days=max(1, *(int(each.last.max()) for each in data)))
        self.data, self._threads = data, threads
        self.inputs = list(unknowns)
        equations = Equations(self.study, variant)
        self._reportings = [Reporting(equations, each.observation) for each in data]
        self._series = {key: value for each in self._reportings for key, value in each.series.items()}
        self._figures = {key: value for each in self._reportings for key, value in each.figures.items()}
        self._program = Program(equations, list(self._series.values()), list(self._figures.values()))
        self._spread_columns: dict[str, int] = {}
        for each in data:
            part = _SPREADS.get(each.noise)
            if part and part not in each.observation.amounts:
                self._spread_columns[each.observation.name] = len(unknowns)
                unknowns[f"{each.observation.name}.{part}"] = Uncertain(_spread_prior(each))
        self.space = Space(unknowns)

    def objective(self, observed: Sequence[Floats] | None = None) -> Objective:
        """For the data, or for other values on the same days."""
        observed = observed or [each.observed for each in self.data]
        noises = [FAMILIES[each.noise](values) for each, values in zip(self.data, observed, strict=True)]
        return Objective(self.space, self.predict, noises, [each.last for each in self.data])

    def check(self, values: Floats) -> None:
        """Raise the reason why some of these candidates cannot be solved or reported, if there is one."""
        inputs = dict(zip(self.inputs, values.T, strict=False))
        outcome = simulate(self._program, inputs, len(values), self._threads)
        solved = dict(zip([*self._series, *self._figures], [*outcome.series, *outcome.figures], strict=True))
        for reporting in self._reportings:
            reporting.check(solved)

    def predict(self, values: Floats) -> list[Expected]:
        """What to expect of each series, from candidates x unknowns."""
        outcome = try_candidates(self._program, dict(zip(self.inputs, values.T, strict=False)), self._threads)
        solved = dict(zip([*self._series, *self._figures], [*outcome.series, *outcome.figures], strict=True))
        expected = []
        with np.errstate(all="ignore"):
            for each, reporting in zip(self.data, self._reportings, strict=True):
                daily = reporting.expected(solved)
                mean = over_periods(daily, each.first, each.last, counted=reporting.counted)
                mean = mean - daily[:, each.first - 1] if each.increments else mean
                if column := self._spread_columns.get(each.observation.name):
                    spread = values[:, [column]]
                elif each.noise in _SPREADS:
                    spread = reporting.value(solved, _SPREADS[each.noise])
                    spread = spread[:, each.last] if spread.shape[1] > 1 else spread
                else:
                    spread = np.ones((len(values), 1))
                expected.append(Expected(mean, spread))
        return expected


def _spread_prior(data: Data) -> Distribution:
    """Flat in the logarithm, from next to no noise to more than the signal."""
    size = float(np.abs(data.observed).max()) or 1.0
    low, high = (1e-6 * size, 10 * size) if data.noise == "normal" else (0.05, 1e4)
    return Distribution("loguniform", {"low": low, "high": high}, data.observation.of.key)
