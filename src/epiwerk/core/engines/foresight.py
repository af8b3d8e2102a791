"""The refusal of a run with agents that is bound to outgrow their limit, before it has taken minutes."""

from collections.abc import Mapping
from dataclasses import replace

from epiwerk.core.arrays import Floats
from epiwerk.core.engines.equations import Equations
from epiwerk.core.engines.job import EnsembleJob
from epiwerk.core.engines.program import Program
from epiwerk.core.errors import InputError

_MOST_RUNS = 256  # that are looked at


def check_room(program: Program, inputs: Mapping[str, Floats], runs: int) -> None:
    """Where the population passes the limit, the differential equations tell how many are followed."""
    equations, method, study = program.equations, program.method, program.equations.study
    if not equations.one_by_one:
        return
    from epiwerk.core.engines.agents.method import MOST_PEOPLE, Agents

    if study.population <= MOST_PEOPLE:
        return
    assert isinstance(method, Agents)
    runs = min(runs, _MOST_RUNS) if inputs else 1
    try:
        smooth = Equations(replace(study, solver=replace(study.solver, method="ode")), equations.spec, inputs)
        followed = Program(smooth, [smooth.people(method.tracked)])
        job = EnsembleJob(followed, {name: each[:runs] for name, each in inputs.items()}, runs, None, 1.0)
        peaks = job.outcome(job.run(1)).series[0].max(axis=1)
    except InputError:  # only the equations have this fault, or the run will name it
        return
    if (peaks[job.status == 0] > MOST_PEOPLE).any():
        raise method.too_many()
