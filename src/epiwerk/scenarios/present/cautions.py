"""Why the totals of a comparison may mislead, and what its ranges mean."""

from collections.abc import Iterator

from epiwerk.core.result import Finding
from epiwerk.core.text.messages import joined, message, plural
from epiwerk.core.text.phrases import quoted_list
from epiwerk.scenarios.analyses.comparison import ScenarioFacts

RUN_LONGER = message("run.more_days", "Run more days to see it through.")
_MAY_STAY = message(
    "run.more_days_to_settle",
    "The susceptible are being replaced, so the disease may stay for good. Run more days to see where it "
    "settles.",
)


def steady_state(level: str, since: str | int, wave: str) -> str:
    """`since` is 0 if it is there from the start. `wave` is the sentence on a peak before it."""
    if not since:
        return message(
            "run.steady.throughout",
            "The disease is in a steady state: the number infected stays at {level} throughout.",
            level=level,
        )
    text = message(
        "run.steady.from_day",
        "From {day} on the disease is in a steady state, with the number infected at about {level}.",
        day=since,
        level=level,
    )
    return joined(wave, text)


def levelling_off(level: str, wave: str) -> str:
    text = message(
        "run.steady.nearly",
        "The number infected is levelling off, and stands at {level} on the last day.",
        level=level,
    )
    return joined(wave, text)


def cautions(facts: ScenarioFacts) -> Iterator[Finding]:
    rows = facts.tables["summary"].rows(named=True)
    moving = [
        row
        for row in rows
        if facts.steady_from(row) is None and not facts.recurs(row) and not facts.levels_off(row)
    ]
    unchecked = [row for row in moving if not facts.between_rounds(row)]
    growing = [r for r in unchecked if (facts.still_rising(r) or facts.creeps_up(r)) and not facts.fades(r)]
    rising = [row["scenario"] for row in growing]
    high = [row["scenario"] for row in moving if facts.infected(row)[-1] > 0.1 * row["peak_infected"] > 0]
    if rising:
        lasting = all(facts.course(row).replenished for row in growing)
        yield Finding(
            "warning", joined(still_rising(rising, len(rows)), _MAY_STAY if lasting else RUN_LONGER)
        )
    if open_to_it := [r["scenario"] for r in unchecked if r not in growing and facts.may_return(r)]:
        yield Finding("note", _may_return(open_to_it, len(rows)))
    if unfinished := [name for name in high if name not in rising]:
        covered = plural(
            "run.totals_cover",
            "The totals cover only {n:,} day.",
            "The totals cover only {n:,} days.",
            facts.study.days,
        )
        yield Finding("note", joined(_not_over(unfinished, len(rows)), covered))
    if moving and (staying := [row["scenario"] for row in rows if row not in moving]):
        text = message(
            "run.steady.totals_in",
            "In {names} the disease stays in the population, so the totals grow with the days that are run.",
            names=quoted_list(staying),
        )
        yield Finding("note", text)
    elif not moving:
        text = message(
            "run.steady.totals",
            "The disease stays in the population, so the totals grow with the days that are run.",
        )
        yield Finding("note", text)
    if "runs" in facts.tables:
        text = message(
            "run.medians",
            "Figures are medians of {runs:,} runs; a 95% range holds the middle 95% of them.",
            runs=facts.tables["runs"].height // len(rows),
        )
        paired = message("run.paired", "Scenarios are compared run by run.")
        yield Finding("note", joined(text, paired if len(rows) > 1 else ""))


def still_rising(names: list[str], scenarios: int) -> str:
    if scenarios == 1:
        return message(
            "run.still_rising",
            "The number infected is still rising on the last day. The totals leave out what comes after, so "
            "they are too low.",
        )
    if len(names) == scenarios:
        text = message(
            "run.still_rising_in_all",
            "The number infected is still rising on the last day in every scenario.",
        )
    else:
        text = message(
            "run.still_rising_in",
            "The number infected is still rising on the last day in {names}.",
            names=quoted_list(names),
        )
    risk = message(
        "run.delay_looks_better",
        "The totals leave out what comes after, so a scenario that only delays the epidemic looks better "
        "than it is.",
    )
    return joined(text, risk)


def _may_return(names: list[str], scenarios: int) -> str:
    if len(names) == scenarios:
        return message(
            "run.may_return",
            "Hardly anybody is infected on the last day, but the effective R is above 1, so a new case could "
            "start another wave.",
        )
    return message(
        "run.may_return_in",
        "In {names} hardly anybody is infected on the last day, but the effective R is above 1, so a new "
        "case could start another wave.",
        names=quoted_list(names),
    )


def _not_over(names: list[str], scenarios: int) -> str:
    if scenarios == 1:
        return message(
            "run.not_over",
            "The epidemic is not over on the last day: the number infected is still above a tenth of its "
            "peak.",
        )
    if len(names) == scenarios:
        return message(
            "run.not_over_in_all",
            "In no scenario is the epidemic over on the last day: the number infected is still above a tenth "
            "of its peak.",
        )
    return message(
        "run.not_over_in",
        "The epidemic is not over on the last day in {names}: the number infected is still above a tenth of "
        "its peak.",
        names=quoted_list(names),
    )
