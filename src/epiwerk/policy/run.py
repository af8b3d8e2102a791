"""Run the scenarios of a file and compare them."""

import shlex
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from epiwerk.engines.inputs import count_runs
from epiwerk.errors import InputError
from epiwerk.model.description import Study
from epiwerk.model.loading import read_study
from epiwerk.model.writing import as_toml, plain
from epiwerk.policy.charts import run_charts
from epiwerk.policy.course import solve_course
from epiwerk.policy.extras import with_extras
from epiwerk.policy.files import Files
from epiwerk.policy.remarks import remarks
from epiwerk.policy.scenario import ScenarioSource, document_of
from epiwerk.policy.tables import run_tables
from epiwerk.policy.wording import comparison, run_views
from epiwerk.result import Provenance, Result

_MOST_NUMBERS = 500_000_000  # in the tables of one result


def run(
    scenario: ScenarioSource,
    *,
    method: str | None = None,
    runs: int | None = None,
    seed: int | None = None,
    days: int | None = None,
    set: Mapping[str, Any] | None = None,
    threads: int | None = None,
) -> Result:
    """Run a scenario file, a bundled example, a `Scenario` or a dict of a file's keys.

    `method`, `runs`, `seed` and `days` replace the file's. `set` replaces inputs by name, as in
    `{"beta": 0.3, "initial.I": 10, "lockdown.from": 50}`.
    """
    options = plain({"method": method, "runs": runs, "seed": seed, "days": days})
    changes = plain(set or {})
    files = Files(read_study(document_of(scenario), options=options, changes=changes))
    study = files.with_schedules()
    count = count_runs(study)
    _check_size(study, count)
    reported = files.observed()
    courses = [solve_course(study, variant, reported, count, threads) for variant in study.variants.values()]
    tables = run_tables(study, courses, reported, count)
    flags = [word for name, value in options.items() for word in (f"--{name}", str(value))]
    flags += [word for name, value in changes.items() for word in ("--set", f"{name}={value}")]
    result = Result(
        title=study.title,
        description=study.description,
        tables=tables,
        findings=[*comparison(study, tables), *remarks(study, courses, count), *files.findings],
        charts=run_charts(study, tables),
        views=run_views(study, tables),
        provenance=provenance("run", study, flags, files.digests),
    )
    return with_extras(result, study, courses, threads)


def _check_size(study: Study, runs: int) -> None:
    model = study.model
    columns = len(model.states) + len(model.flows) + len(model.definitions) + 15
    if len(study.variants) * columns * (runs + (study.days + 1) * (1 if runs == 1 else 8)) > _MOST_NUMBERS:
        raise InputError(
            f"The result would hold more than {_MOST_NUMBERS:,} numbers.",
            "Ask for fewer runs, days or scenarios at a time.",
            study.key.place,
        )


def provenance(command: str, study: Study, flags: list[str], digests: Mapping[str, str]) -> Provenance:
    """The command, settings and files from which a result on a scenario file came."""
    document, solver, runs = study.key.document, study.solver, count_runs(study)
    name = Path(document.name or "scenario.toml").name
    texts = {name: as_toml(document)}
    if (model := study.model.key.document) is not document:
        texts[Path(model.name or "").name] = model.text or ""
    settings: dict[str, str] = {"Method": solver.method}
    settings |= (
        {"Tolerance": f"{solver.tolerance:g}"} if solver.method == "ode" else {"Step": f"{solver.step:g} d"}
    )
    if runs > 1:
        settings |= {"Runs": f"{runs:,}", "Seed": str(solver.seed)}
    return Provenance(shlex.join(["epiwerk", command, name, *flags]), settings, texts, digests)
