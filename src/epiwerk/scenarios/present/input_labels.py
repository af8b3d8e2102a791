"""What people call a scenario's inputs, such as lockdown.from."""

import re

from epiwerk.core.model.description import Measure, ScenarioSpec, Study
from epiwerk.core.text.messages import message, rewritten
from epiwerk.scenarios.analyses.contacts import scales_contacts

_PARTS = {
    "from": message("input.from", "Start"),
    "until": message("input.until", "End"),
    "length": message("input.length", "Length in days"),
    "ramp": message("input.ramp", "Days to full effect"),
    "min_days": message("input.min_days", "Least number of days"),
    "day": message("input.day", "Day"),
    "every": message("input.every", "Days between repeats"),
    "times": message("input.times", "Number of times"),
}


def input_label(
    study: Study, spec: ScenarioSpec, name: str, *, as_cut: bool = False, bare: bool = False
) -> str:
    """A measure's or event's number in words, and any other name as it is.

    `as_cut` speaks of a factor as the share that it takes away. `bare` leaves out whose number it is.
    """
    owner, _, part = name.rpartition(".")
    action = next((each for each in spec.actions if each.name == owner), None)
    if action is None:
        return name
    if part in _PARTS:
        words = _PARTS[part]
    elif not isinstance(action, Measure):
        words = moved_label(share=part == "share")
    elif as_cut and is_contacts(study, spec, action.parameter):
        words = change_label("reduction", contacts=True)
    elif as_cut:
        words = message("input.cut", "Cut in {name}", name=action.parameter)
    elif part == "multiply":
        words = message("input.multiply", "Factor on {name}", name=action.parameter)
    else:
        words = message("input.set", "Value of {name}", name=action.parameter)
    return words if bare else message("input.of_action", "{part} (“{name}”)", part=words, name=owner)


def _is_setting(study: Study, name: str) -> bool:
    """Whether it is the factor on the contacts at home, at school or the like, which `[ages]` brings."""
    given = next(iter(study.specs.values())).parameters.get(name) or study.model.parameters.get(name)
    keys = (each.key.path for each in (given, study.model.parameters.get(name)) if each)
    return any(path[:2] == ("ages", "contacts") for path in keys)


def is_contacts(study: Study, spec: ScenarioSpec, name: str) -> bool:
    model, parameters = (
        study.model.unsplit or study.model,
        (study.unsplit or {}).get(spec.name, spec).parameters,
    )
    return _is_setting(study, name) or scales_contacts(model, parameters, name)


def change_label(direction: str, *, contacts: bool) -> str:
    if direction == "reduction":
        fewer = message("input.fewer_contacts", "Fewer contacts")
        return fewer if contacts else message("input.reduction", "Lowered by")
    more = message("input.more_contacts", "More contacts")
    return more if contacts else message("input.increase", "Raised by")


def moved_label(*, share: bool) -> str:
    if share:
        return message("input.event.share", "Share moved")
    return message("input.event.number", "People moved")


def parameter_label(study: Study, name: str) -> str:
    """Also for those that `[variants]` and `[ages]` bring."""
    if name in study.model.labels:
        return study.model.label(name)
    if name == "cross_immunity" and "variants" in study.key.document.data:
        return message("input.cross_immunity", "Protection against the other variants (share)")
    if _is_setting(study, name):
        return message("input.setting", "Contacts: {name} (factor)", name=name.removeprefix("contacts_"))
    return name


def label_and_unit(text: str) -> tuple[str, str]:
    """Labels end in their unit, as in "Transmission rate (a day)", and so do their translations."""
    return rewritten(text, lambda label: _split(label)[0]), rewritten(text, lambda label: _split(label)[1])


def _split(label: str) -> tuple[str, str]:
    found = re.fullmatch(r"(.+) \(([^()]+)\)", label)
    return (found[1], found[2]) if found else (label, "")
