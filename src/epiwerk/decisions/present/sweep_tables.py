"""The tables of a sweep, and how they read to people."""

from collections.abc import Mapping
from dataclasses import replace

import polars as pl

from epiwerk.core.result import Column, View, cell_words
from epiwerk.core.text.messages import message
from epiwerk.decisions.sweeps.stats import SweepStats
from epiwerk.scenarios.present.input_labels import input_label
from epiwerk.scenarios.present.tables import figure_column

_FIGURE = {"figure": Column(message("sweep.column.figure", "Figure"), "plain")}
_ENDS = cell_words([message("sweep.cell.lowest", "lowest"), message("sweep.cell.highest", "highest")])
_END = {"end": Column(message("sweep.column.end", "End"), "plain", words=_ENDS)}
_INDICES = {
    "input": Column(message("sweep.column.input", "Input"), "plain"),
    "first_order": Column(message("sweep.column.first_order", "First order"), "share"),
    "first_order_low": Column(message("sweep.column.first_order_low", "First, low"), "share"),
    "first_order_high": Column(message("sweep.column.first_order_high", "First, high"), "share"),
    "total_order": Column(message("sweep.column.total_order", "Total order"), "share"),
    "total_order_low": Column(message("sweep.column.total_order_low", "Total, low"), "share"),
    "total_order_high": Column(message("sweep.column.total_order_high", "Total, high"), "share"),
}
_SUMMARY = {
    "lowest": Column(message("sweep.column.lowest", "Lowest")),
    "mean": Column(message("sweep.column.mean", "Mean")),
    "highest": Column(message("sweep.column.highest", "Highest")),
}


def sweep_tables(stats: SweepStats) -> dict[str, pl.DataFrame]:
    names, seed = stats.names, stats.job.study.solver.seed
    parts: dict[str, list[pl.DataFrame]] = {"sobol": [], "points": stats.rows, "extremes": []}
    parts |= {"summary": [stats.summary()], "effects": [], "cells": []}
    for name, figure in stats.figures.items():
        own = pl.lit(name).alias("figure")
        if figure.sobol:
            parts["sobol"].append(figure.sobol.table(seed).select(own, pl.all()))
        parts["extremes"] += [
            rows.drop("problem").select(
                own, pl.lit(end).alias("end"), pl.int_range(1, pl.len() + 1).alias("rank"), pl.all()
            )
            for end, rows in figure.extremes.items()
        ]
        parts["effects"] += [
            figure.effect(index).select(own, pl.lit(label).alias("input"), pl.all())
            for index, label in enumerate(names)
        ]
        parts["cells"] += [
            figure.cells(i, j).select(
                own, pl.lit(names[i]).alias("x_input"), pl.lit(names[j]).alias("y_input"), pl.all()
            )
            for i, j in figure.pairs()
        ]
    return {name: pl.concat(frames) for name, frames in parts.items() if frames}


def sweep_views(
    stats: SweepStats, tables: Mapping[str, pl.DataFrame], problems: Mapping[str, str]
) -> dict[str, View]:
    """`problems` holds the message for each text that the column `problem` can have."""
    job, model = stats.job, stats.job.study.model
    inputs = {job.column(n): Column(input_label(job.study, job.spec, n)) for n in stats.names}
    usual = ["peak_infected", "deaths" if model.dead else "infections", "days_over_capacity", "loss_index"]
    figures = {name: figure_column(job.study, name) for name in stats.figures}
    for name in (name for name in usual if name in job.figures and name not in figures):
        figures[name] = replace(figure_column(job.study, name), spare=True)
    which = _FIGURE if len(stats.figures) > 1 else {}
    problem = {"problem": Column(message("sweep.column.problem", "Problem"), "plain", True, problems)}
    mean = (
        message("sweep.table.means", "Each figure is the mean of {n:,} runs.", n=job.runs)
        if job.runs > 1
        else ""
    )
    views = {
        "sobol": View(
            message("sweep.table.sobol", "Which inputs matter"),
            which | _INDICES,
            message(
                "sweep.table.sobol.caption",
                "Shares of the variance, with 95% intervals. First order is an input's own share; total "
                "order adds what it causes together with others.",
            ),
        ),
        "points": View(
            message("sweep.table.points", "The points"),
            inputs | figures | (problem if problems else {}),
            mean,
        ),
        "extremes": View(
            message("sweep.table.extremes", "The lowest and the highest points"),
            which | _END | inputs | figures,
            mean,
        ),
        "summary": View(message("sweep.table.summary", "Every figure over all points"), _FIGURE | _SUMMARY),
    }
    if "sobol" in tables:
        del views["points"]
    return {name: view for name, view in views.items() if name in tables}
