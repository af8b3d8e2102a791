"""What a fitted file remembers of its fit, and the warnings of every result that is built on it.

Whether a change matters is tried, not guessed from the text: the first draws are solved again over the fitted
days, and their expected reports are compared with those of the fit. So a flow that only starts later draws no
warning, and a trigger that fires in the past does. The inputs' texts serve only to name what has changed.
"""

import hashlib
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from epiwerk.core.arrays import Floats
from epiwerk.core.engines.ensemble import simulate_each
from epiwerk.core.engines.equations import Equations
from epiwerk.core.engines.inputs import draw, values_in
from epiwerk.core.engines.program import Program
from epiwerk.core.model.description import ByStratum, FitRecord, Formula, Knots, ScenarioSpec, Schedule, Study
from epiwerk.core.model.distributions import Distribution
from epiwerk.core.model.expression import evaluate, names
from epiwerk.core.result import Finding
from epiwerk.core.simulation.observation.data import ReportedSeries
from epiwerk.core.simulation.observation.model import ObservationModel
from epiwerk.core.simulation.side_effects import side_effect_warnings
from epiwerk.core.text.catalogues import ENGLISH, Catalogue, catalogue, languages
from epiwerk.core.text.messages import Text, joined, message, plural, written
from epiwerk.core.text.phrases import percent, quoted_list, rounded, shorten, when

_RUNS = 5
_SAME = 1e-4  # a relative difference; the solver's own error is far smaller
_ALIKE = 1.2  # draws whose shifts differ by a larger factor have no one shift
_PRIOR = "~ "  # begins the text of an input that has a distribution


def course(
    study: Study,
    spec: ScenarioSpec,
    given: Mapping[str, Floats],
    method: Any,
    until: float,
    observations: Collection[str],
) -> dict[str, Floats]:
    """By observation, for the first runs: the sums of the expected reports, and then their mean days."""
    solver = replace(study.solver, method=method, tolerance=1e-8)
    study = replace(study, solver=solver, days=max(int(until), 1))
    lengths = {m.name: given[f"{m.name}.length"] for m in spec.measures if f"{m.name}.length" in given}
    given = {**given, **{f"{name}.until": length for name, length in lengths.items()}}
    equations = Equations(study, spec, free=given)
    models = [ObservationModel(equations, each) for each in study.observations if each.name in observations]
    series = {key: value for each in models for key, value in each.series.items()}
    figures = {key: value for each in models for key, value in each.figures.items()}
    program = Program(equations, list(series.values()), list(figures.values()))
    own = {name: np.resize(values, _RUNS) for name, values in given.items() if name in equations.inputs}
    inputs = draw(equations, _RUNS, own)
    for control in (each for each in equations.controls if each.measure.name in lengths):
        start = values_in(equations, inputs)(control.amounts["from"])[:, 0]
        inputs[f"{control.measure.name}.until"] = start + np.resize(lengths[control.measure.name], _RUNS)
    outcome, _ = simulate_each(program, inputs, _RUNS, 1, None)
    solved = dict(zip([*series, *figures], [*outcome.series, *outcome.figures], strict=True))
    found = {}
    for model in models:
        daily = np.abs(np.nan_to_num(model.expected(solved)))
        sums = daily.sum(axis=1)
        found[model.observation.name] = np.append(sums, daily @ np.arange(study.days + 1) / (sums + 1e-300))
    return found


def inputs_as_text(study: Study, spec: ScenarioSpec, until: float) -> dict[str, str]:
    """All that may act on the fitted days, by name."""
    values: dict[str, object] = {"population": f"{study.population:.12g}", "start": study.start or ""}
    noises = {f"{each.name}.{key}" for each in study.observations for key in ("dispersion", "sd")}
    values |= {name: each for name, each in spec.parameters.items() if name not in noises}
    values |= {f"initial.{name}": each for name, each in spec.initial.items()}
    values |= {name: flow.rate for name, flow in study.model.flows.items()}
    values |= study.model.definitions
    values |= {f"stays.{name}": each for name, each in study.model.stays.items()}
    for action in spec.actions:
        begins = action.amounts.get("from", action.amounts.get("day"))
        if not isinstance(begins, Formula) or names(begins.tree) or evaluate(begins.tree, {}) < until:
            values |= {f"{action.name}.{part}": each for part, each in action.amounts.items()}
    return {name: _as_text(each, until) for name, each in values.items()}


def _as_text(value: object, until: float) -> str:
    if isinstance(value, Formula):
        return shorten(value.text, 200)
    if isinstance(value, Knots):
        return f"{_PRIOR}{value.distribution}, {value.drift:g}, {value.towards:g}, {value.half_life:g}"
    if isinstance(value, Distribution):
        return f"{_PRIOR}{value}"
    if isinstance(value, Schedule):
        return _digest(np.interp(np.arange(until + 1), value.days, value.values))
    return _digest(value.values) if isinstance(value, ByStratum) else str(value)


def data_digests(observed: Sequence[ReportedSeries], until: float) -> dict[str, str]:
    frames = {each.observation.name: each.frame.drop_nulls().sort("day") for each in observed}
    return {name: _digest(rows.filter(rows["day"] <= until).to_numpy()) for name, rows in frames.items()}


def _digest(values: Any) -> str:
    text = ",".join(f"{value:.9g}" for value in np.asarray(values, dtype=float).ravel())
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def stored(warning: Finding) -> dict[str, str]:
    """In every language, since whoever runs the file may read another than the one who fitted it."""
    return {"code": warning.code} | {each: written(warning.text, catalogue(each)) for each in languages()}


def _write_stored(words: Catalogue, texts: Mapping[str, str]) -> str:
    return texts.get(str(words.locale), texts.get(ENGLISH, ""))


def fit_warnings(study: Study, observed: Sequence[ReportedSeries] = ()) -> Iterator[Finding]:
    """What the fit warned of, and what has changed since in the study's scenarios or in their data."""
    if not (record := study.fit) or study.fitted_until is None:
        return
    for texts in record.warnings:
        warning = Text(texts.get(ENGLISH, ""), "", _write_stored, dict(texts))
        text = message("study.fit_warned", "The fit warned: {warning}", warning=warning)
        yield Finding("warning", Text(str(text), texts.get("code", ""), _write_whole, text))
    if record.method == "binomial" and study.solver.method != "binomial":
        text = message(
            "study.fit_not_retraced",
            "The fit followed the outbreak's own path, which only the method binomial retraces. By {method} "
            "the runs start anew on day 0, and need not pass through the data.",
            method=study.solver.method,
        )
        yield Finding("warning", text)
    digests = data_digests(observed, study.fitted_until)
    if revised := [name for name, digest in record.data.items() if digests.get(name, digest) != digest]:
        text = message(
            "study.fitted_data_changed",
            "The data of {names} up to {day} have changed since the fit. Fit again.",
            names=quoted_list(revised),
            day=when(study.start, study.fitted_until),
        )
        yield Finding("warning", text)
    if record.course:
        yield from _on_changes(study, record, study.fitted_until)
    yield from side_effect_warnings(study)


def _write_whole(words: Catalogue, text: str) -> str:
    return written(text, words)


def _on_changes(study: Study, record: FitRecord, until: float) -> Iterator[Finding]:
    scenarios: dict[tuple[str, ...], list[str]] = {}
    departures, priors = dict[tuple[str, ...], str](), dict[str, None]()
    for spec in study.specs.values():
        now = inputs_as_text(study, spec, until)
        changed = tuple(name for name in {**record.inputs, **now} if record.inputs.get(name) != now.get(name))
        still = (
            n for n in changed if all(each.get(n, "").startswith(_PRIOR) for each in (now, record.inputs))
        )
        priors |= dict.fromkeys(still if spec.name == record.scenario else ())
        if departure := departure_from_fit(study, spec, {}):
            scenarios.setdefault(changed, []).append(spec.name)
            departures.setdefault(changed, departure)
    for changed, affected in scenarios.items():
        if early := _early_actions(study.specs[affected[0]], record, changed):
            opening = plural(
                "study.leaves_fit.early",
                "In {scenarios}, {names} already acts on the fitted days.",
                "In {scenarios}, {names} already act on the fitted days.",
                len(early),
                scenarios=quoted_list(affected),
                names=quoted_list(early),
            )
        elif changed:
            opening = plural(
                "study.leaves_fit",
                "In {scenarios}, {names} is not what the fit rested on.",
                "In {scenarios}, {names} are not what the fit rested on.",
                len(changed),
                scenarios=quoted_list(affected),
                names=quoted_list(changed),
            )
        else:
            opening = message(
                "study.leaves_fit.model",
                "In {scenarios}, the model is not the one that was fitted.",
                scenarios=quoted_list(affected),
            )
        yield Finding("warning", joined(opening, departures[changed], _remedy(study, until)))
    if priors:
        text = plural(
            "study.prior_changed",
            "The distribution of {names} has changed since the fit, whose draws are still used. Fit again.",
            "The distributions of {names} have changed since the fit, whose draws are still used. Fit again.",
            len(priors),
            names=quoted_list(list(priors)),
        )
        yield Finding("warning", text)


def _early_actions(spec: ScenarioSpec, record: FitRecord, changed: Sequence[str]) -> list[str]:
    """The measures and events that the fit did not have, if nothing else has changed."""
    owners = dict.fromkeys(name.rpartition(".")[0] for name in changed)
    new = {each.name for each in spec.actions} - {name.rpartition(".")[0] for name in record.inputs}
    return list(owners) if new >= owners.keys() else []


def varied_warnings(
    study: Study, spec: ScenarioSpec, ends: Mapping[str, Sequence[float]]
) -> Iterator[Finding]:
    """For a sweep or a search, which gives each of these inputs values between two ends."""
    if (
        not (study.fit and study.fit.course)
        or study.fitted_until is None
        or departure_from_fit(study, spec, {})
    ):
        return
    resting = [
        name
        for name, values in ends.items()
        if any(departure_from_fit(study, spec, {name: np.array([value], float)}) for value in values)
    ]
    if resting:
        text = message(
            "study.varies_fit",
            "Varying {names} also changes the fitted days, so that the runs no longer follow the data.",
            names=quoted_list(resting),
        )
        yield Finding("warning", joined(text, _remedy(study, study.fitted_until)))


def departure_from_fit(study: Study, spec: ScenarioSpec, given: Mapping[str, Floats]) -> str:
    """A sentence on how far most runs are from the fit on the fitted days. Empty if they follow it."""
    assert study.fit is not None
    assert study.fitted_until is not None
    now = course(study, spec, given, study.fit.method or "ode", study.fitted_until, study.fit.course)
    for name, values in now.items():
        before = np.resize(study.fit.course[name], len(values))
        moved = np.abs(values - before) > _SAME * np.abs(before)
        if moved.reshape(2, -1).any(axis=0).mean() > 0.5:
            return _departure(name, (values[:_RUNS] + 1e-12) / (before[:_RUNS] + 1e-12))
    return ""


def _departure(name: str, ratios: Floats) -> str:
    if ratios.max() > _ALIKE * ratios.min():
        return message(
            "study.departure.spread",
            "On the fitted days, “{name}” is now {low} to {high} times as high as in the fit, in the first "
            "{n} runs alone.",
            name=name,
            low=rounded(float(ratios.min()), 2),
            high=rounded(float(ratios.max()), 2),
            n=len(ratios),
        )
    ratio = float(np.median(ratios))
    if abs(ratio - 1) < 0.005:
        return message("study.departure.slight", "That shifts “{name}” on the fitted days too.", name=name)
    if ratio < 1:
        return message(
            "study.departure.lower",
            "On the fitted days, “{name}” is now {share} lower than in the fit.",
            name=name,
            share=percent(1 - ratio),
        )
    return message(
        "study.departure.higher",
        "On the fitted days, “{name}” is now {factor} times as high as in the fit.",
        name=name,
        factor=rounded(ratio, 3),
    )


def _remedy(study: Study, until: float) -> str:
    return message(
        "study.leaves_fit.remedy",
        "Fit again, or use a measure that starts on {day} or later.",
        day=when(study.start, until),
    )
