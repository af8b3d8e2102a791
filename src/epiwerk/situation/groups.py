"""`--by`: the same analysis for each group in a column, such as each age, sex or pathogen."""

from __future__ import annotations

import sys
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from epiwerk.core.errors import InputError, Place
from epiwerk.core.files import Source, Upload, held
from epiwerk.core.reading import AmbiguityError, DataOptions, asking_once, named_total, read_table
from epiwerk.core.text.messages import message
from epiwerk.core.text.phrases import PIPE
from epiwerk.situation.former_years import Exclusion
from epiwerk.situation.indicators import IndicatorSeries, indicators_of, window_periods
from epiwerk.situation.lateness import lateness_of
from epiwerk.situation.panel import region_series_of
from epiwerk.situation.positivity import Positivity, positivity_of
from epiwerk.situation.seasons import Seasons, seasons_of
from epiwerk.situation.sources import Signal, read_signals
from epiwerk.situation.transmission import Transmission

MOST_GROUPS = 30


@dataclass(frozen=True, eq=False)
class Groups:
    column: str
    read: dict[str, tuple[Signal, DataOptions]]  # by label
    unread: dict[str, InputError]  # such as a pathogen that the chosen region does not report
    like_others: tuple[str, ...] = ()  # whose values leave open what kind of counts they are
    leader: str | None = None  # the group that stands in for the whole


@dataclass(frozen=True, eq=False)
class Group:
    indicators: IndicatorSeries
    positivity: Positivity | None
    seasons: Seasons | None  # only if its present is compared with former years

    @property
    def row(self) -> int:
        return self.indicators.panel.overall or 0


def read_groups(
    file: Source, options: DataOptions, by: str, outcomes: dict[str, Source]
) -> tuple[Groups, DataOptions, dict[str, Signal]]:
    """The groups, and the options and signals of the whole. Pathogens have none: the highest stands in."""
    if isinstance(file, str) and file == "-" and held.get() is None:
        file = Upload(PIPE, sys.stdin.buffer.read())
    # The reader alone would go on to ask for one of the groups.
    return asking_once(lambda tried: _read_groups(file, tried, by, outcomes), options)


def _read_groups(
    file: Source, options: DataOptions, by: str, outcomes: dict[str, Source]
) -> tuple[Groups, DataOptions, dict[str, Signal]]:
    table = read_table(file, options)
    column = table.column(str(by))
    wanted = [cell for name, cells in options.where.items() if table.find(name) == column for cell in cells]
    labels = wanted or table.distinct(column)
    total = named_total(labels, column)
    labels = [label for label in labels if label != total]
    if not 2 <= len(labels) <= MOST_GROUPS:
        raise InputError(
            message("analyze.by.count", "The groups in {column} number {n:,}.", column=column, n=len(labels)),
            message(
                "analyze.by.count.remedy",
                "Choose a column with 2 to {most} groups, or choose among them with --where. "
                "With --region-column in its place, any number are ranked and searched for alerts.",
                most=MOST_GROUPS,
            ),
            Place(key="--by"),
        )
    others = {name: cells for name, cells in options.where.items() if table.find(name) != column}
    # A number or a file of populations is that of the whole.
    people = options.population if isinstance(options.population, str) else None
    people = people if people and table.find(people) else None
    try:
        whole = read_signals(file, options, outcomes)
    except AmbiguityError as doubt:
        if doubt.option != "where":
            raise
        whole = None
    groups = Groups(column, {}, {})
    chosen = {
        label: replace(options, where={**others, column: (label,)}, population=people) for label in labels
    }
    for label, own in chosen.items():
        try:
            groups.read[label] = _read_group(file, own, outcomes, whole["cases"] if whole else None), own
        except InputError as fault:
            groups.unread[label] = fault
    if not groups.read:
        raise next(iter(groups.unread.values()))
    if whole:
        return groups, options, whole
    groups = _with_like_counts(groups, file, chosen, outcomes)
    leader = max(groups.read, key=lambda label: _latest_level(groups.read[label][0]))
    highest = replace(groups.read[leader][1], population=options.population)
    return replace(groups, leader=leader), highest, read_signals(file, highest, outcomes)


def _with_like_counts(
    groups: Groups, file: Source, chosen: dict[str, DataOptions], outcomes: dict[str, Source]
) -> Groups:
    """A rising wave looks like a running total. Where the other groups are all of one kind, they tell."""
    kinds = {signal.read.counts[signal.column] for signal, _ in groups.read.values()}
    read, unread = dict(groups.read), dict(groups.unread)
    for label, fault in groups.unread.items():
        if len(kinds) == 1 and isinstance(fault, AmbiguityError) and fault.option == "counts":
            own = replace(chosen[label], counts=next(iter(kinds)))
            with suppress(InputError):
                read[label] = read_signals(file, own, outcomes)["cases"], own
                del unread[label]
    return Groups(groups.column, read, unread, tuple(label for label in read if label not in groups.read))


def _read_group(file: Source, own: DataOptions, outcomes: dict[str, Source], whole: Signal | None) -> Signal:
    """A group holds the same kind of counts as its whole, which has more evidence of what they are."""
    if whole is None:
        return read_signals(file, own, outcomes)["cases"]
    try:
        signal = read_signals(file, own, outcomes)["cases"]
        if signal.counts == whole.counts or signal.column != whole.column:
            return signal
    except AmbiguityError as doubt:
        if doubt.option != "counts":
            raise
    alike = replace(own, counts=whole.read.counts[whole.column])
    return read_signals(file, alike, outcomes)["cases"]


def _latest_level(signal: Signal) -> tuple[int, float]:
    """The last day with a value, so that a group that has ended never leads, and the mean of that week."""
    panel = region_series_of({"cases": signal}, cut=False)
    values = panel.values[panel.overall or 0]
    if not (known := np.isfinite(values)).any():
        return 0, 0.0
    last = int(panel.days[known][-1])
    return last, float(values[known & (panel.days > last - 7)].mean())


def compared(
    groups: Groups, file: Source, asked: Transmission, window: int | None, exclusion: Exclusion
) -> dict[str, Group]:
    found = {}
    for label, (signal, options) in groups.read.items():
        panel = region_series_of({"cases": signal}, cut=options.since is not None)
        if panel.overall is None:
            raise InputError(
                message("analyze.by.no_whole", "Rates of several regions give no figure for a group."),
                message("analyze.by.no_whole.remedy", "Choose one with --region."),
                Place(key="--by"),
            )
        lateness = lateness_of(panel, file, options, window_periods(panel, window))
        indicators = indicators_of(panel, asked.of_file(signal), lateness, window, None)
        seasons, row = seasons_of(replace(indicators, panel=indicators.corrected), exclusion), panel.overall
        if seasons and (not seasons.compared[row] or seasons.short[row]):
            seasons = None
        found[label] = Group(indicators, positivity_of(panel, file, options), seasons)
    return found
