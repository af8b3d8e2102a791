"""What the totals of infections and deaths hold that a reader would not expect in them."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from epiwerk.core.engines.subsystem import flow_links, reached
from epiwerk.core.model.description import Model
from epiwerk.core.simulation.solving.solved import MEDIAN, SolvedScenario, median

_ALIKE = 1.5  # death rates within this factor
_WORTH_A_WORD = 0.001  # of a total


@dataclass(frozen=True)
class Part:
    """Of a total: some flows, and the median of their share."""

    flows: list[str]
    share: float


def _part(solution: SolvedScenario, flows: list[str], figure: str) -> Part | None:
    whole = solution.figures[figure]
    if not flows or not whole.any():
        return None
    own = sum((solution.figures[f"total_{name}"] for name in flows), np.zeros_like(whole))
    return Part(flows, float(median(own[whole > 0] / whole[whole > 0])))


def relapses(model: Model, solution: SolvedScenario) -> Part | None:
    """Returns to the listed infected from a stage of the same infection that is not listed."""
    subsystem = solution.threshold.subsystem
    after = reached(model.infected, flow_links(model, model.flows), solution.threshold.classes)
    sources = (after & {*subsystem.cycle}) - {model.flows[name].target for name in subsystem.transmissions}
    return _part(solution, [n for n in model.infections if model.flows[n].source in sources], "infections")


def further_infections(model: Model, solution: SolvedScenario, *, at_birth: bool) -> Part | None:
    """Births of the infected, or else infections of people who are infected already."""
    further = (name for name in model.counted_infections if name in model.further_infections)
    part = _part(solution, [n for n in further if (model.flows[n].source is None) == at_birth], "infections")
    return part if part and part.share >= _WORTH_A_WORD else None


def infects_again(model: Model, idle: Collection[str]) -> bool:
    """Whether somebody can be counted twice among the infections, with the `idle` flows left out."""
    used = [name for name in model.flows if name not in idle]
    after = reached(model.of_people(model.infected), flow_links(model, used))
    return any(model.flows[name].source in after for name in model.counted_infections if name not in idle)


def other_deaths(model: Model, solution: SolvedScenario) -> Part | None:
    """Deaths of the susceptible, and of others who are not infected and die no faster, such as the immune.

    The rate tells those from patients whose compartment is not listed as infected.
    """
    rates = {}
    for name in model.deaths:
        source = model.flows[name].source or ""
        if source not in solution.threshold.subsystem.states and f"total_{name}" in solution.figures:
            days = solution.bands[source][MEDIAN].sum()
            rates[name] = float(median(solution.figures[f"total_{name}"])) / days if days > 0 else 0
    usual = max(
        (r for n, r in rates.items() if model.flows[n].source in solution.threshold.classes), default=0
    )
    return _part(solution, [name for name, rate in rates.items() if 0 < rate <= _ALIKE * usual], "deaths")
