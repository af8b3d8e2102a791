"""What a scenario does: its measures and events."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

from epiwerk.core.model.description.values import Amount, ByLevel, ByStratum, Formula, Knots, Parameter
from epiwerk.core.model.document import Key

if TYPE_CHECKING:
    from epiwerk.core.model.stratified_values import Selection


@dataclass(frozen=True)
class Trigger:
    """On once `when` holds; off once it no longer does, `release` holds and `min_days` have passed."""

    when: Formula
    release: Formula | None


@dataclass(frozen=True)
class Measure:
    """An intervention on one parameter. `amounts` holds its numbers by key: from, until, ramp, ..."""

    name: str
    parameter: str
    action: Literal["set", "multiply"]
    amounts: Mapping[str, Amount]
    trigger: Trigger | None
    key: Key
    mask: Any = None  # regions x ages, true where it acts; None for everywhere
    each_region: bool = False  # whether its trigger watches and switches each region on its own
    only: Selection | None = None  # what `mask` is made from
    cost: Formula | None = None  # of a day
    yearly: bool = False  # whether whole years in `every` follow the calendar
    levels: Mapping[str, Key] = field(default_factory=dict)  # and variants, if it acts only on some
    targets: tuple[str, ...] = ()  # the copies of `parameter` by level or variant, if it has such

    @property
    def repeats_for_good(self) -> bool:
        return "every" in self.amounts and "times" not in self.amounts

    @property
    def acts_on(self) -> tuple[str, ...]:
        return self.targets or (self.parameter,)

    @property
    def parts(self) -> tuple[str, ...]:
        """The keys that its amounts may have."""
        repeats = ("every", "times") if "every" in self.amounts else ()
        return (self.action, "ramp", *(("min_days",) if self.trigger else ("from", "until")), *repeats)


Ends = tuple[str | None, str | None]


@dataclass(frozen=True)
class Transfer:
    """An event. `amounts` holds its numbers by key: share or number, day, every, until, times, min_days."""

    name: str
    source: str | None  # None for outside
    target: str | None
    amounts: Mapping[str, Amount]
    key: Key
    trigger: Trigger | None = None
    mask: Any = None  # regions x ages, true where it acts; None for everywhere
    each_region: bool = False
    only: Selection | None = None  # what `mask` is made from
    cost: Formula | None = None  # of each person moved
    yearly: bool = False  # whether whole years in `every` follow the calendar
    sets: Mapping[str, Formula] = field(default_factory=dict)  # new values of auxiliary states
    levels: Mapping[str, Key] = field(default_factory=dict)  # and variants, if it moves only some
    split: Mapping[str, Ends] | None = None  # by flow, if levels or variants divide its compartments

    @property
    def moves(self) -> Mapping[str, Ends]:
        """The flows that count it. A share is taken of each source; a number is shared by their sizes."""
        return self.split or ({self.name: (self.source, self.target)} if self.source or self.target else {})

    @property
    def repeats_for_good(self) -> bool:
        return "every" in self.amounts and self.amounts.keys().isdisjoint(("times", "until"))

    @property
    def action(self) -> str:
        return "share" if "share" in self.amounts else "number"

    @property
    def parts(self) -> tuple[str, ...]:
        """The keys that its amounts may have."""
        size = (self.action,) if self.moves else ()
        if self.trigger:
            return *size, "min_days", "times"
        return *size, "day", *(("every", "until", "times") if "every" in self.amounts else ())

    def formulas(self) -> Iterator[Formula]:
        conditions = (self.trigger.when, self.trigger.release) if self.trigger else ()
        values = (*self.amounts.values(), *self.sets.values(), self.cost, *conditions)
        return (f for f in values if isinstance(f, Formula))


@dataclass(frozen=True)
class ScenarioSpec:
    """One named scenario, with all that it inherits from its file and model."""

    name: str
    parameters: Mapping[str, Parameter]
    initial: Mapping[str, Amount | ByStratum | ByLevel]
    measures: tuple[Measure, ...]
    priority: Mapping[str, Sequence[Sequence[str]]] = field(default_factory=dict)  # by flow: ages, in ranks
    priority_keys: Mapping[str, Key] = field(default_factory=dict)
    retraced: Knots | None = None  # after a fit with chance: the random streams that give its paths again
    events: tuple[Transfer, ...] = ()

    @property
    def actions(self) -> tuple[Measure | Transfer, ...]:
        """All whose `parts` are inputs, named as in lockdown.from."""
        return (*self.measures, *self.events)
