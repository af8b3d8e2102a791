"""`calc vaccine`: how well a vaccine works, and what follows from that."""

import math
from collections.abc import Mapping
from typing import Any

from epiwerk.calculators.inputs import Case
from epiwerk.calculators.present import as_shown, number, percentage
from epiwerk.calculators.topic import CaseRow, Topic
from epiwerk.calculators.vaccine.charts import charts
from epiwerk.calculators.vaccine.evidence import (
    COLUMNS,
    NO_ODDS_RATIO,
    ODDS_RATIO,
    OPTIONS,
    evidence_of,
    figures,
)
from epiwerk.core.result import Finding, Result
from epiwerk.core.text.messages import joined, message, plural

NOT_ENOUGH = message(
    "calc.vaccine.not_enough", "The coverage needed is over 100%: this vaccine alone is not enough."
)
_WORSE = message(
    "calc.vaccine.negative_efficacy",
    "The vaccinated fare worse here. Where those at most risk are vaccinated first, pooled "
    "figures can show that even for a good vaccine: compare within age groups, with --strata.",
)


def _bound(row: CaseRow) -> list[Finding]:
    """An infinite ratio has no estimate, but the counts still limit it from one side."""
    if "high" not in row:
        return []
    text = message(
        "calc.vaccine.efficacy_at_most",
        "These counts give only an upper limit: the efficacy is at most {high} (the upper end of a 95% "
        "interval).",
        high=percentage(row["high"]),
    )
    return [Finding("answer", text), *([Finding("warning", _WORSE)] if row["high"] < 0 else [])]


def _describe(case: Case, row: CaseRow) -> list[Finding]:
    known = {name: value for name, value in (case | row).items() if not math.isnan(value)}
    if "efficacy" not in known:
        text = message(
            "calc.vaccine.efficacy_unknown",
            "There is no case among the unvaccinated to compare with, so the efficacy has no estimate.",
        )
        why = Finding("warning", NO_ODDS_RATIO if "vaccinated_controls" in case else text)
        return [*_bound(known), why]
    findings = [Finding("answer", text) for text in (_protection(case, known), _herd(known)) if text]
    if "vaccinated_controls" in case:
        findings.append(Finding("note", ODDS_RATIO))
    warnings = []
    if known["efficacy"] < 0:
        warnings.append(_WORSE)
    if known.get("low", 1) < 0 < known.get("high", 0):
        warnings.append(
            message(
                "calc.vaccine.interval_includes_zero",
                "The interval includes 0: these counts cannot tell protection from none.",
            )
        )
    if known.get("coverage_needed", 0) > 1:
        warnings.append(NOT_ENOUGH)
    return [*findings, *(Finding("warning", text) for text in warnings)]


def _efficacy(case: Case, row: CaseRow) -> str:
    efficacy = percentage(row["efficacy"])
    if "low" not in row:
        return message("calc.vaccine.efficacy", "The efficacy is {efficacy}.", efficacy=efficacy)
    low, high = percentage(row["low"]), percentage(row["high"])
    if "prior_a" in case:
        return message(
            "calc.vaccine.efficacy_credible",
            "The efficacy is {efficacy} (95% credible interval {low} to {high}).",
            efficacy=efficacy,
            low=low,
            high=high,
        )
    return message(
        "calc.vaccine.efficacy_interval",
        "The efficacy is {efficacy} (95% interval {low} to {high}).",
        efficacy=efficacy,
        low=low,
        high=high,
    )


def _protection(case: Case, row: CaseRow) -> str:
    sentences = []
    if "efficacy" not in case:
        sentences.append(_efficacy(case, row))
    if "vaccinated_share" in row:
        sentences.append(
            message(
                "calc.vaccine.vaccinated_share",
                "At {coverage} coverage, {share} of patients are vaccinated; with a useless vaccine, "
                "{coverage} would be.",
                coverage=percentage(row["coverage"]),
                share=percentage(row["vaccinated_share"]),
            )
        )
    if "risk_reduction" in row:
        sentences.append(
            message(
                "calc.vaccine.risks",
                "Of 100,000 people, {vaccinated} become patients with the vaccine and {unvaccinated} "
                "without.",
                vaccinated=number(100000.0 * row["vaccinated_risk"]),
                unvaccinated=number(100000.0 * row["unvaccinated_risk"]),
            )
        )
    if "number_needed" in row:
        sentences.append(
            plural(
                "calc.vaccine.number_needed",
                "Over the same time, it takes {count} vaccination to spare one.",
                "Over the same time, it takes {count} vaccinations to spare one.",
                as_shown(row["number_needed"]),
                count=number(row["number_needed"]),
            )
        )
        if row.get("low", 1) <= 0:
            sentences.append(
                message(
                    "calc.vaccine.number_unbounded",
                    "That number has no upper limit, since the data do not rule out that the vaccine gives "
                    "no protection.",
                )
            )
    return joined(*sentences) or (
        ""
        if "r0" in case
        else message(
            "calc.vaccine.add_inputs", "Add --coverage, --unvaccinated-risk or --r0 to see what follows."
        )
    )


def _herd(row: CaseRow) -> str:
    if "r0" not in row or "coverage_needed" not in row:
        return ""
    if not row["coverage_needed"]:
        return message(
            "calc.vaccine.no_epidemic",
            "With an R0 of {r0} there is no epidemic to prevent.",
            r0=number(row["r0"]),
        )
    return joined(
        message(
            "calc.vaccine.coverage_needed",
            "If the vaccine stops transmission as well, herd immunity at an R0 of {r0} takes a coverage of "
            "{needed}.",
            r0=number(row["r0"]),
            needed=percentage(row["coverage_needed"]),
        )
        if row["coverage_needed"] <= 1
        else message(
            "calc.vaccine.out_of_reach",
            "Even if the vaccine stops transmission as well, vaccinating everyone would not give herd "
            "immunity at an R0 of {r0}.",
            r0=number(row["r0"]),
        ),
        _dose(row),
    )


def _dose(row: CaseRow) -> str:
    averted, others = row["averted_per_dose"], number(row["averted_in_others"])
    if row.get("coverage"):
        return plural(
            "calc.vaccine.each_dose",
            "At {coverage} coverage, each dose averts {averted} infection, {others} of it by protecting "
            "others.",
            "At {coverage} coverage, each dose averts {averted} infections, {others} of them by protecting "
            "others.",
            as_shown(averted),
            coverage=percentage(row["coverage"]),
            averted=number(averted),
            others=others,
        )
    return plural(
        "calc.vaccine.first_dose",
        "The first dose averts {averted} infection, {others} of it by protecting others.",
        "The first dose averts {averted} infections, {others} of them by protecting others.",
        as_shown(averted),
        averted=number(averted),
        others=others,
    )


def _by_stratum(given: Mapping[str, Any]) -> Result:
    from epiwerk.calculators.vaccine.strata import by_stratum

    return by_stratum(TOPIC, given)


TOPIC = Topic(
    name="vaccine",
    title=message("calc.vaccine.title", "A vaccine: efficacy, breakthroughs and herd immunity"),
    example="--coverage 68% --vaccinated-share 30% --risk 6/100000",
    options=OPTIONS,
    columns=COLUMNS,
    calculate=lambda case: figures(case, evidence_of(case)),
    describe=_describe,
    charts=charts,
    assumptions=message(
        "calc.vaccine.assumptions",
        "The groups are taken to be alike but for the vaccine. Outside a trial, efficacy is called "
        "effectiveness, and differences in age, exposure, testing and earlier infection bias it.",
    ),
    by_stratum=_by_stratum,
)
