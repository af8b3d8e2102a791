"""What the further analyses of a run have in common."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import polars as pl

from epiwerk.engines.equations import Equations
from epiwerk.indicators.windows import Array
from epiwerk.model.description import Study
from epiwerk.phrases import quoted
from epiwerk.policy.solving.course import MEDIAN, Course, quantiles
from epiwerk.policy.solving.outputs import Measured, Output
from epiwerk.result import Chart, Column, Finding, View

DAILY = {
    "scenario": Column("Scenario", "plain"),
    "day": Column("Day", "plain"),
    "date": Column("Date", "plain"),
}


@dataclass(frozen=True)
class Addition:
    tables: Mapping[str, pl.DataFrame]
    views: Mapping[str, View]
    charts: Mapping[str, Chart]
    findings: Sequence[Finding]


def measured_again(
    course: Course,
    equations: Equations,
    series: Mapping[str, Output],
    figures: Mapping[object, Output],
    threads: int | None,
) -> Measured:
    """Further outputs of the runs that a course's daily values rest on."""
    inputs = {name: values[: course.paths] for name, values in course.inputs.items()}
    return Measured(equations, series, figures, inputs, course.paths, threads)


def median(values: Array) -> Array:
    """Over the runs in which the value is known."""
    middle: Array = quantiles(values)[MEDIAN]
    return middle


def daily_frame(study: Study, course: Course, columns: Mapping[str, Array]) -> pl.DataFrame:
    """A row a day, with the medians of columns that are given as runs x days."""
    day = pl.int_range(study.days + 1)
    return pl.select(
        scenario=pl.lit(course.variant.name),
        day=day,
        date=(pl.lit(study.start, pl.Date).cast(pl.Int64) + day).cast(pl.Date),
    ).with_columns(pl.Series(name, median(values), nan_to_null=True) for name, values in columns.items())


def on_day(study: Study, day: int) -> str:
    return str(study.start + dt.timedelta(days=day)) if study.start else f"day {day}"


def about(study: Study, scenario: str, text: str) -> str:
    """A sentence, under the name of its scenario if there are several."""
    return f"{quoted(scenario)}: {text}" if len(study.variants) > 1 else text


def numbered(name: str, index: int) -> str:
    return f"{name}_{index + 1}" if index else name
