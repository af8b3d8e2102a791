"""From whatever is known of one vaccinated population to its row of figures."""

import math
from dataclasses import dataclass

from epiwerk.calculators import labels
from epiwerk.calculators.formulas.sir import Wave, coverage_needed
from epiwerk.calculators.inputs import Case, Input, refusal
from epiwerk.calculators.ranges import PEOPLE, POSITIVE, SHARE, SOME_PEOPLE, Range
from epiwerk.calculators.topic import CaseRow
from epiwerk.calculators.vaccine import formulas as vaccine
from epiwerk.calculators.vaccine.formulas import Groups
from epiwerk.core.errors import InputError
from epiwerk.core.result import Column
from epiwerk.core.text.messages import message

_TIME = Range(
    1e-9,
    1e15,
    message("calc.range.person_time", "Give a positive amount, in the same unit for both groups."),
    people=True,
)
_INCIDENCE = Range(
    0, 1e15, message("calc.range.incidence", "Give 0 or more, in the same unit for both groups."), people=True
)
OPTIONS = (
    Input(
        "vaccinated_cases",
        message("calc.input.vaccinated_cases", "Vaccinated cases"),
        message("calc.input.vaccinated_cases.help", "Cases among the vaccinated."),
        PEOPLE,
    ),
    Input(
        "unvaccinated_cases",
        message("calc.input.unvaccinated_cases", "Unvaccinated cases"),
        message("calc.input.unvaccinated_cases.help", "Cases among the unvaccinated."),
        PEOPLE,
    ),
    Input(
        "vaccinated",
        message("calc.input.vaccinated", "Vaccinated"),
        message("calc.input.vaccinated.help", "The people in the vaccinated group."),
        SOME_PEOPLE,
    ),
    Input(
        "unvaccinated",
        message("calc.input.unvaccinated", "Unvaccinated"),
        message("calc.input.unvaccinated.help", "The people in the unvaccinated group."),
        SOME_PEOPLE,
    ),
    Input(
        "vaccinated_time",
        message("calc.input.vaccinated_time", "Vaccinated time"),
        message("calc.input.vaccinated_time.help", "Person-time, in place of people."),
        _TIME,
    ),
    Input(
        "unvaccinated_time",
        message("calc.input.unvaccinated_time", "Unvaccinated time"),
        message("calc.input.unvaccinated_time.help", "Person-time, in the same unit."),
        _TIME,
    ),
    Input(
        "vaccinated_controls",
        message("calc.input.vaccinated_controls", "Vaccinated controls"),
        message(
            "calc.input.vaccinated_controls.help", "Vaccinated people who tested negative, or are controls."
        ),
        PEOPLE,
    ),
    Input(
        "unvaccinated_controls",
        message("calc.input.unvaccinated_controls", "Unvaccinated controls"),
        message("calc.input.unvaccinated_controls.help", "The same among the unvaccinated."),
        PEOPLE,
    ),
    Input(
        "vaccinated_incidence",
        message("calc.input.vaccinated_incidence", "Vaccinated incidence"),
        message("calc.input.vaccinated_incidence.help", "In place of counts, in any unit."),
        _INCIDENCE,
    ),
    Input(
        "unvaccinated_incidence",
        message("calc.input.unvaccinated_incidence", "Unvaccinated incidence"),
        message("calc.input.unvaccinated_incidence.help", "In the same unit."),
        _INCIDENCE,
    ),
    Input(
        "coverage",
        labels.COVERAGE,
        message("calc.vaccine.input.coverage.help", "The share of the population that is vaccinated."),
        SHARE,
    ),
    Input(
        "vaccinated_share",
        message("calc.input.vaccinated_share", "Vaccinated share"),
        message("calc.input.vaccinated_share.help", "The share of patients who are vaccinated."),
        SHARE,
    ),
    Input(
        "cases",
        labels.CASES,
        message("calc.input.cases.help", "All patients, for an interval and for pooling."),
        PEOPLE,
    ),
    Input(
        "population",
        labels.POPULATION,
        message("calc.vaccine.input.population.help", "The number of people, for risks and for pooling."),
        SOME_PEOPLE,
    ),
    Input(
        "efficacy",
        labels.EFFICACY,
        message("calc.vaccine.input.efficacy.help", "If it is known, in place of counts."),
        SHARE,
        ("effectiveness",),
    ),
    Input(
        "risk",
        message("calc.input.risk", "Risk"),
        message("calc.input.risk.help", "The chance of the outcome in the whole population."),
        SHARE,
    ),
    Input(
        "unvaccinated_risk",
        message("calc.input.unvaccinated_risk", "Unvaccinated risk"),
        message("calc.input.unvaccinated_risk.help", "That chance without the vaccine."),
        SHARE,
    ),
    Input(
        "r0",
        "R0",
        message("calc.vaccine.input.r0.help", "For the coverage needed and the infections averted."),
        POSITIVE,
    ),
    Input(
        "prior_a",
        message("calc.input.prior_a", "Prior a"),
        message("calc.input.prior_a.help", "Of a Beta(a, b) prior on the vaccinated share of cases."),
        POSITIVE,
    ),
    Input(
        "prior_b",
        message("calc.input.prior_b", "Prior b"),
        message("calc.input.prior_b.help", "By default, 1."),
        POSITIVE,
    ),
)
COLUMNS = {
    "efficacy": Column(labels.EFFICACY, "share"),
    "low": Column(message("calc.column.low", "95% from"), "share"),
    "high": Column(message("calc.column.high", "95% to"), "share"),
    "coverage": Column(labels.COVERAGE, "share"),
    "vaccinated_share": Column(labels.VACCINATED_SHARE, "share"),
    "risk": Column(message("calc.column.risk", "Risk of all"), "share", spare=True),
    "vaccinated_risk": Column(
        message("calc.column.vaccinated_risk", "Risk if vaccinated"), "share", spare=True
    ),
    "unvaccinated_risk": Column(message("calc.column.unvaccinated_risk", "Risk if not"), "share", spare=True),
    "risk_reduction": Column(
        message("calc.column.risk_reduction", "Absolute risk reduction"), "share", spare=True
    ),
    "number_needed": Column(message("calc.column.number_needed", "Number needed to vaccinate"), spare=True),
    "r0": Column("R0", "ratio", spare=True),
    "coverage_needed": Column(labels.COVERAGE_NEEDED, "share"),
    "averted_per_dose": Column(labels.AVERTED_PER_DOSE, spare=True),
    "averted_in_others": Column(message("calc.column.averted_in_others", "Of these, in others"), spare=True),
}
_PEOPLE = ("vaccinated", "unvaccinated")
_TIMES = ("vaccinated_time", "unvaccinated_time")
CONTROLS = ("vaccinated_controls", "unvaccinated_controls")
_INCIDENCES = ("vaccinated_incidence", "unvaccinated_incidence")
_COUNTS = ("vaccinated_cases", "unvaccinated_cases")
ODDS_RATIO = message(
    "calc.vaccine.odds_ratio",
    "With controls, the figure is 1 minus the odds ratio. It holds if they are vaccinated as often as the "
    "people from whom the cases came; in a test-negative study, if the vaccine does not affect their other "
    "illnesses.",
)
NO_ODDS_RATIO = message(
    "calc.vaccine.no_odds_ratio",
    "An odds ratio needs at least one unvaccinated case and at least one vaccinated control.",
)
_TO_COMPARE = message("calc.vaccine.both_groups_needed", "This is needed to compare the two groups.")


@dataclass(frozen=True)
class Evidence:
    """The vaccinated and the unvaccinated, and which of their numbers are absolute and not just ratios."""

    groups: Groups
    counted: bool = False  # the cases are real counts, so there is an interval
    weighed: bool = False  # the cases are in proportion to those of other strata
    sized: bool = False  # and so are the groups
    people: bool = False  # cases over sizes are risks
    controls: bool = False  # the sizes are controls, so the ratio is one of odds


def evidence_of(case: Case) -> Evidence | None:
    """None where the efficacy is given."""
    ways = [("efficacy",), _INCIDENCES, ("vaccinated_share",), _COUNTS]
    given = [name for way in ways for name in [n for n in way if n in case][:1]]
    if not given:
        raise InputError(
            message("calc.vaccine.no_evidence", "Nothing here tells how well the vaccine works."),
            message(
                "calc.vaccine.no_evidence.remedy",
                "Give --vaccinated-cases and --unvaccinated-cases with the groups' sizes or controls, "
                "--coverage with --vaccinated-share, two incidences, or --efficacy.",
            ),
        )
    if controls := [name for name in CONTROLS if name in case]:
        return _case_control(case, controls[0])
    if (way := case.one_of(*given)) == "efficacy":
        return None
    if way in _INCIDENCES:
        rates = [case.need(name, _TO_COMPARE) for name in _INCIDENCES]
        sizes, sized, _ = _sizes(case, needed=False)
        return Evidence(Groups(rates[0] * sizes[0], rates[1] * sizes[1], *sizes), weighed=sized, sized=sized)
    sizes, sized, people = _sizes(case, needed=True)
    if way == "vaccinated_share":
        cases = case.get("cases", case.get("risk", 1) * sum(sizes))
        counts = (cases * case[way], cases * (1 - case[way]))
        counted = "cases" in case
    else:
        counts, counted = _counts(case), True
    if people and counted:
        for name, count, size in zip(_PEOPLE, counts, sizes, strict=True):
            if count > size:
                raise InputError(
                    _too_many_cases(name, count, size),
                    message(
                        "calc.vaccine.cases_over_people.remedy",
                        "Check the numbers, or give person-time in place of people.",
                    ),
                )
    weighed = counted or (people and "risk" in case)
    return Evidence(Groups(*counts, *sizes), counted, weighed, sized and weighed, people and weighed)


def _case_control(case: Case, given: str) -> Evidence:
    """Controls are a sample of unknown size, so they give an odds ratio but no risks."""
    for other in ("efficacy", "vaccinated_share", *_INCIDENCES, *_PEOPLE, *_TIMES):
        case.one_of(given, other)
    for name in ("prior_a", "prior_b"):
        if name in case:
            raise refusal(
                name,
                message("calc.vaccine.prior_with_controls", "A prior is not available with controls."),
                message("calc.vaccine.cases_not_sum.remedy", "Leave it out."),
            )
    groups = Groups(*_counts(case), *(case.need(name, _TO_COMPARE) for name in CONTROLS))
    return Evidence(groups, counted=True, weighed=True, sized=True, controls=True)


def _too_many_cases(group: str, cases: float, size: float) -> str:
    if group == "vaccinated":
        return message(
            "calc.vaccine.cases_over_vaccinated",
            "There are more cases ({cases:,.0f}) than people ({people:,.0f}) among the vaccinated.",
            cases=cases,
            people=size,
        )
    return message(
        "calc.vaccine.cases_over_unvaccinated",
        "There are more cases ({cases:,.0f}) than people ({people:,.0f}) among the unvaccinated.",
        cases=cases,
        people=size,
    )


def _counts(case: Case) -> tuple[float, float]:
    known = [name for name in _COUNTS if name in case]
    if len(known) == 2 or "cases" not in case:
        first, second = (case.need(name, _TO_COMPARE) for name in _COUNTS)
        if not math.isclose(case.get("cases", first + second), first + second):
            raise refusal(
                "cases",
                message("calc.vaccine.cases_not_sum", "This is not the sum of the two groups' cases."),
                message("calc.vaccine.cases_not_sum.remedy", "Leave it out."),
            )
        return first, second
    if (rest := case["cases"] - case[known[0]]) < 0:
        raise refusal(
            known[0],
            message("calc.vaccine.over_all_cases", "These are more than all the cases."),
            message("calc.vaccine.over_all_cases.remedy", "Check it against --cases."),
        )
    return case.get(_COUNTS[0], rest), case.get(_COUNTS[1], rest)


def _sizes(case: Case, *, needed: bool) -> tuple[tuple[float, float], bool, bool]:
    """The two groups' sizes, whether they are more than shares, and whether they are people."""
    case.one_of(*(name for pair in (_PEOPLE, _TIMES) for name in [n for n in pair if n in case][:1]))
    for pair in (_PEOPLE, _TIMES):
        if any(name in case for name in pair):
            first, second = (case.need(name, _TO_COMPARE) for name in pair)
            return (first, second), True, pair == _PEOPLE
    if "coverage" not in case and not needed:
        return (1.0, 1.0), False, False
    coverage = case.need(
        "coverage",
        message(
            "calc.vaccine.sizes_needed", "This is needed unless the groups' people or person-time are given."
        ),
    )
    if not 0 < coverage < 1:
        raise refusal(
            "coverage",
            message("calc.vaccine.empty_group", "One of the two groups is empty."),
            message("calc.vaccine.empty_group.remedy", "Give a share above 0 and below 1."),
        )
    size, known = case.get("population", 1), "population" in case
    return (size * coverage, size * (1 - coverage)), known, known


def figures(case: Case, evidence: Evidence | None) -> CaseRow:
    """The columns that the inputs fix. NaN marks one that they leave open."""
    row: CaseRow = {"efficacy": case["efficacy"] if evidence is None else evidence.groups.efficacy}
    if "prior_a" in case or "prior_b" in case:
        prior = (
            case.need("prior_a", message("calc.vaccine.prior_a_needed", "This is needed for a prior.")),
            case.get("prior_b", 1),
        )
        if evidence is None or not evidence.counted:
            raise refusal(
                "prior_a",
                message("calc.vaccine.prior_without_counts", "A prior needs counts of cases."),
                message("calc.vaccine.prior_without_counts.remedy", "Give them, or leave it out."),
            )
        row["low"], row["high"] = evidence.groups.rate_interval(prior)
    elif evidence and evidence.controls:
        if evidence.groups.unbounded or not math.isnan(row["efficacy"]):
            row["low"], row["high"] = evidence.groups.odds_interval()
    elif evidence and evidence.counted and evidence.groups.cases:
        groups = evidence.groups
        row["low"], row["high"] = groups.risk_interval() if evidence.people else groups.rate_interval()
    efficacy, coverage = row["efficacy"], case.get("coverage")
    if coverage is not None:
        row["vaccinated_share"] = case.get("vaccinated_share", vaccine.vaccinated_share(coverage, efficacy))
    if (risks := _risks(case, evidence, efficacy)) is not None:
        reduction = risks[1] - risks[0]
        row |= {"vaccinated_risk": risks[0], "unvaccinated_risk": risks[1], "risk_reduction": reduction}
        row["number_needed"] = 1 / reduction if reduction > 0 else math.nan
        if coverage is not None:
            row["risk"] = coverage * risks[0] + (1 - coverage) * risks[1]
    if "r0" in case and efficacy > 0:
        before, reached = Wave(case["r0"]), coverage or 0
        after = before.vaccinated(reached, efficacy)
        averted = before.averted_per_dose(reached, efficacy)
        own = -efficacy * math.expm1(-after.final_hazard)
        row |= {"averted_per_dose": averted, "averted_in_others": averted - own}
        row["coverage_needed"] = coverage_needed(case["r0"], efficacy)
    return row


def _risks(case: Case, evidence: Evidence | None, efficacy: float) -> tuple[float, float] | None:
    """Of the vaccinated and the unvaccinated. A risk that is given goes before that of a trial."""
    given = case.one_of("risk", "unvaccinated_risk")
    if given is None:
        if evidence is None and {"cases", "population", "coverage"} <= case.keys():
            return _risks(Case(case | {"risk": case["cases"] / case["population"]}), None, efficacy)
        if evidence is None or not evidence.people:
            return None
        groups = evidence.groups
        return groups.vaccinated_cases / groups.vaccinated, groups.unvaccinated_cases / groups.unvaccinated
    why = message("calc.vaccine.risk_needs_coverage", "This is needed to divide --risk up.")
    left = 1 - efficacy * case.need("coverage", why) if given == "risk" else 1
    unvaccinated = case[given] / left if left else math.nan
    if max(unvaccinated, unvaccinated * (1 - efficacy)) > 1 + 1e-12:
        raise refusal(
            given,
            message("calc.vaccine.risk_too_high", "This would put one group's risk above 100%."),
            message("calc.vaccine.risk_too_high.remedy", "Check it and the coverage."),
        )
    return unvaccinated * (1 - efficacy), unvaccinated
