"""The comparison of scenarios in plain words."""

from collections.abc import Mapping
from dataclasses import dataclass

import polars as pl

from epiwerk.core.model.description import Study
from epiwerk.core.result import Finding
from epiwerk.core.simulation.solving.projected import projection_start
from epiwerk.core.text import phrases
from epiwerk.core.text.messages import joined, message, plural
from epiwerk.core.text.phrases import listed, numeral, percent, quoted, quoted_list, rounded
from epiwerk.scenarios.analyses.comparison import ScenarioFacts, SummaryRow, as_projected
from epiwerk.scenarios.analyses.growth import in_fractions, in_shares
from epiwerk.scenarios.analyses.outbreaks import often_die_out, percentile
from epiwerk.scenarios.analyses.projection import outcomes_averted, unpeaked
from epiwerk.scenarios.present import fitted_past
from epiwerk.scenarios.present.cautions import cautions, levelling_off, steady_state
from epiwerk.scenarios.present.differences import (
    Difference,
    difference_in_both,
    difference_in_infections,
    either_way,
    no_difference,
)
from epiwerk.scenarios.present.outbreaks import OutbreakText, count_of, share_of_runs
from epiwerk.scenarios.present.supplement import as_subject, whole_days

_MOST_DESCRIBED = 7  # scenarios beside the reference; of more, only the best and the worst get sentences
_RARE = 0.025  # a share of the runs that a 95% range leaves out at one end
_SKEWED = 3  # a mean over its median
_SAME = 5e-4  # a relative difference that is not worth a word


def comparison(study: Study, tables: Mapping[str, pl.DataFrame]) -> list[Finding]:
    """What happens in the reference, what each other scenario changes, and why totals may mislead."""
    if not study.model.infected:
        text = plural(
            "run.curves_only",
            "The model's curves are solved for {n:,} day.",
            "The model's curves are solved for {n:,} days.",
            study.days,
        )
        return [Finding("answer", text)]
    whole = ScenarioFacts(study, tables)
    start = projection_start(study) if "projected_infections" in tables["summary"] else None
    tables = as_projected(tables) if start else tables
    words = _ComparisonText(study, tables, ScenarioFacts(study, tables), start or 0)
    reference, *others = tables["summary"].rows(named=True)
    past = [Finding("answer", words.past(reference))] if start else []
    if often_die_out(tables):
        runs = {str(name): rows for (name,), rows in tables["runs"].group_by("scenario", maintain_order=True)}
        ranked = [row["scenario"] for row in sorted(others, key=lambda row: row["mean_infections"])]
        described = [ranked[0], ranked[-1]] if len(others) > _MOST_DESCRIBED else list(runs)[1:]
        return [*past, *OutbreakText(study, runs).findings(described)]
    answers = [words.reference(reference, alone=not others)]
    if len(others) > _MOST_DESCRIBED:
        ranked = sorted(others, key=lambda row: row[words.outcome])
        others = [ranked[0], ranked[-1]]
    answers += [words.change(row, reference) for row in others]
    answers.append(words.ranking())
    return [*past, *(Finding("answer", text) for text in answers if text), *cautions(whole)]


@dataclass(frozen=True)
class _ComparisonText:
    study: Study
    tables: Mapping[str, pl.DataFrame]
    facts: ScenarioFacts
    start: int  # the day from which the tables count

    @property
    def in_shares(self) -> bool:
        return in_shares(self.study)

    @property
    def outcome(self) -> str:
        """The total that matters most."""
        return "deaths" if (self.tables["summary"]["deaths"] > 0).any() else "infections"

    @property
    def totals(self) -> tuple[str, ...]:
        return ("deaths", "infections") if self.outcome == "deaths" else ("infections",)

    def past(self, row: SummaryRow) -> str:
        """What the fit says of the days up to `start`, which no measure changes."""
        names = ["infections", *["deaths"] * (row["past_deaths"] > 0)]
        totals = [self._ranged(self._total(name, row[f"past_{name}"]), row, f"past_{name}") for name in names]
        peak = self._past_peak(row) if 0 < row["whole_peak_day"] < self.start - 0.5 else ""
        return joined(
            fitted_past.past(self.study, listed(totals)), peak, fitted_past.counted_from(self.study)
        )

    def _past_peak(self, row: SummaryRow) -> str:
        """Of the runs that peaked in the past, since a later wave says nothing of that peak's size."""
        if "runs" not in self.tables:
            size = self._people(row["whole_peak_infected"])
            return fitted_past.past_peak(size, self._day(row["whole_peak_day"]))
        days = self.facts.runs(row, "whole_peak_day")
        passed = days < self.start - 0.5
        size = self._among(self.facts.runs(row, "whole_peak_infected").filter(passed))
        day, share = self._day(percentile(days.filter(passed), 0.5)), int(passed.sum()) / len(passed)
        if share < 1 - _RARE:
            return fitted_past.past_peak_in_some(percent(share), size, day)
        return fitted_past.past_peak(size, day)

    def _falls_from_start(self, row: SummaryRow) -> str:
        """Where the median run is at its highest when the data end."""
        if "runs" in self.tables:
            later = self.facts.runs(row, "peak_day") > self.start
            if (share := int(later.sum()) / len(later)) > _RARE:
                size = self._among(self.facts.runs(row, "peak_infected").filter(later))
                return fitted_past.later_peak_in_some(self.study, percent(share), size)
        return fitted_past.no_later_peak(self.study, self._peak_size(row))

    def _among(self, people: pl.Series) -> str:
        low, median, high = (percentile(people, level) for level in (0.025, 0.5, 0.975))
        return _bracketed(self._people(median), self._range(low, high))

    def reference(self, row: SummaryRow, *, alone: bool) -> str:
        if self.start:
            days = {"first": self._day(self.start), "last": self._day(self.study.days)}
            period = message("run.period.projected", "from {first} to {last}", **days)
        elif self.study.start:
            period = message("run.period.until", "by {day}", day=self._day(self.study.days))
        else:
            period = plural("run.period.days", "in {n:,} day", "in {n:,} days", self.study.days)
        totals = self._totals_in_shares if self.in_shares else self._totals_in_people
        return joined(totals(row, period, alone=alone), self._peak(row), self._capacity(row))

    def change(self, row: SummaryRow, reference: SummaryRow) -> str:
        name, with_deaths = as_subject(self.study, row["scenario"]), self.outcome == "deaths"
        differences = [self._difference(row, reference, total) for total in self.totals]
        peak = self._peak_change(row, reference)
        same_load = row.get("days_over_capacity") == reference.get("days_over_capacity")
        outcomes = self._outcomes(row, reference) if self.start else ""
        if not peak and same_load and all(each.kind == "same" for each in differences):
            return joined(no_difference(name, with_deaths=with_deaths), outcomes)
        totals = (difference_in_both if with_deaths else difference_in_infections)(name, *differences)
        return joined(totals, outcomes, peak, self._capacity(row, reference))

    def _outcomes(self, row: SummaryRow, reference: SummaryRow) -> str:
        """What a scenario does to admissions and the like, which better care changes and nothing else."""
        sentences = []
        for series, averted, base in outcomes_averted(self.facts, row, reference):
            low, median, high = (percentile(averted, level) for level in (0.025, 0.5, 0.975))
            if abs(median) <= _SAME * base or self._amount(abs(median)) == self._amount(0):
                continue
            spread = (
                self._either_way(low, high) if low < 0 < high else self._range(*sorted(map(abs, (low, high))))
            )
            size = _bracketed(self._people(abs(median)), spread)
            sentences.append(fitted_past.outcome_changed(series, size, fewer=median > 0))
        return joined(*sentences)

    def ranking(self) -> str:
        """The best and the worst of three or more scenarios, unless they are level."""
        rows = self.tables["summary"].rows(named=True)
        values = [row[self.outcome] for row in rows]
        if len(rows) < 3 or self._amount(min(values)) == self._amount(max(values)):
            return ""

        def level_with(value: float) -> str:
            level = [row["scenario"] for row in rows if abs(row[self.outcome] - value) <= _SAME * value]
            return _bracketed(quoted_list(level), self._amount(value))

        ends = {"count": len(rows), "best": level_with(min(values)), "worst": level_with(max(values))}
        match self.outcome, "runs" in self.tables:
            case "deaths", True:
                return message(
                    "run.ranking.median_deaths",
                    "Of the {count} scenarios, median deaths are lowest in {best} and highest in {worst}.",
                    **ends,
                )
            case "deaths", False:
                return message(
                    "run.ranking.deaths",
                    "Of the {count} scenarios, deaths are lowest in {best} and highest in {worst}.",
                    **ends,
                )
            case _, True:
                return message(
                    "run.ranking.median_infections",
                    "Of the {count} scenarios, median infections are lowest in {best} and highest in "
                    "{worst}.",
                    **ends,
                )
            case _:
                return message(
                    "run.ranking.infections",
                    "Of the {count} scenarios, infections are lowest in {best} and highest in {worst}.",
                    **ends,
                )

    def _totals_in_people(self, row: SummaryRow, period: str, *, alone: bool) -> str:
        totals = listed([self._ranged(self._count(n, row[n]), row, n) for n in reversed(self.totals)])
        first = self._as_counted(row["infections"])  # the verb follows it
        if alone:
            return plural(
                "run.totals",
                "There is {totals} {period}.",
                "There are {totals} {period}.",
                first,
                totals=totals,
                period=period,
            )
        return plural(
            "run.reference.totals",
            "In {name}, the reference, there is {totals} {period}.",
            "In {name}, the reference, there are {totals} {period}.",
            first,
            name=quoted(row["scenario"]),
            totals=totals,
            period=period,
        )

    def _totals_in_shares(self, row: SummaryRow, period: str, *, alone: bool) -> str:
        values = {name: self._ranged(self._people(row[name]), row, name) for name in self.totals}
        values |= {"name": quoted(row["scenario"]), "period": period}
        match self.outcome, alone:
            case "deaths", True:
                return message(
                    "run.shares",
                    "Infections come to {infections} and deaths come to {deaths} {period}.",
                    **values,
                )
            case "deaths", False:
                return message(
                    "run.reference.shares",
                    "In {name}, the reference, infections come to {infections} and deaths come to {deaths} "
                    "{period}.",
                    **values,
                )
            case _, True:
                return message("run.share_infected", "Infections come to {infections} {period}.", **values)
            case _:
                return message(
                    "run.reference.share_infected",
                    "In {name}, the reference, infections come to {infections} {period}.",
                    **values,
                )

    def _peak(self, row: SummaryRow) -> str:
        if row["peak_infected"] <= 0:
            return message("run.peak.nobody", "Nobody is infected at any time.")
        peak = self._peak_size(row)
        if (since := self.facts.steady_from(row)) is not None or self.facts.levels_off(row):
            level = self.facts.infected(row)[-1]
            overshoots = row["peak_day"] > self.start and row["peak_infected"] > 1.02 * level
            wave = self._wave(row) if overshoots else ""
            if since is None:
                return levelling_off(self._people(level), wave)
            return steady_state(self._people(level), since and self._day(since), wave)
        if self.start and row["peak_day"] == self.start:
            return self._falls_from_start(row)
        if row["peak_day"] == 0:
            if self.facts.still_rising(row) or (row["r0"] or 0) > 1 or "runs" in self.tables:
                return message(
                    "run.peak.at_start", "The number infected is highest at the start, at {peak}.", peak=peak
                )
            return message(
                "run.peak.no_epidemic",
                "No epidemic takes off: the number infected never rises above the {peak} at the start.",
                peak=peak,
            )
        if self.facts.peaks_at_end(row):
            return message(
                "run.peak.at_end", "The number infected reaches {peak} by the last day.", peak=peak
            )
        if share := self._unpeaked(row):
            return fitted_past.open_peak(percent(share), peak)
        return joined(self._wave(row), self._peak_days(row))

    def _unpeaked(self, row: SummaryRow) -> float:
        return unpeaked(self.facts, row) if self.start else 0

    def _peak_days(self, row: SummaryRow) -> str:
        """A projected peak's date is what gets quoted, so it needs its range once that exceeds a week."""
        first, last = (self.start and self.facts.range_95(row, "peak_day")) or (0, 0)
        return fitted_past.peak_days(self._day(first), self._day(last)) if last - first > 7 else ""

    def _wave(self, row: SummaryRow) -> str:
        return message(
            "run.peak.on_day",
            "The number infected at one time peaks at {peak} on {day}.",
            peak=self._peak_size(row),
            day=self._day(row["peak_day"]),
        )

    def _peak_size(self, row: SummaryRow) -> str:
        return self._ranged(self._people(row["peak_infected"]), row, "peak_infected")

    def _capacity(self, row: SummaryRow, reference: SummaryRow | None = None) -> str:
        days = row.get("days_over_capacity")
        if days is None:
            return ""
        if 0 < row.get("chance_over_capacity", 0) < 1:
            by_run = self.facts.runs(row, "days_over_capacity")
            over = by_run.filter(by_run > 0)
            return message(
                "run.capacity.in_some_runs",
                "Capacity is exceeded in {share}, typically {on_days}.",
                share=share_of_runs(len(over), len(by_run)),
                on_days=_on_days(percentile(over, 0.5)),
            )
        if days == 0:
            if "runs" in self.tables and (reference is None or reference["chance_over_capacity"]):
                return message("run.capacity.in_no_run", "Capacity is exceeded in none of the runs.")
            notable = reference is None or reference["days_over_capacity"]
            return message("run.capacity.never", "Capacity is never exceeded.") if notable else ""
        on_days = _on_days(days, reference["days_over_capacity"] if reference else 0)
        lost = row.get("capacity_deaths") or 0
        if self._amount(lost) == self._amount(0):
            return message("run.capacity.exceeded", "Capacity is exceeded {on_days}.", on_days=on_days)
        if self.in_shares:
            return message(
                "run.capacity.share_dies",
                "Capacity is exceeded {on_days}, and {dead} die for lack of care.",
                on_days=on_days,
                dead=self._people(lost),
            )
        return plural(
            "run.capacity.people_die",
            "Capacity is exceeded {on_days}, and {dead} dies for lack of care.",
            "Capacity is exceeded {on_days}, and {dead} die for lack of care.",
            self._as_counted(lost),
            on_days=on_days,
            dead=self._people(lost),
        )

    def _difference(self, row: SummaryRow, reference: SummaryRow, name: str) -> Difference:
        """What a scenario does to a total."""
        averted, base = row[f"{name}_averted"], reference[name]
        low, high = self.facts.range_95(row, f"{name}_averted") or (averted, averted)

        def matters(value: float) -> bool:
            return abs(value) > _SAME * base and self._amount(abs(value)) != self._amount(0)

        if low < 0 < high and matters(low) and matters(high):
            ends = self._either_way(low, high)
            return either_way(self.facts.runs(row, f"{name}_averted"), self._total(name, abs(averted)), ends)
        if not any(map(matters, (low, averted, high))):
            return Difference("same")
        # Where a few runs carry nearly all of the effect, the median would hide it.
        mean = self.facts.mean(row, f"{name}_averted")
        skewed = abs(mean) > _SKEWED * abs(averted) and mean * (low + high) > 0 and matters(mean - averted)
        typical = message(
            "run.mean_and_median", "the mean of the runs; median {median}", median=self._amount(abs(averted))
        )
        averted = mean if skewed else averted
        sign, size = 1 if (averted or low + high) > 0 else -1, abs(averted)
        count = self._total(name, size)
        details = typical if skewed else _relative(size / base, fewer=sign > 0) if base > 0 else ""
        spread = self._range(*(max(0, end) for end in sorted((sign * low, sign * high))))
        if skewed and mean > base / 2:  # beside the reference's median it would seem most or all of it
            whole = self._amount(self.facts.mean(reference, name))
            of = message("run.reference_mean", "the reference has a mean of {mean}", mean=whole)
            spread = joined(spread, of, by="; ")
        return Difference(
            "averts" if sign > 0 else "adds", _bracketed(count, joined(details, spread, by="; "))
        )

    def _total(self, name: str, size: float) -> str:
        if not self.in_shares:
            return count_of(name, self._as_counted(size), self._amount(size))
        if name == "deaths":
            return message("run.count.deaths_share", "deaths of {share}", share=self._people(size))
        return message("run.count.infections_share", "infections of {share}", share=self._people(size))

    def _peak_change(self, row: SummaryRow, reference: SummaryRow) -> str:
        new, old = row["peak_infected"], reference["peak_infected"]
        moved = abs(new - old) > _SAME * old and self._amount(new) != self._amount(old)
        shift = round(row["peak_day"] or 0) - round(reference["peak_day"] or 0)
        if any(self.facts.steady_from(r) is not None or self.facts.levels_off(r) for r in (row, reference)):
            own, other = self._peak(row), self._peak(reference)
            return own if own != other else ""
        both_fall = self.start and row["peak_day"] == reference["peak_day"] == self.start
        shift = 0 if self._unpeaked(row) else shift
        alone_open = self._unpeaked(row) and not self._unpeaked(reference)
        if both_fall or not (moved or shift or alone_open):
            return ""
        if row["peak_day"] == self.start or self.facts.peaks_at_end(row) or alone_open:
            return self._peak(row)
        peak = self._peak_size(row)
        if not shift and new < old:
            return message("run.peak.falls", "The peak falls to {peak}.", peak=peak)
        if not shift:
            return message("run.peak.rises", "The peak rises to {peak}.", peak=peak)
        day = self._day(row["peak_day"])
        if (
            reference["peak_day"] == self.start
            or self.facts.peaks_at_end(reference)
            or self._unpeaked(reference)
        ):
            time = message("run.time.on_day", "on {day}", day=day)
        elif shift > 0:
            time = plural(
                "run.time.later", "{n:,} day later, on {day}", "{n:,} days later, on {day}", shift, day=day
            )
        else:
            time = plural(
                "run.time.earlier",
                "{n:,} day earlier, on {day}",
                "{n:,} days earlier, on {day}",
                -shift,
                day=day,
            )
        values = {"peak": peak, "time": time}
        if not moved:
            return message("run.peak.moves", "The peak stays at {peak} and comes {time}.", **values)
        if new < old:
            return message("run.peak.falls_and_moves", "The peak falls to {peak} and comes {time}.", **values)
        return message("run.peak.rises_and_moves", "The peak rises to {peak} and comes {time}.", **values)

    def _ranged(self, text: str, row: SummaryRow, column: str) -> str:
        """A figure's text, and after it the range of the runs, if they differ."""
        return _bracketed(text, self._range(*self.facts.range_95(row, column) or (0, 0)))

    def _either_way(self, low: float, high: float) -> str:
        """The range of what is averted, from below 0 to above it."""
        return message(
            "run.range_either_way",
            "95% range {fewer} fewer to {more} more",
            fewer=self._amount(high),
            more=self._amount(-low),
        )

    def _range(self, low: float, high: float) -> str:
        ends = {"low": self._amount(low), "high": self._amount(high)}
        return (
            message("run.range", "95% range {low} to {high}", **ends) if ends["low"] != ends["high"] else ""
        )

    def _amount(self, people: float) -> str:
        """Whole people to three significant digits, or a percentage where the population is 1."""
        if self.in_shares:
            return numeral(str(rounded(round(100 * people / self.study.population, 9), 3)) + "%")
        if in_fractions(self.study) and people < 100:
            return rounded(self._as_counted(people), 3)
        return phrases.people(people)

    def _as_counted(self, people: float) -> float:
        return float(f"{round(people, 6):.3g}") if in_fractions(self.study) else round(people)

    def _count(self, total: str, count: float) -> str:
        if self._as_counted(count):
            return self._total(total, count)
        if total == "deaths":
            return message("run.count.no_deaths", "no deaths")
        return message("run.count.no_infections", "no infections")

    def _people(self, people: float) -> str:
        if self.in_shares:
            return message("run.of_population", "{share} of the population", share=self._amount(people))
        return self._amount(people)

    def _day(self, day: float) -> str:
        return phrases.when(self.study.start, day)


def _bracketed(text: str, details: str) -> str:
    return message("run.with_details", "{text} ({details})", text=text, details=details) if details else text


def _relative(share: float, *, fewer: bool) -> str:
    """A difference as a share of the reference's total."""
    if share >= 2:
        return message("run.relative.times", "{factor} times as many", factor=rounded(1 + share, 2))
    if fewer:
        return message("run.relative.fewer", "{share} fewer", share=percent(share))
    return message("run.relative.more", "{share} more", share=percent(share))


def _on_days(days: float, before: float = 0) -> str:
    """With the days of the reference, `before`, if it has any and they are not as many."""
    if round(before) in (0, round(days)):
        return plural("run.time.on_days", "on {n:,} day", "on {n:,} days", whole_days(days))
    return plural(
        "run.time.on_days_instead",
        "on {n:,} day instead of {before:,.0f}",
        "on {n:,} days instead of {before:,.0f}",
        whole_days(days),
        before=before,
    )
