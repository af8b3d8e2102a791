"""Check a scenario file, and show what epiwerk makes of it."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from epiwerk.engines.inputs import count_runs
from epiwerk.model.description import Formula, Model, Parameter, Schedule
from epiwerk.model.loading import read_study
from epiwerk.policy.course import solve_course
from epiwerk.policy.diagram import flow_diagram
from epiwerk.policy.files import Files
from epiwerk.policy.remarks import remarks
from epiwerk.policy.run import provenance
from epiwerk.policy.scenario import ScenarioSource, document_of
from epiwerk.result import Column, Finding, Result, View

_TRIAL_RUNS = 1000


def check(scenario: ScenarioSource) -> Result:
    """Check a scenario with its files and a trial run, and give its equations, parameters and R0."""
    files = Files(read_study(document_of(scenario)))
    study = files.with_schedules()
    model, runs = study.model, min(count_runs(study), _TRIAL_RUNS)
    reported = files.observed()
    courses = [solve_course(study, variant, reported, runs, None) for variant in study.variants.values()]
    r0 = np.array([np.median(course.figures["r0"]) for course in courses])
    values = [
        (course.variant.name, name, model.label(name), _written(value), course.parameters[name][0])
        for course in courses
        for name, value in course.variant.parameters.items()
    ]
    tables = {
        "scenarios": pl.DataFrame(
            {
                "scenario": list(study.variants),
                "r0": r0,
                "herd_threshold": 1 - 1 / np.maximum(r0, 1),
                "measures": [len(variant.measures) for variant in study.variants.values()],
            }
        ),
        "equations": pl.DataFrame(list(_equations(model)), schema=["name", "equation"], orient="row"),
        "parameters": pl.DataFrame(
            values, schema=["scenario", "parameter", "label", "written", "day_0"], orient="row"
        ),
    }
    r0_note = (
        f"R0 is that of day 0, with everyone in {' or '.join(model.susceptible)} and that day's measures."
    )
    scenario_columns = {
        "scenario": Column("Scenario", "plain"),
        "r0": Column("R0"),
        "herd_threshold": Column("Herd threshold", "share"),
        "measures": Column("Measures", "count"),
    }
    return Result(
        title=study.title,
        description=study.description,
        tables=tables,
        findings=[
            Finding("answer", "The scenario is valid, and runs to its last day."),
            Finding("note", r0_note),
            *remarks(study, courses, runs),
            *files.findings,
        ],
        charts={"flows": flow_diagram(model)},
        views={
            "scenarios": View("Scenarios", scenario_columns),
            "equations": View("Equations", brief=True),
            "parameters": View("Parameters"),
        },
        provenance=provenance("check", study, [], files.digests),
    )


def _written(value: Parameter) -> str:
    if isinstance(value, Schedule):
        return f"{len(value.days):,} points, {value.between}"
    return value.text if isinstance(value, Formula) else str(value)


def _equations(model: Model) -> Iterator[tuple[str, str]]:
    for compartment in model.compartments:
        terms = [f"+ {name}" for name, flow in model.flows.items() if flow.target == compartment]
        terms += [f"- {name}" for name, flow in model.flows.items() if flow.source == compartment]
        yield f"{compartment}'", " ".join(terms).removeprefix("+ ") or "0"
    yield from ((f"{name}'", state.change.text) for name, state in model.auxiliary.items())
    yield from ((name, flow.rate.text) for name, flow in model.flows.items())
    yield from ((name, formula.text) for name, formula in model.definitions.items())
