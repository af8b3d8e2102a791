"""What a sweep varies: the scenario, its inputs, and the values that each takes."""

import datetime as dt
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from epiwerk.core.arrays import Floats
from epiwerk.core.errors import suggest
from epiwerk.core.model.description import ScenarioSpec, Study
from epiwerk.core.model.distributions import Distribution
from epiwerk.core.model.document import OPTIONS, Key
from epiwerk.core.model.measures import DAYS
from epiwerk.core.model.quantities import Quantities, parse_inline_table, read_number
from epiwerk.core.model.uncertain import uncertain_inputs
from epiwerk.core.model.writing import plain
from epiwerk.core.simulation.scenario import spec_named
from epiwerk.core.simulation.solving.paths import input_names
from epiwerk.core.text import nouns
from epiwerk.core.text.messages import joined, message, plural
from epiwerk.core.text.phrases import percent, rounded, shorten, when
from epiwerk.decisions.options import varied_twice
from epiwerk.scenarios.present.input_labels import input_label

MOST_INPUTS = 100
MOST_LEVELS = 1_000_000
_VARY = OPTIONS / "--vary"
_FORMS = message("sweep.forms_of_values", "Write NAME=LOW:HIGH, NAME=LOW:HIGH:COUNT or NAME=A,B,C.")


@dataclass(frozen=True, eq=False)
class Axis:
    """An input and its values: either `levels` in rising order, or a `distribution`."""

    name: str
    levels: Floats | None = None
    distribution: Distribution | None = None
    is_day: bool = False
    start: dt.date | None = None
    scenario_only: bool = False  # named with its scenario, so the reference keeps the file's value
    words: str = ""  # what people call it, if not by its name
    is_cut: bool = False  # whether it is a factor that people see as the share which it takes away

    @property
    def label(self) -> str:
        return self.words or self.name

    def quantile(self, coordinates: Floats) -> Floats:
        """The inverse distribution function, which turns coordinates in [0, 1) into values."""
        if self.levels is not None:
            return self.levels[(coordinates * len(self.levels)).astype(np.int64)]
        assert self.distribution
        return self.distribution.quantile(coordinates)

    def grid(self, count: int) -> Floats:
        """Its own levels, or else about `count` values that cover its distribution."""
        if self.levels is not None:
            return self.levels
        assert self.distribution
        low, high = self.distribution.low, self.distribution.high
        if self.distribution.family == "loguniform":
            return np.geomspace(low, high, count)
        if self.distribution.family != "uniform":
            return self.quantile((np.arange(count) + 0.5) / count)
        in_days = self.is_day or self.name.endswith(".length")
        if in_days and high - low >= 4 and float(low).is_integer() and float(high).is_integer():
            step = math.ceil((high - low) / (count - 1))
            return np.append(np.arange(low, high - step / 2, step, dtype=np.float64), high)
        return _evenly(low, high, count)

    def text(self, value: float, digits: int = 4) -> str:
        if self.is_day and self.start and -365 < value < (dt.date.max - self.start).days:
            return when(self.start, value)
        return percent(1 - value, digits) if self.is_cut else rounded(value, digits)

    def description(self) -> str:
        name, distribution = self.label, self.distribution
        if self.levels is None:
            assert distribution
            if distribution.family != "uniform":
                return message(
                    "sweep.axis.distribution",
                    "{name} as {distribution}",
                    name=name,
                    distribution=distribution,
                )
            low, high = self.text(distribution.low), self.text(distribution.high)
            return message("sweep.axis.range", "{name} from {low} to {high}", name=name, low=low, high=high)
        low, high = self.text(self.levels[0]), self.text(self.levels[-1])
        if len(self.levels) == 1:
            return message("sweep.axis.value", "{name} at {value}", name=name, value=low)
        return message(
            "sweep.axis.values",
            "{name} at {n:,} values from {low} to {high}",
            name=name,
            n=len(self.levels),
            low=low,
            high=high,
        )


def read_axes(study: Study, vary: Mapping[str, Any], scenario: str | None) -> tuple[ScenarioSpec, list[Axis]]:
    """The scenario (by default the first with all of `vary`) and axes (by default its distributions)."""
    if not isinstance(vary, Mapping):
        raise _VARY.error(
            message("sweep.vary_needs_names", "'vary' needs names with their values."),
            message("sweep.vary_needs_names.remedy", 'Write vary={{"beta": "0.1:0.5"}}.'),
        )
    candidates = list(study.specs.values()) if scenario is None else [spec_named(study, scenario)]
    if not vary:
        spec = next((each for each in candidates if _independent_inputs(study, each)), candidates[0])
        vary = dict.fromkeys(_independent_inputs(study, spec))
        if not vary:
            raise _VARY.error(
                message(
                    "sweep.nothing_to_vary",
                    "There is nothing to vary: the scenario has no distributions, "
                    "or only knots and fitted ones.",
                ),
                message(
                    "sweep.nothing_to_vary.remedy",
                    "Name an input, as in --vary {name}=LOW:HIGH.",
                    name=next(iter(spec.parameters), "NAME"),
                ),
            )
    else:
        spec = _scenario_with(study, candidates, list(map(str, vary)))
    if len(vary) > MOST_INPUTS:
        raise _VARY.error(
            message("sweep.too_many_inputs", "A sweep varies at most {most} inputs.", most=MOST_INPUTS),
            message("sweep.too_many_inputs.remedy", "Name those that matter most."),
        )
    known = _names(study, spec)
    days = {f"{measure.name}.{part}" for measure in spec.actions for part in DAYS}
    axes = []
    for typed, given in vary.items():
        name = known[typed]
        values = _values(study, spec, name, given, _VARY / typed, is_day=name in days)
        levels, distribution = (None, values) if isinstance(values, Distribution) else (values, None)
        axis = Axis(name, levels, distribution, name in days, study.start, scenario_only=typed != name)
        ranged = distribution is None or distribution.family == "uniform"
        is_cut = name.endswith(".multiply") and ranged and bool(axis.grid(2).max() <= 1)
        words = input_label(study, spec, name, as_cut=is_cut, bare=len(spec.actions) == 1)
        axes.append(replace(axis, words=words, is_cut=is_cut))
    names = [axis.name for axis in axes]
    for name in names:
        if names.count(name) > 1:
            raise varied_twice(name, _VARY.place)
    for measure in spec.measures:
        if {f"{measure.name}.length", f"{measure.name}.until"} <= set(names):
            raise _VARY.error(
                message("sweep.length_and_end", "The length of '{name}' fixes its end.", name=measure.name),
                message("sweep.length_and_end.remedy", "Vary one of the two."),
            )
    return spec, axes


def lengths_in(spec: ScenarioSpec) -> dict[str, str]:
    """From each input `MEASURE.length` to its measure. A triggered measure has no length."""
    return {f"{measure.name}.length": measure.name for measure in spec.measures if not measure.trigger}


def _names(study: Study, spec: ScenarioSpec) -> dict[str, str]:
    """From each way to name an input, such as `beta` or `lockdown.beta`, to its plain name."""
    own = [*spec.parameters, *(f"initial.{name}" for name in study.model.states)]
    names = {name: name for name in (*input_names(study, spec), *lengths_in(spec))}
    return names | {long: name for name in own if (long := f"{spec.name}.{name}") not in names}


def _scenario_with(study: Study, candidates: list[ScenarioSpec], wanted: list[str]) -> ScenarioSpec:
    for spec in candidates:
        if _names(study, spec).keys() >= set(wanted):
            return spec
    for name in wanted:
        homes = [each.name for each in study.specs.values() if name in _names(study, each)]
        if not homes and name == "r0" and study.strata_spec:
            raise _VARY.error(
                message("sweep.r0_with_strata", "'r0' scales the contacts once, before any run."),
                message(
                    "sweep.r0_with_strata.remedy",
                    "Vary the transmission rate: the column r0 shows what each value comes to.",
                ),
            )
        if not homes:
            valid = [short for each in candidates for short in _names(study, each).values()]
            problem = message("sweep.unknown_input", "There is no input '{name}'.", name=shorten(name))
            raise _VARY.error(problem, suggest(name, valid, nouns.INPUTS))
        if len(candidates) == 1 and candidates[0].name not in homes:
            raise _VARY.error(
                message(
                    "sweep.input_elsewhere",
                    "The scenario '{scenario}' has no input '{name}'.",
                    scenario=candidates[0].name,
                    name=shorten(name),
                ),
                message("sweep.input_elsewhere.remedy", "Use --scenario {name}.", name=homes[0]),
            )
    raise _VARY.error(
        message("sweep.inputs_apart", "No scenario has all of these inputs."),
        message("sweep.inputs_apart.remedy", "Sweep one scenario at a time."),
    )


def _independent_inputs(study: Study, spec: ScenarioSpec) -> dict[str, Distribution]:
    """The distributions that are independent of each other, which knots and fitted draws are not."""
    names = set(input_names(study, spec))
    return {
        name: entry.distribution
        for name, entry in uncertain_inputs(spec).items()
        if name in names and (name, entry.distribution.key) not in study.draws
    }


def _values(
    study: Study, spec: ScenarioSpec, name: str, given: Any, key: Key, *, is_day: bool
) -> Distribution | Floats:
    quantities = Quantities(study.start)
    number = quantities.day if is_day else read_number
    if given is None:
        if name not in (distributions := _independent_inputs(study, spec)):
            problem = message(
                "sweep.no_distribution", "This input has no independent distribution in the file."
            )
            raise key.error(problem, _FORMS)
        return distributions[name]
    given = parse_inline_table(given, key)
    if isinstance(given, Mapping):
        distribution = quantities.amount(plain(given), key, day=is_day)
        assert isinstance(distribution, Distribution)
        return distribution
    if isinstance(given, str) and ":" in given:
        parts = [part.strip() for part in given.split(":")]
        if len(parts) > 3 or not all(parts) or any("," in part for part in parts):
            raise key.error(
                message("sweep.unreadable_values", "Cannot read '{given}'.", given=shorten(given)),
                joined(_FORMS, message("sweep.decimal_point", "Decimals take a point.")),
            )
        low, high = (number(part, key) for part in parts[:2])
        if low >= high:
            raise key.error(
                message("sweep.range_not_rising", "The range '{given}' does not rise.", given=shorten(given)),
                message("sweep.range_not_rising.remedy", "Put the lower end first."),
            )
        if len(parts) == 2:
            return Distribution("uniform", {"low": low, "high": high}, key)
        count = read_number(parts[2], key)
        if not (count.is_integer() and 2 <= count <= MOST_LEVELS):
            raise key.error(
                plural("sweep.bad_count", "Cannot take {n:g} value.", "Cannot take {n:g} values.", count),
                message(
                    "sweep.bad_count.remedy",
                    "The third number counts the values, from 2 to {most:,}. It is not a step.",
                    most=MOST_LEVELS,
                ),
            )
        return _evenly(low, high, int(count))
    if isinstance(given, str):
        given = [part.strip() for part in given.split(",")]
    elif not isinstance(given, Iterable) or getattr(given, "ndim", 1) == 0:
        given = [given]
    items = [item for item, _ in zip(given, range(MOST_LEVELS + 1), strict=False)]
    if not 1 <= len(items) <= MOST_LEVELS or any(isinstance(item, str) and not item for item in items):
        problem = message(
            "sweep.bad_values",
            "An input takes 1 to {most:,} values, and none may be empty.",
            most=MOST_LEVELS,
        )
        raise key.error(problem, _FORMS)
    return np.unique([number(plain(item), key) for item in items])


def _evenly(low: float, high: float, count: int) -> Floats:
    """Without rounding noise, so that a filter for 0.3 finds it."""
    return np.unique([float(f"{value:.14g}") for value in np.linspace(low, high, count)])
