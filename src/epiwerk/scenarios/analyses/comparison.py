"""The numbers that compare solved scenarios: summaries, daily series, thresholds crossed and costs."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from epiwerk.core.arrays import Floats, Integers
from epiwerk.core.model.description import Study
from epiwerk.core.simulation.observation.data import ReportedSeries
from epiwerk.core.simulation.solving.outputs import PLATEAU, is_detail
from epiwerk.core.simulation.solving.projected import PROJECTED, averts_in_projection, internal_inputs
from epiwerk.core.simulation.solving.solved import LEVELS, MEDIAN, SolvedScenario, quantiles
from epiwerk.core.simulation.solving.threshold import herd_thresholds
from epiwerk.core.text.messages import message
from epiwerk.core.text.phrases import quoted
from epiwerk.scenarios.analyses.daily import date_of
from epiwerk.scenarios.analyses.endemic import Course, rebounds, waves_fade
from epiwerk.scenarios.analyses.growth import in_fractions, in_shares
from epiwerk.scenarios.analyses.outbreaks import run_events

_LEADING = ("r0", "peak_infected", "peak_day", "infections", "deaths", "loss_index")
_TOTALS = ("infections", "deaths")
_RISING = 1e-3  # growth a day
_WAVES = 3
_CLEARLY_ABOVE_1 = 1.05
_WAVERING = 1e-4  # of R
_STEADY = 0.005  # the relative range of a level curve

SummaryRow = Mapping[str, Any]


def run_tables(
    study: Study, solutions: Sequence[SolvedScenario], reported: Sequence[ReportedSeries], runs: int
) -> dict[str, pl.DataFrame]:
    figures = [_summary_figures(study, solution, solutions) for solution in solutions]
    medians = [{name: quantiles(values)[[MEDIAN]] for name, values in each.items()} for each in figures]
    if runs > 1:
        for each, middle in zip(figures, medians, strict=True):
            events = run_events(study, each)
            if study.solver.stochastic and study.model.infected:
                each["died_out"] = events["chance_of_extinction"]
            else:
                del events["chance_of_extinction"]
            averaged = events | {f"mean_{name}": each[name] for name in ("infections", "deaths")}
            details = {name: middle.pop(name) for name in list(middle) if is_detail(study, name)}
            middle |= {name: values.mean(keepdims=True) for name, values in averaged.items()} | details
    days = np.arange(study.days + 1)
    changing = [n for s in solutions for n, path in s.parameters.items() if (path != path[0]).any()]

    def stacked(parts: Sequence[Mapping[str, Any]]) -> pl.DataFrame:
        named = [(s.spec.name, part) for s, part in zip(solutions, parts, strict=True)]
        alike = all(list(part) == list(parts[0]) for part in parts)
        return (_stack_alike if alike and runs == 1 else _stack)(study, named)

    def by_day(parts: Sequence[dict[str, Any]]) -> pl.DataFrame:
        return stacked([{"day": days} | part for part in parts])

    tables = {
        "summary": stacked(medians),
        "series": by_day([{n: band[MEDIAN] for n, band in s.bands.items()} for s in solutions]),
        "parameters": by_day([{n: v for n, v in s.parameters.items() if n in changing} for s in solutions]),
        "measures": _measures(solutions),
        "crossings": _crossings(study, solutions),
        "dwell": pl.DataFrame(
            [(s.spec.name, name, *values) for s in solutions for name, values in s.dwell.items()],
            schema={"scenario": str, "compartment": str, "days": float, "share": float},
            orient="row",
        ),
    }
    if reported:
        pairs = [(s.spec.name, _observed_and_model(s, r)) for s in solutions for r in reported]
        tables["observations"] = _stack(study, pairs)
    if runs > 1:
        bands = [
            (s.spec.name, {"variable": pl.lit(name), "day": days, **dict(zip(LEVELS, band, strict=True))})
            for s in solutions
            for name, band in s.bands.items()
        ]
        tables["bands"] = _stack(study, bands)
        tables["paths"] = stacked([_paths(solution, days) for solution in solutions])
        by_run = stacked([_runs(s, each, runs) for s, each in zip(solutions, figures, strict=True)])
        inputs = pl.exclude("scenario", "run", *figures[0])
        tables["runs"] = by_run.select("scenario", "run", inputs, *map(pl.selectors.by_name, figures[0]))
    return tables


def _stack(study: Study, parts: Sequence[tuple[str, Mapping[str, Any]]]) -> pl.DataFrame:
    """One table from each scenario's name and columns, with a date after the day. Arrays are not copied."""
    frames: list[pl.DataFrame] = []
    for scenario, part in parts:
        columns: dict[str, Any] = {"scenario": pl.lit(scenario)}
        for name, values in part.items():
            is_array = isinstance(values, np.ndarray)
            columns[name] = pl.Series(values, nan_to_null=True) if is_array else values
            if name == "day":
                columns["date"] = date_of(study, pl.lit(columns[name]))
        frames.append(pl.select(**columns))
    return pl.concat(frames, how="diagonal", rechunk=False)


def _stack_alike(study: Study, parts: Sequence[tuple[str, Mapping[str, Any]]]) -> pl.DataFrame:
    """Like `_stack`, and several times quicker for small arrays under the same names."""
    lengths = [len(next(iter(part.values()))) for _, part in parts]
    names = pl.Series([scenario for scenario, _ in parts])
    columns = {"scenario": names.gather(np.repeat(np.arange(len(parts)), lengths))}
    for name in parts[0][1]:
        columns[name] = pl.Series(np.concatenate([part[name] for _, part in parts]), nan_to_null=True)
        if name == "day":
            columns["date"] = pl.select(date_of(study, pl.lit(columns[name]))).to_series()
    return pl.DataFrame(columns)


def _summary_figures(
    study: Study, solution: SolvedScenario, solutions: Sequence[SolvedScenario]
) -> dict[str, Floats]:
    """A scenario's figures by run, in the order of `summary`, with the herd threshold and what it averts."""
    own, reference, periodic = dict(solution.figures), solutions[0].figures, solution.threshold.periodic
    if any(other.threshold.periodic for other in solutions):
        own["periodic_r0"] = np.full_like(own["r0"], periodic.r0 if periodic else np.nan)
    if averts_in_projection(study) and "projected_deaths" in own:
        counted = PROJECTED
    else:  # then what is averted covers all days, and suits the projection only if their pasts are alike
        counted = {name: name for name in PROJECTED}
        if "projected_deaths" in own and not all(_same_past(reference, s.figures) for s in solutions):
            own = {name: values for name, values in own.items() if name not in PROJECTED.values()}
    each = {name: values for name, values in own.items() if is_detail(study, name)}
    return {
        **{name: own[name] for name in _LEADING},
        "herd_threshold": herd_thresholds(own, periodic),
        **{name: values for name, values in own.items() if name not in each},
        **{f"{name}_averted": reference[counted[name]] - own[counted[name]] for name in _TOTALS},
        **each,
    }


def _same_past(a: Mapping[str, Floats], b: Mapping[str, Floats]) -> bool:
    return all(np.allclose(a[n] - a[PROJECTED[n]], b[n] - b[PROJECTED[n]], 1e-3, 1e-9) for n in _TOTALS)


def as_projected(tables: Mapping[str, pl.DataFrame]) -> dict[str, pl.DataFrame]:
    """The tables with the totals and peaks of the projection in place of those of all days.

    `past_infections` and `past_deaths` are the rest, and `whole_peak_*` the peak of all days.
    """
    columns = {name: pl.col(projected) for name, projected in PROJECTED.items()}
    columns |= {f"past_{name}": pl.col(name) - pl.col(PROJECTED[name]) for name in _TOTALS}
    columns |= {f"whole_{name}": pl.col(name) for name in ("peak_infected", "peak_day")}
    found = {name: tables[name].with_columns(**columns) for name in ("summary", "runs") if name in tables}
    if "runs" in found:  # a difference of medians is not the median of the differences
        medians = found["runs"].group_by("scenario", maintain_order=True).agg(pl.col("^past_.*$").median())
        found["summary"] = found["summary"].with_columns(medians.drop("scenario"))
    return {**tables, **found}


def _runs(solution: SolvedScenario, figures: Mapping[str, Floats], runs: int) -> dict[str, Any]:
    hidden = internal_inputs(solution.spec)
    shown = {n: v for n, v in solution.inputs.items() if n not in hidden}
    inputs = {f"input.{n}" if n in figures or n == "run" else n: v for n, v in shown.items()}
    columns = {name: np.repeat(v, runs) if len(v) == 1 else v for name, v in (inputs | dict(figures)).items()}
    return {"run": np.arange(runs), **columns}


def _paths(solution: SolvedScenario, days: Integers) -> dict[str, Any]:
    count = len(solution.samples["infected"])
    columns = {f"model.{n}" if n == "run" else n: values.ravel() for n, values in solution.samples.items()}
    return {"run": np.repeat(np.arange(count), len(days)), "day": np.tile(days, count), **columns}


def _observed_and_model(solution: SolvedScenario, reported: ReportedSeries) -> dict[str, Any]:
    observation, frame = reported.observation, reported.frame
    return {
        "name": pl.lit(observation.name),
        "of": pl.lit(observation.of.text),
        "day": frame["day"],
        "observed": frame["observed"],
        "model": solution.modelled[observation.name],
    }


def _measures(solutions: Sequence[SolvedScenario]) -> pl.DataFrame:
    rows = [
        (solution.spec.name, measure.name, measure.parameter, spell.start, spell.end)
        for solution in solutions
        for measure in solution.spec.measures
        for spell in solution.periods
        if spell.measure == measure.name
    ]
    texts = dict.fromkeys(("scenario", "measure", "parameter"), str)
    return pl.DataFrame(rows, schema=texts | {"from": float, "until": float}, orient="row")


def _crossings(study: Study, solutions: Sequence[SolvedScenario]) -> pl.DataFrame:
    rows = [(solution.spec.name, *row) for solution in solutions for row in _crossings_of(study, solution)]
    schema = {"scenario": str, "quantity": str, "threshold": float, "direction": str, "day": int}
    return pl.DataFrame(rows, schema=schema, orient="row").with_columns(date=date_of(study, pl.col("day")))


def _crossings_of(study: Study, solution: SolvedScenario) -> Iterator[tuple[str, float, str, int]]:
    """Each as its quantity, threshold, direction and the first day on the new side."""
    medians = {name: band[MEDIAN] for name, band in solution.bands.items()}
    lines = [("incidence_7d", "incidence_7d", level, 7) for level in study.thresholds]  # from a full week on
    lines += [("r_effective", "r_effective", 1.0, 0)]
    if study.model.capacity:
        lines += [("capacity", "capacity_load", medians["capacity_limit"], 0)]
    for quantity, column, level, first in lines:
        levels = np.broadcast_to(level, study.days + 1)
        above = medians[column] > levels
        flips = np.flatnonzero(above[first + 1 :] != above[first:-1]) + first + 1
        # In a steady state R wavers around 1 by the solver's error, which is no crossing.
        clear = ~(np.abs(medians[column] - levels) < _WAVERING * (quantity == "r_effective"))
        sides = np.flatnonzero(clear[first:]) + first
        for after in sides[1:][above[sides[1:]] != above[sides[:-1]]]:
            day = flips[flips <= after][-1]
            yield quantity, float(levels[day]), "above" if above[day] else "below", int(day)


def cost_table(study: Study, tables: Mapping[str, pl.DataFrame]) -> pl.DataFrame:
    """Of several runs it takes means, which add up and are what a budget expects."""
    runs = tables["runs" if "runs" in tables else "summary"]
    _check_finite(study, runs)
    outcome = "deaths" if study.model.dead else "infections"
    averted = pl.col(outcome).first() - pl.col(outcome)
    extra = pl.col("measure_cost") - pl.col("measure_cost").first()
    per_head = pl.when(averted > 1e-6 * pl.col(outcome).first(), extra > 0).then(extra / averted)
    figures = pl.col(
        outcome, "loss_index", "days_under_measures", "measure_cost", "health_cost", "total_cost"
    )
    means = runs.group_by("scenario", maintain_order=True).agg(figures.mean())
    return means.with_columns(per_head.alias(f"cost_per_{outcome[:-1]}_averted"))


def _check_finite(study: Study, runs: pl.DataFrame) -> None:
    """A price that depends on the day or on the epidemic can lose its value in the course of a run."""
    for column in ("measure_cost", "health_cost"):
        for name in runs.filter(~pl.col(column).is_finite().fill_null(False))["scenario"].head(1):
            priced = [each.cost.key for each in study.specs[name].actions if each.cost]
            key = priced[0] if column == "measure_cost" and len(priced) == 1 else study.key / "costs"
            raise key.error(
                message(
                    "run.costs.measures_not_finite",
                    "In {name}, the cost of the measures is not a finite number.",
                    name=quoted(name),
                )
                if column == "measure_cost"
                else message(
                    "run.costs.health_not_finite",
                    "In {name}, the cost of lost health is not a finite number.",
                    name=quoted(name),
                ),
                message(
                    "run.costs.check_prices",
                    "Check the prices for a division by zero, or a root or logarithm of a negative number.",
                ),
            )


@dataclass(frozen=True)
class ScenarioFacts:
    """What the tables of `run_tables` tell about the scenario in one row of `summary`."""

    study: Study
    tables: Mapping[str, pl.DataFrame]

    def infected(self, row: SummaryRow) -> pl.Series:
        days = self.study.days + 1
        first = list(self.study.specs).index(row["scenario"]) * days
        return self.tables["series"]["infected"].slice(first, days)

    def still_rising(self, row: SummaryRow) -> bool:
        infected = self.infected(row)
        noise = 1e-15 * self.study.population  # what is left of an epidemic that has ended wavers below this
        if self.study.solver.stochastic:  # a median of whole people wavers by 2 sqrt(people / runs) in a week
            runs = self.tables["runs"].height / len(self.study.specs) if "runs" in self.tables else 1
            if infected[-1] - min(infected.tail(8)) <= 5 * (infected[-1] / runs) ** 0.5:
                return False
        return len(infected) > 1 and bool(infected[-1] > infected[-2] * (1 + _RISING) > noise)

    def creeps_up(self, row: SummaryRow) -> bool:
        """Whether the number infected is at its highest on the last day, and rose in the last tenth."""
        infected = self.infected(row)
        return (
            self.peaks_at_end(row) and infected[-1] > (1 + _STEADY) * infected[int(0.9 * self.study.days)] > 0
        )

    def steady_from(self, row: SummaryRow) -> int | None:
        """The day from which the number infected stays level to the end, while new infections keep it up."""
        infected, days = self.infected(row).to_numpy(), self.study.days
        off = np.flatnonzero(~(np.abs(infected - infected[-1]) < _STEADY * infected[-1]))
        day = int(off[-1]) + 1 if len(off) else 0
        if day > 0.8 * days or infected[-1] < self._one_person:
            return None
        first = list(self.study.specs).index(row["scenario"]) * (days + 1)
        return (
            day
            if self.tables["series"]["infections"].slice(first + day + 1, days - day).sum() > infected[-1]
            else None
        )

    def levels_off(self, row: SummaryRow) -> bool:
        """Whether the disease nears an endemic level, though it may not be steady yet."""
        course = self.course(row)
        if course.infected[-1] < self._one_person or not course.levels_off(can_invade=(row["r0"] or 0) > 1):
            return False
        if (rates := self.tables.get("parameters")) is None or rates.is_empty():
            return True
        late = rates.filter(pl.col("day") >= course.since(0.4), scenario=row["scenario"])
        paths = late.select(pl.selectors.float()).drop("day", strict=False).to_numpy()
        return np.allclose(paths, paths[-1:], rtol=0.02, atol=0, equal_nan=True)

    def course(self, row: SummaryRow) -> Course:
        days, model = self.study.days + 1, self.study.model
        series = self.tables["series"].slice(list(self.study.specs).index(row["scenario"]) * days, days)

        def column(name: str) -> Floats:
            return series[name].cast(float).to_numpy() if name in series else np.full(days, np.nan)

        people = sum(map(column, model.of_people(model.compartments)), np.zeros(days))
        susceptible = people * (1 - column("immunised_share"))
        return Course(column("infected"), column("infections"), susceptible, column("r_effective"))

    def recurs(self, row: SummaryRow) -> bool:
        """Whether waves keep coming, as births or waning immunity feed them, so that no run sees the end."""
        if self.study.model.closed and row["infections"] < self.study.population:
            return False
        days = self._wave_starts(row)
        return len(days) >= _WAVES and days[-1] > self.study.days / 2 and not self.fades(row)

    def fades(self, row: SummaryRow) -> bool:
        """Whether the disease dies away, although seasons or campaigns keep taking R above 1."""
        days = self._wave_starts(row)
        return len(days) >= _WAVES and waves_fade(self.infected(row).to_numpy(), days, self._one_person)

    def between_rounds(self, row: SummaryRow) -> bool:
        """Whether the number infected rises only until a campaign or a measure repeats."""
        endless = any(action.repeats_for_good for action in self.study.specs[row["scenario"]].actions)
        return endless and rebounds(self.infected(row).to_numpy())

    def may_return(self, row: SummaryRow) -> bool:
        """Whether a wave has ended, but has left or regained enough susceptible people for another."""
        course = self.course(row)
        ended = course.infected[-1] < self._one_person < row["peak_infected"] and row["peak_day"] > 0
        open_to_it = (course.r_effective[course.since(0.1) :] > _CLEARLY_ABOVE_1).all()
        if np.isinf(course.r_effective[-1]):  # which it is for any trace of the susceptible
            open_to_it &= course.susceptible[-1] >= self._one_person
        return bool(ended and open_to_it and not self.study.solver.stochastic and not self.fades(row))

    def _wave_starts(self, row: SummaryRow) -> Integers:
        crossings = self.tables["crossings"]
        rises = crossings.filter(scenario=row["scenario"], quantity="r_effective", direction="above")
        return rises["day"].to_numpy()

    @property
    def _one_person(self) -> float:
        return 1e-9 if in_shares(self.study) or in_fractions(self.study) else 1

    def peaks_at_end(self, row: SummaryRow) -> bool:
        """Also where the curve levels off, so that the day of its peak is an accident of rounding."""
        level = self.infected(row)[-1] >= row["peak_infected"] * PLATEAU
        return bool(level or row["peak_day"] >= self.study.days)

    def runs(self, row: SummaryRow, column: str) -> pl.Series:
        return self.tables["runs"].select("scenario", column).filter(scenario=row["scenario"])[column]

    def mean(self, row: SummaryRow, column: str) -> float:
        return float(self.runs(row, column).to_numpy().mean() if "runs" in self.tables else row[column])

    def range_95(self, row: SummaryRow, column: str) -> tuple[float, float] | None:
        if "runs" not in self.tables:
            return None
        values = self.runs(row, column)
        low, high = values.quantile(0.025, "linear"), values.quantile(0.975, "linear")
        return None if low is None or high is None else (low, high)
