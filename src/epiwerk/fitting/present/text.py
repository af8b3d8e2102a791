"""What the data fix and leave open, and whether the fit can be trusted, in plain words."""

from collections.abc import Iterator, Mapping

from epiwerk.core.model.description import Knots
from epiwerk.core.result import Finding
from epiwerk.core.text.messages import joined, message, plural
from epiwerk.core.text.phrases import amount, listed, percent, quoted_list, rounded, when
from epiwerk.fitting.diagnostics import Agreement, Diagnostics
from epiwerk.fitting.estimation import Estimates, Interval
from epiwerk.fitting.present.standing import standing
from epiwerk.fitting.recovery import Recovery
from epiwerk.fitting.sampling import FEW_UNKNOWNS
from epiwerk.fitting.steps import Fit

_MOST_NAMED = 6

_FAMILIES = {
    "poisson": message("fit.noise.poisson", "poisson"),
    "negative-binomial": message("fit.noise.negative_binomial", "negative-binomial"),
    "normal": message("fit.noise.normal", "normal"),
}


def fit_findings(fit: Fit) -> Iterator[Finding]:
    yield from (Finding("answer", text) for text in standing(fit))
    yield from _on_identifiability(fit.estimates, fit.diagnostics) if fit.estimates.problem.inputs else ()
    yield from on_later_data(fit)
    yield from _on_recovery(fit.recovery) if fit.recovery else ()
    yield from on_agreement(fit)
    yield from _on_search(fit.estimates, fit.diagnostics)
    yield from on_mixing(fit)
    yield from _on_data(fit)
    yield from on_chance(fit, matters=fit.chance_matters)
    yield from _on_drift(fit)


def _on_data(fit: Fit) -> Iterator[Finding]:
    study, spec, data = fit.loaded.study, fit.estimates.spec, fit.estimates.problem.data
    series = [
        plural(
            "fit.series",
            "{n:,} value of “{name}” ({noise} noise)",
            "{n:,} values of “{name}” ({noise} noise)",
            len(each.last),
            name=each.observation.name,
            noise=_FAMILIES[each.noise],
        )
        for each in data
    ]
    values = {"series": listed(series), "day": when(study.start, fit.projection.until)}
    if len(study.specs) > 1:
        text = message(
            "fit.scenario_fitted",
            "The scenario “{name}” is fitted to {series}, up to {day}.",
            name=spec.name,
            **values,
        )
    else:
        text = message("fit.model_fitted", "The model is fitted to {series}, up to {day}.", **values)
    yield Finding("note", text)


def on_chance(fit: Fit, *, matters: bool) -> Iterator[Finding]:
    study = fit.loaded.study
    if fit.estimates.paths:
        text = message(
            "fit.with_chance",
            "The fit allows for chance in who is infected when: it uses a particle filter on the method "
            "binomial, and a projection goes on from the states that the filter found.",
        )
        yield Finding("note", text)
        if study.solver.method == "agents":
            text = message(
                "fit.agents_as_binomial",
                "The filter knows nothing of [agents], and takes everybody to mix evenly. Runs of agents "
                "start anew on day 0, and need not pass through the data.",
            )
            yield Finding("warning", text)
        return
    if matters:
        text = message(
            "fit.chance_matters",
            "On some of the fitted days so few are infected that chance shapes this outbreak. Differential "
            "equations leave that out, so the intervals are too narrow.",
        )
        remedy = message("fit.chance_matters.remedy", "--method binomial fits with chance.")
        yield Finding("warning", joined(text, "" if study.strata or study.solver.stochastic else remedy))
    if study.solver.stochastic:
        text = message(
            "fit.without_chance",
            "The method {method} is fitted by its differential equations, without chance.",
            method=study.solver.method,
        )
        yield Finding("note", text)


def _on_drift(fit: Fit) -> Iterator[Finding]:
    for name, day in fit.diagnostics.knots_run_out.items():
        text = message(
            "fit.knots_run_out",
            "The knots of {name} end on {day}, long before the data. If it has changed since, the fit cannot "
            "follow, and its intervals are too narrow. Add knots up to the model's day {last}.",
            name=name,
            day=fit.day(round(day)),
            last=fit.projection.until,
        )
        yield Finding("warning", text)
    drifts = fit.projection.drifts
    if drifts:
        text = plural(
            "fit.drift_goes_on",
            'In a projection, {names} goes on drifting as it did. projection = "level" holds it.',
            'In a projection, {names} go on drifting as they did. projection = "level" holds them.',
            len(drifts),
            names=listed(list(drifts)),
        )
        yield Finding("note", text)
    knots = (name for name, value in fit.estimates.spec.parameters.items() if isinstance(value, Knots))
    if curves := [name for name in knots if name not in drifts]:
        text = plural(
            "fit.level_after_knots",
            "After the last knot, {names} stays level. A projection shows what follows if nothing changes.",
            "After the last knot, {names} stay level. A projection shows what follows if nothing changes.",
            len(curves),
            names=listed(curves),
        )
        yield Finding("note", text)


def _on_identifiability(estimates: Estimates, found: Diagnostics) -> Iterator[Finding]:
    ranges = list(_ranges(estimates, found))
    fixed = _some([text for text, identified in ranges if identified])
    free = _some([text for text, identified in ranges if not identified], choice=True)
    if not free:
        yield Finding(
            "answer", message("fit.identified", "Given the model, these data fix {fixed}.", fixed=fixed)
        )
        return
    if fixed:
        text = message(
            "fit.partly_identified", "These data fix {fixed} but not {free}.", fixed=fixed, free=free
        )
    else:
        text = message("fit.not_identified", "These data do not fix {free}.", free=free)
    yield Finding("answer", joined(text, _trade_off(*found.trade_off) if found.trade_off else ""))
    if loose := [name for name, identified in found.identified.items() if not identified]:
        text = message(
            "fit.prior_decides",
            "For {names}, the distribution in the file decides much of the interval, and so of any "
            "projection. Other data or outside knowledge must settle it.",
            names=_some(loose),
        )
        yield Finding("warning", text)


def _ranges(estimates: Estimates, found: Diagnostics) -> Iterator[tuple[str, bool]]:
    """Each figure and input with its interval, and whether the data fix it."""
    figures, start = found.identified_figures, estimates.problem.study.start
    if "growth_rate" in figures:
        span = _span(estimates.figures["growth_rate"])
        yield (
            message("fit.range.growth_rate", "the growth rate ({span} a day)", span=span),
            figures["growth_rate"],
        )
    if "r0" in figures:
        yield _named("R0", _span(estimates.figures["r0"])), figures["r0"]
    for name, identified in found.identified.items():
        interval, dated = estimates.intervals[name], estimates.problem.space.unknowns[name].is_day and start
        span = _from_to(when(start, interval.low), when(start, interval.high)) if dated else _span(interval)
        yield _named(name, span), identified
    for name, ratio in found.knot_ratios.items():
        if (factor := ratio**0.5) < 1.5:
            text = message(
                "fit.range.knots_within_share",
                "{name} over time (typically within {share})",
                name=name,
                share=percent(factor - 1),
            )
        else:
            text = message(
                "fit.range.knots_within_factor",
                "{name} over time (typically within a factor of {factor})",
                name=name,
                factor=rounded(factor, 2),
            )
        yield text, not ratio > 3


def _trade_off(a: str, b: str, correlation: float) -> str:
    if correlation > 0:
        return message("fit.trade_off.positive", "A higher {a} with a higher {b} fits as well.", a=a, b=b)
    return message("fit.trade_off.negative", "A higher {a} with a lower {b} fits as well.", a=a, b=b)


def on_later_data(fit: Fit, labels: Mapping[str, str] | None = None) -> Iterator[Finding]:
    study, found = fit.estimates.problem.study, fit.diagnostics
    if found.projected:
        text = message(
            "fit.later_values",
            "Of the values after {day}, which the fit has not seen, its 95% band holds {counts}.",
            day=fit.day(study.days),
            counts=listed([_held(each, labels or {}) for each in found.projected]),
        )
        yield Finding("answer", text)


def _held(series: Agreement, labels: Mapping[str, str]) -> str:
    held = message(
        "fit.later_values.inside",
        "{inside:,} of {points:,} of “{name}”",
        inside=series.inside,
        points=series.points,
        name=labels.get(series.name, series.name),
    )
    missed = joined(
        message("fit.later_values.below", "{n:,} below", n=series.below) if series.below else "",
        message("fit.later_values.above", "{n:,} above", n=series.above) if series.above else "",
        by=", ",
    )
    return _named(held, missed) if missed else held


def _on_recovery(recovery: Recovery) -> Iterator[Finding]:
    low, high = percent(recovery.coverage.min()), percent(recovery.coverage.max())
    text = message(
        "fit.recovery",
        "In {n:,} data sets simulated from the fit, the 95% profile intervals held the truth {share} "
        "of the time.",
        n=len(recovery.estimates),
        share=low if low == high else _from_to(low, high),
    )
    yield Finding("answer", text)
    if short := recovery.undercovered:
        text = message(
            "fit.recovery_undercovered",
            "The intervals of {names} miss the truth too often.",
            names=quoted_list(short),
        )
        yield Finding("warning", text)
    if recovery.failed:
        text = message(
            "fit.recovery_failed", "The fit failed on {n:,} of the simulated data sets.", n=recovery.failed
        )
        yield Finding("warning", text)


def on_agreement(fit: Fit) -> Iterator[Finding]:
    estimates, found = fit.estimates, fit.diagnostics
    for miss in found.latest_misses:
        text = plural(
            "fit.misses_latest",
            "The model misses the latest data of “{name}”: it gives {model} for the last value, where "
            "{observed} were reported. A projection starts from that miss, so do not rely on it.",
            "The model misses the latest data of “{name}”: it gives {model} on average for the last {n} "
            "values, where {observed} were reported. A projection starts from that miss, so do not rely "
            "on it.",
            miss.values,
            name=miss.name,
            model=amount(miss.model),
            observed=amount(miss.observed),
        )
        if found.knot_ratios:
            remedy = message("fit.misses_latest.with_knots", "Check whether the latest data are complete.")
        else:
            remedy = message(
                "fit.misses_latest.remedy",
                "If those data are complete, let the transmission rate change over time, as with every = 14.",
            )
        yield Finding("warning", joined(text, remedy))
    for each in found.fitted:
        if faults := list(_faults(each)):
            text = message(
                "fit.poor",
                "The model does not follow “{name}” well: {faults}. The intervals are then too narrow.",
                name=each.name,
                faults=listed(faults),
            )
            yield Finding("warning", text)
        noise = estimates.intervals.get(f"{each.name}.dispersion")
        if noise and noise.high < 1:
            text = message(
                "fit.mostly_noise",
                "The fit takes most of “{name}” for noise (dispersion {dispersion:.2g}). Check the model, "
                "its start and the ranges of its inputs.",
                name=each.name,
                dispersion=noise.estimate,
            )
            yield Finding("warning", text)


def _faults(series: Agreement) -> Iterator[str]:
    if series.undercovered:
        yield plural(
            "fit.poor.undercovered",
            "only {n:,} of {points:,} values lies within the 95% band",
            "only {n:,} of {points:,} values lie within the 95% band",
            series.inside,
            points=series.points,
        )
    if series.autocorrelated:
        yield message("fit.poor.autocorrelated", "the data stay above or below the curve for long stretches")
    if series.worse_than_constant:
        yield message("fit.poor.worse_than_constant", "a level line would fit better, so the fit has failed")


def _on_search(estimates: Estimates, found: Diagnostics) -> Iterator[Finding]:
    names, many = estimates.problem.space.names, len(estimates.best) > FEW_UNKNOWNS
    if not estimates.minima.settled[0]:
        text = message(
            "fit.not_settled",
            "The search had not settled when it stopped, so the estimate may not be the best one. Narrow "
            "the distributions, or try another --seed.",
        )
        yield Finding("warning", text)
    if rows := found.on_bounds:
        told = [joined(names[row], rounded(estimates.best[row], 4), by=" = ") for row in rows[:5]]
        text = message(
            "fit.on_bound",
            "The estimate sits on a bound: {values}. The data may favour a value beyond it. Widen the "
            "range if such a value is possible.",
            values=listed([*told, _more(len(rows) - 5)] if len(rows) > 5 else told),
        )
        yield Finding("warning", text)
    if found.second_optimum:
        column, value = found.second_optimum
        text = message(
            "fit.second_solution",
            "A second solution fits about as well, with {name} = {other} for {own}.",
            name=names[column],
            other=rounded(value, 3),
            own=rounded(estimates.best[column], 3),
        )
        held = (
            message(
                "fit.second_solution.not_drawn", "The draws keep to the best one; narrow the range to choose."
            )
            if many
            else message(
                "fit.second_solution.perhaps_not_drawn",
                "The draws may hold only one; narrow the range to choose.",
            )
        )
        yield Finding("warning", joined(text, held))
    if many and not estimates.paths:
        text = message(
            "fit.local_draws",
            "With more than {n} unknowns, the draws cover only the local optimum around the best fit. If "
            "quite other values fit as well, the bands leave them out.",
            n=FEW_UNKNOWNS,
        )
        yield Finding("note", text)


def on_mixing(fit: Fit) -> Iterator[Finding]:
    if not fit.estimates.sample.converged:
        yield Finding("warning", _not_mixed(fit.estimates))


def _not_mixed(estimates: Estimates) -> str:
    worst = int(estimates.sample.r_hat.argmax())
    values = {"r_hat": estimates.sample.r_hat[worst], "name": estimates.problem.space.names[worst]}
    if estimates.by_profile:
        text = message(
            "fit.not_mixed.bands",
            "The chains have not mixed (R-hat {r_hat:.2f} for {name}), so bands and projections are "
            "rough and may be too narrow.",
            **values,
        )
    else:
        text = message(
            "fit.not_mixed.intervals",
            "The chains have not mixed (R-hat {r_hat:.2f} for {name}), so intervals, bands and "
            "projections are rough and may be too narrow.",
            **values,
        )
    if estimates.asked_for_draws:
        return joined(text, message("fit.not_mixed.narrow", "Fix or narrow inputs that trade off."))
    return joined(text, message("fit.not_mixed.run_longer", "--draws 1000 runs them longer."))


def _span(interval: Interval) -> str:
    """With digits enough to tell the ends apart."""
    digits = next((d for d in range(3, 7) if rounded(interval.low, d) != rounded(interval.high, d)), 3)
    return _from_to(rounded(interval.low, digits), rounded(interval.high, digits))


def _from_to(low: str, high: str) -> str:
    return message("fit.range", "{low} to {high}", low=low, high=high)


def _named(name: str, detail: str) -> str:
    return message("fit.with_detail", "{name} ({detail})", name=name, detail=detail)


def _some(parts: list[str], *, choice: bool = False) -> str:
    if len(parts) > _MOST_NAMED:
        parts = [*parts[: _MOST_NAMED - 1], _more(len(parts) - _MOST_NAMED + 1)]
    return listed(parts, choice=choice)


def _more(count: int) -> str:
    return message("fit.more", "{n} more", n=count)
