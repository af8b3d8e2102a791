"""Choose the policy that minimises an objective under constraints."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from epiwerk.core.engines.ensemble import count_threads
from epiwerk.core.engines.inputs import stream
from epiwerk.core.model.writing import plain
from epiwerk.core.options import implements
from epiwerk.core.result import Finding, Result
from epiwerk.core.simulation.inputs.sources import parse_once
from epiwerk.core.simulation.loading import load_study
from epiwerk.core.simulation.overrides import changed_document
from epiwerk.core.simulation.provenance import RUNS, SEED, provenance
from epiwerk.core.simulation.scenario import ScenarioSource, scenario_of
from epiwerk.core.text.messages import message, plural
from epiwerk.core.text.phrases import listed
from epiwerk.decisions.optimization.chosen_file import check_writable, chosen_file
from epiwerk.decisions.optimization.evaluation import PolicyEvaluator, PolicyOutcome
from epiwerk.decisions.optimization.pareto import front_with
from epiwerk.decisions.optimization.question import Question, read_question
from epiwerk.decisions.optimization.solving import find_best
from epiwerk.decisions.options import OPTIMIZE
from epiwerk.decisions.present.brief import policy_brief
from epiwerk.decisions.present.policy_charts import front_chart
from epiwerk.decisions.present.policy_tables import (
    constraints_table,
    front_table,
    objective_table,
    policy_table,
    search_views,
)
from epiwerk.decisions.present.policy_text import findings
from epiwerk.scenarios.present.notes import on_settings
from epiwerk.scenarios.run import run

_TABLES_OF_RUN = ("summary", "costs", "measures", "series", "parameters")
_CHARTS_OF_RUN = ("infected", "capacity", "costs", "deaths", "parameter_")


@implements(OPTIMIZE)
@parse_once()
def optimize(
    file: ScenarioSource,
    *,
    choose: Mapping[str, Any] | None = None,
    minimize: str | None = None,
    constraints: str | Sequence[str] | None = None,
    risk: float | None = None,
    front: bool | Sequence[str] | None = None,
    scenario: str | None = None,
    runs: int | None = None,
    method: str | None = None,
    seed: int | None = None,
    days: int | None = None,
    set: Mapping[str, Any] | None = None,
    threads: int | None = None,
    language: str | None = None,
) -> Result:
    """Search the ranges in `choose` for the lowest value of `minimize`.

    Options replace the keys of the file's `[optimize]`. Under uncertainty the objective is a mean.
    `result.scenario` is the file with the chosen policy as its last scenario, for `run`.
    """
    count_threads(threads)
    constraints = [constraints] if isinstance(constraints, str) else constraints
    options = plain({"choose": choose, "minimize": minimize, "constraints": constraints, "risk": risk})
    options |= plain({"front": front, "scenario": scenario, "runs": runs})
    loaded = given = load_study(file, set, files="inputs", method=method, seed=seed, days=days)
    if given.options or given.changes:  # they belong in the file that is handed on
        loaded = load_study(changed_document(given.study, given.options, given.changes), files="inputs")
    study = loaded.study
    question = read_question(study, options)
    check_writable(question)

    evaluator = PolicyEvaluator(question, threads)
    policy, points = find_best(evaluator, np.random.default_rng(stream(study.solver.seed, "search")))
    tried = evaluator.tried
    document, name = chosen_file(question, policy, _remark(question))
    assessment = PolicyOutcome(evaluator, policy, name)
    chosen = scenario_of(document)
    ran = run(chosen, threads=threads)

    tables = {
        "policy": policy_table(question, policy),
        "objective": objective_table(question, assessment),
        "constraints": constraints_table(question, assessment),
    }
    charts = {key: chart for key, chart in ran.charts.items() if key.startswith(_CHARTS_OF_RUN)}
    shown = list(findings(question, assessment, tables))
    if points is not None:
        tables["front"] = front_table(question, *front_with(evaluator, policy, points))
        if tables["front"].height:
            charts = {"front": front_chart(question, tables["front"], tables["objective"]), **charts}
    further = dict.fromkeys([*ran.findings, *on_settings(given.study, len(question.runs), given.changes)])
    shown += [finding for finding in further if finding.level == "warning"]
    method = plural(
        "optimize.method",
        "The search tried {n:,} policy, which is no proof that none is better. --out best.toml "
        "writes the file with this one as the scenario “{name}”, for `run`.",
        "The search tried {n:,} policies, which is no proof that none is better. --out best.toml "
        "writes the file with this one as the scenario “{name}”, for `run`.",
        tried,
        name=name,
    )
    counts = message(
        "optimize.setting.runs",
        "{runs:,} and {fresh:,} fresh",
        runs=len(question.runs),
        fresh=len(question.fresh),
    )
    used = {RUNS: counts} if question.fresh else {}
    return Result(
        title=study.title,
        description=study.description,
        tables=tables | {key: ran.tables[key] for key in _TABLES_OF_RUN if key in ran.tables},
        findings=[*shown, Finding("note", method)],
        charts=charts,
        views=search_views(question, tables)
        | {key: replace(ran.views[key], brief=False) for key in _TABLES_OF_RUN[:3] if key in ran.views},
        provenance=provenance(given.study, loaded.digests, used | {SEED: str(study.solver.seed)}),
        scenario=chosen,
        brief=policy_brief(question, tables, feasible=assessment.feasible),
    )


def _remark(question: Question) -> str:
    """A comment in the file that is handed on, which is the same in every language."""
    constraints = str(listed(list(dict.fromkeys(each.text for each in question.constraints))))
    aim = f"From `epiwerk optimize`, to minimise {question.objective.text}"  # not prose
    return aim + (f" subject to {constraints}." if constraints else ".")  # not prose
