"""Compartments, and the flows and stays between them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from epiwerk.core.model.description.values import Amount, Formula, Parameter, Schedule
from epiwerk.core.model.document import Key

if TYPE_CHECKING:
    from epiwerk.core.model.schema import MigrationTable
    from epiwerk.core.model.stratified_values import StratifiedValues


@dataclass(frozen=True)
class Flow:
    """People a day from `source` to `target`. No source is a birth, no target an exit."""

    source: str | None
    target: str | None
    rate: Formula  # after a stay: its share of those whose stay ends
    after_stay: bool = False
    supply: bool | None = None  # whether it is deterministic in stochastic runs; None: its rate decides
    instant: bool = False  # whether it only counts the people that an event moves
    pool: tuple[str, ...] = ()  # the compartments of several levels or variants that share this supply
    background: str = ""  # its kind, if `[demography]` brought it: births, ..., ageing, migration, arrival
    newborn: bool = False  # whether its people enter the youngest age group

    @property
    def relocates(self) -> bool:
        """Whether it only takes people between strata, and so ends no infection."""
        return self.background in ("ageing", "migration", "arrival")


@dataclass(frozen=True)
class Stay:
    """A dwell time in a compartment, which a flow with a rate may cut short. Also a reporting delay."""

    family: str  # fixed (days), uniform (low, high) or gamma (mean, sd)
    arguments: Mapping[str, Formula]
    key: Key

    def __str__(self) -> str:
        return f"{self.family}({', '.join(f'{name} {f.text}' for name, f in self.arguments.items())})"


@dataclass(frozen=True)
class UnderWay:
    """Stays that began before day 0, while entries grew at the exponential rate `growth` a day."""

    compartments: tuple[str, ...]
    growth: Formula


@dataclass(frozen=True)
class Auxiliary:
    """A state that is not people."""

    initial: Amount
    change: Formula


@dataclass(frozen=True)
class Capacity:
    """How many need care, how many can get it, and the flows that are deaths for lack of it."""

    load: Formula
    limit: Formula
    deaths: tuple[str, ...]


class Bound(NamedTuple):
    """A formula of parameters that must lie from 0 to `most`, such as a share."""

    formula: Formula
    most: float


@dataclass(frozen=True)
class Demography:
    ageing: StratifiedValues | bool | None  # the years in each group, or True for those in its name
    migration: MigrationTable | None
    births_stated: bool  # whether the file says which of the model's flows are births, if any
    key: Key


@dataclass(frozen=True)
class Model:
    title: str
    compartments: tuple[str, ...]
    susceptible: tuple[str, ...]
    infected: tuple[str, ...]
    dead: tuple[str, ...]
    parameters: Mapping[str, Parameter]
    definitions: Mapping[str, Formula]
    auxiliary: Mapping[str, Auxiliary]
    flows: Mapping[str, Flow]
    stays: Mapping[str, Stay]  # by compartment
    infectiousness: Mapping[str, Schedule]  # by compartment, over the days since entering it
    capacity: Capacity | None
    labels: Mapping[str, str]
    key: Key
    counts: tuple[str, ...] = ()  # parameters and auxiliary states that add up over strata, such as beds
    counts_stated: bool = False
    susceptible_stated: bool = False
    hosts: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # the compartments of other species
    host_sizes: Mapping[str, Formula] = field(default_factory=dict)  # on day 0, where the model gives them
    reservoirs: tuple[str, ...] = ()  # auxiliary states that hold germs; the ages of a region share them
    levels: Mapping[str, Mapping[str, tuple[str, ...]]] = field(default_factory=dict)  # by dimension, level
    variants: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # its infected and its reservoirs
    totals: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # definitions that sum such names
    unsplit: Model | None = None  # as written, if levels or variants have split its compartments
    demography: Demography | None = None
    bounds: tuple[Bound, ...] = ()
    further_infections: tuple[str, ...] = ()  # superinfections and infected births, which only rates reveal

    @property
    def states(self) -> tuple[str, ...]:
        return (*self.compartments, *self.auxiliary)

    @property
    def people(self) -> tuple[str, ...]:
        """The compartments that `population`, `N` and `living` count."""
        return self.of_people(self.compartments)

    def of_people(self, compartments: Iterable[str]) -> tuple[str, ...]:
        """Without those of other hosts, which `susceptible`, `infected` and `dead` hold too."""
        others = {name for own in self.hosts.values() for name in own}
        return tuple(name for name in compartments if name not in others)

    @property
    def closed(self) -> bool:
        """Whether no person enters or leaves."""
        ends = (
            flow.source or flow.target for flow in self.flows.values() if not (flow.source and flow.target)
        )
        return not self.of_people(filter(None, ends))

    @property
    def infections(self) -> list[str]:
        """The flows that infect people who were not infected."""
        return self.flows_into(self.of_people(self.infected))

    @property
    def counted_infections(self) -> list[str]:
        """The flows that results count as infections of people."""
        people = self.people
        return [*self.infections, *(n for n in self.further_infections if self.flows[n].target in people)]

    @property
    def reported_flows(self) -> dict[str, list[str]]:
        """The model's own flows, then those of `[demography]` by kind, without the moves between strata."""
        reported = {name: [name] for name, flow in self.flows.items() if not flow.background}
        reported |= {name: [name] for name in self.further_infections}
        for name, flow in self.flows.items():
            if flow.background and not flow.relocates:
                reported.setdefault(flow.background, []).append(name)
        return reported

    def flows_into(self, group: tuple[str, ...]) -> list[str]:
        """The flows that enter a group of compartments from any other compartment."""
        return [
            name
            for name, flow in self.flows.items()
            if flow.target in group and flow.source is not None and flow.source not in group
        ]

    @property
    def deaths(self) -> list[str]:
        """The flows that take living people to the dead."""
        dead = self.of_people(self.dead)
        return [n for n, flow in self.flows.items() if flow.target in dead and flow.source not in dead]

    def label(self, name: str) -> str:
        """What a name is called in charts and reports."""
        return self.labels.get(name, name)
