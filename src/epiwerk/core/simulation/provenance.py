"""The settings and files from which a result on a scenario file came."""

from collections.abc import Mapping
from pathlib import Path

from epiwerk.core.engines.inputs import count_runs
from epiwerk.core.model.description import Study
from epiwerk.core.model.document import is_sbml
from epiwerk.core.model.writing import as_toml
from epiwerk.core.result import Provenance
from epiwerk.core.text.messages import message, plural
from epiwerk.core.text.phrases import numeral

RUNS = message("study.setting.runs", "Runs")
SEED = message("study.setting.seed", "Seed")


def stays_in_steps(study: Study) -> bool:
    """Whether the method rounds dwell times to its steps."""
    return bool(study.model.stays) and study.solver.method in ("ode", "euler", "binomial")


def provenance(study: Study, digests: Mapping[str, str], own: Mapping[str, str | None] = {}) -> Provenance:
    """A command's `own` settings replace or follow the usual ones, and None removes one."""
    document, solver, runs = study.key.document, study.solver, count_runs(study)
    name = Path(document.name or "scenario.toml").name
    name = f"{Path(name).stem}.toml" if is_sbml(name) else name  # its text is the translation
    texts = {name: as_toml(document)}
    if (model := study.model.key.document) is not document:
        path = Path(model.name or "")
        label = path.name if path.name != name else f"{path.parent.name or 'model'}/{path.name}"
        label = model.name if model.name == label else label  # that of a built-in model is a message
        texts[label] = model.text or ""
    settings: dict[str, str] = {message("study.setting.method", "Method"): solver.method}
    if solver.method == "ode":
        settings[message("study.setting.tolerance", "Tolerance")] = numeral(f"{solver.tolerance:g}")
    if solver.method in ("euler", "binomial") or stays_in_steps(study):
        step = message("study.setting.step.value", "{days:g} d", days=solver.step)
        settings[message("study.setting.step", "Step")] = step
    if runs > 1 or solver.stochastic or any(each.noise for each in study.observations):
        settings |= {RUNS: numeral(f"{runs:,}"), SEED: str(solver.seed)}
    if runs > 1 and solver.stochastic:
        size = plural(
            "study.setting.outbreak_size.value", "{n:,g} infection", "{n:,g} infections", study.outbreak_size
        )
        settings[message("study.setting.outbreak_size", "Outbreak size")] = size
    settings = {name: text for name, text in {**settings, **own}.items() if text is not None}
    fitted_to = study.fit.files if study.fit else ()
    return Provenance(settings=settings, texts=texts, digests=digests, fitted_to=fitted_to)
