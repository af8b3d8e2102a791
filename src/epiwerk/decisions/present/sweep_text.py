"""What a sweep found, in sentences."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np
import polars as pl

from epiwerk.core.errors import InputError
from epiwerk.core.result import Finding
from epiwerk.core.scaling.store import ChunkStore
from epiwerk.core.simulation.solving.projected import PROJECTED, averts_in_projection
from epiwerk.core.text.messages import joined, message, plural
from epiwerk.core.text.phrases import listed, percent, quoted_list, rounded
from epiwerk.decisions.sweeps.designs import FullFactorial, Saltelli
from epiwerk.decisions.sweeps.solving import AVERTED, SweepJob
from epiwerk.decisions.sweeps.stats import FigureStats, SweepStats
from epiwerk.scenarios.present.fitted_past import assumed_share, start_day
from epiwerk.scenarios.present.tables import figure_column

_NAMED = 5  # inputs in one sentence
_EXPLAINED = 3
_NEGLIGIBLE = 0.01
_KNOT = re.compile(r"\.day-?[\d.]+$")  # ends the name of a parameter's knot


def answers(stats: SweepStats, tables: Mapping[str, pl.DataFrame]) -> Iterator[Finding]:
    counted = next((name for name in stats.figures if "infect" in name), None)
    for name, figure in stats.figures.items():
        label = figure_column(stats.job.study, name).label
        if not figure.extremes:
            text = message("sweep.no_finite_value", "{figure}: no point has a finite value.", figure=label)
            yield Finding("warning", text)
            continue
        low, high = (figure.extremes[end][name][0] for end in ("lowest", "highest"))
        if high - low <= 1e-12 * abs(high):
            text = message(
                "sweep.constant",
                "{figure}: {value} at every point.",
                figure=label,
                value=figure_text(stats, name, low),
            )
            yield Finding("answer", text)
            continue
        assumed = assumed_share(stats.job.study) if name == counted else ""
        yield Finding("answer", joined(_on_extremes(stats, figure, label), assumed))
        if figure.sobol:
            yield from _on_indices(stats, figure, tables["sobol"].filter(figure=name))
        elif len(stats.names) > 1:
            yield Finding("answer", _on_strongest(stats, figure))


def figure_text(stats: SweepStats, figure: str, value: float) -> str:
    share = figure_column(stats.job.study, figure).style == "share"
    return percent(value, 3) if share else rounded(value, 3)


def _point_text(stats: SweepStats, values: Sequence[float]) -> str:
    axes = zip(stats.job.design.axes, values, strict=True)
    parts = [joined(axis.label, axis.text(value), by=" = ") for axis, value in axes]
    if len(parts) > _NAMED:
        parts[_NAMED - 1 :] = [message("sweep.further_values", "further values in the table")]
    return listed(parts)


def _on_extremes(stats: SweepStats, figure: FigureStats, label: str) -> str:
    def extreme(end: str) -> dict[str, str]:
        row = figure.extremes[end].row(0, named=True)
        point = _point_text(stats, [row[stats.job.column(name)] for name in stats.names])
        return {"value": figure_text(stats, figure.name, row[figure.name]), "point": point}

    return joined(
        plural(
            "sweep.lowest",
            "{figure}: the lowest is {value}, at {point}.",
            "{figure}: the lowest is {value}, at {n:,} points such as {point}.",
            figure.ties("lowest"),
            figure=label,
            **extreme("lowest"),
        ),
        plural(
            "sweep.highest",
            "The highest is {value}, at {point}.",
            "The highest is {value}, at {n:,} points such as {point}.",
            figure.ties("highest"),
            **extreme("highest"),
        ),
        message("sweep.extremes_are_means", "These are means of {n:,} runs, not medians.", n=stats.job.runs)
        if stats.job.runs > 1
        else "",
    )


def _on_strongest(stats: SweepStats, figure: FigureStats) -> str:
    index = figure.ranked()[0]
    axis, effect = stats.job.design.axes[index], figure.effect(index).sort("mean", maintain_order=True)
    return message(
        "sweep.strongest",
        "Within these ranges, {name} matters most on its own: averaged over the rest, the figure "
        "runs from {low} at {low_at} to {high} at {high_at}.",
        name=axis.label,
        low=figure_text(stats, figure.name, effect["mean"][0]),
        low_at=axis.text(effect["value"][0], 3),
        high=figure_text(stats, figure.name, effect["mean"][-1]),
        high_at=axis.text(effect["value"][-1], 3),
    )


def _on_indices(stats: SweepStats, figure: FigureStats, table: pl.DataFrame) -> Iterator[Finding]:
    design, label = stats.job.design, figure_column(stats.job.study, figure.name).label
    assert figure.sobol
    assert isinstance(design, Saltelli)
    if table["total_order"].null_count():
        text = message(
            "sweep.sobol.too_few",
            "{figure}: too few valid samples differ for Sobol indices. Take more.",
            figure=label,
        )
        yield Finding("warning", text)
        return
    yield Finding("answer", _on_ranking(table))
    if (table["total_order_high"] - table["total_order_low"]).to_numpy().max() > 0.2:
        text = message(
            "sweep.sobol.wide",
            "{figure}: some Sobol intervals are over 20 points wide. --samples {samples} would about "
            "halve them.",
            figure=label,
            samples=4 * design.samples,
        )
        yield Finding("note", text)
    if lost := design.samples - figure.sobol.used:
        text = message(
            "sweep.sobol.samples_lost",
            "{figure}: the Sobol indices leave out {lost:,} of {samples:,} samples, in which a point has "
            "no value. They assume that all combinations are possible, so they may mislead. Choose "
            "ranges in which every point is valid, such as a measure's length in place of its end.",
            figure=label,
            lost=lost,
            samples=design.samples,
        )
        yield Finding("warning", text)


def _on_ranking(table: pl.DataFrame) -> str:
    top, second = table.row(0, named=True), table.row(1, named=True)
    if top["total_order_low"] > second["total_order_high"]:
        leading = message("sweep.sobol.matters_most", "“{name}” matters most.", name=top["input"])
        overlap = ""
    else:
        leading = message(
            "sweep.sobol.seems_to_matter_most", "“{name}” seems to matter most.", name=top["input"]
        )
        overlap = message(
            "sweep.sobol.overlap", "Its interval overlaps that of “{name}”.", name=second["input"]
        )
    alone, low, high, total = np.clip(
        [top[name] for name in ("first_order", "first_order_low", "first_order_high", "total_order")], 0, 1
    )
    shares = message(
        "sweep.sobol.shares",
        "Alone it explains {alone:.0%} of the variance (95% interval {low:.0%} to {high:.0%}), and "
        "together with others {total:.0%}.",
        alone=alone,
        low=low,
        high=high,
        total=total,
    )
    idle = table.filter(pl.col("total_order_high") < _NEGLIGIBLE)["input"].to_list()
    negligible = plural(
        "sweep.sobol.negligible",
        "{names} could be fixed: under 1%.",
        "{names} could be fixed: under 1% each.",
        len(idle),
        names=quoted_list(idle),
    )
    return joined(leading, shares, overlap, negligible if idle else "")


def on_problems(
    stats: SweepStats, explain: Callable[[int], InputError | None], problems: Mapping[str, str]
) -> Iterator[Finding]:
    design = stats.job.design
    kinds = sorted(stats.problems.items(), key=lambda entry: -entry[1][0])
    for kind, (count, first) in kinds[:_EXPLAINED]:
        place = _point_text(stats, [values[0] for values in design.values(range(first, first + 1)).values()])
        error = explain(first)
        reason = joined(error.message, error.remedy) if error else problems.get(kind, kind)
        text = plural(
            "sweep.invalid_points",
            "{n:,} of {points:,} points ({share}) cannot be run and has no figures. It is {point}: {reason}",
            "{n:,} of {points:,} points ({share}) cannot be run and have no figures. The first is "
            "{point}: {reason}",
            count,
            points=design.size,
            share=percent(count / design.size),
            point=place,
            reason=reason,
        )
        yield Finding("warning", text)
    if rest := sum(count for _, (count, _) in kinds[_EXPLAINED:]):
        text = plural(
            "sweep.more_invalid_points",
            "{n:,} more fails for another reason, which the column 'problem' gives.",
            "{n:,} more fail for other reasons, which the column 'problem' gives.",
            rest,
        )
        yield Finding("warning", text)


def on_design(stats: SweepStats, uncertain: Sequence[str]) -> Iterator[Finding]:
    job = stats.job
    others = message("sweep.other_scenarios", "--scenario picks another.")
    yield Finding("note", joined(_design_text(job), others if len(job.study.specs) > 1 else ""))
    if averts_in_projection(job.study):
        yield from _on_counting(stats)
    # Where the file records the fit's course, `varied_warnings` tries every input instead.
    recorded = job.study.fit and job.study.fit.course
    fitted = set() if recorded else {label.split(".day")[0] for label, _ in job.study.draws}
    if own := [name for name in stats.names if name in fitted]:
        text = plural(
            "sweep.leaves_fit",
            "In this sweep, {names} no longer follows the fit, also on the fitted days. To change only "
            "later days, vary a measure.",
            "In this sweep, {names} no longer follow the fit, also on the fitted days. To change only "
            "later days, vary a measure.",
            len(own),
            names=quoted_list(own),
        )
        yield Finding("warning", text)
    sources = [message("sweep.source.chance", "chance")] if job.study.solver.stochastic else []
    if uncertain:
        drawn = list(dict.fromkeys(_KNOT.sub("", name) for name in uncertain))
        sources.append(message("sweep.source.draws", "draws of {names}", names=quoted_list(drawn)))
    if job.runs > 1:
        text = message(
            "sweep.means_of_runs",
            "Each figure is the mean of {n:,} runs that differ by {sources}. All points share the same "
            "random numbers. The extremes may owe something to those: try another --seed.",
            n=job.runs,
            sources=listed(sources),
        )
        yield Finding("note", text)
    elif sources:
        text = message(
            "sweep.single_runs",
            "Each point is a single run, which depends on {sources}.",
            sources=listed(sources),
        )
        yield Finding("warning", text)


def _on_counting(stats: SweepStats) -> Iterator[Finding]:
    day = start_day(stats.job.study)
    if any(name in AVERTED for name in stats.figures):
        text = message(
            "sweep.averted_from", "What is averted counts from {day}, where the data end.", day=day
        )
        yield Finding("note", text)
    for name in (name for name in stats.figures if name in PROJECTED):
        text = message(
            "sweep.includes_past",
            "'{name}' includes the fitted days. '{projected}' counts from {day}, where the data end.",
            name=name,
            projected=PROJECTED[name],
            day=day,
        )
        yield Finding("note", text)


def _design_text(job: SweepJob) -> str:
    design, axes = job.design, [axis.description() for axis in job.design.axes]
    if len(axes) > 2 * _NAMED:
        axes[_NAMED:] = [message("sweep.more_inputs", "{n} more inputs", n=len(axes) - _NAMED)]
    points = plural("sweep.points_in_all", "{n:,} point in all", "{n:,} points in all", design.size)
    values = {"name": job.spec.name, "points": points, "axes": joined(*axes, by="; ")}
    if isinstance(design, FullFactorial):
        return message(
            "sweep.design.grid", "The scenario “{name}” was solved on a grid, {points}: {axes}.", **values
        )
    if isinstance(design, Saltelli):
        return message(
            "sweep.design.saltelli",
            "The scenario “{name}” was solved on a Saltelli design of {samples:,} samples, {points}: {axes}.",
            samples=design.samples,
            **values,
        )
    return message(
        "sweep.design.sample",
        "The scenario “{name}” was solved on a quasi-random sample, {points}: {axes}.",
        **values,
    )


def on_rows(stats: SweepStats, store: ChunkStore | None, resumed: int) -> Iterator[Finding]:
    if not stats.keeps_rows:
        text = message(
            "sweep.points_left_out",
            "The table 'points' is left out above {most:,} points; the others cover them all.",
            most=stats.most_rows,
        )
        remedy = message("sweep.points_left_out.remedy", "To keep the rows, add --store FOLDER.")
        yield Finding("note", joined(text, "" if store else remedy))
    if store:
        text = plural(
            "sweep.stored",
            "{n:,} row is in {path}.",
            "All {n:,} rows are in {path}.",
            stats.job.design.size,
            path=store.pattern,
        )
        earlier = plural(
            "sweep.resumed", "{n:,} of them was there already.", "{n:,} of them were there already.", resumed
        )
        yield Finding("note", joined(text, earlier if resumed else ""))
    if store and store.of_other_version:
        text = message(
            "sweep.store.other_version",
            "Another version of epiwerk solved these rows, and this one may give other figures. A new "
            "folder for --store solves them again.",
        )
        yield Finding("note", text)
    if store and store.example_changed:
        text = message(
            "sweep.store.example_changed",
            "These rows are of another scenario: the example has changed since, or --set or --scenario "
            "differs.",
        )
        yield Finding("warning", text)
    if store and store.damaged:
        text = message("sweep.damaged_chunks", "Damaged chunks were solved again: {n:,}.", n=store.damaged)
        yield Finding("warning", text)
