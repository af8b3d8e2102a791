"""Words and charts for stochastic runs, whose outbreaks a median would misrepresent if some die out."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from epiwerk.core.charts import Series, Spec, xy_chart
from epiwerk.core.model.description import Study
from epiwerk.core.result import Finding
from epiwerk.core.stats.intervals import wilson
from epiwerk.core.text.messages import joined, message, plural
from epiwerk.core.text.phrases import listed, people, percent, quoted, quoted_list, rounded, when
from epiwerk.scenarios.analyses.outbreaks import (
    NOTABLE_SHARE,
    mean_and_error,
    often_die_out,
    percentile,
    share_rising,
    share_under_way,
)
from epiwerk.scenarios.present.cautions import RUN_LONGER, still_rising

_MOST_PATHS = 24  # in one chart
_BINS = 30


def share_of_runs(hits: int, runs: int) -> str:
    """A chance with its Monte Carlo error, as Wilson's 95% interval. In a sentence it follows "in"."""
    centre, half = wilson(hits, runs)
    low, share, high = (
        percent(x, 3 if half < 0.01 or x > 0.99 else 2)
        for x in (min(centre - half, 0.999), hits / runs, centre + half)
    )
    if hits == 0:
        return message(
            "run.share.none", "none of the {runs:,} runs (a chance of at most {high})", runs=runs, high=high
        )
    if hits == runs:
        return message("run.share.all", "all {runs:,} runs (a chance of at least {low})", runs=runs, low=low)
    return message(
        "run.share.some", "{share} of the runs (a chance of {low} to {high})", share=share, low=low, high=high
    )


def of_those_taking_off(summary: pl.DataFrame, scenario: str) -> str:
    """Follows figures that rest on the runs of `taking_off`, if that leaves any out."""
    chance = summary.filter(scenario=scenario).get_column("chance_of_extinction", default=None)
    if chance is None or not NOTABLE_SHARE <= chance[0] < 1:
        return ""
    return message(
        "run.outbreak.typical_only", "That is typical of the runs in which the outbreak takes off."
    )


def of_all_runs(summary: pl.DataFrame) -> str:
    """For the caption of a table of medians."""
    if not often_die_out({"summary": summary}):
        return ""
    return message("run.outbreak.of_all_runs", "The runs in which the outbreak dies out are included.")


def count_of(total: str, count: float, shown: str) -> str:
    """So many "deaths" or "infections". `shown` is the `count` as it is to be written."""
    if total == "deaths":
        return plural("run.count.deaths", "{count} death", "{count} deaths", count, count=shown)
    return plural("run.count.infections", "{count} infection", "{count} infections", count, count=shown)


@dataclass(frozen=True)
class OutbreakText:
    """Describes the runs that die out apart from the others."""

    study: Study
    runs: Mapping[str, pl.DataFrame]  # by scenario

    def findings(self, described: list[str]) -> list[Finding]:
        reference = next(iter(self.runs))
        answers = [self._scenario(name, reference) for name in (reference, *described)]
        note = message(
            "run.outbreak.definition",
            "An outbreak has died out if nobody is infected on the last day and there were fewer than "
            "{size:,g} infections ('outbreak_size' under [summary]). Ranges hold 95% of runs; those of "
            "chances and means are 95% intervals for the error of {runs:,} runs.",
            size=self.study.outbreak_size,
            runs=self.runs[reference].height,
        )
        if self.study.model.hosts:
            hosts = message(
                "run.outbreak.definition.hosts",
                "A large outbreak among {hosts} does not count as dying out, however few people it reaches.",
                hosts=listed([self.study.model.label(name) for name in self.study.model.hosts]),
            )
            note = joined(note, hosts)
        return [*(Finding("answer", text) for text in answers), *self._unfinished(), Finding("note", note)]

    def _scenario(self, name: str, reference: str) -> str:
        runs = self.runs[name]
        ended, others = (runs.filter(pl.col("died_out") == flag) for flag in (1, 0))
        parts = [self._dying_out(name, ended, is_reference=name == reference)]
        if others.height:
            parts.append(self._taking_off(others, always=not ended.height))
        totals = ["infections", "deaths"] if self.runs[reference]["deaths"].sum() else ["infections"]
        if name != reference:
            parts += [_averted(runs[f"{total}_averted"], total) for total in totals]
        elif others.height or len(totals) > 1:
            means = listed([_mean(runs, total) for total in totals])
            parts.append(message("run.outbreak.mean", "The mean of all runs is {totals}.", totals=means))
        if self.study.model.capacity:
            share = share_of_runs(int((runs["days_over_capacity"] > 0).sum()), runs.height)
            parts.append(
                message("run.outbreak.over_capacity", "Capacity is exceeded in {share}.", share=share)
            )
        return joined(*parts)

    def _dying_out(self, name: str, ended: pl.DataFrame, *, is_reference: bool) -> str:
        values = {"name": quoted(name), "share": share_of_runs(ended.height, self.runs[name].height)}
        if not ended.height:
            if len(self.runs) == 1:
                return message("run.outbreak.persists", "The outbreak dies out in {share}.", **values)
            if is_reference:
                return message(
                    "run.outbreak.persists_in_reference",
                    "In {name}, the reference, the outbreak dies out in {share}.",
                    **values,
                )
            return message(
                "run.outbreak.persists_in", "In {name} the outbreak dies out in {share}.", **values
            )
        values["infections"] = _mean(ended, "infections")
        if len(self.runs) == 1:
            return message(
                "run.outbreak.dies_out",
                "The outbreak dies out in {share}, after {infections} on average.",
                **values,
            )
        if is_reference:
            return message(
                "run.outbreak.dies_out_in_reference",
                "In {name}, the reference, the outbreak dies out in {share}, after {infections} on average.",
                **values,
            )
        return message(
            "run.outbreak.dies_out_in",
            "In {name} the outbreak dies out in {share}, after {infections} on average.",
            **values,
        )

    def _taking_off(self, runs: pl.DataFrame, *, always: bool) -> str:
        size, day, peak = (percentile(runs[n], 0.5) for n in ("infections", "peak_day", "peak_infected"))
        values = {
            "size": _with_range(count_of("infections", round(size), people(size)), runs["infections"]),
            "day": when(self.study.start, day),
            "peak": people(peak),
            "range": _with_range("", runs["peak_infected"]),
        }
        if share_rising(self.study, runs) > 0.5:
            return message(
                "run.outbreak.still_growing",
                "Where it takes off, there are typically {size} so far, and the number infected reaches "
                "{peak}{range} by the last day.",
                **values,
            )
        if always:
            return plural(
                "run.outbreak.typical",
                "There are typically {size}, and at the peak, around {day}, {peak} is infected{range}.",
                "There are typically {size}, and at the peak, around {day}, {peak} are infected{range}.",
                round(peak),
                **values,
            )
        return plural(
            "run.outbreak.otherwise",
            "Otherwise there are typically {size}, and at the peak, around {day}, {peak} is infected{range}.",
            "Otherwise there are typically {size}, and at the peak, around {day}, {peak} are "
            "infected{range}.",
            round(peak),
            **values,
        )

    def _unfinished(self) -> Iterator[Finding]:
        going = {name: runs.filter(died_out=0) for name, runs in self.runs.items()}
        if rising := [n for n, runs in going.items() if runs.height and share_rising(self.study, runs) > 0.5]:
            yield Finding("warning", joined(still_rising(rising, len(self.runs)), RUN_LONGER))
        shares = {name: share_under_way(self.study, runs) for name, runs in self.runs.items()}
        if not (
            names := [name for name, share in shares.items() if share >= NOTABLE_SHARE and name not in rising]
        ):
            return
        most = max(shares[name] for name in names)
        share = percent(most if len(names) == 1 else round(most, 2))
        if len(shares) == 1:
            text = message(
                "run.outbreak.under_way",
                "In {share} of the runs the outbreak is still under way on the last day.",
                share=share,
            )
        else:
            text = plural(
                "run.outbreak.under_way_in",
                "In {share} of the runs of {names} the outbreak is still under way on the last day.",
                "In up to {share} of the runs of {names} the outbreak is still under way on the last day.",
                len(names),
                share=share,
                names=quoted_list(names),
            )
        risk = message("run.outbreak.totals_too_low", "Their totals are too low, and some may yet die out.")
        yield Finding("warning", joined(text, risk, RUN_LONGER))


def _with_range(text: str, values: pl.Series) -> str:
    """The text, and after it in brackets the middle 95% of the values, if they differ."""
    low, high = (people(percentile(values, share)) for share in (0.025, 0.975))
    if low == high:
        return text
    return message("run.outbreak.with_range", "{text} (range {low} to {high})", text=text, low=low, high=high)


def _fractional(value: float) -> str:
    """People, with decimals below 10: a mean may well be 0.4."""
    return people(value) if value >= 10 else rounded(value, 2)


def _mean(runs: pl.DataFrame, total: str) -> str:
    return _mean_count(total, float(runs[total].to_numpy().mean()))


def _mean_count(total: str, mean: float) -> str:
    return count_of(total, float(f"{mean:.2g}"), _fractional(mean))


def _averted(differences: pl.Series, total: str) -> str:
    values = differences.to_numpy()
    mean, error = mean_and_error(values)
    if not values.any():
        if total == "deaths":
            return message("run.outbreak.same_deaths", "In every run, deaths are those of the reference.")
        return message("run.outbreak.same_infections", "In every run, infections are those of the reference.")
    if abs(mean) <= error:
        ends = {"fewer": _fractional(mean + error), "more": _fractional(error - mean)}
        if total == "deaths":
            return message(
                "run.outbreak.unclear_deaths",
                "The runs show no clear effect on mean deaths ({fewer} fewer to {more} more).",
                **ends,
            )
        return message(
            "run.outbreak.unclear_infections",
            "The runs show no clear effect on mean infections ({fewer} fewer to {more} more).",
            **ends,
        )
    count = _mean_count(total, abs(mean))
    ends = {"low": _fractional(abs(mean) - error), "high": _fractional(abs(mean) + error)}
    if mean > 0:
        return message(
            "run.outbreak.averts", "On average it averts {count} ({low} to {high}).", count=count, **ends
        )
    return message("run.outbreak.adds", "On average it adds {count} ({low} to {high}).", count=count, **ends)


def sample_paths(paths: pl.DataFrame, curves: Sequence[Series], variable: str) -> list[Series]:
    """The first runs of each scenario, in the colour of its curve."""
    first = paths.filter(pl.col("run") < _MOST_PATHS // len(curves))
    return [
        Series(
            message("run.chart.single_run", "{name}, run {run}", name=c.name, run=run),
            rows,
            c.x,
            variable,
            (),
            "faint",
            c.colour,
            in_legend=False,
        )
        for c in curves
        for (run,), rows in first.filter(scenario=c.name).group_by("run", maintain_order=True)
    ]


def bin_width(runs: pl.DataFrame) -> int:
    """A round number of infections that cuts their range into at most `_BINS` classes."""
    rough = max(float(np.ptp(runs["infections"].to_numpy())) / _BINS, 1)
    power: int = 10 ** math.floor(math.log10(rough))
    return next(power * factor for factor in (1, 2, 5, 10) if power * factor >= rough)


def outbreak_sizes(runs: pl.DataFrame) -> Spec:
    """A histogram in outline, with the bars of the scenarios side by side."""
    width, curves = bin_width(runs), []
    scenarios = runs.partition_by("scenario", maintain_order=True)
    for index, rows in enumerate(scenarios):
        classes, counts = np.unique(rows["infections"].to_numpy() // width, return_counts=True)
        sides = (index + np.array([0.15, 0.15, 0.85, 0.85, 0.85])) / len(scenarios)
        x, y = width * (classes[:, None] + sides), np.outer(counts / rows.height, [0, 1, 1, 0, np.nan])
        outline = pl.DataFrame({"x": x.ravel(), "y": y.ravel()})
        curves.append(Series(rows["scenario"][0], outline, "x", "y"))
    return xy_chart(
        curves,
        x_title=message("run.chart.infections_in_all", "Infections in all"),
        y_title=message("run.chart.share_of_runs", "Share of the runs"),
        y_share=True,
    )
