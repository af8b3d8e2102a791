"""A whole file: the model, its scenarios, its data and what is asked of them."""

from __future__ import annotations

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

from epiwerk.core.model.description.agents import AgentConfig
from epiwerk.core.model.description.model import Model, Stay, UnderWay
from epiwerk.core.model.description.scenarios import ScenarioSpec
from epiwerk.core.model.description.strata import Strata, StrataSpec
from epiwerk.core.model.description.values import DataFile, Formula, Schedule
from epiwerk.core.model.document import Key

if TYPE_CHECKING:
    from epiwerk.core.model.schema import MethodName
    from epiwerk.core.model.stratified_values import Selection


@dataclass(frozen=True)
class FitRecord:
    """All but `scenario` are empty for a file that holds only draws."""

    scenario: str
    method: str | None
    warnings: Sequence[Mapping[str, str]]  # each with its `code`, and its text by language
    inputs: Mapping[str, str]  # as they were written, by name
    data: Mapping[str, str]  # digests of the fitted values, by observation
    course: Mapping[str, Sequence[float]]  # sums over the fitted days, for each of the first draws
    files: Sequence[str] = ()  # the names of the data files


@dataclass(frozen=True)
class Observation:
    """A quantity of the model, how it is reported, and any data on it."""

    name: str
    of: Formula
    data: DataFile | Schedule | None
    noise: Literal["negative-binomial", "poisson", "normal"] | None
    delay: Stay | None
    amounts: Mapping[str, Formula]  # those given of detection, tests, ..., monday, ..., dispersion and sd
    weekly: bool = False  # whether daily data are taken by the week
    mask: Any = None  # regions x ages, true where it observes; None for everywhere
    only: Selection | None = None  # what `mask` is made from
    levels: Mapping[str, Key] = field(default_factory=dict)  # and variants, if it observes only some


@dataclass(frozen=True)
class Solver:
    method: MethodName
    step: float
    tolerance: float
    runs: int | None
    seed: int

    @property
    def stochastic(self) -> bool:
        return self.method not in ("ode", "euler")


@dataclass(frozen=True)
class Testing:
    sensitivity: float
    specificity: float


@dataclass(frozen=True)
class Estimators:
    """What estimators of R assume. None stands for the model's own value."""

    serial_interval: tuple[float, float] | None  # mean and SD
    infected_days: float | None
    smoothing: int


@dataclass(frozen=True)
class Regression:
    """One log-linear fit on [start, end) for each end."""

    start: float
    ends: tuple[float, ...]
    key: Key


@dataclass(frozen=True)
class Costs:
    currency: str
    prices: Mapping[str, Formula]  # those given of illness_day, death and life_year


@dataclass(frozen=True)
class Study:
    """All that a scenario file says. The first scenario is the reference."""

    title: str
    description: str
    model: Model
    start: dt.date | None
    days: int
    population: float
    solver: Solver
    specs: Mapping[str, ScenarioSpec]
    observations: tuple[Observation, ...]
    thresholds: tuple[float, ...]
    draws: Mapping[tuple[str, Key], Any]  # from a fit: arrays, by input and the key of its distribution
    outbreak_size: float  # a run that ends with fewer infections counts as extinct
    loss_weights: tuple[float, float]  # for days spent infected and days spent dead
    testing: Testing | None
    estimators: Estimators | None
    regression: Regression | None
    agents: AgentConfig | None
    key: Key
    fitted_until: float | None = None  # the last day of the data behind `draws`
    fit: FitRecord | None = None  # what that fit rested on, and what it warned of
    costs: Costs | None = None  # None if nothing has a price
    strata: Strata | None = None
    strata_spec: StrataSpec | None = None  # as written: reading its files gives `strata` and `population`
    under_way: UnderWay | None = None
    unsplit: Mapping[str, ScenarioSpec] | None = None  # `specs` for `model.unsplit`

    @property
    def time(self) -> str:
        """The column of the results that charts run along."""
        return "date" if self.start else "day"
