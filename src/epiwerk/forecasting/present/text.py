"""Forecasts and scores in plain sentences."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import polars as pl

from epiwerk.core.reading import ROWS, WHOLE, Surveillance, says_more
from epiwerk.core.result import Finding, Log
from epiwerk.core.text.messages import joined, message, plural
from epiwerk.core.text.phrases import amount, day_text, first_few, listed, percent, rounded
from epiwerk.forecasting.evaluation import FAIR_SHARE, Evaluation
from epiwerk.forecasting.history import History
from epiwerk.forecasting.present.lessons import is_revised
from epiwerk.forecasting.truth import FLAT

MOST_SHOWN = 8
_LIKELY = 0.75
_COUNTED = {
    "cases": message("forecast.of.cases", "Cases"),
    "deaths": message("forecast.of.deaths", "Deaths"),
    "recoveries": message("forecast.of.recoveries", "Recoveries"),
    "doses": message("forecast.of.doses", "Doses"),
    "tests": message("forecast.of.tests", "Tests"),
    "admissions": message("forecast.of.admissions", "Admissions"),
    "detections": message("forecast.of.detections", "Positive tests"),
    "consultations": message("forecast.of.consultations", "Consultations"),
}


def forecast_answers(summary: pl.DataFrame, weekly: History, read: Surveillance) -> Iterator[Finding]:
    for (target,), rows in summary.group_by("target", maintain_order=True):
        top = rows.filter(pl.col("location") == rows["location"][0])
        first, last = top.row(0, named=True), top.row(-1, named=True)
        values = {
            "series": series_title(target, first["location"], read),
            "latest": _latest(first),
            "first": _expected(first, weekly),
            "last": _expected(last, weekly),
        }
        if gap := weekly.missing_at_end(target, first["location"]):
            text = _after_gap(values, day_text(weekly.end - 7 * gap, weekly.dated), one_week=top.height == 1)
        elif top.height == 1:
            text = message(
                "forecast.next_week", "{series}: after {latest} in the last week, expect {first}.", **values
            )
        else:
            text = message(
                "forecast.next_weeks",
                "{series}: after {latest} in the last week, expect {first}, and {last}.",
                **values,
            )
        yield Finding("answer", text)
        horizon = min(2, top.height)
        parts = rows.filter(~pl.col("location").is_in(list(read.totals)), horizon=horizon)
        if parts.height > 3:
            yield Finding("answer", _on_regions(parts, horizon, read))


def _after_gap(values: Mapping[str, str], day: str, *, one_week: bool) -> str:
    if one_week:
        return message(
            "forecast.next_week_after_gap",
            "{series}: the last usable week is that to {day}, with {latest}. Expect {first}.",
            day=day,
            **values,
        )
    return message(
        "forecast.next_weeks_after_gap",
        "{series}: the last usable week is that to {day}, with {latest}. Expect {first}, and {last}.",
        day=day,
        **values,
    )


def _latest(row: Mapping[str, Any]) -> str:
    latest, settled = row["latest"], row["latest_settled"]
    if latest is None:
        return message("forecast.no_report", "no report")
    if not is_revised(latest, settled):
        return amount(latest)
    return message(
        "forecast.latest_settled",
        "{latest} (about {settled} once revised)",
        latest=amount(latest),
        settled=size_text(settled),
    )


def _expected(row: Mapping[str, Any], weekly: History) -> str:
    return message(
        "forecast.expected",
        "about {median} in the week to {day} (95% interval {low} to {high})",
        day=day_text(weekly.end + 7 * row["horizon"], weekly.dated),
        **{name: size_text(row[name]) for name in ("median", "low", "high")},
    )


def _on_regions(parts: pl.DataFrame, horizon: int, read: Surveillance) -> str:
    rising = parts.filter(pl.col("chance_of_rise") >= _LIKELY)
    rising = rising.sort("chance_of_rise", descending=True, maintain_order=True)
    values = {
        "regions": parts.height,
        "time": message("forecast.in_two_weeks", "in two weeks")
        if horizon == 2
        else message("forecast.in_a_week", "in a week"),
        "names": first_few(map(read.label, rising["location"]), 3),
        "falling": parts.filter(pl.col("high_50") < pl.col("latest_settled")).height,
    }
    if rising.is_empty() and not values["falling"]:
        return message(
            "forecast.no_region_clear",
            "None of the {regions:,} regions has a chance of three in four of being higher {time}, nor of "
            "being lower.",
            **values,
        )
    if rising.height == parts.height:
        return message(
            "forecast.all_regions_rising",
            "All {regions:,} regions are likely to be higher {time}, each with a chance of three in four or "
            "more.",
            **values,
        )
    if rising.is_empty():
        return message(
            "forecast.no_region_rising",
            "Of {regions:,} regions, 0 are likely to be higher {time} and {falling:,} lower, each with a "
            "chance of three in four or more.",
            **values,
        )
    return plural(
        "forecast.regions_rising",
        "Of {regions:,} regions, {n:,} is likely to be higher {time} ({names}) and {falling:,} lower, each "
        "with a chance of three in four or more.",
        "Of {regions:,} regions, {n:,} are likely to be higher {time} ({names}) and {falling:,} lower, each "
        "with a chance of three in four or more.",
        rising.height,
        **values,
    )


def remarks_on(history: History) -> list[Finding]:
    """How the periods became weeks."""
    log = Log()
    if levels := [name for name, kind in history.counts.items() if kind == "current"]:
        log.note(
            message(
                "forecast.levels",
                "For {names} the forecast is the level at the end of each week, not a sum.",
                names=", ".join(levels),
            )
        )
    if history.step == 1 and len(levels) < len(history.counts):
        log.note(
            message(
                "forecast.summed",
                "Days were summed into weeks, the last of which ends on {end}.",
                end=day_text(history.end, history.dated),
            )
        )
        if filled := history.filled_weeks():
            log.note(
                plural(
                    "forecast.days_filled",
                    "In {n:,} week, one or two missing days were taken as the week's mean.",
                    "In {n:,} weeks, one or two missing days were taken as the week's mean.",
                    filled,
                )
            )
    return log.findings


def origins_note(count: int, days: Sequence[int], *, dated: bool, versioned: bool) -> str:
    """What a backtest forecast from, and whether it saw the data as they then stood."""
    span = {"first": day_text(days[0], dated), "last": day_text(days[-1], dated)}
    if versioned:
        return plural(
            "backtest.origins_as_of",
            "Forecast from {n:,} origin, {first} to {last}, each with the data as they stood on that day.",
            "Forecast from {n:,} origins, {first} to {last}, each with the data as they stood on that day.",
            count,
            **span,
        )
    return joined(
        plural(
            "backtest.origins",
            "Forecast from {n:,} origin, {first} to {last}.",
            "Forecast from {n:,} origins, {first} to {last}.",
            count,
            **span,
        ),
        message(
            "backtest.no_versions",
            "The file has no earlier versions, so each saw values that may have been revised since. "
            "Forecasts in real time are usually worse.",
        ),
    )


def score_answers(evaluation: Evaluation, read: Surveillance | None = None) -> Iterator[Finding]:
    """With `read`, the targets are its columns, as in a backtest."""
    overall = evaluation.tables["overall"]
    ranking = evaluation.tables["ranking"].join(
        overall, on=["model", "target"], how="semi", maintain_order="left"
    )
    for (target,), rows in list(ranking.drop_nulls("rank").group_by("target", maintain_order=True))[
        :MOST_SHOWN
    ]:
        if rows.height > 1:
            yield Finding("answer", _on_ranks(target, rows))
    best = overall.sort("target", "relative_skill", "wis", "model", nulls_last=True)
    best = best.filter(pl.int_range(pl.len()).over("target") < 3).head(MOST_SHOWN)
    for row in best.iter_rows(named=True):
        target = target_title(row["target"], read) if read and row["target"] in read.counts else row["target"]
        name = series_name(overall, row["model"], target)
        yield Finding("answer", joined(_on_wis(name, row, evaluation.baseline), _on_coverage(row)))


def _on_ranks(target: str, ranking: pl.DataFrame) -> str:
    def named(model: str, skill: float, share: float) -> str:
        if share >= FAIR_SHARE:
            return message("score.ranked", "{model} ({skill:.2f})", model=model, skill=skill)
        return message(
            "score.ranked_on_few",
            "{model} ({skill:.2f}, on only {share} of the forecasts)",
            model=model,
            skill=skill,
            share=percent(share),
        )

    return message(
        "score.ranking",
        "{target}: of {n:,} models, the best by pairwise relative skill are, in this order, {names}. "
        "Lower is better.",
        target=target,
        n=ranking.height,
        names=listed(
            [named(*row) for row in ranking.select("model", "relative_skill", "share").head(3).rows()]
        ),
    )


def _on_wis(name: str, row: Mapping[str, Any], baseline: str) -> str:
    count, ratio = row["forecasts"], row["relative_wis"]
    values = {"name": name, "wis": amount(row["wis"]), "ratio": ratio, "baseline": baseline}
    if ratio is None or row["model"] == baseline:
        return plural(
            "score.wis",
            "{name}: the mean WIS of {n:,} forecast is {wis}.",
            "{name}: the mean WIS of {n:,} forecasts is {wis}.",
            count,
            **values,
        )
    if baseline == FLAT:
        return plural(
            "score.wis_against_flat",
            "{name}: the mean WIS of {n:,} forecast is {wis}, {ratio:.2f} times that of a flat baseline.",
            "{name}: the mean WIS of {n:,} forecasts is {wis}, {ratio:.2f} times that of a flat baseline.",
            count,
            **values,
        )
    return plural(
        "score.wis_against",
        "{name}: the mean WIS of {n:,} forecast is {wis}, {ratio:.2f} times that of {baseline}.",
        "{name}: the mean WIS of {n:,} forecasts is {wis}, {ratio:.2f} times that of {baseline}.",
        count,
        **values,
    )


def _on_coverage(row: Mapping[str, Any]) -> str:
    if (share := row["coverage_95"]) is None:
        return ""
    if share < 0.9 and row["forecasts"] >= 100:
        return message(
            "score.too_narrow",
            "The 95% intervals held {share:.0%} of the outcomes, so they are too narrow.",
            share=share,
        )
    return message("score.coverage", "The 95% intervals held {share:.0%} of the outcomes.", share=share)


def target_title(target: str, read: Surveillance) -> str:
    """What is counted. The header stays where it says more, or where another column counts the same."""
    quantity = read.quantity(target)
    alike = sum(read.quantity(column) == quantity for column in read.counts)
    if quantity.form == "count" and quantity.of and alike == 1 and not says_more(target):
        return _COUNTED[quantity.of]
    if target not in ("value", ROWS):
        return target
    is_rate = target in read.rates
    return message("forecast.values", "Values") if is_rate else message("forecast.counts", "Counts")


def series_title(target: str, region: str, read: Surveillance) -> str:
    name = target_title(target, read)
    if region == WHOLE:
        return name
    return message("forecast.series_in", "{name} in {region}", name=name, region=read.label(region))


def size_text(value: float) -> str:
    """Three digits are more than a forecast knows. What was observed is given in full."""
    return rounded(value, 3 if abs(value) >= 100 else 2)


def series_name(rows: pl.DataFrame, model: str, target: str) -> str:
    return f"{model}, {target}" if rows["model"].n_unique() > 1 else target
