"""The answer of a search in plain words."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial

import polars as pl

from epiwerk.core.model.description import Formula
from epiwerk.core.model.expression import names
from epiwerk.core.result import Finding
from epiwerk.core.simulation.solving.projected import PROJECTED
from epiwerk.core.text.messages import joined, message, plural
from epiwerk.core.text.phrases import listed, people, percent, quoted, rounded
from epiwerk.decisions.optimization.choices import Choice, Policy
from epiwerk.decisions.optimization.evaluation import PolicyOutcome, breaches, mean_of
from epiwerk.decisions.optimization.question import Question
from epiwerk.decisions.present.policy_tables import constraint_in_words, label
from epiwerk.decisions.present.policy_words import described, given_strength
from epiwerk.scenarios.analyses.growth import in_shares
from epiwerk.scenarios.present.costs import COST_LABELS, money
from epiwerk.scenarios.present.fitted_past import assumed_share, start_day
from epiwerk.scenarios.present.input_labels import input_label
from epiwerk.scenarios.present.outbreaks import count_of, share_of_runs
from epiwerk.scenarios.present.supplement import names_an_action

_MOST_COMPARED = 5


def findings(
    question: Question, outcome: PolicyOutcome, tables: Mapping[str, pl.DataFrame]
) -> Iterator[Finding]:
    yield Finding("answer", joined(_conclusion(question, outcome), given_strength(question)))
    if not outcome.feasible:
        yield Finding("warning", _missed(question, outcome))
    assumed = assumed_share(question.study) if _counts_infections(question) else ""
    yield Finding("answer", joined(_compared(question, outcome, tables["objective"]), assumed))
    yield from _averted(question, outcome)
    if question.uncertain:
        yield from _checked(question, outcome)
    elif question.constraints and outcome.feasible:
        text = message("optimize.meets_constraints", "It meets the constraints.")
        if tight := list(dict.fromkeys(outcome.binding)):
            near = message(
                "optimize.near_limit",
                "It comes within 1% of the limit in {constraints}.",
                constraints=listed([constraint_in_words(question, each) for each in tight]),
            )
            text = joined(text, near)
        yield Finding("answer", text)
    if outcome.feasible:
        yield from _beaten(question, outcome, tables["objective"])
    yield from _on_bounds(question, outcome.policy)


def _counts_infections(question: Question) -> bool:
    """Whether the answer does: in its objective, or in what the policy averts."""
    return "infect" in question.objective.text or not question.study.model.dead


def _conclusion(question: Question, outcome: PolicyOutcome) -> str:
    policy = described(question, outcome.policy)
    if outcome.feasible:
        return message("optimize.best", "The best policy found: {policy}.", policy=policy)
    if question.uncertain:
        return message(
            "optimize.none_within_risk",
            "No policy found meets the constraints with a risk of at most {risk}. The nearest: {policy}.",
            risk=percent(question.risk),
            policy=policy,
        )
    return message(
        "optimize.none_feasible",
        "No policy found meets the constraints. The nearest: {policy}.",
        policy=policy,
    )


def figure_text(question: Question, formula: Formula, value: float) -> str:
    if formula.text in COST_LABELS:
        return money(question.study, value)
    return percent(value, 3) if formula.text == "loss_index" else rounded(value, 4)


def _missed(question: Question, outcome: PolicyOutcome) -> str:
    figures, parts = outcome.searched, []
    for each in question.constraints:
        if not (missed := each.breaches(figures)):
            continue
        if question.uncertain:
            part = message(
                "optimize.breaches.in_runs",
                "{constraint} (in {share} of the runs)",
                constraint=constraint_in_words(question, each.text),
                share=percent(missed / len(question.runs)),
            )
        else:
            part = message(
                "optimize.breaches.with_value",
                "{constraint} (it comes to {value:,.6g})",
                constraint=constraint_in_words(question, each.text),
                value=mean_of(each.quantity, figures)[0],
            )
        parts.append(part)
    return message(
        "optimize.breaches",
        "This policy breaches {constraints}. Widen the ranges, add a measure or relax a constraint.",
        constraints=listed(parts),
    )


def _compared(question: Question, outcome: PolicyOutcome, table: pl.DataFrame) -> str:
    *others, (_, own) = table.select("scenario", "objective").drop_nulls().rows()
    others = sorted(others, key=lambda row: row[1])[:_MOST_COMPARED]
    sentences = [_on_objective(question, own, others)]
    breaching = set(table.filter(~pl.col("met"))["scenario"])
    barred = [quoted(name) for name, value in others if name in breaching and value < own]
    if barred and outcome.feasible:
        sentences.append(
            plural(
                "optimize.better_but_barred",
                "But {names} does not meet the constraints.",
                "But {names} do not meet the constraints.",
                len(barred),
                names=listed(barred),
            )
        )
    allowed = [name for name, _ in others if name not in breaching]
    if question.uncertain and allowed and len(question.fresh) > 1:
        sentences.append(
            message(
                "optimize.better_in_runs",
                "The policy does better than “{name}” in {share} of the runs.",
                name=allowed[0],
                share=percent(outcome.share_better_than(allowed[0])),
            )
        )
        if outcome.is_clearly_worse_than(allowed[0]):
            sentences.append(message("optimize.worse_on_average", "On average it does worse."))
        elif dict(others)[allowed[0]] < own:
            sentences.append(
                message("optimize.level_on_average", "On average, these runs cannot tell the two apart.")
            )
    return joined(*sentences)


def _averted(question: Question, outcome: PolicyOutcome) -> Iterator[Finding]:
    """In a fitted study: the policy against the reference, without the days that it cannot change."""
    study, total = question.study, "deaths" if question.study.model.dead else "infections"
    if PROJECTED[total] not in outcome.checked:
        return
    name = next(iter(study.specs))
    own, base = (float(each[PROJECTED[total]].mean()) for each in (outcome.checked, outcome.scenarios[name]))
    averts = own < base * (1 - 5e-4)
    if question.objective.text == PROJECTED[total] and averts:  # the two figures have just been given
        text = message(
            "optimize.projected.share",
            "Counted from {day}, where the data end, the policy averts {share} compared with “{name}”.",
            day=start_day(study),
            share=percent(1 - own / base),
            name=name,
        )
        yield Finding("answer", text)
        return
    written = (lambda n: rounded(n, 3)) if in_shares(study) else people
    text = message(
        "optimize.projected",
        "Counted from {day}, where the data end, the policy leads to {own} on average, against {base} in "
        "“{name}”.",
        day=start_day(study),
        own=count_of(total, own if in_shares(study) else round(own), written(own)),
        base=written(base),
        name=name,
    )
    fewer = message(
        "optimize.projected.averts", "So it averts {share}.", share=percent(1 - own / (base or 1))
    )
    yield Finding("answer", joined(text, fewer if averts else ""))


def _on_objective(question: Question, own: float, others: Sequence[tuple[str, float]]) -> str:
    amount = partial(figure_text, question, question.objective)
    values = {"objective": label(question.objective), "value": amount(own)}
    against = listed(
        [
            message(
                "optimize.value_in_scenario_named",
                "{value} in the scenario “{name}”",
                value=amount(value),
                name=name,
            )
            if names_an_action(question.study, name)
            else message("optimize.value_in_scenario", "{value} in “{name}”", value=amount(value), name=name)
            for name, value in others
        ]
    )
    if question.uncertain and others:
        return message(
            "optimize.mean_objective_compared",
            "On average, its objective, {objective}, is {value}, against {others}.",
            others=against,
            **values,
        )
    if question.uncertain:
        return message(
            "optimize.mean_objective", "On average, its objective, {objective}, is {value}.", **values
        )
    if others:
        return message(
            "optimize.objective_compared",
            "Its objective, {objective}, is {value}, against {others}.",
            others=against,
            **values,
        )
    return message("optimize.objective", "Its objective, {objective}, is {value}.", **values)


def _checked(question: Question, outcome: PolicyOutcome) -> Iterator[Finding]:
    amount = partial(figure_text, question, question.objective)
    searched = plural(
        "optimize.common_runs",
        "All policies were compared on the same single run, where the objective was {mean}.",
        "All policies were compared on the same {n:,} runs, where the objective averaged {mean}.",
        len(question.runs),
        mean=amount(mean_of(question.objective.tree, outcome.searched)[0]),
    )
    if not question.fresh:
        unchecked = message(
            "optimize.no_fresh_draws", "The fit has no further draws to check that on: ask for fewer runs."
        )
        yield Finding("warning", joined(searched, unchecked))
        return
    mean, error = map(amount, outcome.fresh_objective())
    checked = plural(
        "optimize.fresh_runs",
        "On {n:,} fresh run it averages {mean}, with a standard error of {error}.",
        "On {n:,} fresh runs it averages {mean}, with a standard error of {error}.",
        len(question.fresh),
        mean=mean,
        error=error,
    )
    yield Finding("note", joined(searched, checked))
    if question.constraints:
        yield _on_risk(question, outcome)


def _on_risk(question: Question, outcome: PolicyOutcome) -> Finding:
    count, fresh = breaches(question.constraints, outcome.checked), len(question.fresh)
    values = {"share": share_of_runs(count, fresh), "risk": percent(question.risk)}
    if count > question.risk * fresh and outcome.feasible:
        text = message(
            "optimize.risk_exceeded",
            "On fresh draws it breaches a constraint in {share}, which is above the {risk} allowed. "
            "Search with more runs, or with a lower risk.",
            **values,
        )
        return Finding("warning", text)
    text = message(
        "optimize.risk", "On fresh draws it breaches a constraint in {share}; {risk} are allowed.", **values
    )
    return Finding("answer", text)


def _beaten(question: Question, outcome: PolicyOutcome, table: pl.DataFrame) -> Iterator[Finding]:
    own = table["objective"][-1]
    others = table.filter("met", pl.col("objective") < own - 1e-3 * abs(own))
    ranked = others.sort("objective", maintain_order=True)["scenario"]
    if best := next(filter(outcome.is_clearly_worse_than, ranked), None):
        text = message(
            "optimize.beaten",
            "“{scenario}” does better than “{policy}” and is allowed too. Check that the ranges include "
            "a policy like it.",
            scenario=best,
            policy=outcome.name,
        )
        more = message("optimize.beaten.more_runs", "If they do, search with more --runs.")
        yield Finding("warning", joined(text, more if question.uncertain else ""))


def _on_bounds(question: Question, policy: Policy) -> Iterator[Finding]:
    values, parts = question.choices.values(policy.point[None]), []
    for choice in question.choices.numbers:
        # No measure can start before the data end, so no wider range is to be had there.
        earliest = choice.name.endswith(".from") and choice.low == question.study.fitted_until
        for bound in (choice.high,) if earliest else (choice.low, choice.high):
            if count := sum(values[name][0] == bound for name in choice.names):
                parts.append(_at_bound(question, choice, bound, count))
    if parts:
        text = message(
            "optimize.on_bound",
            "A range decides here: {choices}. A wider one may allow a better policy.",
            choices=joined(*parts, by="; "),
        )
        yield Finding("note", text)
    used = {*names(question.objective.tree), *(n for each in question.constraints for n in each.names)}
    restraints = ("cost", "days_under_measures", ".days", *question.choices.names)
    if any(c.measure for c in question.choices.numbers) and not any(n.endswith(restraints) for n in used):
        text = message(
            "optimize.costs_ignored",
            "Neither the objective nor a constraint counts what measures cost, so only the ranges limit "
            "them.",
        )
        yield Finding("note", text)


def _at_bound(question: Question, choice: Choice, bound: float, count: int) -> str:
    """`count` is the number of a schedule's pieces that lie there."""
    values = {"name": input_label(question.study, question.spec, choice.name), "bound": bound}
    if not choice.days:
        if bound == choice.low:
            return message("optimize.on_bound.lowest", "{name} is at its lowest, {bound:,.6g}", **values)
        return message("optimize.on_bound.highest", "{name} is at its highest, {bound:,.6g}", **values)
    if bound == choice.low:
        return plural(
            "optimize.on_bound.pieces_lowest",
            "{name} is at its lowest, {bound:,.6g} in {count} of {n} piece",
            "{name} is at its lowest, {bound:,.6g} in {count} of {n} pieces",
            len(choice.days),
            count=count,
            **values,
        )
    return plural(
        "optimize.on_bound.pieces_highest",
        "{name} is at its highest, {bound:,.6g} in {count} of {n} piece",
        "{name} is at its highest, {bound:,.6g} in {count} of {n} pieces",
        len(choice.days),
        count=count,
        **values,
    )
