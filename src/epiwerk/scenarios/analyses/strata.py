"""Results by age, by region and by both."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from epiwerk.core.arrays import Floats
from epiwerk.core.engines.equations import Equations
from epiwerk.core.engines.strata_layout import REGION, STRATUM
from epiwerk.core.model.demography import living_people
from epiwerk.core.model.description import Strata, Study
from epiwerk.core.simulation.solving.outputs import SolvedOutputs
from epiwerk.core.simulation.solving.solved import SolvedScenario, median
from epiwerk.scenarios.analyses.daily import daily_frame
from epiwerk.scenarios.analyses.migrants import first_arrivals
from epiwerk.scenarios.analyses.outbreaks import taking_off

Tables = dict[str, pl.DataFrame]

MOST_ROWS = 1_000_000  # of one scenario in `strata_series`
_MOVES = {"age": "ageing", "region": "migration"}
_MOST_NUMBERS = 20_000_000  # held at once, which limits the runs that the medians rest on


@dataclass(frozen=True)
class Grouping:
    """A way to group the strata, and the names of its two tables."""

    summary: str
    series: str
    columns: tuple[str, ...]

    def total(self, values: Floats) -> Floats:
        """Sums over the strata of each group: from (..., regions, ages) to (..., groups)."""
        pooled = tuple(axis for axis, side in ((-2, "region"), (-1, "age")) if side not in self.columns)
        return np.asarray(values.sum(axis=pooled) if pooled else values).reshape(*values.shape[:-2], -1)

    def labels(self, strata: Strata) -> pl.DataFrame:
        sides = {"region": strata.regions, "age": strata.ages}
        first, *second = (pl.DataFrame({side: sides[side]}) for side in self.columns)
        return first.join(second[0], how="cross", maintain_order="left_right") if second else first


BY_AGE, BY_REGION = (
    Grouping("ages", "age_series", ("age",)),
    Grouping("regions", "region_series", ("region",)),
)
BY_BOTH = Grouping("strata", "strata_series", ("region", "age"))


def groupings_of(study: Study) -> list[Grouping]:
    given = study.strata_spec
    groupings = [BY_AGE] * bool(given and given.ages) + [BY_REGION] * bool(given and given.regions)
    return [*groupings, BY_BOTH] if len(groupings) == 2 else groupings


def strata_tables(
    study: Study, solutions: Sequence[SolvedScenario], threads: int | None
) -> tuple[Tables, Tables, int]:
    """The tables, their summaries for the runs of `taking_off`, and the fewest runs that any rests on."""
    parts, typical, runs = zip(*(_tables(study, solution, threads) for solution in solutions), strict=True)
    return _stacked(parts), _stacked(typical), min(runs)


def _stacked(parts: Sequence[Tables]) -> Tables:
    names = dict.fromkeys(name for part in parts for name in part)
    return {n: pl.concat([part[n] for part in parts if n in part], how="diagonal") for n in names}


def _tables(study: Study, solution: SolvedScenario, threads: int | None) -> tuple[Tables, Tables, int]:
    strata, model = study.strata, study.model
    assert strata
    equations = Equations(study, solution.spec)
    daily: dict[Any, Any] = {name: equations.people((name,), STRATUM) for name in model.compartments}
    daily |= {("moved", name): equations.moved(own, STRATUM) for name, own in model.reported_flows.items()}
    if model.demography:
        daily |= {("joining", side): equations.newcomers(kind) for side, kind in _MOVES.items()}
        daily["leaving", "region"] = equations.leavers("migration")
    if capacity := model.capacity:
        daily["care", "load"] = equations.reported(capacity.load, REGION)
        daily["care", "limit"] = equations.reported(capacity.limit, REGION)
    each = len(daily) * (study.days + 1) * (strata.population.size + 32)
    runs = min(solution.paths, max(1, _MOST_NUMBERS // each))
    inputs = {name: values[:runs] for name, values in solution.inputs.items()}
    solved = SolvedOutputs(equations, {}, {}, inputs, runs, threads, (daily, {})).local_series
    solved = {name: v.reshape(*v.shape[:2], *strata.population.shape) for name, v in solved.items()}
    summaries, typical, series = {}, {}, {}
    chosen = taking_off(study, solution.figures)
    for grouping in groupings_of(study):
        figures, paths = _results(study, strata, grouping, solved)
        labels = grouping.labels(strata).select(pl.lit(solution.spec.name).alias("scenario"), pl.all())
        if grouping is BY_REGION and any(spec.measures for spec in study.specs.values()):
            figures["days_under_measures"] = _days_under_measures(study, strata, solution)[None]
        summaries[grouping.summary] = labels.with_columns(_column(n, v) for n, v in figures.items())
        typical[grouping.summary] = own = summaries[grouping.summary]
        if chosen is not None:
            medians = (_column(n, v[chosen[:runs]]) for n, v in figures.items() if len(v) > 1)
            typical[grouping.summary] = own.with_columns(medians) if chosen[:runs].any() else own.clear()
        if grouping is not BY_BOTH or len(labels) * (study.days + 1) <= MOST_ROWS:
            days = daily_frame(study, solution, {}).drop("scenario")
            rows = labels.join(days, how="cross", maintain_order="left_right")
            series[grouping.series] = rows.with_columns(
                _column(f"model.{n}" if n in grouping.columns else n, v) for n, v in paths.items()
            )
    if solution.regional_periods:
        series["region_measures"] = pl.DataFrame(
            [(solution.spec.name, s.measure, s.region, s.start, s.end) for s in solution.regional_periods],
            schema={"scenario": str, "measure": str, "region": str, "from": float, "until": float},
            orient="row",
        )
    return summaries | series, typical, runs


def _column(name: str, values: Floats) -> pl.Series:
    """Medians over the first axis (runs), flattened group by group and within each group day by day."""
    flat = values.reshape(len(values), -1)
    middle = (flat[0] if len(flat) == 1 else median(flat)).reshape(values.shape[1:])
    return pl.Series(name, middle.T.ravel(), pl.Float64, nan_to_null=True)


def _results(
    study: Study, strata: Strata, grouping: Grouping, solved: Mapping[Any, Floats]
) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """Figures as runs x groups, and series as runs x days x groups."""
    model, people = study.model, grouping.total(strata.population)
    per_head = 1 / np.where(people > 0, people, np.nan)
    paths = {name: grouping.total(solved[name]) for name in model.compartments}
    moved = {name: grouping.total(solved["moved", name]) for name in model.reported_flows}
    nothing = np.zeros_like(paths[model.compartments[0]])
    infected = sum((paths[name] for name in model.of_people(model.infected)), nothing)
    infections = sum((moved[name] for name in model.counted_infections), nothing)
    deaths = sum((moved[name] for name in model.deaths), nothing)
    incidence = _increase(infections, 7) * 1e5 * per_head
    if model.demography:  # of the population of the day
        living = sum((paths[name] for name in model.people if name not in model.dead), nothing)
        incidence = _increase(infections, 7) * 1e5 / np.where(living > 0, living, np.nan)
        ever = people + _joined(study, grouping, solved)
        per_head = 1 / np.where(ever > 0, ever, np.nan)
    figures = {
        "population": people[None],
        "infections": infections[:, -1],
        "attack_rate": infections[:, -1] * per_head,
        "deaths": deaths[:, -1],
        "peak_infected": infected.max(axis=1),
        "peak_day": infected.argmax(axis=1) * 1.0,
        "peak_incidence_7d": incidence.max(axis=1),
    }
    derived = {"infected": infected, "infections": _increase(infections, 1), "deaths": _increase(deaths, 1)}
    derived["incidence_7d"] = incidence
    if model.demography:
        derived["living"] = living
    if strata.life_expectancy is not None:
        lost = (
            grouping.total(solved["moved", name][:, -1] * strata.life_expectancy) for name in model.deaths
        )
        figures["life_years_lost"] = sum(lost, nothing[:, -1])
    if model.capacity and grouping is BY_REGION:
        load, limit = (solved["care", side][..., 0] for side in ("load", "limit"))
        derived |= {"capacity_load": load, "capacity_limit": limit}
        figures["days_over_capacity"] = (load > limit)[:, 1:].sum(axis=1) * 1.0
    for parts in (paths, moved):  # the compartments and flows as written, if levels or variants split them
        parts |= {
            name: sum((parts[term] for term in terms), nothing)
            for name, terms in model.totals.items()
            if parts.keys() >= set(terms)
        }
    figures |= {f"final_{name}": values[:, -1] for name, values in paths.items()}
    figures |= {f"total_{name}": values[:, -1] for name, values in moved.items()}
    paths |= {name: _increase(values, 1) for name, values in moved.items()}
    return figures, paths | {name: values for name, values in derived.items() if name not in paths}


def _joined(study: Study, grouping: Grouping, solved: Mapping[Any, Floats]) -> Floats:
    """Runs x groups: all who were born into a group, came from outside, or aged or moved into it."""
    flows, counted = study.model.flows, study.model.people
    inflows = (
        n
        for n, (f, *_) in study.model.reported_flows.items()
        if not flows[f].source and flows[f].target in counted and not (n == f and flows[f].background)
    )
    leaving = solved["leaving", "region"]
    entered = np.zeros_like(leaving) + sum(solved["moved", name] for name in inflows)
    if "age" in grouping.columns:
        entered += _running_total(solved["joining", "age"])
    joined = grouping.total(entered[:, -1])
    if "region" not in grouping.columns or not leaving.any():
        return joined
    living = sum((solved[name] for name in living_people(study.model)), np.zeros_like(leaving))
    moves = (living, entered, _running_total(solved["joining", "region"]), _running_total(leaving))
    # Migrants keep their age, so each age group that is told apart moves between the regions on its own.
    by_region = (each if "age" in grouping.columns else np.sum(each, -1, keepdims=True) for each in moves)
    return np.asarray(joined + grouping.total(first_arrivals(*by_region)))


def _running_total(rates: Floats) -> Floats:
    return np.cumsum(rates, axis=1) - (rates + rates[:, :1]) / 2


def _increase(totals: Floats, days: int) -> Floats:
    """What running totals (runs x days x groups) gained in the last so many days."""
    recent = totals.copy()
    recent[:, days:] -= totals[:, :-days]
    return np.maximum(recent, 0)


def _days_under_measures(study: Study, strata: Strata, solution: SolvedScenario) -> Floats:
    """For each region, the days on which any measure is in force there."""
    spells = list(solution.regional_periods)
    for measure in (measure for measure in solution.spec.measures if not measure.each_region):
        regions = [n for i, n in enumerate(strata.regions) if measure.mask is None or measure.mask[i].any()]
        spells += [
            replace(s, region=n) for s in solution.periods if s.measure == measure.name for n in regions
        ]
    days, reached = dict.fromkeys(strata.regions, 0.0), dict.fromkeys(strata.regions, 0.0)
    for spell in sorted(spells, key=lambda spell: spell.start):
        end = max(min(study.days, np.inf if spell.end is None else spell.end), reached[spell.region])
        days[spell.region] += end - max(spell.start, reached[spell.region])
        reached[spell.region] = end
    return np.array(list(days.values()))
