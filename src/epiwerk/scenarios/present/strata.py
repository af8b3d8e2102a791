"""Results by age and region for people: tables, charts, maps and sentences."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import polars as pl

from epiwerk.core.charts import Series, Spec, time_chart
from epiwerk.core.charts.bars import bar_chart
from epiwerk.core.engines.inputs import count_runs
from epiwerk.core.model.description import Study
from epiwerk.core.result import Chart, Column, Finding, Result, View, numbered
from epiwerk.core.text.messages import joined, message, plural
from epiwerk.core.text.phrases import people, percent, quoted
from epiwerk.scenarios.analyses.counted import infects_again
from epiwerk.scenarios.analyses.growth import in_shares
from epiwerk.scenarios.analyses.strata import BY_AGE, BY_BOTH, BY_REGION, MOST_ROWS, Grouping, groupings_of
from epiwerk.scenarios.present import labels
from epiwerk.scenarios.present.measures import QUANTITIES
from epiwerk.scenarios.present.outbreaks import of_all_runs, of_those_taking_off
from epiwerk.scenarios.present.supplement import (
    SCENARIOS_IN_TEXT,
    Supplement,
    scenario_title,
    under_scenario,
    whole_days,
)
from epiwerk.scenarios.present.tables import figure_column, people_column, text_columns

if TYPE_CHECKING:
    from epiwerk.core.spatial.shapes import Shapes


_MOST_LINES = {"age": 24, "region": 12}  # with a label each
_MOST_FAINT = 60
_OF_ALL = message(
    "run.strata.attack_rate_of_all",
    "The attack rate is infections over all who were in the group on day 0 or joined it later.",
)
_SIDES = {
    "age": message("run.strata.column.age", "Age"),
    "region": message("run.strata.column.region", "Region"),
}
_VIEWS = {
    "age": message("run.strata.view.age", "By age group"),
    "region": message("run.strata.view.region", "By region"),
}
_BARS = {  # by side and column: the chart's title, and that of its axis
    "age": {
        "attack_rate": (
            message("run.strata.chart.attack_rate_by_age", "Attack rate by age group"),
            labels.ATTACK_RATE,
        ),
        "deaths": (message("run.strata.chart.deaths_by_age", "Deaths by age group"), labels.DEATHS),
        "life_years_lost": (
            message("run.strata.chart.life_years_by_age", "Life-years lost by age group"),
            labels.LIFE_YEARS_LOST,
        ),
    },
    "region": {
        "attack_rate": (
            message("run.strata.chart.attack_rate_by_region", "Attack rate by region"),
            labels.ATTACK_RATE,
        )
    },
}
_INCIDENCE = {  # by side: the chart's title and caption
    "age": (
        message("run.strata.chart.incidence_by_age", "Incidence by age group"),
        message(
            "run.strata.chart.incidence_by_age.caption",
            "New infections in the last seven days per 100,000 people of each age group.",
        ),
    ),
    "region": (
        message("run.strata.chart.incidence_by_region", "Incidence by region"),
        message(
            "run.strata.chart.incidence_by_region.caption",
            "New infections in the last seven days per 100,000 people of each region.",
        ),
    ),
}


def strata_supplement(
    study: Study,
    summary: pl.DataFrame,
    tables: Mapping[str, pl.DataFrame],
    typical: Mapping[str, pl.DataFrame],
    kept: int,
    *,
    runs_differ: bool,
) -> Supplement:
    """`kept` is the number of runs that the medians in `tables` rest on.

    The sentences rest on `typical`, the summaries of the outbreaks that take off.
    """
    runs = count_runs(study)
    groupings = [grouping for grouping in groupings_of(study) if grouping is not BY_BOTH]
    texts = [*_on_life_years(study, summary), *_answers(study, summary, typical)]
    if BY_REGION.summary in tables:
        triggered = any(each.trigger for spec in study.specs.values() for each in spec.measures)
        texts += _on_measures(
            study, tables[BY_REGION.summary], runs_differ=runs_differ and runs > 1 and triggered
        )
        texts += _on_capacity(study, summary, typical[BY_REGION.summary])
    findings = [Finding("answer", text) for text in texts]
    if kept < runs and runs_differ:
        text = plural(
            "run.strata.first_runs",
            "Results by age and region rest on the first run of {runs:,}.",
            "Results by age and region rest on the first {n:,} runs of {runs:,}.",
            kept,
            runs=runs,
        )
        findings.append(Finding("note", text))
    if BY_BOTH.summary in tables and BY_BOTH.series not in tables:
        text = message(
            "run.strata.series_left_out",
            "The table strata_series is left out, since a scenario would have over {most:,} rows.",
            most=MOST_ROWS,
        )
        findings.append(Finding("note", text))
    charts = {name: chart for grouping in groupings for name, chart in _charts(study, grouping, tables)}
    views = {
        grouping.summary: _view(study, grouping, tables[grouping.summary], runs, of_all_runs(summary))
        for grouping in groupings
    }
    return Supplement(tables, views, charts, findings, "second")


def _view(study: Study, grouping: Grouping, table: pl.DataFrame, runs: int, scope: str) -> View:
    (side,) = grouping.columns
    columns = text_columns() if len(study.specs) > 1 else {}
    columns |= {
        side: Column(_SIDES[side], "plain"),
        "population": people_column(study, message("run.strata.column.population", "Population"), spare=True),
        "infections": figure_column(study, "infections"),
        "attack_rate": Column(labels.ATTACK_RATE, "share"),
        **({"deaths": figure_column(study, "deaths")} if study.model.dead else {}),
        "life_years_lost": Column(labels.LIFE_YEARS_LOST, "count", spare=grouping is BY_REGION),
        "peak_day": Column(labels.PEAK_DAY, "day", spare=True),
        "days_over_capacity": figure_column(study, "days_over_capacity"),
        "days_under_measures": Column(figure_column(study, "days_under_measures").label, "count"),
    }
    caption = joined(
        _OF_ALL
        if study.model.demography
        else message("run.strata.view.caption", "The attack rate is infections over population."),
        message("run.strata.view.medians", "Each figure is a median.") if runs > 1 else "",
        scope,
    )
    shown = {name: column for name, column in columns.items() if name in table}
    return View(_VIEWS[side], shown, caption, brief=table.height <= 24)


def _charts(
    study: Study, grouping: Grouping, tables: Mapping[str, pl.DataFrame]
) -> Iterator[tuple[str, Chart]]:
    (side,), summary = grouping.columns, tables[grouping.summary]
    count = summary[side].n_unique()
    for column, (title, axis) in _BARS[side].items():
        if column in summary and count <= _MOST_LINES["age"] and (summary[column] > 0).any():
            if share := column == "attack_rate":
                caption = plural(
                    "run.strata.chart.share_after",
                    "Infections over population, after {n:,} day.",
                    "Infections over population, after {n:,} days.",
                    study.days,
                )
                caption = _OF_ALL if study.model.demography else caption
            else:
                caption = plural(
                    "run.strata.chart.total_after",
                    "In all, after {n:,} day.",
                    "In all, after {n:,} days.",
                    study.days,
                )
            draw = partial(bar_chart, summary, side, column, "scenario", y_title=axis, y_share=share)
            yield f"{column}_by_{side}", Chart(title, caption, draw)
    title, caption = _INCIDENCE[side]
    if count > _MOST_LINES[side]:
        named = message(
            "run.strata.chart.five_named",
            "The five with the highest peaks are named; thin lines span the other {others:,}.",
            others=count - 5,
        )
        caption = joined(caption, named)
    for index, name in enumerate(study.specs):
        draw = partial(_incidence, study, grouping, tables, name)
        yield (
            numbered(f"incidence_by_{side}", index),
            Chart(scenario_title(study, title, name), caption, draw),
        )


def _incidence(study: Study, grouping: Grouping, tables: Mapping[str, pl.DataFrame], scenario: str) -> Spec:
    (side,), own = grouping.columns, pl.col("scenario") == scenario
    summary, time = tables[grouping.summary].filter(own), study.time
    named, faint = summary[side].to_list(), []
    if len(named) > _MOST_LINES[side]:
        by_peak = summary.sort("peak_incidence_7d", descending=True, nulls_last=True, maintain_order=True)
        ranked = by_peak[side].to_list()
        named, faint = ranked[:5], ranked[5 :: 1 + len(ranked) // _MOST_FAINT]
    drawn = tables[grouping.series].filter(own, pl.col(side).is_in([*named, *faint]))
    paths = drawn.select(side, time, "incidence_7d").partition_by(side, as_dict=True)
    lines = [Series(n, paths[n,], time, "incidence_7d", (), "faint", "ink", in_legend=False) for n in faint]
    lines += [Series(name, paths[name,], time, "incidence_7d") for name in named]
    return time_chart(lines, y_title=labels.PER_100_000, log_switch=True, log_floor=1)


def _answers(study: Study, summary: pl.DataFrame, tables: Mapping[str, pl.DataFrame]) -> Iterator[str]:
    reference = next(iter(study.specs))
    for grouping in (BY_AGE, BY_REGION):
        if grouping.summary not in tables:
            continue
        (side,), own = grouping.columns, tables[grouping.summary].filter(scenario=reference)
        if own.is_empty():
            continue
        ranked = own.drop_nulls("attack_rate").sort("attack_rate", maintain_order=True)
        low, high = ranked.row(0, named=True), ranked.row(-1, named=True)
        if (least := percent(low["attack_rate"])) != (most := percent(high["attack_rate"])):
            ends = {"least": least, "low": quoted(low[side]), "most": most, "high": quoted(high[side])}
            if grouping is BY_AGE:
                text = message(
                    "run.strata.range_by_age",
                    "By age group, infections range from {least} of the people in {low} to {most} in {high}.",
                    **ends,
                )
            else:
                text = message(
                    "run.strata.range_by_region",
                    "By region, infections range from {least} of the people in {low} to {most} in {high}.",
                    **ends,
                )
            idle = [n for n in study.model.flows if f"total_{n}" in own and not own[f"total_{n}"].sum()]
            if infects_again(study.model, idle):
                again = message(
                    "run.strata.range_with_reinfections",
                    "That includes reinfections, so fewer people are ever infected.",
                )
                text = joined(text, again)
            if study.model.demography:
                base = message(
                    "run.strata.range_with_arrivals",
                    "These shares are of all who were in the group on day 0 or joined it later.",
                )
                text = joined(text, base)
            if grouping is BY_AGE and (deaths := float(own["deaths"].sum())) > 0:
                worst = own.row(own["deaths"].arg_max() or 0, named=True)
                dead = message(
                    "run.strata.most_deaths",
                    "Of the deaths, {share} are in {group}.",
                    share=percent(worst["deaths"] / deaths),
                    group=quoted(worst[side]),
                )
                text = joined(text, dead)
            yield under_scenario(study, reference, joined(text, of_those_taking_off(summary, reference)))


def _on_measures(study: Study, regions: pl.DataFrame, *, runs_differ: bool) -> Iterator[str]:
    measures = (measure for spec in study.specs.values() for measure in spec.measures)
    local = any(measure.each_region or (measure.only and measure.only.regions) for measure in measures)
    for name in list(study.specs)[:SCENARIOS_IN_TEXT]:
        own = regions.filter(scenario=name)
        if local and (days := own["days_under_measures"]).sum():
            mean = float((days * own["population"]).sum()) / study.population
            text = plural(
                "run.strata.regional_measures",
                "Measures come into force in {some:,} of {regions:,} regions, for {n:,} day a person on "
                "average.",
                "Measures come into force in {some:,} of {regions:,} regions, for {n:,} days a person on "
                "average.",
                whole_days(mean),
                some=(days > 0).sum(),
                regions=len(own),
            )
            first = message("run.strata.in_first_run", "That is in the first run.")
            yield under_scenario(study, name, joined(text, first if runs_differ else ""))


def _on_capacity(study: Study, summary: pl.DataFrame, regions: pl.DataFrame) -> Iterator[str]:
    for name in list(study.specs)[:SCENARIOS_IN_TEXT]:
        own = regions.filter(scenario=name)
        if "days_over_capacity" in own and (over := (own["days_over_capacity"] > 0).sum()):
            text = message(
                "run.strata.over_capacity",
                "Capacity is exceeded in {some:,} of {regions:,} regions.",
                some=over,
                regions=len(own),
            )
            yield under_scenario(study, name, joined(text, of_those_taking_off(summary, name)))


def _on_life_years(study: Study, summary: pl.DataFrame) -> Iterator[str]:
    if "life_years_lost" not in summary or in_shares(study) or not summary["life_years_lost"].sum():
        return
    if of_all_runs(summary):  # medians would rank the scenarios by whether half of their runs die out
        return
    ranked = summary.sort("life_years_lost", maintain_order=True)
    best, worst = ranked.row(0, named=True), ranked.row(-1, named=True)
    fewest, most = (people(row["life_years_lost"]) for row in (best, worst))
    if fewest == most:
        yield plural(
            "run.strata.life_years",
            "The deaths cost {years} year of life.",
            "The deaths cost {years} years of life.",
            round(worst["life_years_lost"]),
            years=most,
        )
        return
    yield message(
        "run.strata.fewest_life_years",
        "The fewest years of life are lost in {best}: {fewest}, against {most} in {worst}.",
        best=quoted(best["scenario"]),
        fewest=fewest,
        most=most,
        worst=quoted(worst["scenario"]),
    )


def with_maps(result: Result, study: Study, shapes: "Shapes", key: str | None) -> Result:
    """A map of each scenario's incidence, which opens at its peak. Moran's I is that of the first."""
    from epiwerk.core.spatial.atlas import atlas_of

    time, maps = study.time, {}
    for index, name in enumerate(study.specs):
        own = pl.col("scenario") == name
        totals = result.tables["series"].filter(own)
        named = message("run.strata.map_of", "7-day incidence in {name}", name=quoted(name))
        atlas = atlas_of(
            result.tables["region_series"].filter(own).select("region", time, value="incidence_7d"),
            shapes,
            quantity=named if len(study.specs) > 1 else QUANTITIES["incidence_7d"],
            key=key,
            focus=totals[time][totals["incidence_7d"].arg_max() or 0],
        )
        if not index:
            result = atlas.added_to(result)
        maps[numbered("map", index)] = atlas.charts["map"]
    return replace(result, charts={**maps, **result.charts})
