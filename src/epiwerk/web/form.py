"""A scenario's inputs, with what a form needs to show them."""

from dataclasses import replace

from epiwerk.core.engines.inputs import count_runs
from epiwerk.core.model.description import Model, ScenarioSpec, Study
from epiwerk.core.model.expression import names
from epiwerk.core.text.messages import message
from epiwerk.scenarios.analyses.contacts import scales_contacts
from epiwerk.scenarios.present.input_labels import label_and_unit, parameter_label
from epiwerk.web.form_inputs import DAYS, PEOPLE, FormInputs, bare_label, number_field, slider_range
from epiwerk.web.modelling import structure_json
from epiwerk.web.plain import PlainTerms, shared_spec
from epiwerk.web.problems import Json
from epiwerk.web.terms import Probes
from epiwerk.web.words import translated_json


def form_json(study: Study, plain: PlainTerms | None = None) -> Json:
    """In the current language."""
    return dict(translated_json(_form(study, plain or PlainTerms(study, Probes()))))


def as_written(study: Study) -> Study:
    """Not split by levels or variants."""
    return replace(study, model=study.model.unsplit or study.model, specs=study.unsplit or study.specs)


def _form(split: Study, plain: PlainTerms) -> Json:
    study = as_written(split)
    data, model = study.key.document.data, study.model
    shared = FormInputs(study, shared_spec(split))
    own = data.get("scenarios")
    days = number_field("days", ["days"], message("web.form.days", "Days"), DAYS, study.days)
    days |= slider_range(study.days, 365, low=1) | {"step": 1}
    population = number_field(
        "population", ["population"], message("web.form.population", "Population"), PEOPLE, study.population
    ) | {"locked": study.fitted_until is not None}
    everywhere = shared.section([], {"parameters": shared.spec.parameters, "initial": _startable(model)})
    return {
        "title": study.title,
        "description": study.description,
        "model": model.title,
        "start": study.start,
        "days": study.days,
        "method": study.solver.method,
        "runs": count_runs(study),
        "fitted_until": study.fitted_until,
        "fitted_scenario": study.fit and study.fit.scenario,
        "names": {
            "parameters": [
                {"name": name, "label": label_and_unit(parameter_label(study, name))[0]}
                for name in shared.spec.parameters
            ],
            **{
                kind: [{"name": name, "label": bare_label(model, name)} for name in each]
                for kind, each in (("compartments", model.compartments), ("flows", model.flows))
            },
        },
        "contacts": _contacts(study, shared.spec),
        "structure": structure_json(study),
        "settings": [days, population] if "population" in data else [days],
        **plain.added_to(everywhere, None),
        "observations": [
            {"name": each.name, "path": ["observations", index]}
            for index, each in enumerate(study.observations)
        ],
        "scenarios": [
            {"name": name, "path": ["scenarios", name] if own else None}
            | plain.added_to(
                FormInputs(study, spec).section(["scenarios", name], own[name] if own else {}), name
            )
            for name, spec in study.specs.items()
        ],
    }


def _contacts(study: Study, spec: ScenarioSpec) -> str | None:
    """The parameter on which a new measure acts, if one in the rates of infection stands for the contacts."""
    model = study.model
    named = (name for flow in model.infections for name in names(model.flows[flow].rate.tree))
    return next(
        (n for n in named if n in spec.parameters and scales_contacts(model, spec.parameters, n)), None
    )


def _startable(model: Model) -> list[str]:
    """The first compartment takes the rest, of people and of each host whose size the model gives."""
    rest = {model.people[0], *(model.hosts[name][0] for name in model.host_sizes)}
    return [name for name in model.states if name not in rest]
