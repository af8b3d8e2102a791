"""What a run's own curves say: whether they bear out its R, and whether whole people could follow them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from epiwerk.core.arrays import Floats
from epiwerk.core.engines.solvers.troughs import LEAST
from epiwerk.core.engines.subsystem import reached
from epiwerk.core.model.description import Formula, Study
from epiwerk.core.simulation.solving.solved import SolvedScenario

_DAYS = 14  # for which curves and R must disagree
_DAYS_IF_EXACT = 3  # where neither chance, stays nor strata can make them disagree for a while
_MARGIN = 1.05  # of R around 1
_MOST_IN_FRACTIONS = 1000  # a larger population counts people, whatever its start
_FEWEST = 20  # people, below which a run of chance may go any way


@dataclass(frozen=True)
class Conflict:
    """Days on which all infected states move against what R says."""

    first: int
    last: int
    r: float
    growing: bool
    unreached: list[str]  # infected states that stay empty


@dataclass(frozen=True)
class Trough:
    """Less than one person is infected, and yet a wave follows."""

    day: int
    people: float
    strain: str | None

    @property
    def too_deep(self) -> bool:
        """Whether it goes on below `people`, where the solver no longer follows it."""
        return self.people <= LEAST


def in_shares(study: Study) -> bool:
    """Whether the model's numbers are shares. Published ones often add up to a little more than 1."""
    return study.population < 2


def in_fractions(study: Study) -> bool:
    """Whether a small population starts with fractions, as one does in thousands or for each square mile."""
    if study.solver.stochastic or in_shares(study) or study.population >= _MOST_IN_FRACTIONS:
        return False
    people = [v for spec in study.specs.values() for n, v in spec.initial.items() if n in study.model.people]
    numbers = [v.tree.value for v in people if isinstance(v, Formula) and v.tree.op == "const"]
    return any(number % 1 for number in (study.population, *numbers))


def lasting_germs(study: Study, solution: SolvedScenario) -> list[str]:
    """If R0 is infinite: the reservoirs that make it so, since the infected do not stay so for ever."""
    model, cycle = study.model, solution.threshold.subsystem.cycle
    exits: dict[str, list[str]] = {}
    for name, flow in model.flows.items():
        if flow.source in cycle and flow.source and not (flow.instant or flow.relocates):
            occupied = flow.source in solution.samples and solution.samples[flow.source].any()
            if not occupied or np.any(solution.figures.get(f"total_{name}", True)):
                exits.setdefault(flow.source, []).append(flow.target or "")
    if any(reached([name], exits) <= {*cycle} for name in cycle if name in model.compartments):
        return []
    return [name for name in cycle if name in model.auxiliary]


def _strains(solution: SolvedScenario) -> Iterator[tuple[str | None, list[str]]]:
    """Each strain, or None for the only one, with the states in its cycle of infection."""
    subsystem = solution.threshold.subsystem
    for name, states in subsystem.strains.items():
        yield name, [state for state in states if state in subsystem.cycle]
    if not subsystem.strains:
        yield None, list(subsystem.cycle or subsystem.states)


def _arrivals(study: Study, solution: SolvedScenario, states: list[str]) -> np.ndarray:
    """By day, whether infection comes from outside, or an event moves some of the infected."""
    flows = study.model.flows.items()
    events = [name for name, flow in flows if flow.instant and {flow.source, flow.target} & {*states}]
    sources = [solution.threshold.imports, *(solution.samples[name][0] for name in events)]
    return np.asarray(np.any(sources, axis=0))


def _arises_from_others(solution: SolvedScenario, strain: str) -> bool:
    """A mutant may grow whatever its own R."""
    subsystem = solution.threshold.subsystem
    others = {state for name, own in subsystem.strains.items() if name != strain for state in own}
    return not others.isdisjoint({*subsystem.origins[strain]} - {*subsystem.strains[strain]})


def conflict_with_r(study: Study, solution: SolvedScenario) -> Conflict | None:
    """In the first run. If all infected states grow at once, R is above 1, and if all shrink it is below.

    That is the Collatz-Wielandt bound, so it holds however far the infected are from their stable mix.
    """
    samples = solution.samples
    least = _FEWEST if study.solver.stochastic else 1e-12 * study.population
    exact = study.solver.method == "ode" and not (study.model.stays or study.strata)
    days = _DAYS_IF_EXACT if exact and solution.threshold.autonomous else _DAYS
    for strain, states in _strains(solution):
        unreached = [name for name in states if not samples[name][0].any()]
        paths = np.array([samples[name][0] for name in states if name not in unreached])
        if not len(paths):
            continue
        r = samples["r_effective" if strain is None else f"r_effective_{strain}"][0]
        steps, size, closed = np.diff(paths), paths.sum(axis=0), ~_arrivals(study, solution, states)
        for growing, moves, against in ((True, steps > 0, r < 1 / _MARGIN), (False, steps < 0, r > _MARGIN)):
            # The total may fall while a small stratum's wave builds, so it must fall far and for good.
            for_good = study.strata and not growing
            if growing and strain and _arises_from_others(solution, strain):
                continue
            valid = against & closed & (size > least)
            for first, last in _spells(moves.all(axis=0) & valid[1:] & valid[:-1]):
                if for_good and (size[last] > size[first] / 100 or size[last:].max() > size[last]):
                    continue
                if last - first >= days and abs(np.log(size[last] / size[first])) > np.log(2):
                    return Conflict(first, last, float(np.median(r[first:last])), growing, unreached)
    return None


def level_at_end(study: Study, solution: SolvedScenario) -> bool:
    """Whether the first run's infected stay level for its last fifth, while new infections replace them."""
    first = int(0.8 * study.days)
    infected, cases = (solution.samples[name][0, first:] for name in ("infected", "infections"))
    level = infected[-1]
    return bool(
        np.ptp(infected) < 0.01 * level < 0.01 * cases.sum() and level > (1e-9 if in_shares(study) else 0.5)
    )


def persists_below_threshold(study: Study, solution: SolvedScenario) -> bool:
    """Whether the disease holds its own though R0 is below 1 and nothing changes: a backward bifurcation."""
    threshold = solution.threshold
    fixed = threshold.autonomous and not (
        study.model.demography or study.model.levels or threshold.subsystem.strains
    )
    below = solution.figures["r0"][0] < 1 / _MARGIN < solution.samples["r_effective"][0, -1]
    return bool(fixed and below and not threshold.imports.any() and level_at_end(study, solution))


def starts_above_threshold(solution: SolvedScenario) -> bool:
    """Whether the outbreak of day 0 can grow though R0 is below 1, as where it takes many to infect."""
    r0, first = solution.figures["r0"][0], solution.samples["r_effective"][0, 0]
    return bool(r0 * _MARGIN < 1 < first / _MARGIN and not solution.threshold.settled)


def lives_on_imports(study: Study, solution: SolvedScenario) -> bool:
    below = solution.samples["r_effective"][0, -1] < 1 / _MARGIN
    return bool(below and solution.threshold.imports[-1] > 0 and level_at_end(study, solution))


def _spells(marked: np.ndarray) -> list[list[int]]:
    """The start of each stretch that is marked, and the place after its end."""
    edges = np.flatnonzero(np.diff(marked, prepend=False, append=False))
    return list(edges.reshape(-1, 2).tolist())


def wave_from_nobody(study: Study, solution: SolvedScenario) -> Trough | None:
    """In the first run of a method that knows fractions of people."""
    if study.solver.stochastic or in_shares(study):
        return None
    for strain, states in _strains(solution):
        paths = {name: solution.samples[name][0] for name in states}
        hosts = sum((paths.pop(name) for name in states if name in study.model.compartments), np.zeros(1))
        for first, last in _spells(hosts < 1):
            day = first + int(np.maximum(hosts[first:last], LEAST).argmin())
            if (
                last == len(hosts)
                or last <= (study.fitted_until or 0)  # the data show that it did not die out
                or hosts[last:].max() < 10
                or not hosts[: day + 1].any()
                or hosts[day] >= 0.5 * hosts[: day + 1].max(initial=1)
            ):
                continue
            arrives = _arrivals(study, solution, states)[day : last + 1].any()
            if not arrives and all(_dwindles(germs, day, hosts) for germs in paths.values()):
                return Trough(day, max(float(hosts[day]), LEAST), strain)
    return None


def _dwindles(germs: Floats, day: int, hosts: Floats) -> bool:
    """Whether a reservoir holds less on a day than one infected host keeps up at the peak."""
    return bool(germs[day] * hosts.max() <= germs.max())
