"""A wave as the text of a scenario file, with comments for whoever edits it."""

import datetime as dt
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from epiwerk.core.files import held
from epiwerk.core.model.document import Document
from epiwerk.core.model.writing import as_value
from epiwerk.core.text.messages import message, translated
from epiwerk.core.text.phrases import EPOCH, called
from epiwerk.fitting.wave.assumptions import HALF_LIFE
from epiwerk.fitting.wave.building import Wave
from epiwerk.fitting.wave.reading import Counts
from epiwerk.fitting.wave.shape import DISPERSIONS

_BEFORE_MEASURE, _MEASURE = 7, 28  # days
_IN_A_LINE = 5
_FIRST_CASES = 100  # they lie within this factor of the first week's
# For each outcome: the compartment on the way to it, its flows, and where it leads.
_OUTCOMES = {
    "admissions": ("W", "worsening", "admission", "R"),
    "deaths": ("F", "decline", "death", "D"),
}


def wave_document(wave: Wave) -> Document:
    """It holds its data, so it needs no other file. Its comments and labels are in the current language."""
    lines = [*_head(wave), *_measures(wave), *_parameters(wave), *_model(wave), *_observations(wave), ""]
    return Document.parse("\n".join(lines), "scenario.toml", None if held.get() is not None else Path.cwd())


def lag_parameter(outcome: str) -> str:
    return f"days_to_{_OUTCOMES[outcome][2]}"


def _day(wave: Wave, day: int) -> str:
    """A day of the data file, as the scenario writes it."""
    return str(EPOCH + dt.timedelta(day)) if wave.reports.read.dated else str(day - wave.origin)


def _note(text: str) -> str:
    return f"# {' '.join(translated(text).split())}"


def _prior(family: str, **numbers: float) -> str:
    return as_value({"distribution": family} | {name: float(f"{x:.3g}") for name, x in numbers.items()})


def _outcomes(wave: Wave) -> list[str]:
    return [name for name in wave.series if name != wave.kind]


def _head(wave: Wave) -> Iterator[str]:
    name = called(wave.reports.place or wave.reports.read.name)
    yield _note(message("wave.file.head", "Edit the measure below. Then: epiwerk run, sweep or optimize."))
    yield "format = 1"
    title = message("fit.wave.title", "The current wave in {name}", name=name)
    yield f"title = {as_value(translated(title))}"
    yield from [f"start = {_day(wave, wave.origin)}"] * wave.reports.read.dated
    yield f"days = {_day(wave, wave.origin + wave.days)}  " + _note(
        message("wave.file.days", "The last day.")
    )
    yield f"population = {wave.reports.population:_.0f}"
    yield from [f'solver = {{ method = "binomial", step = {wave.step} }}'] * wave.by_chance


def _measures(wave: Wave) -> Iterator[str]:
    begins = wave.end + _BEFORE_MEASURE
    now = as_value(translated(message("wave.file.as_now", "as now")))
    fewer = as_value(translated(message("wave.file.fewer_contacts", "fewer contacts")))
    name = "_".join(re.findall(r"\w+", translated(message("wave.file.measure", "measure"))))  # for formulas
    yield f"\n[scenarios.{now}]\n\n[[scenarios.{fewer}.measures]]"
    lever = message("wave.file.lever", "For contacts, masks and isolation alike. Vaccination is an event.")
    yield f'name = "{name}"\nparameter = "beta"  {_note(lever)}'
    early = message("wave.file.from", "Not before {day}, where the data end.", day=_day(wave, wave.end))
    yield f"from = {_day(wave, begins)}  {_note(early)}"
    yield f"until = {_day(wave, begins + _MEASURE)}"
    yield "multiply = 0.8  " + _note(message("wave.file.multiply", "An example: a fifth fewer contacts."))
    yield "\n[optimize]  " + _note(message("wave.file.optimize", "An example: the best time for it."))
    yield f'minimize = "projected_infections"\nconstraints = ["{name}.days <= {_MEASURE}"]'
    days = f"low = {_day(wave, wave.end)}, high = {_day(wave, wave.end + _MEASURE)}, step = 1"
    yield f'choose."{name}.from" = {{ {days} }}'
    yield f'choose."{name}.length" = {{ low = 7, high = 28, step = 7 }}'


def _parameters(wave: Wave) -> Iterator[str]:
    assumed, main, until = wave.assumed, wave.main, wave.end - wave.origin
    low, high = assumed.reported
    early = main.values[np.flatnonzero(main.values >= 0)[: -(-7 // main.step)]]
    guess = max(float(early.mean()), 0.5) / main.step
    yield "\n[parameters]  " + _note(
        message("wave.file.parameters", "Fit again after changing any of these.")
    )
    yield f"latent_days = {assumed.latent:g}\ninfectious_days = {assumed.infectious:g}"
    reported = _prior("loguniform", low=low, high=high) if low < high else f"{low:g}"
    yield f"reported = {reported}  " + _note(message("wave.file.reported", "Reports per infection."))
    immune = _prior("uniform", low=0, high=assumed.most_immune)
    yield f"immune = {immune}  " + _note(message("wave.file.immune", "The share that is immune on day 0."))
    first = _prior("loguniform", low=guess / _FIRST_CASES, high=guess * _FIRST_CASES)
    yield f"first_reports = {first}  " + _note(message("wave.file.first", "Those that day 0 leads to."))
    if wave.by_chance:
        imports = _prior("loguniform", low=0.001, high=max(guess, 0.3))
        yield f"imported = {imports}  " + _note(
            message("wave.file.imported", "Infections a day from outside.")
        )
    for name in _outcomes(wave):
        kept = np.isin(main.days // 7, wave.series[name].up_to(wave.end).days // 7)
        ratio = np.nansum(wave.series[name].up_to(wave.end).values) / max(np.nansum(main.values[kept]), 1)
        prior = _prior("lognormal", median=min(ratio, 0.5), sigma=1, high=1)[:-2]
        yield f"{name}_per_case = {prior}, every = 28, drift = 0.25 }}"
        yield f'{name}_per_infection = "{name}_per_case * reported"'
        lag = assumed.lag(name)
        yield f"{lag_parameter(name)} = {_prior('lognormal', median=lag.days, sigma=lag.sigma)}"
    yield 'beta = "reproduction / infectious_days / (1 - immune)"'
    yield "\n[parameters.reproduction]  " + _note(
        message("wave.file.reproduction", "R, without the immunity that this wave leaves behind.")
    )
    yield 'distribution = "lognormal"\nmedian = 1.2\nsigma = 0.6\nlow = 0.02\nhigh = 50'
    yield f'knots = {list(range(7, until + 1, 7))}\nbetween = "linear"'
    yield f"drift = {wave.drift:.2g}  " + _note(
        message("wave.file.drift", "The SD of a week's step of log R.")
    )
    yield f"towards = 1\nhalf_life = {HALF_LIFE}"
    yield 'projection = "drift"  ' + _note(
        message("wave.file.projection", 'Write "level" to see what follows if nothing changes.')
    )
    least = "max(1, {})" if wave.by_chance else "{}"
    yield '\n[initial]\nR = "immune * population"'
    yield f'E = "{least.format("first_reports / reported * latent_days")}"'
    yield f'I = "{least.format("first_reports / reported * infectious_days")}"'


def _model(wave: Wave) -> Iterator[str]:
    outcomes, labels = _outcomes(wave), _labels()
    compartments = [
        "S",
        "E",
        "I",
        *(_OUTCOMES[name][0] for name in outcomes),
        "R",
        *["D"] * ("deaths" in outcomes),
    ]
    yield f'\n[model]\ncompartments = {as_value(compartments)}\ninfected = ["E", "I"]'
    yield from ['dead = ["D"]'] * ("deaths" in outcomes)
    shares = {name: f"{name}_per_infection" for name in outcomes}
    rest = f"(1 - {' - '.join(shares.values())}) * " if shares else ""
    flows = {
        "infection": ("S", "E", "beta * S * I / N"),
        **({"importation": ("S", "E", "imported * S / N")} if wave.by_chance else {}),
        "onset": ("E", "I", "E / latent_days"),
        "recovery": ("I", "R", f"{rest}I / infectious_days"),
    }
    for name, share in shares.items():
        waiting, entry, event, target = _OUTCOMES[name]
        flows[entry] = "I", waiting, f"{share} * I / infectious_days"
        flows[event] = waiting, target, f"{waiting} / {lag_parameter(name)}"
    yield "\n[model.flows]"
    for name, (source, target, rate) in flows.items():
        yield f"{name} = {as_value({'from': source, 'to': target, 'rate': rate})}"
    yield "\n[model.labels]"
    for name in (
        *compartments,
        "beta",
        "reproduction",
        "reported",
        "immune",
        "latent_days",
        "infectious_days",
    ):
        yield f"{name} = {as_value(translated(labels[name]))}"


def _labels() -> dict[str, str]:
    return {
        "S": message("wave.label.susceptible", "Susceptible"),
        "E": message("wave.label.exposed", "Exposed"),
        "I": message("wave.label.infectious", "Infectious"),
        "W": message("wave.label.worsening", "On the way to hospital"),
        "F": message("wave.label.fatal", "Fatally ill"),
        "R": message("wave.label.immune", "Immune"),
        "D": message("wave.label.dead", "Dead"),
        "beta": message("wave.label.beta", "Transmission rate (a day)"),
        "reproduction": message("wave.label.reproduction", "R without this wave's immunity"),
        "reported": message("wave.label.reported", "Reports per infection"),
        "immune": message("wave.label.immune_share", "Immune at the start (share)"),
        "latent_days": message("wave.label.latent_days", "Latent days"),
        "infectious_days": message("wave.label.infectious_days", "Infectious days"),
    }


def _observations(wave: Wave) -> Iterator[str]:
    for name, counts in wave.series.items():
        yield f'\n[[observations]]\nname = "{name}"'
        if name == wave.kind:
            yield 'of = "onset * reported"'
            mean, sd = wave.assumed.delay(name)
        else:
            yield f'of = "{_OUTCOMES[name][2]}"'
            mean, sd = wave.assumed.lag(name).report
        yield f"delay = {_prior('gamma', mean=mean, sd=sd)}"
        low, high = (size * counts.step / 7 for size in DISPERSIONS)
        yield f"dispersion = {_prior('loguniform', low=max(low, 2), high=high)}"
        yield from ['period = "week"'] * (counts.step == 7)
        source = message(
            "wave.file.points",
            "“{column}” in {name}.",
            column=counts.column,
            name=called(wave.reports.read.name),
        )
        yield f"points = [  {_note(source)}"
        yield from _points(wave, counts)
        yield "]"


def _points(wave: Wave, counts: Counts) -> Iterator[str]:
    pairs = zip(counts.days.tolist(), counts.values, strict=True)
    points = [f"[{_day(wave, day)}, {value:.0f}]," for day, value in pairs if np.isfinite(value)]
    for first in range(0, len(points), _IN_A_LINE):
        yield "  " + " ".join(points[first : first + _IN_A_LINE])
