"""Measures on an input from which a rate of another kind is computed.

A fitted model is often written in what the data can tell, as in `beta = R / infectious_days`. A measure that
shortens the infectious period then raises `beta` by as much, and isolation seems to be of no use. A rate
that merely scales with another of its own kind, such as that of the asymptomatic, is meant to follow it.
"""

from collections.abc import Iterator, Mapping

from epiwerk.core.model.description import Formula, ScenarioSpec, Study
from epiwerk.core.model.expression import names
from epiwerk.core.result import Finding
from epiwerk.core.text.messages import joined, message
from epiwerk.core.text.phrases import quoted_list

_IN_FLOWS = {"infection", "transition"}


def side_effect_warnings(study: Study) -> Iterator[Finding]:
    dragged: dict[str, list[str]] = {}
    for spec in study.specs.values():
        roles = _roles(study, spec)
        for name in (each.parameter for each in spec.measures if each.parameter in roles):
            followers = _computed_from(name, spec.parameters)
            if others := [each for each in followers if (roles.get(each, set()) & _IN_FLOWS) - roles[name]]:
                dragged[name] = others
    for name, others in dragged.items():
        text = message(
            "study.measure_drags",
            "The measure on “{name}” also changes {others}, which the file computes from it. That can cancel "
            "or reverse its effect, so these figures are probably not what you mean.",
            name=name,
            others=quoted_list(others),
        )
        remedy = message(
            "study.measure_drags.remedy",
            "For fewer contacts or faster isolation, multiply the transmission rate. For vaccination, add an "
            "event that moves people.",
        )
        yield Finding("warning", joined(text, remedy))


def _roles(study: Study, spec: ScenarioSpec) -> dict[str, set[str]]:
    """For each name, the kinds of expression that use it directly or through a definition."""
    model, roles = study.model, dict[str, set[str]]()
    uses: list[tuple[str, object]] = [
        *(("infection" if n in model.infections else "transition", f.rate) for n, f in model.flows.items()),
        *(("initial", each) for each in spec.initial.values()),
        *(("observation", each.of) for each in study.observations),
    ]
    for role, value in uses:  # grows as it goes
        for name in names(value.tree) if isinstance(value, Formula) else ():
            if role not in roles.setdefault(name, set()):
                roles[name].add(role)
                uses.append((role, model.definitions.get(name)))
    return roles


def _computed_from(name: str, parameters: Mapping[str, object]) -> list[str]:
    found = [name]
    for source in found:  # grows as it goes
        found += [
            other
            for other, value in parameters.items()
            if other not in found and isinstance(value, Formula) and source in names(value.tree)
        ]
    return found[1:]
