"""Results by variant, by host and by the levels of further dimensions."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from epiwerk.core.arrays import Floats
from epiwerk.core.model.description import Model, Study
from epiwerk.core.simulation.solving.outputs import PLATEAU
from epiwerk.core.simulation.solving.solved import MEDIAN, SolvedScenario, median
from epiwerk.scenarios.analyses.outbreaks import taking_off

PEOPLE = "people"
_GONE = 1e-12  # of the peak: no cases are left to share


def _middle(values: Floats) -> float | None:
    found = float(median(values))
    return None if np.isnan(found) else found


def where_taking_off(study: Study, solution: SolvedScenario) -> SolvedScenario:
    """With the figures of only those runs that sentences on groups describe."""
    if (chosen := taking_off(study, solution.figures)) is None:
        return solution
    return replace(solution, figures={name: values[chosen] for name, values in solution.figures.items()})


def variant_table(solutions: Sequence[SolvedScenario]) -> pl.DataFrame:
    """`leads_from` is the day on which a variant overtakes the others in new cases for good."""
    rows = []
    for solution in solutions:
        figures = solution.figures
        for name in solution.threshold.subsystem.strains:
            cases, shares = figures[f"infections_of_{name}"], solution.bands[f"share_{name}"][MEDIAN]
            behind, ahead = (np.flatnonzero(days) for days in (shares <= 0.5, shares > 0.5))
            later = ahead[ahead > behind[-1]] if len(behind) else ahead[:0]
            with np.errstate(invalid="ignore", divide="ignore"):
                share = cases / figures["infections"]
            infected = solution.bands["infected"][MEDIAN]
            last = np.where(infected[-1] > _GONE * infected.max(), shares[-1:], np.nan)
            own = map(_middle, (figures[f"r0_{name}"], cases, share, last))
            rows.append((solution.spec.name, name, *own, int(later[0]) if len(later) else None))
    numbers = dict.fromkeys(("r0", "infections", "share", "last_share"), float)
    return pl.DataFrame(
        rows, schema={"scenario": str, "variant": str, **numbers, "leads_from": int}, orient="row"
    )


def _levels_off(study: Study, curve: Floats) -> bool:
    return study.solver.method == "ode" and bool(curve[-1] >= PLATEAU * curve.max() > curve[0])


def hosts_of(model: Model) -> dict[str, tuple[str, ...]]:
    return {PEOPLE: model.people, **model.hosts}


def host_table(study: Study, solutions: Sequence[SolvedScenario]) -> pl.DataFrame:
    return _table(
        [{"host": name} for name in hosts_of(study.model)],
        list(hosts_of(study.model).values()),
        study,
        solutions,
    )


def level_table(study: Study, solutions: Sequence[SolvedScenario]) -> pl.DataFrame:
    levels = [(d, level, own) for d, each in study.model.levels.items() for level, own in each.items()]
    keys = [{"dimension": dimension, "level": level} for dimension, level, _ in levels]
    return _table(keys, [study.model.of_people(own) for *_, own in levels], study, solutions)


def _table(
    keys: Sequence[Mapping[str, str]],
    groups: Sequence[Sequence[str]],
    study: Study,
    solutions: Sequence[SolvedScenario],
) -> pl.DataFrame:
    """For groups of compartments. Infections and deaths count where people are when they happen."""

    def rows() -> Iterator[dict[str, Any]]:
        model = study.model
        infecting = [*model.flows_into(model.infected), *model.further_infections]
        dying = [n for n, f in model.flows.items() if f.target in model.dead and f.source not in model.dead]
        for solution in solutions:
            figures, nothing = solution.figures, np.zeros_like(solution.figures["deaths"])
            for key, own in zip(keys, groups, strict=True):
                infected = tuple(name for name in model.infected if name in own)
                curve = sum((solution.bands[name][MEDIAN] for name in infected), np.zeros(study.days + 1))
                flows = {
                    "infections": [name for name in infecting if model.flows[name].target in own],
                    "deaths": [name for name in dying if model.flows[name].source in own],
                }
                yield {
                    "scenario": solution.spec.name,
                    **key,
                    "population": float(sum(solution.bands[name][MEDIAN, 0] for name in own)),
                    "mean_population": float(sum(solution.bands[name][MEDIAN].mean() for name in own)),
                    **{
                        k: _middle(sum((figures[f"total_{n}"] for n in v), nothing)) for k, v in flows.items()
                    },
                    "peak_infected": float(curve.max()),
                    "peak_day": float(study.days if _levels_off(study, curve) else curve.argmax()),
                }

    return pl.DataFrame(rows())
