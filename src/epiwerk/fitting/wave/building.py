"""The scenario for the current wave of a data file."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from epiwerk.core.errors import InputError, Place, suggest
from epiwerk.core.files import Source
from epiwerk.core.reading import DataOptions, Surveillance, day_of
from epiwerk.core.result import Finding
from epiwerk.core.stats import diseases
from epiwerk.core.text import nouns
from epiwerk.core.text.messages import joined, message
from epiwerk.core.text.phrases import day_text, shorten
from epiwerk.fitting.wave.assumptions import Assumptions, assume
from epiwerk.fitting.wave.reading import Counts, PlaceCounts, read_place
from epiwerk.fitting.wave.shape import weekly_drift, weeks_of_wave

_FEWEST_WEEKS, _FEWEST_DAYS = 3, 7
_MOST_WEEKS = 52  # with --since
_FEWEST_OUTCOMES = 20
_SMALL_COUNT = 100  # in the highest week
_SMALL_POPULATION = 50_000
_SAME_POPULATION = 0.1  # a relative difference
_STEPS = (0.25, 0.2, 0.125, 0.1, 0.0625, 0.05, 0.04)  # of the method binomial, in days
_STEPS_INFECTIOUS, _MOST_STEPS = 25, 800  # wanted in the infectious period; allowed in the fitted days
_LEAST_AHEAD = 56  # days that the file's scenarios run on
_ON_LAST_PERIOD = (
    "reading.last_period_low",
    "reading.last_period_incomplete",
    "reading.last_period_not_over",
)

_ON_NEGATIVES = ("reading.total_falls", "reading.negative")


@dataclass(frozen=True)
class Wave:
    """Days are those of the data file. `series` go on after `end` where the file does."""

    reports: PlaceCounts
    series: Mapping[str, Counts]
    assumed: Assumptions
    origin: int  # the model's day 0
    first: int  # the first day of the data
    end: int
    days: int  # of the model
    drift: float
    disease_given: bool
    is_small: bool  # so that chance matters
    by_chance: bool
    findings: list[Finding]

    @property
    def kind(self) -> str:
        return next(iter(self.series))

    @property
    def main(self) -> Counts:
        return self.series[self.kind]

    @property
    def step(self) -> float:
        """With chance: short enough to keep R within 2%, as far as the work of the filter allows."""
        allowed = [each for each in _STEPS if each * _MOST_STEPS >= self.end - self.origin] or [_STEPS[0]]
        return next((s for s in allowed if s * _STEPS_INFECTIOUS <= self.assumed.infectious), allowed[-1])

    @property
    def r_excess(self) -> float:
        """By how much the R of the runs exceeds the stated one, since a stay ends only with a step."""
        share = self.step / self.assumed.infectious
        return share / -math.expm1(-share) - 1 if self.by_chance else 0


def find_wave(
    file: Source,
    options: DataOptions,
    disease: str | None,
    weeks: int,
    method: str | None,
    changes: Mapping[str, Any],
) -> Wave:
    given_disease = None if disease is None else _known(str(disease))
    reports = read_place(file, options)
    read, (kind, given) = reports.read, next(iter(reports.series.items()))
    until = day_of(options.until, read.dated, "--until")
    known = given.days[np.isfinite(given.values) & (given.days <= (np.inf if until is None else until))]
    end = int(known[-1]) if len(known) else 0
    weekly = given.by_week(end).up_to(end)
    # The first days of an outbreak cannot wait for weeks.
    daily = given.step == 1 and not given.sliding and len(weekly.days) <= _FEWEST_WEEKS
    main = given.up_to(end) if daily else weekly
    _check_enough(main, read)
    count = len(main.days) if daily or options.since is not None else weeks_of_wave(main.values)
    if not daily and count > _MOST_WEEKS:
        raise InputError(
            message("fit.wave.too_long", "There are {n:,} weeks since that day.", n=count),
            message(
                "fit.wave.too_long.remedy",
                "Fit at most {most} weeks, or leave out --since.",
                most=_MOST_WEEKS,
            ),
            Place(key="since"),
        )
    main = replace(main, days=main.days[-count:], values=main.values[-count:])
    _check_enough(main, read)
    first, counts = (
        int(main.days[0]) - main.step + 1,
        weekly.values[-count:] if len(weekly.days) else main.values,
    )
    disease = given_disease or diseases.named_by(
        given.column, read.quantity(given.column).disease, str(read.name)
    )
    assumed = assume(disease, kind, reports.population < _SMALL_POPULATION, changes)
    _check_room(main, reports, assumed)
    # The reports of the first week come from infections before it. Whole weeks keep the knots on their ends.
    mean, sd = assumed.delay(kind)
    lead = 7 * math.ceil((mean + 2 * sd) / 7)
    origin = end - 7 * -(-(end - first + 1 + lead) // 7)
    series, findings = {}, _bearing_on(reports, first, end, until)
    findings += _on_population(reports, int(main.days[len(main.days) // 2]))
    for name, each in reports.series.items():
        each = (each if daily else each.by_week(end)).up_to(end + 7 * weeks)
        kept = each.days - each.step + 1 >= (first if name == kind else first + 14)
        if name == kind or np.nansum(each.values[kept & (each.days <= end)]) >= _FEWEST_OUTCOMES:
            series[name] = replace(each, days=each.days[kept], values=each.values[kept])
        else:
            text = message(
                "fit.wave.too_few_outcomes", "“{name}” has too few counts to be fitted.", name=each.column
            )
            findings.append(Finding("note", text))
    small = bool(np.nanmax(counts) < _SMALL_COUNT)
    return Wave(
        reports=reports,
        series=series,
        assumed=assumed,
        origin=origin,
        first=first,
        end=end,
        days=end - origin + max(_LEAST_AHEAD, 7 * weeks),
        drift=weekly_drift(counts if len(weekly.days) else counts[:1], reports.population, assumed),
        disease_given=given_disease is not None,
        is_small=small,
        by_chance=small if method is None else method not in ("ode", "euler"),
        findings=findings,
    )


def _bearing_on(reports: PlaceCounts, first: int, end: int, until: int | None) -> list[Finding]:
    """The reader's findings, less its warnings of values that are not fitted, which would travel on."""
    read, idle = reports.read, list[str]()
    fitted = [each.values[(first <= each.days) & (each.days <= end)] for each in reports.series.values()]
    if not any((values < 0).any() for values in fitted):
        idle += _ON_NEGATIVES
    if not any(np.isnan(values).any() for values in fitted):
        idle.append("reading.missing")
    if read.incomplete is not None:
        idle += _ON_LAST_PERIOD
    findings = [each for each in reports.findings if each.code not in idle]
    if read.incomplete is not None and (until is None or until >= read.incomplete):
        text = message(
            "fit.wave.incomplete_left_out",
            "The last value ({day}) looks incomplete, and is left out.",
            day=day_text(read.incomplete, read.dated),
        )
        findings.append(Finding("note", text))
    return findings


def _on_population(reports: PlaceCounts, middle: int) -> list[Finding]:
    """Counts follow the number of people under watch, which the fit would take for a change of R."""
    counted = not reports.read.rates and reports.population_on
    then = counted(middle) if counted else None
    if not then or abs(reports.population / then - 1) <= _SAME_POPULATION:
        return []
    text = message(
        "fit.wave.population_changes",
        "The file's population goes from {then:,.0f} on {day} to {now:,.0f} where the data end. The fit "
        "holds it at the latter, and takes what that does to the counts for a change in transmission. Fit a "
        "--column of rates, or end earlier with --until.",
        then=then,
        day=day_text(middle, reports.read.dated),
        now=reports.population,
    )
    return [Finding("warning", text)]


def _known(name: str) -> str:
    if key := diseases.called(name):
        return key
    remedy = message(
        "fit.wave.unknown_disease.remedy",
        "For any other, give --set latent_days=N and --set infectious_days=N.",
    )
    raise InputError(
        message("analyze.disease.unknown", "'{name}' is not a known disease.", name=shorten(name)),
        joined(suggest(name, diseases.DISEASES, nouns.DISEASES), remedy),
        Place(key="disease"),
    )


def _check_enough(main: Counts, read: Surveillance) -> None:
    usable = main.values[main.values >= 0]
    if len(usable) < (_FEWEST_DAYS if main.step == 1 else _FEWEST_WEEKS):
        raise InputError(
            message("fit.wave.too_short", "There are too few values to fit a wave."),
            message(
                "fit.wave.too_short.remedy",
                "It takes {days} daily or {weeks} weekly counts. Check --since and --until: a plain number "
                "there is a day, also in a file of weeks.",
                days=_FEWEST_DAYS,
                weeks=_FEWEST_WEEKS,
            ),
            Place(read.name),
        )
    if not usable.any():
        raise InputError(
            message(
                "fit.wave.no_cases",
                "Nothing was reported from {first} to {last}, so there is no wave to fit.",
                first=day_text(int(main.days[0]) - main.step + 1, read.dated),
                last=day_text(int(main.days[-1]), read.dated),
            ),
            message("fit.wave.no_cases.remedy", "For an earlier wave, give --until."),
            Place(read.name),
        )


def _check_room(main: Counts, reports: PlaceCounts, assumed: Assumptions) -> None:
    total = float(np.nansum(main.values.clip(0)))
    if total > assumed.reported[1] * reports.population:
        raise InputError(
            message(
                "fit.wave.too_many_cases",
                "{total:,.0f} reports are too many for one wave among {people:,.0f} people.",
                total=total,
                people=reports.population,
            ),
            message(
                "fit.wave.too_many_cases.remedy",
                "Check --population, and whether the values are a running total (--counts cumulative).",
            ),
            Place(reports.read.name),
        )
