"""The charts of a run. Which exist is settled at once; each is built only when someone looks."""

import datetime as dt
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain, count
from typing import Any, Literal

import polars as pl

from epiwerk.core.charts import Marker, Reference, Series, Shading, Spec, Spell, time_chart, xy_chart
from epiwerk.core.charts.theme import PALETTE, ROLES
from epiwerk.core.model.description import Model, Study
from epiwerk.core.result import Chart, numbered
from epiwerk.core.text.messages import joined, message
from epiwerk.core.text.phrases import first_few, numeral
from epiwerk.scenarios.analyses.growth import in_shares
from epiwerk.scenarios.present import labels
from epiwerk.scenarios.present.diagram import flow_diagram
from epiwerk.scenarios.present.measures import QUANTITIES
from epiwerk.scenarios.present.outbreaks import bin_width, outbreak_sizes, sample_paths
from epiwerk.scenarios.present.supplement import scenario_title
from epiwerk.scenarios.present.tables import changing_parameters, measure_effects

_MOST_WITH_INNER_BAND = 3  # more overlapping bands than this turn to mud
_FIRST_FULL_WEEK = 7
_MOSTLY_FLAT = 0.2  # a parameter that moves on fewer of the days says no more than the bars of the measures
_MOST_MARKED = 60  # days of one event; more would hatch the whole chart

_MEDIANS = message("run.chart.medians", "Lines are the medians of each day.")
_SINGLE_RUNS = message(
    "run.chart.single_runs", "Thin lines are single runs, thick ones the medians of each day."
)
_SHADING = message("run.chart.shading", "The lightest shading holds 95% of the runs.")


def run_charts(study: Study, tables: Mapping[str, pl.DataFrame]) -> dict[str, Chart]:
    """All charts of a run, the main one first."""
    run, model = _RunCharts(study, tables), study.model
    medians, spread = (_MEDIANS, joined(_MEDIANS, _SHADING)) if "bands" in tables else ("", "")
    if not model.infected:
        return _model_charts(run, medians, spread)
    strip = _strip_caption(study, tables)
    caption = joined(
        message("run.chart.infected.caption", "How many are infected at the same time."),
        message("run.chart.infected.capacity", "Dashes mark the capacity for treatment.")
        if run.load_is_infected
        else "",
        joined(_SINGLE_RUNS, _SHADING) if run.stochastic else spread,
        strip,
    )
    charts = {"infected": Chart(labels.PEOPLE_INFECTED, caption, run.infected)}
    if run.stochastic:
        title = message("run.chart.outbreak_sizes", "Outbreak sizes")
        caption = message(
            "run.chart.outbreak_sizes.caption",
            "How many are infected in the end, in classes of {width:,}.",
            width=bin_width(tables["runs"]),
        )
        charts["outbreak_sizes"] = Chart(title, caption, partial(outbreak_sizes, tables["runs"]))
    if "observations" in tables:
        caption = message(
            "run.chart.observations.caption",
            "Dots are the reported data; lines are what the model gives for the same periods.",
        )
        for index, name in enumerate(tables["observations"]["name"].unique(maintain_order=True)):
            title = message("run.chart.observations", "{name}: data and model", name=name)
            charts[numbered("observations", index)] = Chart(title, caption, partial(run.observed, name))
    if model.capacity and not run.load_is_infected:
        title = message("run.chart.capacity", "Need for care and capacity")
        caption = message("run.chart.capacity.caption", "How many need care, against the dashed capacity.")
        charts["capacity"] = Chart(title, joined(caption, spread, strip), run.capacity)
    if study.days >= _FIRST_FULL_WEEK:
        caption = message(
            "run.chart.incidence.caption", "New infections in the last seven days per 100,000 people."
        )
        charts["incidence"] = Chart(QUANTITIES["incidence_7d"], joined(caption, spread), run.incidence)
    if tables["series"]["r_effective"].is_finite().any():
        title = message("run.chart.r_effective", "Effective reproduction number")
        caption = message(
            "run.chart.r_effective.caption", "How many people one case infects. Below 1 the epidemic shrinks."
        )
        if model.hosts and "type_reproduction" in tables["summary"].columns:
            caption = message(
                "run.chart.r_effective.caption_with_hosts",
                "The growth in each step from host to host. Below 1 the epidemic shrinks.",
            )
        charts["r_effective"] = Chart(
            title,
            joined(caption, spread),
            run.reproduction,
            spare=tables["series"]["r_effective"].n_unique() < 2,
        )
    if model.dead and (tables["summary"]["deaths"] > 0).any():
        caption = message("run.chart.deaths.caption", "All who have died up to each day.")
        charts["deaths"] = Chart(labels.DEATHS, joined(caption, spread), run.deaths)
    return charts | _model_charts(run, medians, spread)


def _model_charts(run: "_RunCharts", medians: str, spread: str) -> dict[str, Chart]:
    """The compartments, parameters and flows. `medians` and `spread` explain the lines and bands, if any."""
    charts, model = {}, run.study.model
    caption = message("run.chart.compartments.caption", "Where the population is on each day.")
    for index, name in enumerate(run.names):
        title = scenario_title(run.study, message("run.chart.compartments", "Compartments"), name)
        chart = Chart(
            title,
            joined(caption, spread),
            partial(run.compartments, name),
            spare=index > 0 and bool(model.infected),
        )
        charts[numbered("compartments", index)] = chart
    for name in changing_parameters(run.tables):
        title = message("run.chart.parameter", "Parameter: {name}", name=model.label(name))
        caption = message("run.chart.parameter.caption", "Its value on each day, with all measures combined.")
        covered = message(
            "run.chart.parameter.covered", "Where scenarios agree, their lines cover each other."
        )
        caption = joined(caption, medians, covered if len(run.names) > 1 else "")
        steps = bool(model.infected) and _is_stepped(run.tables, name)
        charts[f"parameter_{name}"] = Chart(title, caption, partial(run.parameter, name), spare=steps)
    if model.infected and model.of_people(model.susceptible):
        title = message("run.chart.phase_plane", "Phase plane")
        caption = message(
            "run.chart.phase_plane.caption",
            "The infected against the susceptible. As people are infected, a curve moves to the left.",
        )
        charts["phase_plane"] = Chart(title, joined(caption, medians), run.phase_plane, spare=True)
    return charts | {"flows": flow_diagram(model.unsplit or model)}


def _is_stepped(tables: Mapping[str, pl.DataFrame], parameter: str) -> bool:
    values = tables["parameters"][parameter].to_numpy()
    moving = (values[1:] != values[:-1]).mean()
    return bool(moving < _MOSTLY_FLAT) and parameter in tables["measures"]["parameter"].to_list()


def _strip_caption(study: Study, tables: Mapping[str, pl.DataFrame]) -> str:
    if not tables["measures"].height:
        return ""
    if "bands" in tables and any(m.trigger for spec in study.specs.values() for m in spec.measures):
        return message(
            "run.chart.measures_of_first_run",
            "The bars below show when each measure is in force (triggered ones in the first run).",
        )
    return message("run.chart.measures", "The bars below show when each measure is in force.")


@dataclass(frozen=True)
class _RunCharts:
    """Builds the Vega-Lite specifications. A scenario has the same colour in all of them."""

    study: Study
    tables: Mapping[str, pl.DataFrame]

    @property
    def names(self) -> list[str]:
        return list(self.study.specs)

    @property
    def in_shares(self) -> bool:
        return in_shares(self.study)

    @property
    def stochastic(self) -> bool:
        return self.study.solver.stochastic and "runs" in self.tables

    @property
    def load_is_infected(self) -> bool:
        if not self.study.model.capacity:
            return False
        load, infected = (self.tables["series"][name] for name in ("capacity_load", "infected"))
        return bool(((load - infected).abs() <= 1e-9 * infected.abs()).all())

    def infected(self) -> Spec:
        curves = self._curves("infected")
        paths = sample_paths(self.tables["paths"], curves, "infected") if self.stochastic else []
        return self._people(
            paths + curves, labels.INFECTED, capacity=self.load_is_infected, spells=self._spells()
        )

    def capacity(self) -> Spec:
        curves = self._curves("capacity_load")
        title = message("run.chart.in_need_of_care", "In need of care")
        return self._people(curves, title, capacity=True, spells=self._spells())

    def observed(self, name: str) -> Spec:
        rows, time = self.tables["observations"].filter(name=name), self.study.time
        curves = [
            Series(
                each if len(self.names) > 1 else labels.MODEL,
                rows.filter(scenario=each),
                time,
                "model",
                colour=index,
            )
            for index, each in enumerate(self.names)
        ]
        reported = rows.unique("day", maintain_order=True)
        dots = Series(labels.REPORTED, reported, time, "observed", style="points", colour="ink")
        return self._over_time([dots, *curves], name, log_switch=True, log_floor=self._log_floor)

    def incidence(self) -> Spec:
        curves = self._curves("incidence_7d", since=_FIRST_FULL_WEEK)
        reach = 10 * self.tables["series"]["incidence_7d"].to_numpy().max()  # more would flatten the curves
        lines = [
            Reference(value, numeral(f"{value:,g}")) for value in self.study.thresholds if value <= reach
        ]
        return self._over_time(curves, labels.PER_100_000, references=lines, log_switch=True, log_floor=0.1)

    def reproduction(self) -> Spec:
        curves, lines = self._curves("r_effective"), [Reference(1, "R = 1")]
        return self._over_time(curves, QUANTITIES["r_effective"], references=lines, spells=self._spells())

    def deaths(self) -> Spec:
        dead, title = self.study.model.of_people(self.study.model.dead), message("run.chart.dead", "Dead")
        if len(dead) == 1:
            return self._people(self._curves(dead[0]), title)
        # Quantiles of several compartments do not add up, so their sum has no band.
        frame = self.tables["series"].select("scenario", self.study.time, dead=pl.sum_horizontal(dead))
        return self._people(self._lines(frame, self.study.time, "dead"), title)

    def compartments(self, scenario: str) -> Spec:
        model = self.study.model.unsplit or self.study.model
        curves = [
            self._curve(model.label(name), scenario, name, colour=colour, inner=False)
            for name, colour in _colours(model).items()
        ]
        curves = [curve for curve in curves if not _is_flat(curve)] or curves
        return self._people(curves, message("run.chart.people", "People"), only=scenario)

    def parameter(self, parameter: str) -> Spec:
        curves = self._lines(self.tables["parameters"], self.study.time, parameter)
        return self._over_time(curves, self.study.model.label(parameter), spells=self._spells(parameter))

    def phase_plane(self) -> Spec:
        susceptible = pl.sum_horizontal(self.study.model.of_people(self.study.model.susceptible)).alias(
            "susceptible"
        )
        frame = self.tables["series"].select("scenario", "infected", susceptible)
        curves = self._lines(frame, "susceptible", "infected")
        shares, title = self.in_shares, message("run.chart.susceptible", "Susceptible")
        return xy_chart(curves, x_title=title, y_title=labels.INFECTED, x_share=shares, y_share=shares)

    def _over_time(self, curves: list[Series], y_title: str, only: str = "", **options: Any) -> Spec:
        """A time chart that shades the days after a fit and marks events, of all scenarios or `only` one."""
        until, label = self.study.fitted_until, message("run.chart.projected", "Projected")
        projected = [] if until is None else [Shading(*self._on_time_axis(until, None), label)]
        return time_chart(curves, y_title=y_title, periods=projected, markers=self._markers(only), **options)

    def _markers(self, only: str) -> list[Marker]:
        """Where an event moves anyone, which also finds repeated and triggered ones. Shared ones are grey."""
        series, days = self.tables["series"], self.study.days + 1
        found: dict[tuple[str, float], list[int]] = {}
        for index, spec in enumerate(self.study.specs.values()):
            for event in spec.events if only in ("", spec.name) else ():
                flows = [name for name in event.moves if name in series.columns]
                moved = series.slice(index * days, days).filter(
                    pl.any_horizontal(False, *(pl.col(n) > 0 for n in flows))
                )
                for day in moved["day"] if moved.height <= _MOST_MARKED else ():
                    found.setdefault((event.name, day), []).append(index)
        markers = []
        for (name, day), indices in found.items():
            at = self._on_time_axis(day, day)[0]
            if only or len(indices) == len(self.names):
                markers.append(Marker(at, name))
            else:
                label = joined(name, first_few(self.names[index] for index in indices), by=" – ")
                markers.append(Marker(at, label, indices[0] if len(indices) == 1 else "ink"))
        return markers

    def _lines(self, frame: pl.DataFrame, x: str, y: str) -> list[Series]:
        return [Series(name, frame.filter(scenario=name), x, y) for name in self.names]

    @property
    def _log_floor(self) -> float:
        return 0.0 if self.in_shares else 1.0

    def _people(
        self,
        curves: list[Series],
        title: str,
        *,
        capacity: bool = False,
        spells: Sequence[Spell] = (),
        only: str = "",
    ) -> Spec:
        limits, lines = self._limits() if capacity else ([], [])
        if self.in_shares:
            title = message("run.chart.as_share", "{title} (share of the population)", title=title)
        return self._over_time(
            curves + limits,
            title,
            only,
            y_share=self.in_shares,
            references=lines,
            spells=spells,
            log_switch=True,
            log_floor=self._log_floor,
        )

    def _curves(self, variable: str, since: int = 0) -> list[Series]:
        inner = len(self.names) <= (1 if self.stochastic else _MOST_WITH_INNER_BAND)
        return [
            self._curve(name, name, variable, colour=index, inner=inner, since=since)
            for index, name in enumerate(self.names)
        ]

    def _curve(
        self, label: str, scenario: str, variable: str, *, colour: int | str, inner: bool, since: int = 0
    ) -> Series:
        if "bands" not in self.tables:
            days = self.study.days + 1
            first = self.names.index(scenario) * days + since
            frame = self.tables["series"].slice(first, max(days - since, 0))
            return Series(label, frame, self.study.time, variable, colour=colour)
        frame = self.tables["bands"].filter(pl.col("day") >= since, scenario=scenario, variable=variable)
        bands = [("q025", "q975"), ("q25", "q75")] if inner else [("q025", "q975")]
        return Series(label, frame, self.study.time, "q50", bands, colour=colour)

    def _limits(self) -> tuple[list[Series], list[Reference]]:
        """The capacity: a level line if it is fixed, else one curve, or one for each scenario."""
        series = self.tables["series"]
        levels = series["capacity_limit"].unique()
        if len(levels) == 1:
            return [], [Reference(level, labels.CAPACITY) for level in levels.filter(levels.is_finite())]

        def dashed(label: str, frame: pl.DataFrame, colour: int | Literal["ink"]) -> Series:
            time, shared = self.study.time, colour == "ink"
            return Series(label, frame, time, "capacity_limit", (), "dashed", colour, in_legend=shared)

        common = series.select("day", "date", "capacity_limit").unique(maintain_order=True)
        if common["day"].is_unique().all():
            return [dashed(labels.CAPACITY, common, "ink")], []
        own = [
            dashed(joined(labels.CAPACITY, name, by=": "), series.filter(scenario=name), index)
            for index, name in enumerate(self.names)
        ]
        return [*own, dashed(labels.CAPACITY, common.clear(), "ink")], []

    def _spells(self, only: str | None = None) -> list[Spell]:
        """The measures (on the parameter `only`). What all scenarios share is drawn once."""
        spans: dict[str, list[tuple[str, float, float | None]]] = {name: [] for name in self.names}
        effects = measure_effects(self.study)
        for row in self.tables["measures"].iter_rows(named=True):
            if only in (None, row["parameter"]):
                label = self._measure_label(row, effects[row["effect"]])
                spans[row["scenario"]].append((label, row["from"], row["until"]))
        first, *others = spans.values()
        shared = [span for span in first if others and all(span in other for other in others)]
        everywhere = message("run.chart.all_scenarios", "All scenarios")
        spells = [Spell(everywhere, label, *self._on_time_axis(*days)) for label, *days in shared]
        for index, (name, own) in enumerate(spans.items()):
            heading = name if others else labels.MEASURES
            spells += [
                Spell(heading, span[0], *self._on_time_axis(*span[1:]), colour=index)
                for span in own
                if span not in shared
            ]
        return spells

    def _measure_label(self, row: Mapping[str, str], effect: str) -> str:
        beside = (row["scenario"],) if len(self.names) > 1 else ()  # the bar's row is headed by it
        name = "" if row["measure"] in (row["parameter"], *beside) else row["measure"]
        return joined(name, joined(row["parameter"], effect), by=": ")

    def _on_time_axis(self, *days: float | None) -> tuple[dt.date | float, dt.date | float]:
        """Two days as places on the time axis, kept within the run. No day means its end."""
        last = self.study.days
        start, end = (last if day is None else min(max(day, 0), last) for day in days)
        if not self.study.start:
            return start, end
        midnight = dt.datetime.combine(self.study.start, dt.time())
        return midnight + dt.timedelta(days=start), midnight + dt.timedelta(days=end)


def _is_flat(curve: Series) -> bool:
    columns = [curve.y, *chain.from_iterable(curve.bands)]
    return all(curve.frame[name].min() == curve.frame[name].max() for name in columns)


def _colours(model: Model) -> dict[str, int | str]:
    """Each compartment's colour: by its role, as in the flow diagram, and not one of the scenarios'."""
    roles = {"susceptible": model.susceptible, "infected": model.infected, "dead": model.dead}
    chosen: dict[str, int | str] = {
        name: colour
        for role, names in roles.items()
        for name, colour in zip(names, ROLES[role], strict=False)
    }
    shades = [colour for role in ("other", *roles) for colour in ROLES[role] if colour not in chosen.values()]
    free: Iterator[int | str] = chain(shades, count(len(PALETTE)))
    return {name: chosen[name] if name in chosen else next(free) for name in model.people}
