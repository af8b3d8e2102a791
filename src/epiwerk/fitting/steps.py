"""The steps of a fit, from a scenario file to its numbers."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from epiwerk.core.arrays import Floats
from epiwerk.core.errors import InputError, Place
from epiwerk.core.model.description import ScenarioSpec, Study
from epiwerk.core.model.document import OPTIONS
from epiwerk.core.model.quantities import Quantities
from epiwerk.core.model.uncertain import uncertain_inputs
from epiwerk.core.reading import DataOptions
from epiwerk.core.result import Finding
from epiwerk.core.simulation.loading import LoadedStudy, load_study
from epiwerk.core.simulation.observation.fit_data import ObservedValues, fit_data, last_day
from epiwerk.core.simulation.scenario import spec_named
from epiwerk.core.simulation.solving.solved import check_method
from epiwerk.core.text.messages import message, plural
from epiwerk.core.text.phrases import quoted_list, when
from epiwerk.fitting.chance import chance_matters
from epiwerk.fitting.derived import INFECTED, daily_paths, latest_figures, recent_figures
from epiwerk.fitting.diagnostics import Diagnostics, diagnose, is_cornered
from epiwerk.fitting.estimation import (
    MOST_PROFILED,
    USUAL_DRAWS,
    Estimates,
    Interval,
    best_points,
    by_medians,
    estimate,
    interval_of,
    random_for,
)
from epiwerk.fitting.predictive import predictions
from epiwerk.fitting.problem import Problem, inputs_of, without_chance
from epiwerk.fitting.projection import Projection, project
from epiwerk.fitting.recovery import Recovery, recover
from epiwerk.fitting.search import Minima

_MOST_INPUTS = 300
_MOST_WITH_CHANCE = 15  # unknowns other than knots


@dataclass(frozen=True)
class Request:
    """The options of `fit`. With `by_median`, the estimates are those of the posterior's middle."""

    scenario: str | None
    until: Any
    weeks: int | None
    draws: int | None
    recovery: int | None
    threads: int | None
    by_median: bool = False


@dataclass(frozen=True)
class Fit:
    whole: LoadedStudy  # as the file has it
    loaded: LoadedStudy  # with knots that end with the fitted data, and days that end with the projection
    estimates: Estimates
    projection: Projection
    predicted: pl.DataFrame
    daily: Mapping[str, Floats]  # a first row for the estimate, and then one for each draw
    latest: Mapping[str, Interval]  # figures of the last fitted day
    diagnostics: Diagnostics
    chance_matters: bool  # although it was left out
    recovery: Recovery | None
    notes: Sequence[Finding]
    latest_runs: Mapping[str, Floats]  # the inputs and those figures, by draw
    origin: int = 0  # the model's day 0 in a file of counts that numbers its days

    def day(self, day: int) -> str:
        """A day of the model, as the user knows it."""
        return when(self.loaded.study.start, day + self.origin)


def fit_study(whole: LoadedStudy, request: Request) -> Fit:
    name, threads = spec_named(whole.study, request.scenario).name, request.threads
    notes = [finding for each in whole.observed for finding in each.findings]
    everything = fit_data(whole.study, whole.observed, notes)
    data, everything = _split(whole.study, everything, request.until, notes, told=request.weeks is None)
    last = last_day(data)
    if request.weeks is not None:
        end = last + 7 * request.weeks
        everything = [each.part(each.last <= end).continued(end) for each in everything]
    options = {**whole.options, "days": last}
    loaded = load_study(
        whole.study.key.document,
        whole.changes,
        files="inputs",
        refit=True,
        horizon=last_day(everything),
        **options,
    )
    study, spec = loaded.study, loaded.study.specs[name]
    check_unknowns(study, spec, data, refits=bool(request.recovery), by_priors=request.by_median)
    if study.solver.stochastic:  # the fit may do without this method, but a run of the fitted file cannot
        check_method(study, spec)

    problem = Problem(without_chance(study), spec, data, threads)
    estimates, matters = _estimates(study, problem, request, asked=bool(whole.options.get("method")))
    projection = project(study, estimates)
    predicted = predictions(projection, everything, threads)
    inputs = projection.inputs(min(projection.count, USUAL_DRAWS))
    inputs = {name: inputs[name] for name in uncertain_inputs(projection.spec)}
    daily = daily_paths(projection.study, projection.spec, inputs, threads)
    figures = latest_figures(replace(projection.study, days=last), projection.spec, inputs, threads)
    if (infected := daily.pop(INFECTED, None)) is not None:
        figures |= recent_figures(daily["r_effective"], infected, last)
    return Fit(
        whole=whole,
        loaded=loaded,
        estimates=estimates,
        projection=projection,
        predicted=predicted,
        daily={name: np.vstack([projection.centre(values), values[1:]]) for name, values in daily.items()},
        latest=_latest(figures, estimates, projection),
        diagnostics=diagnose(estimates, predicted),
        chance_matters=matters,
        recovery=recover(problem, estimates.best, request.recovery, study.solver.seed)
        if request.recovery
        else None,
        notes=list(dict.fromkeys([*notes, *loaded.findings])),
        latest_runs={name: values[1:] for name, values in (inputs | figures).items()},
    )


def _latest(
    figures: Mapping[str, Floats], estimates: Estimates, projection: Projection
) -> dict[str, Interval]:
    """Of the best point, or the medians where that is unlike the draws, as at the end of a ridge."""
    medians = {name: interval_of(values[1:][np.isfinite(values[1:])]) for name, values in figures.items()}
    best = {
        name: each._replace(estimate=float(projection.centre(figures[name])))
        for name, each in medians.items()
    }
    untypical = any(
        each.low < each.high and not each.low <= each.estimate <= each.high for each in best.values()
    )
    return medians if untypical or is_cornered(estimates) else best


def _estimates(study: Study, problem: Problem, request: Request, *, asked: bool) -> tuple[Estimates, bool]:
    """And whether chance matters but was left out. A method that was `asked` for is used or refused."""
    random, space = random_for(problem), problem.space
    minima = (
        best_points(problem, random)
        if len(space)
        else Minima(np.empty((1, 0)), np.zeros(1), np.ones(1, bool))
    )
    matters = not len(space) or chance_matters(problem, space.values(minima.points[0]))
    if study.solver.stochastic:
        refusal = _no_filter(study, problem, request)
        # Where chance is too small to be felt, many knots are fitted far better without it.
        needless = not (matters or asked) and len(space) > MOST_PROFILED
        if refusal and (asked or not len(space)):
            remedy = message("fit.no_filter.remedy", "Fit with --method ode.")
            raise InputError(refusal, remedy, Place(key="method"))
        if not (refusal or needless):
            from epiwerk.fitting.particles.estimation import estimate_with_chance

            return estimate_with_chance(study, problem, minima, random, request.draws), False
    if not request.by_median:
        found = estimate(problem, minima, random, request.draws)
        return by_medians(found) if len(space) > MOST_PROFILED and is_cornered(found) else found, matters
    return by_medians(estimate(problem, minima, random, request.draws, profile=False)), matters


def _no_filter(study: Study, problem: Problem, request: Request) -> str:
    if request.recovery:
        return message(
            "fit.no_filter.recovery", "A recovery study would take too long with the particle filter."
        )
    if study.strata:
        return message("fit.no_filter.strata", "The particle filter takes no ages or regions.")
    if (count := sum(not entry.follows for entry in problem.space.unknowns.values())) > _MOST_WITH_CHANCE:
        return message(
            "fit.no_filter.unknowns",
            "The particle filter takes at most {most} unknowns other than knots, not {n}.",
            most=_MOST_WITH_CHANCE,
            n=count,
        )
    return ""


def _split(
    study: Study, data: list[ObservedValues], until: Any, notes: list[Finding], *, told: bool
) -> tuple[list[ObservedValues], list[ObservedValues]]:
    """The series up to `until`, and the same series whole. That none go on after it may be `told`."""
    if until is None:
        return data, data
    key = OPTIONS / "until"
    if isinstance(until, str):  # a week, a month or 15.03.2021, as in every command; or else an expression
        with suppress(InputError):
            until = DataOptions.of(until=until).until
    day = Quantities(study.start).day(until, key)
    first = min(int(each.last.min()) for each in data)
    if day < first:
        raise key.error(
            message("fit.until_too_early", "No data lie before that day."),
            message("fit.until_too_early.remedy", "They begin on {day}.", day=when(study.start, first)),
        )
    if late := [each.observation.name for each in data if each.last.min() > day]:
        text = message(
            "fit.series_left_out",
            "Left out, as they begin after the fit ends: {names}.",
            names=quoted_list(late),
        )
        notes.append(Finding("warning", text))
    if told and all(each.last.max() <= day for each in data):
        text = message(
            "fit.no_later_data",
            "No later data lie within the run, which ends on {day}. If there are some, --days extends it.",
            day=when(study.start, study.days),
        )
        notes.append(Finding("note", text))
    data = [each for each in data if each.last.min() <= day]
    return [each.part(each.last <= day) for each in data], data


def check_unknowns(
    study: Study, spec: ScenarioSpec, data: Sequence[ObservedValues], *, refits: bool, by_priors: bool = False
) -> None:
    """With `by_priors`, what the data cannot tell is meant to be left to the priors."""
    inputs, key = inputs_of(spec, data), study.key / "parameters"
    if not inputs and not study.solver.stochastic:  # with chance, the path is still unknown
        example = 'beta = { distribution = "uniform", low = 0, high = 2 }'
        raise key.error(
            message("fit.nothing_uncertain", "Nothing is uncertain, so there is nothing to fit."),
            message("fit.nothing_uncertain.remedy", "Give a range, as in {example}.", example=example),
        )
    if len(inputs) > _MOST_INPUTS:
        raise key.error(
            message("fit.too_many_inputs", "There are {n:,} uncertain inputs.", n=len(inputs)),
            message(
                "fit.too_many_inputs.remedy",
                "Fit at most {most}, for instance by spacing the knots wider.",
                most=_MOST_INPUTS,
            ),
        )
    if refits and len(inputs) > MOST_PROFILED:
        raise InputError(
            message(
                "fit.recovery_too_large",
                "A recovery study takes at most {most} uncertain inputs, not {n}.",
                most=MOST_PROFILED,
                n=len(inputs),
            ),
            message("fit.recovery_too_large.remedy", "Fix some of them, or leave the study out."),
            Place(key="recovery"),
        )
    points, free = sum(len(each.last) for each in data), sum(not e.follows for e in inputs.values())
    if points <= free and not by_priors:
        raise (study.key / "observations").error(
            plural(
                "fit.too_few_data",
                "Too few data: {points} of them for {n} uncertain input.",
                "Too few data: {points} of them for {n} uncertain inputs.",
                free,
                points=points,
            ),
            message("fit.too_few_data.remedy", "Fit more data, or give some inputs fixed values."),
        )
