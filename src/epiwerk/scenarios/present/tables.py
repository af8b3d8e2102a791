"""How the tables of a run read to people: titles, captions, and the labels and styles of columns."""

from collections.abc import Mapping

import polars as pl

from epiwerk.core.model.description import Study
from epiwerk.core.result import Column, View, cell_words
from epiwerk.core.simulation.solving.projected import PROJECTED, starts_before_drift
from epiwerk.core.text.messages import joined, message, plural
from epiwerk.scenarios.analyses.growth import in_fractions, in_shares
from epiwerk.scenarios.analyses.outbreaks import often_die_out
from epiwerk.scenarios.present import labels
from epiwerk.scenarios.present.fitted_past import projected_label, start_day
from epiwerk.scenarios.present.measures import QUANTITIES, measure_effect


def text_columns(**others: str) -> dict[str, Column]:
    """The column `scenario`, and further ones that are shown as they are."""
    shown = {"scenario": message("run.column.scenario", "Scenario")} | others
    return {name: Column(label, "plain") for name, label in shown.items()}


DAILY_COLUMNS = text_columns(day=labels.DAY, date=message("run.column.date", "Date"))
_MEDIANS = message("run.figures_are_medians", "Each figure is the median of the runs.")
_NOT_PEOPLE = {
    "r0": Column("R0", "ratio"),
    "periodic_r0": Column(message("run.column.periodic_r0", "Periodic R0"), "ratio"),
    "type_reproduction": Column(message("run.column.type_reproduction", "R0 from person to person"), "ratio"),
    "herd_threshold": Column(message("run.column.herd_threshold", "Herd threshold"), "share"),
    "peak_day": Column(labels.PEAK_DAY, "day"),
    "loss_index": Column(message("run.column.loss_index", "Loss index"), "share"),
    "peak_incidence_7d": Column(message("run.column.peak_incidence_7d", "Peak 7-day incidence")),
    "life_years_lost": Column(labels.LIFE_YEARS_LOST, "count"),
    "days_over_capacity": Column(message("run.column.days_over_capacity", "Days over capacity"), "count"),
    "chance_of_extinction": Column(
        message("run.column.chance_of_extinction", "Chance of dying out"), "share"
    ),
    "chance_over_capacity": Column(
        message("run.column.chance_over_capacity", "Chance over capacity"), "share"
    ),
    "days_under_measures": Column(message("run.column.days_under_measures", "Days under measures")),
    "measure_cost": Column(message("run.column.measure_cost", "Measure cost")),
    "health_cost": Column(message("run.column.health_cost", "Health cost")),
    "total_cost": Column(message("run.column.total_cost", "Total cost")),
}
_PEOPLE = {
    "peak_infected": message("run.column.peak_infected", "Peak infected"),
    "infections": labels.INFECTIONS,
    "deaths": labels.DEATHS,
    "capacity_deaths": message("run.column.capacity_deaths", "Capacity deaths"),
    "infections_averted": message("run.column.infections_averted", "Infections averted"),
    "deaths_averted": message("run.column.deaths_averted", "Deaths averted"),
    "mean_infections": message("run.column.mean_infections", "Mean infections"),
    "mean_deaths": message("run.column.mean_deaths", "Mean deaths"),
}
_MOST_FINAL = 6  # compartments in the summary of a model with no infected
_DIRECTIONS = cell_words([message("run.crossing.above", "above"), message("run.crossing.below", "below")])


def figure_column(study: Study, figure: str) -> Column:
    """A figure's label and style."""
    model, (kind, _, name) = study.model, figure.partition("_")
    if kind == "final" and name in (*model.compartments, *model.totals):
        return people_column(study, message("run.column.final", "{name} at the end", name=model.label(name)))
    if kind == "total" and name in (*model.reported_flows, *model.totals):
        return people_column(study, message("run.column.total", "Total of {name}", name=model.label(name)))
    if figure == "type_reproduction" and not model.hosts:
        return Column(message("run.column.type_at_birth", "Type reproduction number"), "ratio")
    if kind == "r0" and name:
        return Column(message("run.column.r0_of", "R0 of {name}", name=name), "ratio")
    if (variant := figure.removeprefix("infections_of_")) != figure:
        return people_column(
            study, message("run.column.infections_of", "Infections with {name}", name=variant)
        )
    if figure in PROJECTED.values():
        label = projected_label(study, figure)
        return Column(label, "day") if figure == PROJECTED["peak_day"] else people_column(study, label)
    if figure in _PEOPLE:
        return people_column(study, _PEOPLE[figure])
    return _NOT_PEOPLE.get(figure) or Column(figure.replace("_", " ").capitalize())


def people_column(study: Study, label: str, *, spare: bool = False) -> Column:
    return Column(label, "share" if in_shares(study) else "number" if in_fractions(study) else "count", spare)


def changing_parameters(tables: Mapping[str, pl.DataFrame]) -> list[str]:
    return [name for name in tables["parameters"].columns if name not in DAILY_COLUMNS]


def measure_effects(study: Study) -> dict[str, str]:
    """The words for the column `effect` of the table `measures`."""
    return cell_words(measure_effect(each) for spec in study.specs.values() for each in spec.measures)


def _with_projected(figure: str) -> list[str]:
    """A total of all days stays beside that of the projection. A peak that may be past gives way."""
    if figure not in PROJECTED:
        return [figure]
    return [PROJECTED[figure]] if figure.startswith("peak_") else [figure, PROJECTED[figure]]


def _summary_view(study: Study, tables: Mapping[str, pl.DataFrame]) -> View:
    model, several = study.model, len(study.specs) > 1
    dying_out = often_die_out(tables)
    if not model.infected:
        names, caption = [f"final_{name}" for name in model.compartments[:_MOST_FINAL]], ""
    elif dying_out:
        names = ["r0", "chance_of_extinction", "mean_infections", "infections"]
        names += ["mean_deaths"] * bool(model.dead)
        caption = plural(
            "run.summary.over_all_runs",
            "Totals over {n:,} day, over all runs, also those that die out.",
            "Totals over {n:,} days, over all runs, also those that die out.",
            study.days,
        )
    else:
        names = ["r0", "peak_infected", "peak_day", "infections", *["deaths"] * bool(model.dead)]
        names += ["life_years_lost"] * ("life_years_lost" in tables["summary"])
        names += ["deaths_averted" if model.dead else "infections_averted"] * several
        if model.capacity:
            names += ["days_over_capacity", *["capacity_deaths"] * bool(model.capacity.deaths)]
        names.append("loss_index")
        caption = joined(
            plural("run.summary.totals", "Totals over {n:,} day.", "Totals over {n:,} days.", study.days),
            message(
                "run.summary.loss_index", "The loss index is the share of lifetime lost to illness and death."
            ),
            _MEDIANS if "runs" in tables else "",
        )
    if "projected_infections" in tables["summary"]:
        names = [each for name in names for each in _with_projected(name)]
        averted = message("run.summary.projected", "What is averted counts from {day}.", day=start_day(study))
        caption = joined(caption, averted if several and not dying_out else "")
    names[1:1] = ["periodic_r0"] * ("periodic_r0" in tables["summary"])
    names = [name for name in names if name != "r0" or not starts_before_drift(study)]
    names += ["chance_over_capacity"] * ("chance_over_capacity" in tables["summary"])
    columns = text_columns() | {name: figure_column(study, name) for name in names}
    if dying_out:
        columns["infections"] = people_column(
            study, message("run.column.median_infections", "Median infections")
        )
    if several:
        return View(message("run.view.compared", "The scenarios compared"), columns, caption)
    return View(message("run.view.summary", "Summary"), columns, caption)


def run_views(study: Study, tables: Mapping[str, pl.DataFrame]) -> dict[str, View]:
    """The tables that a report shows, with their headline columns."""
    dated = {"day": Column(labels.DAY, "day")} | ({"date": DAILY_COLUMNS["date"]} if study.start else {})
    measures = text_columns(
        measure=message("run.column.measure", "Measure"),
        parameter=message("run.column.parameter", "Parameter"),
    ) | {
        "effect": Column(message("run.column.effect", "Effect"), "plain", words=measure_effects(study)),
        "from": Column(message("run.column.from_day", "From day"), "day"),
        "until": Column(message("run.column.until_day", "Until day"), "day"),
    }
    crossings = text_columns() | {
        "label": Column(
            message("run.column.quantity", "Quantity"), "plain", words=cell_words(QUANTITIES.values())
        ),
        "direction": Column(message("run.column.direction", "Goes"), "plain", words=_DIRECTIONS),
        "threshold": Column(message("run.column.threshold", "Threshold")),
    }
    dwell = text_columns(compartment=message("run.column.compartment", "Compartment")) | {
        "days": Column(message("run.column.days_a_person", "Days a person")),
        "share": Column(message("run.column.share_of_time", "Share of the time"), "share"),
    }
    data = text_columns(name=labels.SERIES) | dated
    data |= {"observed": Column(labels.REPORTED), "model": Column(labels.MODEL)}
    views = {
        "summary": _summary_view(study, tables),
        "measures": View(
            labels.MEASURES,
            measures,
            message("run.view.measures.caption", "A measure with no end is still in force on the last day."),
        ),
        "crossings": View(
            message("run.view.crossings", "Thresholds crossed"),
            crossings | dated,
            message("run.view.crossings.caption", "The first whole day on the new side of each threshold."),
        ),
        "dwell": View(message("run.view.dwell", "Time spent in each compartment"), dwell),
        "observations": View(message("run.view.observations", "Data and model"), data),
    }
    if changing := changing_parameters(tables):
        values = {name: Column(study.model.label(name)) for name in changing}
        title = message("run.view.parameters", "Parameters that change")
        views["parameters"] = View(title, text_columns() | dated | values)
    return {name: view for name, view in views.items() if name in tables and tables[name].height}
