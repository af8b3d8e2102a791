"""What a search or a sweep may vary in a scenario, what it may aim at, and the question to begin with."""

from collections.abc import Iterator
from typing import Any

from epiwerk.core.engines.equations import Equations
from epiwerk.core.errors import InputError
from epiwerk.core.model.description import Formula, Measure, ScenarioSpec, Study, Transfer
from epiwerk.core.model.expression import names
from epiwerk.core.model.syntax import NAME
from epiwerk.core.model.uncertain import uncertain_inputs
from epiwerk.core.simulation.loading import load_study
from epiwerk.core.simulation.solving.outputs import is_detail
from epiwerk.core.simulation.solving.projected import PROJECTED
from epiwerk.core.text.messages import message
from epiwerk.decisions.optimization.choices import Choice
from epiwerk.decisions.optimization.figures import offered
from epiwerk.decisions.optimization.goals import Constraint
from epiwerk.decisions.optimization.question import read_question
from epiwerk.decisions.sweeps.solving import figure_names
from epiwerk.scenarios.analyses.contacts import is_derived
from epiwerk.scenarios.present.input_labels import input_label, label_and_unit, parameter_label
from epiwerk.scenarios.present.tables import figure_column
from epiwerk.web.form_inputs import FormInputs, bare_label, is_share, slider_range
from epiwerk.web.live import posted
from epiwerk.web.problems import Json, error_json
from epiwerk.web.words import translated_json

_HARMS = ("deaths", "infections", "peak_infected")
_OTHER_HARMS = ("life_years_lost", "peak_incidence_7d", "days_over_capacity", "peak_load", "capacity_deaths")
_BURDENS = ("days_under_measures", "measure_cost")
_MOST_SCENARIOS = 30
_DEEPEST_CUT = 0.2  # the factor down to which a range reaches unless it is changed


def decision_json(text: str) -> Json:
    """In the current language."""
    study = load_study(posted(text), files="inputs").study
    specs = list(study.specs.values())[:_MOST_SCENARIOS]
    scenarios = [_scenario(study, spec) for spec in specs]
    try:
        question, error = _own_question(study), None
    except InputError as problem:
        question, error = None, error_json(problem)
    found = {
        "title": study.title,
        "start": study.start,
        "fitted_until": study.fitted_until,
        "scenarios": scenarios,
        "question": question,
        "own_front": "front" in study.key.document.data.get("optimize", {}),
        "error": error,
    }
    return dict(translated_json(found))


def _scenario(study: Study, spec: ScenarioSpec) -> Json:
    inputs = FormInputs(study, spec)
    actions = (each for each in spec.actions if not inputs.rested_on(f"{each.name}.{each.action}"))
    choices = [choice for each in actions for choice in _of_action(inputs, each)]
    choices += [*_orders(study), *_of_parameters(inputs)]
    figures = list(_figures(study, spec))
    return {
        "name": spec.name,
        "uncertain": study.solver.stochastic or bool(uncertain_inputs(spec)),
        "choices": choices,
        "figures": figures,
        "question": _first_question(spec, choices, figures),
    }


def _choice(name: str, label: str, kind: str, value: float, low: float, high: float, **more: Any) -> Json:
    """A `cut` is a factor, which people see as the share that it takes away."""
    step = {"day": 1, "days": 1, "cut": 0.01}.get(kind)
    found = {"name": name, "label": label, "kind": kind, "value": value, "low": low, "high": high}
    return found | {"step": step, "of": None, "part": label} | more


def _of_action(inputs: FormInputs, action: Measure | Transfer) -> Iterator[Json]:
    study, amounts = inputs.study, action.amounts
    first, now = int(study.fitted_until or 0), {part: inputs.value(each) for part, each in amounts.items()}

    def choice(part: str, kind: str, value: float, low: float, high: float) -> Json:
        name, cut = f"{action.name}.{part}", kind == "cut"
        label, words = (
            input_label(study, inputs.spec, name, as_cut=cut, bare=bare) for bare in (False, True)
        )
        return _choice(name, label, kind, value, low, high, of=action.name, part=words)

    begins = "from" if isinstance(action, Measure) else "day"
    if (start := now.get(begins)) is not None and first < study.days:
        latest = min(study.days, max(first + (study.days - first + 1) // 2, int(start)))
        yield choice(begins, "day", start, first, latest)
        if isinstance(action, Measure) and now.get("until", 0) is not None:
            longest = int(now.get("every") or study.days - first)
            yield choice("length", "days", max(0, (now.get("until") or study.days) - start), 0, longest)
    if (size := now.get(action.action)) is not None:
        if action.action == "multiply" and size <= 1:
            yield choice("multiply", "cut", size, min(_DEEPEST_CUT, int(100 * size) / 100), 1)
        elif action.action == "share":
            yield choice("share", "share", size, 0, 1)
        else:
            yield choice(
                action.action, "number", size, int(action.action == "multiply"), slider_range(size)["max"]
            )
    if isinstance(action, Transfer) and (every := now.get("every")):
        yield choice("every", "days", every, max(1, int(every / 2)), max(2, int(2 * every)))
    if action.trigger and (least := now.get("min_days", 0)) is not None:
        yield choice("min_days", "days", least, 0, max(28, int(2 * least)))


def _orders(study: Study) -> Iterator[Json]:
    """Of the flows that hand out a supply, such as doses."""
    if not (study.strata_spec and study.strata_spec.ages):
        return
    model = study.model
    for name, flow in model.flows.items():
        ranked = any(name in spec.priority for spec in study.specs.values())
        supplied = flow.supply or set(names(flow.rate.tree)) & set(model.counts)
        if ranked or (supplied and flow.source and flow.target not in (*model.dead, *model.infected)):
            label = message(
                "web.decision.order", "Order of the age groups: {flow}", flow=bare_label(model, name)
            )
            yield _choice(f"priority.{name}", label, "order", 0, 0, 0)


def _of_parameters(inputs: FormInputs) -> Iterator[Json]:
    for name, given in inputs.spec.parameters.items():
        plain = isinstance(given, Formula) and not is_derived(given) and NAME.fullmatch(name)
        if not plain or inputs.rested_on(name) or (value := inputs.value(given)) is None:
            continue
        label, unit = label_and_unit(whole := parameter_label(inputs.study, name))
        low, high = sorted(float(f"{factor * value:.2g}") for factor in (0.5, 1.5)) if value else (0, 1)
        if is_share(unit):
            yield _choice(name, label, "share", value, low, min(high, 1))
        else:
            yield _choice(name, whole, "number", value, low, high)


def _figures(study: Study, spec: ScenarioSpec) -> Iterator[Json]:
    """A `harm` is what the epidemic does, and a `burden` what the measures cost. After a fit, harms count
    from the end of the data, since no policy changes the days before."""
    known, swept = offered(Equations(study, spec)), figure_names(study, spec, 1)
    harms = [PROJECTED[name] if PROJECTED[name] in known else name for name in _HARMS]
    harms = [*harms[not study.model.dead :], *_OTHER_HARMS, "loss_index", "health_cost"]
    harms = harms if study.model.infected else []
    kinds = dict.fromkeys(harms, "harm") | dict.fromkeys(_BURDENS, "burden") | {"total_cost": "both"}
    kinds |= {f"{each.name}.days": "burden" for each in spec.measures if len(spec.measures) > 1}
    kinds |= {name: "detail" for name in known if is_detail(study, name)}
    for name, kind in kinds.items():
        if name not in known or (name == "days_under_measures" and not spec.measures):
            continue
        column = figure_column(study, name)
        label, style = column.label, column.style
        if name == "peak_load":
            label, style = message("web.decision.peak_load", "Highest use of the capacity"), "share"
        elif name.endswith(".days"):
            label = message("web.decision.days_of", "Days under “{name}”", name=name.removesuffix(".days"))
        yield {"name": name, "label": label, "style": style, "kind": kind, "swept": name in swept}


def _first_question(spec: ScenarioSpec, choices: list[Json], figures: list[Json]) -> Json:
    """The best time for the scenario's own first measure, for as many days as it has now.

    Without a limit, the answer would only be all of everything at once.
    """
    own = [each for each in spec.actions if each.key.path[0] == "scenarios"] or spec.actions
    mine = [choice for each in own for choice in choices if choice["of"] == each.name]
    mine = [choice for choice in mine if choice["of"] == mine[0]["of"]]
    timing = [choice for choice in mine if choice["kind"] == "day" or choice["name"].endswith(".length")]
    chosen = timing or mine[:1] or [choice for choice in choices if choice["kind"] == "order"]
    length = next((each for each in timing if each["kind"] == "days"), None)
    limits = []
    if length:
        figure = "days_under_measures" if len(spec.measures) == 1 else f"{length['of']}.days"
        limits = [{"figure": figure, "limit": round(min(length["value"], length["high"] / 2))}]
    return {
        "scenario": spec.name,
        "choose": {each["name"]: {key: each[key] for key in ("low", "high", "step")} for each in chosen},
        "minimize": figures[0]["name"],
        "constraints": limits,
        "risk": 0.05,
    }


def _own_question(study: Study) -> Json | None:
    """That of the file's `[optimize]`."""
    if not study.key.document.data.get("optimize", {}).get("choose"):
        return None
    question = read_question(study, {})
    orders = {
        f"priority.{flow}": {"groups": [list(rank) for rank in ranks]}
        for flow, ranks in question.choices.orders.items()
    }
    texts = [each.text for each in question.constraints]
    return {
        "scenario": question.spec.name,
        "choose": {each.name: _range(each) for each in question.choices.numbers} | orders,
        "minimize": question.objective.text,
        "constraints": [
            _limit(each, question.spec, alone=texts.count(text) == 1)
            for text, each in {each.text: each for each in question.constraints}.items()
        ],
        "risk": question.risk,
    }


def _range(choice: Choice) -> Json:
    knots = {"knots": list(choice.days)} if choice.days else {}
    return {"low": choice.low, "high": choice.high, "step": choice.step, **knots}


def _limit(constraint: Constraint, spec: ScenarioSpec, *, alone: bool) -> Json:
    """A figure that is at most a number, or else the text."""
    simple = constraint.quantity.op == "name" and constraint.limit.op == "const"
    if alone and simple and constraint.sign == 1 and not constraint.strict:
        figure = constraint.quantity.value
        of_all = [f"{each.name}.days" for each in spec.measures] == [figure]
        return {"figure": "days_under_measures" if of_all else figure, "limit": constraint.limit.value}
    return {"text": constraint.text}
