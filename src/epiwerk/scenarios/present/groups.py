"""Tables, charts and sentences by variant, by host and by the levels of further dimensions."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import polars as pl

from epiwerk.core.charts import Reference, Series, Spec, time_chart
from epiwerk.core.model.description import Study
from epiwerk.core.result import Chart, Column, Finding, View, cell_words, numbered
from epiwerk.core.text.messages import joined, message
from epiwerk.core.text.phrases import listed, percent, quoted, rounded, when
from epiwerk.scenarios.analyses.groups import PEOPLE, hosts_of
from epiwerk.scenarios.present import labels
from epiwerk.scenarios.present.outbreaks import of_all_runs, of_those_taking_off
from epiwerk.scenarios.present.supplement import SCENARIOS_IN_TEXT, Supplement, scenario_title, under_scenario
from epiwerk.scenarios.present.tables import figure_column, people_column, text_columns

Tables = Mapping[str, pl.DataFrame]
Groups = Mapping[str, Sequence[str]]  # the columns of `series` that add up to each curve

_PEOPLE = message("run.host.people", "people")
_SHARE = message("run.variants.share", "Share of the cases")
_DAILY_MEDIANS = message(
    "run.groups.medians", "Totals are medians of the runs, and peaks those of the daily medians."
)


def variant_supplement(
    study: Study, tables: Tables, table: pl.DataFrame, typical: pl.DataFrame
) -> Supplement:
    """The sentences rest on `typical`, the table for the outbreaks that take off."""
    names = table["variant"].unique(maintain_order=True).to_list()
    columns = text_columns(variant=message("run.column.variant", "Variant")) | {
        "r0": figure_column(study, "r0"),
        "infections": figure_column(study, "infections"),
        "share": Column(_SHARE, "share"),
        "last_share": Column(message("run.column.last_share", "On the last day"), "share"),
    }
    shares, numbers = ({name: [f"{prefix}_{name}"] for name in names} for prefix in ("share", "r_effective"))
    own_r = message("run.chart.variant_r", "Effective R of each variant")
    charts = _charts(
        study,
        "variants",
        message("run.chart.variants", "Variants"),
        message("run.chart.variants.caption", "Each variant's share of the new infections."),
        partial(_curves, study, tables, shares, _SHARE, y_share=True),
    ) | _charts(
        study,
        "variant_r",
        own_r,
        message(
            "run.chart.variant_r.caption", "A variant that is not there could spread while its R is above 1."
        ),
        partial(_curves, study, tables, numbers, "R", references=[Reference(1, "R = 1")]),
    )
    texts = [
        under_scenario(
            study, name, joined(_on_variants(study, rows), of_those_taking_off(tables["summary"], name))
        )
        for name, rows in _described(typical)
    ]
    note = message(
        "run.variants.overall",
        "R0 and the effective R of the whole are the highest among the variants that are present.",
    )
    return Supplement(
        tables={"variants": table},
        views={
            "variants": View(
                message("run.view.variants", "By variant"),
                columns,
                of_all_runs(tables["summary"]),
                brief=True,
            )
        },
        charts=charts,
        findings=[*(Finding("answer", text) for text in texts), Finding("note", note)],
        place="second",
    )


def _on_variants(study: Study, rows: Sequence[Mapping[str, Any]]) -> str:
    parts = []
    for row in rows:
        values = {
            "name": quoted(row["variant"]),
            "r0": "?" if row["r0"] is None else "∞" if row["r0"] == math.inf else rounded(row["r0"], 3),
        }
        if not row["infections"]:
            parts.append(
                message("run.variants.none", "The variant {name} (R0 {r0}) infects nobody.", **values)
            )
            continue
        values["share"] = percent(row["share"])
        if row["leads_from"] is None:
            text = message(
                "run.variants.causes",
                "The variant {name} (R0 {r0}) causes {share} of the infections.",
                **values,
            )
        else:
            text = message(
                "run.variants.takes_over",
                "The variant {name} (R0 {r0}) causes {share} of the infections, and most new ones from "
                "{day} on.",
                day=when(study.start, row["leads_from"]),
                **values,
            )
        parts.append(text)
    return joined(*parts)


def host_supplement(study: Study, tables: Tables, table: pl.DataFrame) -> Supplement:
    model = study.model
    host = Column(message("run.column.host", "Host"), "plain", words=cell_words([_PEOPLE]))
    infected = {
        _PEOPLE if name == PEOPLE else name: sick
        for name, own in hosts_of(model).items()
        if (sick := [each for each in model.infected if each in own])
    }
    charts = _charts(
        study,
        "hosts",
        message("run.chart.hosts", "Infected by host"),
        message("run.chart.hosts.caption", "How many of each host are infected at the same time."),
        partial(_curves, study, tables, infected, labels.INFECTED, log_switch=True),
    )
    note = message(
        "run.hosts.people_only",
        "Infections, deaths and incidence count people only, not {hosts}.",
        hosts=listed(list(model.hosts)),
    )
    view = _view(study, tables, message("run.view.hosts", "By host"), {"host": host})
    return Supplement({"hosts": table}, {"hosts": view}, charts, [Finding("note", note)], "second")


def level_supplement(study: Study, tables: Tables, table: pl.DataFrame, typical: pl.DataFrame) -> Supplement:
    """The sentences rest on `typical`, the table for the outbreaks that take off."""
    model, charts, texts = study.model, dict[str, Chart](), []
    for dimension, levels in model.levels.items():
        infected = {
            name: [c for c in model.of_people(model.infected) if c in own] for name, own in levels.items()
        }
        charts |= _charts(
            study,
            f"by_{dimension}",
            message("run.chart.levels", "The infected in each level of {dimension}", dimension=dimension),
            message("run.chart.levels.caption", "How many of each level are infected at the same time."),
            partial(_curves, study, tables, infected, labels.INFECTED, log_switch=True),
        )
        for name, rows in _described(typical.filter(dimension=dimension))[:1]:
            scope = of_those_taking_off(tables["summary"], name)
            texts += [
                under_scenario(study, name, joined(text, scope)) for text in _on_levels(dimension, rows)
            ]
    keys = text_columns(
        dimension=message("run.column.dimension", "Dimension"), level=message("run.column.level", "Level")
    )
    view = _view(study, tables, message("run.view.levels", "By level"), keys)
    return Supplement(
        {"levels": table}, {"levels": view}, charts, [Finding("answer", t) for t in texts], "second"
    )


def _on_levels(dimension: str, rows: Sequence[Mapping[str, Any]]) -> Iterator[str]:
    cases, people = (sum(row[column] for row in rows) for column in ("infections", "mean_population"))
    if cases > 0 and sum(row["mean_population"] > 0 for row in rows) > 1:
        row = max(rows, key=lambda row: row["infections"] / cases - row["mean_population"] / people)
        yield message(
            "run.levels.share",
            "By {dimension}, the level {name} has {cases} of the infections, and {people} of the people on "
            "average.",
            dimension=dimension,
            name=quoted(row["level"]),
            cases=percent(row["infections"] / cases),
            people=percent(row["mean_population"] / people),
        )


def _described(table: pl.DataFrame) -> list[tuple[str, list[dict[str, Any]]]]:
    scenarios = table.partition_by("scenario", maintain_order=True)[:SCENARIOS_IN_TEXT]
    return [(rows["scenario"][0], rows.rows(named=True)) for rows in scenarios]


def _view(study: Study, tables: Tables, title: str, keys: Mapping[str, Column]) -> View:
    figures = ["infections", *["deaths"] * bool(study.model.dead), "peak_infected", "peak_day"]
    columns = text_columns() | dict(keys)
    columns["population"] = people_column(study, message("run.column.on_day_0", "Number on day 0"))
    columns |= {name: figure_column(study, name) for name in figures}
    caption = joined(_DAILY_MEDIANS, of_all_runs(tables["summary"])) if "runs" in tables else ""
    return View(title, columns, caption, brief=True)


def _charts(study: Study, key: str, title: str, caption: str, build: "partial[Spec]") -> dict[str, Chart]:
    """One for each scenario."""
    return {
        numbered(key, index): Chart(scenario_title(study, title, name), caption, partial(build, name))
        for index, name in enumerate(study.specs)
    }


def _curves(study: Study, tables: Tables, groups: Groups, title: str, scenario: str, **options: Any) -> Spec:
    rows = tables["series"].filter(scenario=scenario)
    curves = [
        Series(name, rows.select(study.time, y=pl.sum_horizontal(own, ignore_nulls=False)), study.time, "y")
        for name, own in groups.items()
    ]
    return time_chart(curves, y_title=title, **options)
