"""Who infected whom in a run with agents: offspring, generation intervals, the true R, groups and events."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from epiwerk.core.arrays import Floats, Integers
from epiwerk.core.engines.solvers.agents.state import (
    COMPLETED,
    INFECTED,
    INTERVAL_BINS,
    OFFSPRING,
    TransmissionLog,
)
from epiwerk.core.model.description import AgentConfig, Study
from epiwerk.core.simulation.solving.solved import MEDIAN, SolvedScenario, median, quantiles
from epiwerk.scenarios.analyses.daily import daily_frame

COMPLETED_SHARE = 0.95  # the share of a day's cases that must be over for its R
_FEWEST_FOR_K = 30
_LARGEST_K = 1e3


def transmission_tables(study: Study, solutions: Sequence[SolvedScenario]) -> dict[str, pl.DataFrame]:
    parts = [_tables(study, study.agents or AgentConfig(), solution) for solution in solutions]
    return {name: pl.concat(part[name] for part in parts) for name in parts[0]}


def fitted_dispersion(cases: Integers) -> float | None:
    """The maximum-likelihood dispersion k of negative binomial offspring (Lloyd-Smith et al. 2005).

    `cases[n]` counts the cases that infected n others. None if they are few, or no more spread than Poisson.
    """
    from scipy.optimize import minimize_scalar
    from scipy.special import gammaln

    counts = np.flatnonzero(cases)
    if cases.sum() < _FEWEST_FOR_K or not counts.any():
        return None
    mean = np.average(counts, weights=cases[counts])

    def neg_log_likelihood(log_k: float) -> float:
        k = np.exp(log_k)
        each = gammaln(counts + k) - gammaln(k) - k * np.log1p(mean / k) - counts * np.log(k + mean)
        return -float(each @ cases[counts])

    k = float(
        np.exp(minimize_scalar(neg_log_likelihood, bounds=(-12, np.log(2 * _LARGEST_K)), method="bounded").x)
    )
    return k if k < _LARGEST_K else None


def _tables(study: Study, agents: AgentConfig, solution: SolvedScenario) -> dict[str, pl.DataFrame]:
    log, runs = solution.records["transmission_log"], solution.records["runs"]
    offspring = np.trim_zeros(log.offspring, "b")
    by_day = np.bincount(np.arange(len(log.intervals)) // INTERVAL_BINS, log.intervals)
    tables = {
        "transmission": _summary(log),
        "offspring": _histogram("offspring", "cases", offspring),
        "generation_intervals": _histogram("days", "infections", np.trim_zeros(by_day, "b")),
        "true_r": _true_r(study, solution, log, runs),
        "tree": _tree(study, agents, log),
    }
    if agents.groups and len(log.census):
        tables["groups"] = _groups(study, agents, solution, log)
    if agents.events:
        attendees, infectious, infections = log.events.T / runs
        tables["events"] = pl.DataFrame(
            {"event": [e.name for e in agents.events], "day": [float(e.day) for e in agents.events]}
            | {"attendees": attendees, "infectious": infectious, "infections": infections}
        )
    scenario = pl.lit(solution.spec.name).alias("scenario")
    return {n: t.select(scenario, pl.exclude("scenario")) for n, t in tables.items()}


def _histogram(by: str, of: str, counts: Integers | Floats) -> pl.DataFrame:
    frame = pl.DataFrame({by: np.arange(len(counts)), of: counts.astype(np.int64)})
    return frame.with_columns(share=pl.col(of) / pl.col(of).sum())


def _summary(log: TransmissionLog) -> pl.DataFrame:
    cases, intervals = log.offspring, log.intervals
    counts, days = np.arange(len(cases)), (np.arange(len(intervals)) + 0.5) / INTERVAL_BINS
    # The Lorenz curve of transmission: cases and their offspring, summed from the most infectious down.
    spreaders, caused = (np.cumsum([0, *each[::-1][cases[::-1] > 0]]) for each in (cases, cases * counts))
    with np.errstate(invalid="ignore"):
        interval = days @ intervals / intervals.sum()
        values = {
            "mean_offspring": caused[-1] / spreaders[-1],
            "dispersion": fitted_dispersion(cases) or np.nan,
            "infecting_nobody": cases[0] / spreaders[-1],
            "causing_80_percent": np.interp(0.8 * caused[-1], caused, spreaders) / spreaders[-1]
            if caused[-1]
            else np.nan,
            "generation_interval": interval,
            "generation_interval_sd": np.sqrt((days - interval) ** 2 @ intervals / intervals.sum()),
        }
    totals = {"cases": int(log.daily[INFECTED].sum()), "completed": int(cases.sum())}
    return pl.DataFrame([totals | {name: float(value) for name, value in values.items()}]).fill_nan(None)


def _true_r(study: Study, solution: SolvedScenario, log: TransmissionLog, runs: int) -> pl.DataFrame:
    cases = log.daily[INFECTED]
    with np.errstate(invalid="ignore"):
        completed, r = log.daily[[COMPLETED, OFFSPRING]] / cases
    columns = {
        "cases": cases / runs,
        "completed": completed,
        "r": np.where(completed >= COMPLETED_SHARE, r, np.nan),
    }
    return daily_frame(study, solution, {name: values[None] for name, values in columns.items()})


def _tree(study: Study, agents: AgentConfig, log: TransmissionLog) -> pl.DataFrame:
    known = ~np.isnan(log.trees["day"])
    (run, case), cases = np.nonzero(known), log.trees[known]

    def named(indices: Integers, names: Sequence[str]) -> pl.Series:
        return pl.Series(
            [names[index] if names and index >= 0 else None for index in indices], dtype=pl.String
        )

    infector = pl.Series(cases["infector"].copy()).replace(-1, None)
    places = {"group": named(cases["group"], list(agents.groups))}
    places["event"] = named(cases["event"], [event.name for event in agents.events])
    if strata := study.strata:
        region, age = np.divmod(cases["group"], len(strata.ages))
        axes = {"region": (region, strata.regions), "age": (age, strata.ages)}
        places |= {axis: named(at, names) for axis, (at, names) in axes.items() if len(names) > 1}
    return pl.DataFrame({"run": run, "case": case, "infector": infector, "day": cases["day"].copy()} | places)


def _groups(
    study: Study, agents: AgentConfig, solution: SolvedScenario, log: TransmissionLog
) -> pl.DataFrame:
    names, frames = study.model.compartments, []
    days = daily_frame(study, solution, {})
    for index, group in enumerate(agents.groups):
        people = log.census[:, :, index].astype(float)
        columns = {name: median(people[:, :, c]) for c, name in enumerate(names)}
        infected = quantiles(
            people[:, :, [names.index(name) for name in study.model.of_people(study.model.infected)]].sum(
                axis=-1
            )
        )
        columns |= {"infected": infected[MEDIAN], "infected_low": infected[0], "infected_high": infected[-1]}
        series = (pl.Series(name, values) for name, values in columns.items() if name != "group")
        frames.append(days.with_columns(pl.lit(group).alias("group"), *series))
    return pl.concat(frames)
