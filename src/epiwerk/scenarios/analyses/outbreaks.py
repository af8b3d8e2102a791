"""Statistics over stochastic runs: which outbreaks die out, and Monte Carlo errors."""

import math
from collections.abc import Mapping

import numpy as np
import polars as pl
from numpy.typing import NDArray

from epiwerk.core.arrays import Floats
from epiwerk.core.model.description import Study

NOTABLE_SHARE = 0.025  # of the runs: what a 95% range leaves out at one end


def run_events(study: Study, figures: Mapping[str, Floats]) -> dict[str, Floats]:
    """1 for each run in which an event happens, else 0, under the name of the chance that is their mean.

    An outbreak has died out if nobody is infected at the end, and it stayed below `outbreak_size`. One
    that has burnt through a flock has not died out, however few people it reached.
    """
    left = sum(figures[f"final_{name}"] for name in study.model.infected)
    died_out = (left <= 0) & (figures["infections"] < study.outbreak_size)
    for own in study.model.hosts.values():
        died_out &= _minor_among(own, study, figures)
    over = {"chance_over_capacity": np.sign(figures["days_over_capacity"])} if study.model.capacity else {}
    return {"chance_of_extinction": np.asarray(died_out, dtype=np.float64)} | over


def _minor_among(host: tuple[str, ...], study: Study, figures: Mapping[str, Floats]) -> NDArray[np.bool_]:
    """Whether a host's infections stay within n^(2/3), of the n that lived during the run."""
    model = study.model
    exits = [name for name, flow in model.flows.items() if flow.source in host and flow.target is None]
    lived = sum(figures[f"final_{name}"] for name in host) + sum(figures[f"total_{name}"] for name in exits)
    infections = model.flows_into(tuple(name for name in model.infected if name in host))
    infected = sum(figures[f"total_{name}"] for name in infections)
    return np.asarray(infected <= np.cbrt(lived) ** 2, dtype=np.bool_)


def often_die_out(tables: Mapping[str, pl.DataFrame]) -> bool:
    """Whether so many runs die out that medians and ranges over all runs describe none of them."""
    chances = tables["summary"].get_column("chance_of_extinction", default=None)
    return chances is not None and bool((chances >= NOTABLE_SHARE).any())


def taking_off(study: Study, figures: Mapping[str, Floats]) -> NDArray[np.bool_] | None:
    """Which runs do not die out, if those that do are notable and not all.

    The median of all runs would describe the one kind or the other, by whichever is in the majority.
    """
    if not study.solver.stochastic:
        return None
    died_out = run_events(study, figures)["chance_of_extinction"]
    return died_out == 0 if NOTABLE_SHARE <= died_out.mean() < 1 else None


def share_under_way(study: Study, runs: pl.DataFrame) -> float:
    """The share of the runs that end with more than a tenth of their peak still infected."""
    return float(runs.select((_left(study) > 0.1 * pl.col("peak_infected")).mean()).item())


def share_rising(study: Study, runs: pl.DataFrame) -> float:
    """The share of the runs that end at their peak, or as near to it as chance allows."""
    late, high = pl.col("peak_day") >= 0.9 * study.days, _left(study) >= 0.8 * pl.col("peak_infected")
    return float(runs.select((late & high).mean()).item())


def _left(study: Study) -> pl.Expr:
    model = study.model
    return pl.sum_horizontal(pl.lit(0), *(f"final_{name}" for name in model.of_people(model.infected)))


def mean_and_error(values: Floats) -> tuple[float, float]:
    """The mean, and half the width of its 95% interval by the normal approximation."""
    return float(values.mean()), 1.96 * float(values.std(ddof=1)) / math.sqrt(len(values))


def percentile(values: pl.Series, share: float) -> float:
    return values.quantile(share, "linear") or 0.0
