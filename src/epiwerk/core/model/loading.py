"""From a document to a checked `Study`."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from epiwerk.core.model.agents import read_agents
from epiwerk.core.model.analyses import read_estimators, read_regression
from epiwerk.core.model.costs import read_costs
from epiwerk.core.model.counts import check_counts_stated
from epiwerk.core.model.declaration import read_model
from epiwerk.core.model.demography import with_demography
from epiwerk.core.model.description import ScenarioSpec, Solver, Study, Testing
from epiwerk.core.model.document import OPTIONS, Document, Key, write
from epiwerk.core.model.events import with_event_flows
from epiwerk.core.model.faults import key_error
from epiwerk.core.model.fitted import with_fit
from epiwerk.core.model.hosts import check_hosts
from epiwerk.core.model.levels import check_no_levels
from epiwerk.core.model.observations import read_observations
from epiwerk.core.model.quantities import Quantities, read_date, read_number
from epiwerk.core.model.references import check_references, check_used
from epiwerk.core.model.schema import MOST_DAYS, SolverTable, StudyTable, check_format
from epiwerk.core.model.specs import SpecReader
from epiwerk.core.model.splitting.parts import Parts
from epiwerk.core.model.splitting.study import split_study
from epiwerk.core.model.splitting.tables import Structure
from epiwerk.core.model.stays import read_under_way
from epiwerk.core.model.strata import check_unstratified, read_r0, read_strata_spec, with_contact_weights
from epiwerk.core.text.messages import bundled, message

_MOST_STEPS = 100_000_000


def read_study(
    document: Document,
    *,
    options: Mapping[str, Any] | None = None,
    changes: Mapping[str, Any] | None = None,
    refit: bool = False,
) -> Study:
    """Check a scenario file. The data files that it names are found, but not yet read.

    `options` replace `days` and keys of `[solver]`, and `changes` replace inputs by name.
    To `refit`, the draws of an earlier fit are left out.
    """
    if not isinstance(changes or {}, Mapping):
        raise (OPTIONS / "set").error(
            message("model.set_form", "'set' needs names with their values."), write('set={"beta": 0.3}')
        )
    root = Key(document)
    check_format(root)
    table = StudyTable.check(document.data, root)
    options = {name: value for name, value in (options or {}).items() if value is not None}
    start = None if table.start is None else read_date(table.start, root / "start")
    quantities = Quantities(start)
    days_key = (OPTIONS if "days" in options else root) / "days"
    days = _days(quantities.day(options.pop("days", table.days), days_key), start, days_key)
    fitted = None if refit else table.fitted
    last_knot = quantities.day(fitted.until, root / "fitted" / "until") if fitted else days
    structure = Structure(table, root, quantities) if table.dimensions or table.variants else None
    quantities = Quantities(start, last_knot, structure.axes if structure else {})
    strata_spec = read_strata_spec(table, root)
    if table.population is None and not strata_spec:
        raise key_error({"type": "missing", "loc": (), "input": None}, root / "population")
    stated = table.population is not None  # or else it follows once the strata are read
    population = read_number(table.population, root / "population") if stated else 1.0
    if not 0 < population <= 1e15:
        remedy = message(
            "model.population_range.remedy", "Give the number of people, or 1 to work in shares."
        )
        raise (root / "population").error(
            message("model.population_range", "The population must be above 0 and at most 1e15."), remedy
        )
    model = with_contact_weights(read_model(table.model, root / "model", quantities), strata_spec)
    model = with_demography(model, table, strata_spec, quantities, root / "demography")
    observations, reporting = read_observations(table, quantities, root / "observations")
    brought = structure.parameters if structure else {}
    counts = (*model.counts, *(table.counts or ()))
    model = replace(model, parameters={**model.parameters, **reporting, **brought}, counts=counts)
    events = [*table.events, *(event for scenario in table.scenarios.values() for event in scenario.events)]
    ends = [(event.source, event.target) for event in events if event.source and event.target]
    parts = Parts(model, structure, ends) if structure else None
    as_written: Mapping[str, ScenarioSpec] = SpecReader(model, quantities, {}, parts).read(table, root)
    if strata_spec:
        reference = next(iter(as_written.values()))
        strata_spec = replace(strata_spec, reference=reference)
        if changes and "r0" in changes and "r0" not in reference.parameters:
            changes = dict(changes)
            strata_spec = replace(strata_spec, r0=read_r0(changes.pop("r0"), OPTIONS / "set"))
    weights = table.summary.loss_weights
    study = Study(
        title=bundled(table.title) or model.title or message("model.untitled", "Scenarios"),
        description=bundled(table.description.strip()),
        model=model,
        start=start,
        days=days,
        population=population,
        solver=_solver(table.solver, options, days, root / "solver"),
        specs=SpecReader(model, quantities, changes, parts).read(table, root) if changes else as_written,
        draws={},
        observations=observations,
        thresholds=tuple(sorted(set(map(float, table.summary.thresholds)))),
        outbreak_size=table.summary.outbreak_size or (0 if strata_spec else round(population ** (2 / 3))),
        loss_weights=(weights.infected, weights.dead),
        testing=Testing(table.testing.sensitivity, table.testing.specificity) if table.testing else None,
        estimators=read_estimators(table, root / "estimators"),
        regression=read_regression(table, quantities, days, root / "regression"),
        agents=read_agents(
            table.agents, root / "agents", quantities, population, stratified=bool(strata_spec)
        ),
        key=root,
        fitted_until=last_knot if fitted else None,
        costs=read_costs(table, model, strata_spec, quantities, root / "costs"),
        strata_spec=strata_spec,
        under_way=read_under_way(table.under_way, model, root / "under_way", quantities),
    )
    known = [*model.auxiliary, *(name for spec in as_written.values() for name in spec.parameters)]
    if parts:
        study, as_written = split_study(study, parts, as_written)
    else:
        check_no_levels(study)
        study = with_event_flows(study)
    if study.solver.stochastic and not population.is_integer():
        problem = message(
            "model.whole_people",
            "The method {method} counts whole people, not a population of {population:,}.",
            method=study.solver.method,
            population=population,
        )
        raise (root / "population").error(
            problem,
            message("model.whole_people.remedy", "Give the population and the initial values as people."),
        )
    check_hosts(study)
    check_references(study)
    # Replacing beta = "R0 * gamma" rightly leaves R0 unused, so what the file itself says counts too.
    check_used(study, as_written.values() if changes else ())
    for name in table.counts or ():
        (root / "counts").require(name, known, "count")
    if not strata_spec:
        check_unstratified(study)
    elif table.counts is None:
        check_counts_stated(study)
    return with_fit(study, fitted, as_written) if fitted else study


def _days(days: float, start: dt.date | None, key: Key) -> int:
    if not (1 <= days <= MOST_DAYS and days.is_integer()):
        raise key.error(
            message("model.days_range", "Cannot run for {days:,.15g} days.", days=days),
            message("model.days_range.remedy", "Give a whole number from 1 to {limit:,}.", limit=MOST_DAYS),
        )
    if start and days > (dt.date.max - start).days:
        raise key.error(
            message("model.late_end", "The run would end after the year 9999."),
            message("model.late_end.remedy", "Start earlier, or run fewer days."),
        )
    return int(days)


def _solver(table: SolverTable, options: Mapping[str, Any], days: int, key: Key) -> Solver:
    table = SolverTable.check(table.model_dump() | dict(options), OPTIONS)
    usual = 1.0 if table.method == "euler" else 0.1
    step = usual if table.step is None else read_number(table.step, key / "step")
    if step < max(days / _MOST_STEPS, 1e-6):
        remedy = message(
            "model.short_step.remedy",
            "Give a positive step of at least {least} days.",
            least=f"{max(days / _MOST_STEPS, 1e-06):g}",
        )
        raise (key / "step").error(
            message("model.short_step", "A step of {step:g} days is too short.", step=step), remedy
        )
    return Solver(table.method, step, table.tolerance, table.runs, table.seed)
