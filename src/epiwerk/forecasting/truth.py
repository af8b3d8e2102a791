"""Setting forecasts beside what happened, beside a flat baseline, and apart from weeks to be left out."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

import numpy as np
import polars as pl

from epiwerk.core.arrays import Floats
from epiwerk.core.errors import InputError, Place
from epiwerk.core.files import Source
from epiwerk.core.reading import (
    WHOLE,
    AmbiguityError,
    Archive,
    DataOptions,
    Surveillance,
    match_regions,
    open_archive,
    read_table,
)
from epiwerk.core.reading import vocabulary as v
from epiwerk.core.result import Log
from epiwerk.core.stats.windows import WEEK
from epiwerk.core.text.messages import joined, message, plural
from epiwerk.core.text.phrases import called, day_text, first_few
from epiwerk.forecasting.history import History, history_of
from epiwerk.forecasting.places import match_locations
from epiwerk.forecasting.submissions import Forecasts

FLAT = "flat baseline"  # not prose: the name of a model
_SAME_SIZE = 3.0  # a factor
_SUBJECTS = (
    v.Meaning("dead tote", "death todes"),
    v.Meaning("admitted", "hosp admission"),
    v.Meaning("confirmed", "case faelle"),
)


class Truth:
    """The observed value for any target, location and last day, under the forecasts' own names."""

    def __init__(self, read: Surveillance, forecasts: Forecasts, log: Log, *, chosen: bool = False) -> None:
        """With `chosen`, the user has named the column, so its header need not sound like the target."""
        history, keys = history_of(read), forecasts.keys
        if history.dated != forecasts.dated:
            raise InputError(
                message("score.dates_and_numbers", "One file has dates and the other only day numbers."),
                message("score.dates_and_numbers.remedy", "Use the same in both."),
                Place(read.name),
            )
        self._steps: dict[str, int] = dict(keys.select("target", "step").unique().iter_rows())
        self.name = read.name
        self.targets = match_targets(keys["target"].unique(maintain_order=True), list(read.counts), log)
        self.rows = _match_locations(keys["location"].unique().to_list(), read)
        self._history = history
        self._by_weekday: dict[int, History] = {}
        column = next(iter(read.counts))
        if not self.targets and len(read.counts) == 1 and (chosen or _subject(column) is None):
            self._match_by_size(forecasts, column, log)

    def _match_by_size(self, forecasts: Forecasts, column: str, log: Log) -> None:
        """A hub's file of one target often calls it `value`. The size of the forecasts tells which."""
        fitting = []
        for target in forecasts.keys["target"].unique(maintain_order=True):
            self.targets = {target: column}
            part = self.observed(forecasts.keep(forecasts.keys["target"] == target))
            seen, middle = part.keys["observed"].to_numpy(), np.nanmedian(part.quantiles, axis=1)
            ratios = middle[seen > 0] / seen[seen > 0]
            if ratios.size and target not in v.CUMULATIVE and 1 / _SAME_SIZE < np.median(ratios) < _SAME_SIZE:
                fitting.append(target)
        if len(fitting) > 1:
            problem = message(
                "score.which_target", "The column {column} could hold several targets.", column=column
            )
            raise AmbiguityError(problem, "where", [f"target={name}" for name in fitting], Place(self.name))
        self.targets = dict.fromkeys(fitting, column)
        for name in fitting:
            log.note(
                message(
                    "score.target_by_size",
                    "The column {column} was taken for the target {name}, the only one whose forecasts are "
                    "of its size.",
                    column=column,
                    name=name,
                )
            )

    def series(self, target: str, location: str, day: int) -> Floats:
        """The target's values up to the period that ends on a day, which may be missing. Empty if unknown."""
        history = self._history
        if target not in self.targets or location not in self.rows or self._is_too_fine(target):
            return np.empty(0)
        if self._steps[target] > history.step:
            if day % WEEK not in self._by_weekday:
                self._by_weekday[day % WEEK] = history.until(
                    history.end - (history.end - day) % WEEK
                ).weekly()
            history = self._by_weekday[day % WEEK]
        back, off = divmod(history.end - day, history.step)
        if off:
            return np.empty(0)
        values = history.values[self.targets[target]][self.rows[location]]
        return np.append(values, np.nan) if back < 0 else values[: max(len(values) - back, 0)]

    def _is_too_fine(self, target: str) -> bool:
        """Whether it is a count for a day, while the data count by the week."""
        history = self._history
        return self._steps[target] < history.step and history.counts[self.targets[target]] != "current"

    def observed(self, forecasts: Forecasts) -> Forecasts:
        series = (self.series(*key) for key in forecasts.keys.select("target", "location", "day").iter_rows())
        values = pl.Series([past[-1] if past.size else np.nan for past in series], dtype=pl.Float64)
        return replace(forecasts, keys=forecasts.keys.with_columns(observed=values.fill_nan(None)))

    def flat(self, forecasts: Forecasts) -> Forecasts:
        """The naive (last value) forecast, with the quantiles of past changes over its horizon, mirrored."""
        keys = forecasts.keys.unique(["target", "location", "day", "horizon"], maintain_order=True)
        first = pl.min("horizon").clip(0, 1)  # some hubs count from 0; their -1 is a week already reported
        spans = (pl.col("horizon") + 1 - first).clip(1) * pl.col("step")  # in days, from the last one known
        quantiles = np.full((keys.height, len(forecasts.levels)), np.nan)
        for row, (target, location, day, span) in enumerate(
            keys.select("target", "location", "day", spans).iter_rows()
        ):
            step = max(self._steps[target], self._history.step)
            ahead = -(-span // step)
            past = self.series(target, location, day - step * ahead)
            lag = min(ahead, max(len(past) - 1, 1))
            changes = past[lag:] - past[:-lag]
            if (changes := changes[~np.isnan(changes)]).size:
                ranked = np.sort(np.concatenate([changes, -changes]))
                spread = np.interp(forecasts.levels * (len(ranked) - 1), np.arange(len(ranked)), ranked)
                quantiles[row] = np.maximum(past[~np.isnan(past)][-1] + spread, 0)
        flat = replace(forecasts, keys=keys.with_columns(model=pl.lit(FLAT)), quantiles=quantiles)
        return flat.keep(pl.Series(~np.isnan(quantiles[:, 0])))

    def why_unmatched(self, keys: pl.DataFrame) -> tuple[str, pl.Series]:
        """Why these forecasts have no observation: clauses to follow a colon, and each one's reason."""
        history, file, day = self._history, called(self.name), pl.col("day")
        step = pl.col("step").clip(lower_bound=history.step)
        conditions = {
            "no_target": ~pl.col("target").is_in(list(self.targets)),
            "no_location": ~pl.col("location").is_in(list(self.rows)),
            "weekly": pl.col("target").is_in(list(filter(self._is_too_fine, self.targets))),
            "other_weekday": (day - history.end) % history.step != 0,
            "ends_early": day > history.end,
            "single_date": pl.lit(len(history.days) == 1),
            "starts_late": day - step + history.step < int(history.days[0]),
            "no_value": pl.lit(True),
        }
        keys = keys.with_columns(
            reason=pl.coalesce(pl.when(c).then(pl.lit(n)) for n, c in conditions.items())
        )
        parts = [(name, rows) for name in conditions if (rows := keys.filter(reason=name)).height]
        clauses = [self._reason(name, rows, file) for name, rows in parts]
        if len(parts) > 1:
            clauses = [
                message("score.reason.counted", "{reason} ({n:,} of them)", reason=clause, n=rows.height)
                for clause, (_, rows) in zip(clauses, parts, strict=True)
            ]
        return joined(*clauses, by="; "), keys["reason"]

    def _reason(self, name: str, keys: pl.DataFrame, file: str) -> str:
        history = self._history
        targets, places = (keys[key].unique().sort() for key in ("target", "location"))
        start, end = (day_text(int(day), history.dated) for day in history.days[[0, -1]])
        return {
            "no_target": plural(
                "score.reason.no_target",
                "{file} lacks the target {names}",
                "{file} lacks the targets {names}",
                len(targets),
                file=file,
                names=first_few(targets),
            ),
            "no_location": plural(
                "score.reason.no_location",
                "{file} lacks the location {names}",
                "{file} lacks the locations {names}",
                len(places),
                file=file,
                names=first_few(places),
            ),
            "weekly": message(
                "score.reason.weekly",
                "{file} counts by the week, while {names} is forecast by the day",
                file=file,
                names=first_few(targets),
            ),
            "other_weekday": message(
                "score.reason.other_weekday",
                "{file} has weeks that end on another weekday (the last on {end})",
                file=file,
                end=end,
            ),
            "ends_early": message("score.reason.ends_early", "{file} ends on {end}", file=file, end=end),
            "single_date": message(
                "score.reason.single_date",
                "{file} has a single date, and needs a second to show that it counts by the week",
                file=file,
            ),
            "starts_late": message(
                "score.reason.starts_late", "{file} begins on {start}", file=file, start=start
            ),
            "no_value": message("score.reason.no_value", "{file} has no value for their dates", file=file),
        }[name]


def open_truth(source: Source, options: DataOptions) -> Archive:
    """The observations. `date_format` may be meant for the forecasts alone, so it gives way if it fails."""
    try:
        return _without_oracle_copies(open_archive(source, options.for_side_file()))
    except InputError as fault:
        if options.date_format:
            with suppress(InputError):
                return open_truth(source, replace(options, date_format=None))
        raise fault from None


def _without_oracle_copies(archive: Archive) -> Archive:
    """A hubverse oracle file repeats each observation for every output type and horizon. Keep it once.

    The rows for `pmf` and `cdf` hold ones and zeros, not observations.
    """
    table = archive.timeline.table
    if not table.find("oracle_value"):
        return archive
    chosen = set(map(table.find, archive.options.where))
    kind = table.find("output_type")
    rows = pl.repeat(True, table.cells.height, eager=True)
    if kind and kind not in chosen:
        kinds = table.text(kind).str.to_lowercase()
        wanted = next((one for one in ("quantile", "median", "mean", "sample") if one in kinds), None)
        if wanted is None:
            raise InputError(
                message("score.oracle_without_values", "The oracle file has no rows for quantiles."),
                message("score.oracle_without_values.remedy", "Give the time series of the target instead."),
                table.place(key=kind),
            )
        rows = kinds.eq_missing(wanted)
    idle = [n for n in map(table.find, ("output_type", "output_type_id", "horizon")) if n and n not in chosen]
    cells = table.cells.drop(idle)
    content = cells.drop(table.lines.name).with_columns(rows.alias(table.lines.name))
    rows &= content.select(pl.struct(pl.all()).is_first_distinct()).to_series()
    headers = {name: header for name, header in table.headers.items() if name not in idle}
    timeline = replace(archive.timeline, table=replace(table, cells=cells, headers=headers)).keep(rows)
    return replace(
        archive, timeline=timeline, issued=None if archive.issued is None else archive.issued.filter(rows)
    )


def without_excluded(forecasts: Forecasts, source: Source, log: Log, options: DataOptions) -> Forecasts:
    """Drop the forecasts for a listed week, and those whose last known week is listed."""
    table = read_table(source, options, beside=True)
    dated = [name for name in table.names if table.kinds[name] == "date"]
    date = table.find_any("target_end_date", "date", "day", *dated)
    if date is None:
        raise InputError(
            message("score.exclude_undated", "The list of weeks to leave out has no dates."),
            message(
                "score.exclude_undated.remedy",
                "Give the columns target_end_date and, if they matter, location and target.",
            ),
            table.place(),
        )
    weeks = pl.DataFrame({"week": table.days(date)[0]})
    for key, names in (("location", ("location", "region")), ("target", ("target_variable", "target"))):
        if name := table.find_any(*names):
            same = match_regions(table.distinct(name), forecasts.keys[key].unique())
            weeks = weeks.with_columns(table.text(name).replace(same).alias(key))
    rows = forecasts.keys.with_row_index("row")
    touched = pl.concat(
        rows.with_columns(week=week).join(weeks, on=weeks.columns, how="semi")
        for week in (pl.col("day"), pl.col("day") - pl.col("step") * pl.col("horizon"))
    )["row"].unique()
    log.note(
        plural(
            "score.excluded",
            "Left out {n:,} forecast for or from a week in {file}.",
            "Left out {n:,} forecasts for or from a week in {file}.",
            len(touched),
            file=table.grid.file,
        )
    )
    return forecasts.keep(~rows["row"].is_in(touched.to_list()))


def _subject(name: str) -> int | None:
    return next((index for index, meaning in enumerate(_SUBJECTS) if name in meaning), None)


def match_targets(wanted: Iterable[str], offered: list[str], log: Log) -> dict[str, str]:
    names = list(wanted)
    matches = match_regions(names, offered)
    for name in names:
        if name in matches or name in v.CUMULATIVE:
            continue
        alike = [
            other for other in offered if _subject(name) is not None and _subject(other) == _subject(name)
        ]
        if len(names) == len(offered) == 1 and None in (_subject(name), _subject(offered[0])):
            alike = offered
        if len(alike) == 1 and alike[0] not in matches.values():
            matches[name] = alike[0]
            log.note(
                message(
                    "score.target_matched",
                    "The target {name} was compared with the column {column}.",
                    name=name,
                    column=alike[0],
                )
            )
    return matches


def _match_locations(wanted: list[str], read: Surveillance) -> dict[str, int]:
    rows = {region: row for row, region in enumerate(read.regions)}
    if len(wanted) == len(rows) == 1 and WHOLE in (*wanted, *rows):
        return {wanted[0]: 0}
    rows = {alias: rows[region] for region, alias in {**read.names, **read.codes}.items()} | rows
    known = {code: rows[region] for region, code in match_locations(read, wanted).items()}
    return known | {name: rows[found] for name, found in match_regions(wanted, rows).items()}
