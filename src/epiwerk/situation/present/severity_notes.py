"""What the fatality ratios, the loss index and the undetected shares of `analyze` rest on."""

import polars as pl

from epiwerk.core.result import Log
from epiwerk.core.text.messages import joined, message, plural
from epiwerk.situation.panel import RegionSeries
from epiwerk.situation.present.labels import among
from epiwerk.situation.severity import Severity


def add_remarks(panel: RegionSeries, table: pl.DataFrame, severity: Severity, log: Log) -> None:
    """`table` has its rows in the panel's order."""
    _fatality(panel, table, severity, log)
    _burden(panel, table, severity, log)


def _fatality(panel: RegionSeries, table: pl.DataFrame, severity: Severity, log: Log) -> None:
    deaths, delay, table = pl.col("total_deaths"), severity.death_delay, table.with_row_index("row")
    if table["known_outcomes"].count():
        assumed = message(
            "analyze.fatality.assumes",
            "The corrected ratio assumes a delay to death with {delay}.",
            delay=delay.text,
        )
        advice = message("analyze.fatality.default", "This is the default: change it with --death-delay.")
        log.note(assumed if delay.given else joined(assumed, advice))
    late = table.filter(pl.Series(severity.starts_late), pl.col("cfr_adjusted").is_not_null())["row"]
    if len(late) and severity.days_left_out:
        log.note(
            message(
                "analyze.fatality.start_left_out",
                "The corrected ratio leaves out the first {n} days{among}: their deaths are too many for "
                "their cases. They may be of cases before the series starts, or come sooner than assumed.",
                n=severity.days_left_out,
                among=among(map(panel.label, late)),
            )
        )
    elif len(late):
        log.warn(
            message(
                "analyze.fatality.starts_late",
                "The corrected fatality ratio is probably too high{among}: the first deaths are too many "
                "for the first cases. They may be of cases before the series starts, or come sooner than "
                "assumed.",
                among=among(map(panel.label, late)),
            )
        )
    if severity.delay_fit == "foreign" and table["cfr"].count():
        log.note(
            message(
                "analyze.fatality.needs_delay",
                "For a ratio that allows for deaths still to come, give this disease's "
                "--death-delay MEAN,SD.",
            )
        )
    # Without a corrected ratio, only deaths beyond all cases are a conflict.
    table = table.with_columns(pl.col("known_outcomes").fill_null(pl.col("total_cases")))
    if (conflicts := table.filter(deaths > pl.col("known_outcomes"))).height:
        row = conflicts.sort(deaths, descending=True, maintain_order=True).row(0, named=True)
        known = int(row["known_outcomes"])  # rounded up, they could equal the deaths
        conflict = plural(
            "analyze.excess_deaths",
            "There is {n:,.0f} death{among}, but only {cases} old enough to have a known outcome.",
            "There are {n:,.0f} deaths{among}, but only {cases} old enough to have a known outcome.",
            row["total_deaths"],
            among=among([panel.label(row["row"])]),
            cases=plural("analyze.excess_deaths.cases", "{n:,} case", "{n:,} cases", known),
        )
        others = plural(
            "analyze.excess_deaths.elsewhere",
            "The same holds in {n:,} more region.",
            "The same holds in {n:,} more regions.",
            conflicts.height - 1,
        )
        why = message(
            "analyze.excess_deaths.why",
            "Cases were missed, or death comes sooner than --death-delay says. No ratio above 1 is given.",
        )
        log.warn(joined(conflict, others if conflicts.height > 1 else "", why))
    if "deaths" in panel.totals and len(lacking := table.filter(deaths.is_null())["row"]):
        log.warn(
            plural(
                "analyze.no_deaths",
                "No deaths were found for {n:,} region{among}.",
                "No deaths were found for {n:,} regions{among}.",
                len(lacking),
                among=among(map(panel.label, lacking)),
            )
        )


def _burden(panel: RegionSeries, table: pl.DataFrame, severity: Severity, log: Log) -> None:
    if table["loss_index"].count() and panel.kind == "new":
        days = plural("analyze.loss.days", "{n:g} day", "{n:g} days", severity.days_ill)
        if "recovered" in panel.totals:
            log.note(
                message(
                    "analyze.loss.assumes_in_part",
                    "The loss index counts a case as ill for {days} where the recovered are not counted; "
                    "set that with --infectious-days.",
                    days=days,
                )
            )
        else:
            log.note(
                message(
                    "analyze.loss.assumes",
                    "The loss index counts a case as ill for {days}; set that with --infectious-days.",
                    days=days,
                )
            )
    if severity.r0 and table["undetected_by_r0"].count():
        log.warn(
            message(
                "analyze.undetected.only_immunity",
                "The undetected share from --r0 credits the whole fall from R0 to Rt to immunity. "
                "If measures, behaviour, vaccines or the season helped, it is far too high.",
            )
        )
    elif severity.r0:
        log.warn(
            message(
                "analyze.undetected.none_by_r0",
                "--r0 gives no undetected share: it needs --population, and an Rt far enough below R0.",
            )
        )
    if severity.ifr and severity.delay_fit == "foreign":
        log.warn(
            message(
                "analyze.undetected.needs_delay", "--ifr gives no undetected share without --death-delay."
            )
        )
    elif severity.ifr and not table["infections_per_case"].count():
        log.warn(
            message(
                "analyze.undetected.none_by_ifr",
                "--ifr gives no undetected share: it needs --deaths, must be below the corrected ratio, "
                "and may not imply more infections than people.",
            )
        )
