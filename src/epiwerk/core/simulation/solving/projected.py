"""The figures of a fitted study that count from the day on which its data end.

No measure can change the days before it, so totals and peaks that include them would understate what it
averts, or credit it with a peak that is past. The figures of the whole run keep their names and meaning.
"""

import math

import numpy as np

from epiwerk.core.engines.equations import Equations
from epiwerk.core.engines.memory import TIME
from epiwerk.core.model.description import RETRACED, Knots, ScenarioSpec, Study
from epiwerk.core.model.distributions import Distribution
from epiwerk.core.model.expression import Expr, names, select

PROJECTED = {name: f"projected_{name}" for name in ("infections", "deaths", "peak_infected", "peak_day")}
_OPEN = 2  # the ratio of the ends of a 95% interval
_LEVEL = 1 + 1e-5  # a rise that is within the solver's error makes no peak


def open_reported_shares(study: Study) -> dict[str, Distribution]:
    """By observation of infections, the prior of its reported share, where the fit left that wide open."""
    model, spec, found = study.model, next(iter(study.specs.values())), dict[str, Distribution]()
    entering = {name for name, flow in model.flows.items() if flow.target in model.infected}
    for observation in study.observations:
        used = set(names(observation.of.tree))
        for (name, _), draws in study.draws.items() if used & entering and len(used) == 2 else ():
            prior = spec.parameters.get(name)
            if name in used and isinstance(prior, Distribution) and 0 <= prior.low < prior.high <= 1:
                low, high = np.quantile(draws, [0.025, 0.975])
                found |= {observation.name: prior} if high > _OPEN * low else {}
    return found


def starts_before_drift(study: Study) -> bool:
    """Whether day 0 has only the first of many fitted rates, so that its R0 does not describe the wave."""
    parameters = next(iter(study.specs.values())).parameters.values()
    return study.fitted_until is not None and any(isinstance(each, Knots) for each in parameters)


def projection_start(study: Study) -> int | None:
    """The last day of the data, if the run goes beyond it."""
    if study.fitted_until is None or not study.model.infected:
        return None
    day = math.floor(study.fitted_until)
    return day if 0 < day < study.days else None


def averts_in_projection(study: Study) -> bool:
    """Whether the columns `*_averted` count from that day. Not in a file that holds nothing but draws."""
    return projection_start(study) is not None and bool(study.fit and study.fit.course)


def projected_figures(equations: Equations, infected: Expr) -> dict[str, Expr]:
    if (start := projection_start(equations.study)) is None:
        return {}
    memory, model, later = equations.memory, equations.model, start + 0.5 < TIME

    def since(so_far: Expr) -> Expr:
        before = memory.new_tally()
        memory.tallies[before] = select(later, before, so_far)
        return so_far - before

    peak, day = memory.new_tally(), memory.new_tally()
    level = later & (infected <= _LEVEL * peak)
    memory.tallies[peak], memory.tallies[day] = select(level, peak, infected), select(level, day, TIME)
    totals = (since(equations.moved(flows)) for flows in (model.counted_infections, model.deaths))
    figures = *totals, peak, day
    return dict(zip(PROJECTED.values(), figures, strict=True))


def internal_inputs(spec: ScenarioSpec) -> set[str]:
    """The inputs that a fit adds by itself, which no file names and nobody is shown."""
    knots = {name: each for name, each in spec.parameters.items() if isinstance(each, Knots)}
    onward = {label for name, each in knots.items() for label in each.onward_names(name)}
    return onward | set(spec.retraced.names(RETRACED) if spec.retraced else ())
