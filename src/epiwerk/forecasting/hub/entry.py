"""Which round, target, locations and weeks of a hub a file is to be forecast for."""

from __future__ import annotations

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from epiwerk.core.errors import InputError, Place, suggest
from epiwerk.core.files import Source
from epiwerk.core.options import flag
from epiwerk.core.reading import (
    WHOLE,
    AmbiguityError,
    DataOptions,
    Surveillance,
    day_of,
    match_regions,
)
from epiwerk.core.reading import vocabulary as v
from epiwerk.core.result import Log
from epiwerk.core.stats.windows import WEEK
from epiwerk.core.text import nouns
from epiwerk.core.text.messages import joined, message, plural
from epiwerk.core.text.phrases import day_text, first_few, shorten
from epiwerk.forecasting.history import History, history_of
from epiwerk.forecasting.hub.config import (
    Config,
    ModelTask,
    Round,
    Target,
    Value,
    days_of,
    one_of,
    read_config,
)
from epiwerk.forecasting.hub.weeks import horizon_ends, on_weekday, within_reach
from epiwerk.forecasting.places import match_locations
from epiwerk.forecasting.truth import match_targets

NUMERIC_TYPES = ("quantile", "sample", "median", "mean", "cdf")
END_COLUMNS = ("target_end_date", "target_date")
_PLACE_COLUMNS = ("location", "region", "geo_value", "age_group")
Tasks = str | Sequence[str] | Mapping[str, object] | None


@dataclass(frozen=True)
class Entry:
    """A planned submission. `fixed` has the task ids that are the same in all of its rows."""

    config: Config
    round: Round
    task: ModelTask
    target: Target
    reference: int
    fixed: dict[str, Value]
    place_column: str | None
    locations: dict[str, Value]  # by region, in the hub's order
    ends: dict[int, int]  # for each horizon, the last day of its week
    column: str  # of the data
    data: History  # ends on the hub's weekday
    log: Log

    @property
    def round_id(self) -> str:
        named = self.round.round_id
        return str(self.fixed.get(named, named)) if self.round.round_id_from_variable else named

    @property
    def weeks(self) -> int:
        """How many weeks after the data have to be forecast."""
        return max(1, (max(self.ends.values()) - self.data.end) // WEEK)


def plan_entry(
    hub: Source | None,
    reference_date: str | dt.date | None,
    target: str | None,
    task: Tasks,
    read: Surveillance,
) -> Entry | None:
    if hub is None:
        for name, value in {"reference_date": reference_date, "target": target, "task": task}.items():
            if value is not None:
                problem = message("hub.needs_hub", "This option is for a hub's submission.")
                remedy = message("hub.needs_hub.remedy", "Give the hub's tasks.json with --hub.")
                raise InputError(problem, remedy, Place(key=flag(name)))
        return None
    config, data, log = read_config(hub), history_of(read), Log()
    if not read.dated:
        problem = message("hub.undated", "A hub needs calendar dates, and the file has only numbers.")
        raise InputError(problem, message("hub.undated.remedy", "Give a column of dates."), Place(read.name))
    current, reference = _round(config, _option(until=reference_date, key="--reference-date").until, data)
    chosen, meaning = _target(config, current, reference, target)
    given = {name: values[-1] for name, values in _option(where=task, key="--task").where.items()}
    if unknown := [name for name in given if name not in chosen.task_ids]:
        problem = message("hub.unknown_task", "The hub has no task id '{name}'.", name=shorten(unknown[0]))
        raise InputError(problem, suggest(unknown[0], chosen.task_ids), Place(key="--task"))

    end_column = current.column(*END_COLUMNS)
    ends = horizon_ends(config, chosen, end_column, reference, given.get(end_column or ""), data)
    data = on_weekday(data, min(ends.values()), read.name)
    ends = within_reach(ends, chosen, data, reference, current.deadline(reference), log)
    fixed = dict(meaning.target_keys or {})
    if current.date_column:
        fixed[current.date_column] = str(day_text(reference, dated=True))
    taken = (*fixed, "horizon", end_column)
    free = {name: ids.values for name, ids in chosen.task_ids.items() if ids.values and name not in taken}
    place_column = _place_column(current.column(*_PLACE_COLUMNS), free, read)
    for name, values in free.items():
        if name != place_column:
            fixed[name] = one_of(name, values, given.get(name), config)
    locations = _locations(config, chosen, place_column, given.get(place_column or ""), read, log)
    column = _column(meaning, chosen, read, data, log)
    _warn_of_stale(locations, column, data, read, log)
    return Entry(
        config, current, chosen, meaning, reference, fixed, place_column, locations, ends, column, data, log
    )


def _option(key: str, until: str | dt.date | None = None, where: Tasks = None) -> DataOptions:
    try:
        return DataOptions.of(until=until, where=where)
    except InputError as fault:
        raise InputError(fault.message, fault.remedy, Place(key=key)) from None


def _round(config: Config, wanted: dt.date | int | None, data: History) -> tuple[Round, int]:
    rounds = {
        day: each
        for each in config.rounds
        for day in days_of(each.values(each.date_column) or [each.round_id])
    }
    if not rounds:
        problem = message("hub.no_dated_round", "No round of this hub has a date.")
        remedy = message("hub.only_weekly", "epiwerk submits to hubs that forecast dated weeks.")
        raise InputError(problem, remedy, Place(config.name))
    if (day := day_of(wanted, True, "--reference-date")) is None:
        day = min((d for d, each in rounds.items() if each.deadline(d) >= data.end), default=None)
        if day is not None and day - data.end <= 3 * WEEK:
            return rounds[day], day
        day = data.end
        problem = message(
            "hub.no_round_soon",
            "The data end on {day}, and no round of the hub follows soon after.",
            day=day_text(day, True),
        )
    elif day in rounds:
        return rounds[day], day
    else:
        problem = message("hub.no_round", "The hub has no round on {day}.", day=day_text(day, True))
    nearest = [str(day_text(each, True)) for each in sorted(sorted(rounds, key=lambda d: abs(d - day))[:2])]
    remedy = message("hub.no_round.remedy", "Its nearest rounds are {days}.", days=first_few(nearest))
    raise InputError(problem, remedy, Place(key="--reference-date"))


def open_targets(current: Round, reference: int) -> list[tuple[ModelTask, Target]]:
    """The targets of the round's tasks that are open on that date."""
    return [
        (task, target)
        for task in current.model_tasks
        if reference in (days_of(task.allowed(current.date_column).values) or [reference])
        for target in task.target_metadata
    ]


def _target(config: Config, current: Round, reference: int, wanted: str | None) -> tuple[ModelTask, Target]:
    usable: dict[str, tuple[ModelTask, Target]] = {}
    for task, target in open_targets(current, reference):
        weekly = target.is_step_ahead and target.time_unit in (None, "week")
        if weekly and target.target_id not in v.CUMULATIVE and set(task.output_type) & set(NUMERIC_TYPES):
            usable.setdefault(target.target_id, (task, target))
    if not usable:
        problem = message("hub.no_weekly_target", "No target of this round is a number for each week.")
        remedy = message("hub.only_weekly", "epiwerk submits to hubs that forecast dated weeks.")
        raise InputError(problem, remedy, Place(config.name))
    if wanted is None:
        if len(usable) > 1:
            problem = message("hub.which_target", "The hub has several targets.")
            raise AmbiguityError(problem, "target", usable, Place(config.name))
        return next(iter(usable.values()))
    names = {str(key): name for name, (_, t) in usable.items() for key in (t.target_keys or {}).values()}
    names |= {name: name for name in usable}
    if found := match_regions([wanted], names):
        return usable[names[found[str(wanted)]]]
    problem = message(
        "hub.unknown_target", "'{name}' is none of the round's weekly targets.", name=shorten(str(wanted))
    )
    raise InputError(problem, suggest(str(wanted), usable, nouns.CHOICES), Place(key="--target"))


def _place_column(usual: str | None, free: Mapping[str, list[Value]], read: Surveillance) -> str | None:
    """A hub names its task ids freely. Where the usual name fails, the id that lists the file's regions."""
    if read.regions == [WHOLE]:
        return usual
    found = {name: len(match_locations(read, list(map(str, values)))) for name, values in free.items()}
    if found.get(usual or "") or not any(found.values()):
        return usual
    return max(found, key=found.__getitem__)


def _warn_of_stale(
    locations: Mapping[str, Value], column: str, data: History, read: Surveillance, log: Log
) -> None:
    recent = data.values[column][:, -2 * WEEK // data.step :]
    silent = [region for region, row in zip(data.regions, recent, strict=True) if np.isnan(row).all()]
    if stale := [read.label(region) for region in silent if region in locations]:
        log.warn(
            message(
                "hub.stale_locations",
                "The last two weeks have no value for {names}. Check whether to submit forecasts that rest "
                "on older data.",
                names=first_few(stale),
            )
        )


def _locations(
    config: Config, task: ModelTask, column: str | None, wanted: str | None, read: Surveillance, log: Log
) -> dict[str, Value]:
    codes = {str(code): code for code in task.allowed(column).values}
    if len(read.regions) == 1 and (wanted is not None or read.regions == [WHOLE] or not codes):
        return {read.regions[0]: one_of(column or "", [*codes.values()], wanted, config) if codes else ""}
    matches = match_locations(read, list(codes))
    if wanted is not None:
        only = str(one_of(column or "", list(codes), wanted, config))
        matches = {region: code for region, code in matches.items() if code == only}
    if not matches:
        raise InputError(
            message(
                "hub.no_location",
                "None of the file's regions ({names}) is a location of the hub ({codes}).",
                names=first_few(map(read.label, read.regions)),
                codes=first_few(codes),
            ),
            message(
                "hub.no_location.remedy",
                "Name a column with the hub's codes by --region-column, or choose one region with --region "
                "and give its code with --task.",
            ),
            Place(read.name),
        )
    if wanted is None and (left := [read.label(region) for region in read.regions if region not in matches]):
        text = plural(
            "hub.regions_left",
            "The submission leaves out {n:,} region that matches no free location of the hub: {names}.",
            "The submission leaves out {n:,} regions that match no free location of the hub: {names}.",
            len(left),
            names=first_few(left, 12),
        )
        log.warn(text)
    regions = {code: region for region, code in matches.items()}
    return {regions[text]: code for text, code in codes.items() if text in regions}


def _column(target: Target, task: ModelTask, read: Surveillance, data: History, log: Log) -> str:
    """The column that is submitted, checked against the target's unit."""
    if not (column := match_targets([target.target_id], list(read.counts), Log()).get(target.target_id)):
        problem = message(
            "hub.which_column", "No column is clearly the hub's target '{name}'.", name=target.target_id
        )
        if len(read.counts) > 1:
            raise AmbiguityError(problem, "column", read.counts, Place(read.name))
        column = next(iter(read.counts))
        taken = message(
            "hub.only_column",
            "The only one, {column}, is submitted. Check that it counts the same thing.",
            column=column,
        )
        log.warn(joined(problem, taken))
    limits = [kind.value.maximum for name, kind in task.output_type.items() if name in NUMERIC_TYPES[:4]]
    most = min((limit for limit in limits if limit is not None), default=np.inf)
    if (highest := float(np.nanmax(data.values[column], initial=0))) > most:
        raise InputError(
            message(
                "hub.above_maximum",
                "The column {column} reaches {highest:g}, but the hub allows at most {most:g} for '{name}'.",
                column=column,
                highest=highest,
                most=most,
                name=target.target_id,
            ),
            message(
                "hub.above_maximum.remedy",
                "Check --target and --column. Percentages must be divided by 100 to be proportions.",
            ),
            Place(read.name),
        )
    unit = target.target_units.lower()
    is_rate = any(word in unit for word in ("per ", "rate", "proportion", "percent"))
    if (unit == "count" and column in read.rates) or (is_rate and column not in read.rates):
        log.warn(
            message(
                "hub.other_unit",
                "The hub's unit is '{unit}', which the column {column} does not seem to hold. Nothing was "
                "converted.",
                unit=target.target_units,
                column=column,
            )
        )
    return column
