"""Strata in a scenario's equations. Without strata, every function here gives its argument back.

Each stratum follows the model as if the whole population were like it, and its flows are then scaled to its
share. So any model can be stratified, and strata that are alike add up to the model without them.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from epiwerk.core.engines.memory import Memory
from epiwerk.core.engines.operators import Operator
from epiwerk.core.engines.solvers import across
from epiwerk.core.engines.solvers.across import EVERYWHERE, IN_AGE, IN_REGION
from epiwerk.core.engines.solvers.relocation import SCRATCH_SLOTS
from epiwerk.core.model.description import Study
from epiwerk.core.model.expression import INFINITY, ONE, Expr, apply, maximum, select, total, walk


@dataclass(frozen=True, eq=False)
class Level:
    """The strata that are added up. With a `mask` of regions x ages, only those that it marks."""

    over: int | None
    mask: Any = None
    visited: bool = False  # whether strata without residents count too


WHOLE, REGION, AGE, STRATUM = Level(EVERYWHERE), Level(IN_REGION), Level(IN_AGE), Level(None)


class Relocation(NamedTuple):
    """A move that the solver carries out, with the numbers of its states and slots. -1 stands for none."""

    kind: str  # of `Strata.moves`
    state: int
    queue: int
    counter: int
    delivered: int
    weight: int
    hazard: int


class StrataLayout:
    def __init__(self, study: Study, memory: Memory) -> None:
        self.strata, self.memory = study.strata, memory
        self.population = memory.new_slot(study.population)  # of all strata together
        memory.shared.add(self.population)
        self.size, self.share, self.populated, self.per_share = self.population, ONE, ONE, ONE
        self._counted = ONE  # like `populated`, for operators, which never read past the last stratum
        self._masks: dict[Level, Expr] = {}
        self._mixing: dict[str, Operator] = {}
        self._operators: dict[tuple[int, int], Operator] = {}
        self._links: dict[tuple[str, int, bool], Operator] = {}
        self._meeting: set[Operator] = set()  # the operators of `_met`
        self.demographic = study.model.demography is not None
        self.nobody = 1e-12 * study.population if self.strata and self.demographic else 0.0  # scaled up
        self.mobility = ONE  # the weight of each stratum's travel
        self.relocations: list[Relocation] = []
        self.stores: dict[Expr, Expr] = {}  # slots for those, to be written whenever the rates are checked
        self.scratch: list[Expr] = []
        self._youngest: Expr | None = None
        if self.strata:
            people = self.strata.population
            self.size, self.share = self.spread(people), self.spread(people / study.population)
            self.populated = self.spread(people > 0)  # and 0 in the lanes that fill the last row
            self._counted = ONE if people.all() else self.populated
            self.per_share = self.spread(_divided(study.population, people))

    @property
    def count(self) -> int:
        return self.strata.population.size if self.strata else 1

    @property
    def changes(self) -> bool:
        """Whether who meets whom can change in a run by more than the weights of the settings."""
        return bool(self.strata) and (self.demographic or self.mobility is not ONE)

    def spread(self, values: Any) -> Expr:
        """A slot with a value for each stratum, from an array that broadcasts to regions x ages."""
        assert self.strata
        leaf = self.memory.new_slot()
        self.memory.local.add(leaf)
        self.memory.spread[leaf.value] = np.broadcast_to(values, self.strata.population.shape).ravel() * 1.0
        return leaf

    def spread_count(self, values: Any) -> Expr:
        """Numbers of people or things by region, age or both, each scaled up to the whole population."""
        assert self.strata
        people = self.strata.population
        pooled = tuple(axis for axis in (0, 1) if np.shape(values)[axis] == 1)
        return self.spread(values * _divided(people.sum(), people.sum(axis=pooled, keepdims=True)))

    def scaled_up(self, people: Expr) -> Expr:
        return people * self.per_share

    def heads(self, people: Expr) -> Expr:
        """A stratum's N, scaled up. Where people move, a stratum may run empty, and rates divide by this."""
        return maximum(self.scaled_up(people), self.nobody) if self.nobody else self.scaled_up(people)

    def varies(self, tree: Expr) -> bool:
        """Whether a value may differ between strata."""
        differs: set[Expr] = set()
        for node in walk(tree) if self.strata else ():
            if node.op == "across":
                varying = not node.args[0].value.is_uniform
            else:
                varying = node.op == "state" or node in self.memory.local or not differs.isdisjoint(node.args)
            if varying:
                differs.add(node)
        return tree in differs

    def sum(self, value: Expr, level: Level = WHOLE) -> Expr:
        return self._reduce(across.SUM, value, level, 0.0)

    def highest(self, value: Expr, level: Level = WHOLE) -> Expr:
        return self._reduce(across.HIGHEST, value, level, -INFINITY) if self.varies(value) else value

    def lowest(self, value: Expr) -> Expr:
        return -self._reduce(across.HIGHEST, -value, WHOLE, -INFINITY) if self.strata else value

    def mean(self, value: Expr, level: Level = WHOLE) -> Expr:
        """Weighted by the population on day 0."""
        if level is STRATUM or not self.varies(value):
            return value
        return self.sum(value * self.share, level) / maximum(self.share_of(level), 1e-300)

    def over_ages(self, value: Expr, among: Any) -> Expr:
        """For each age, the sum over those ages of its region that its row of `among` marks."""
        operator = replace(self._operator(across.AGE_MATRIX), matrix=among * 1.0)
        return self._across(operator, select(self._counted, value, 0))

    def share_of(self, level: Level) -> Expr:
        return ONE if level is WHOLE else self.sum(self.share, level)

    def rounded(self, people: Expr) -> Expr:
        """Whole people, with the total kept as nearly as can be."""
        if not self.strata:
            return apply("floor", people + 0.5)
        so_far = self._across(self._operator(across.RUNNING_SUM), select(self.populated, people, 0))
        return apply("floor", so_far + 0.5 + 1e-6) - apply("floor", so_far - people + 0.5 + 1e-6)

    def mixed(self, value: Expr, weights: dict[str, Expr], people: Expr | None = None) -> Expr:
        """For each stratum, a value summed over a person's daily contacts, with weights for the settings.

        With demography, a value per head is weighed by the `people` of the day, which are scaled up.
        """
        value = select(self._counted, value, 0)
        first, second, settings = self.mixing()
        if self.strata and self.changes:
            heads = self.share * people if people and self.demographic else self.share
            value = self._met(value, select(self._counted, heads, 0))
            if not settings:
                return self.strata.scale * value
        elif first and second:
            level = self._mixing_level()
            arriving = self.sum(value * self.share, level)
            value = self._across(second, self._across(first, arriving) * self._present(level))
        if not settings:  # the ages of a region mix in proportion
            assert self.strata
            return self.strata.scale * (self.mean(value, REGION) if len(self.strata.ages) > 1 else value)
        return total(weights[name] * self._across(matrix, value) for name, matrix in settings.items())

    def newborn(self, births: Expr) -> Expr:
        """Births by the parents' stratum as births into their region's youngest group, both scaled up."""
        if not self.strata or len(self.strata.ages) == 1:
            return births
        if self._youngest is None:
            self._youngest = self.spread(np.arange(len(self.strata.ages)) == self.strata.youngest)
        return self.scaled_up(self._youngest * self.sum(births * self.share, REGION))

    def hazard(self, kind: str, weight: Expr) -> Expr:
        """The rate at which a person leaves their stratum by one of `Strata.moves`."""
        assert self.strata
        if self.varies(weight):
            return self._linked(kind, self._ones, weight)
        rates = self.strata.moves[kind].sum(axis=1)
        return weight * self.spread(rates[None] if kind == "ageing" else rates[:, None])

    def arriving(self, kind: str, people: Expr, weight: Expr) -> Expr:
        """How many of some people come to each stratum a day by one of `Strata.moves`."""
        return self._linked(kind, select(self._counted, people, 0), weight, backwards=True)

    def stored(self, value: Expr) -> int:
        """The number of a slot in which the solver finds a value of each stratum."""
        if value not in self.stores.values():
            self.stores[self._volatile_slot()] = value
        return int(next(leaf.value for leaf, held in self.stores.items() if held is value))

    def reserve_scratch(self) -> None:
        self.scratch = self.scratch or [self._volatile_slot() for _ in range(SCRATCH_SLOTS)]

    def mixes(self, node: Expr) -> bool:
        """Whether this is one of the operations of `mixed`."""
        return node.op == "across" and node.args[0].value in (*self._mixing.values(), *self._meeting)

    def mixing(self) -> tuple[Operator | None, Operator | None, dict[str, Operator]]:
        """The transposed travel matrix and the travel matrix, if any, and each setting's contact matrix."""
        assert self.strata
        if not self._mixing:
            strata = self.strata
            for name, matrix in strata.contacts.items():
                self._mixing[name] = replace(self._operator(across.AGE_MATRIX), matrix=matrix * strata.scale)
            if strata.travel is not None:
                for name, matrix in ((" arrive", strata.travel.T.tocsr()), (" travel", strata.travel)):
                    self._mixing[name] = replace(self._operator(across.REGION_MATRIX), matrix=matrix)
        settings = {name: self._mixing[name] for name in self.strata.contacts}
        return self._mixing.get(" arrive"), self._mixing.get(" travel"), settings

    def _met(self, value: Expr, heads: Expr) -> Expr:
        """The mean of a value over those who are present where a stratum's people spend their time."""
        assert self.strata
        travel = self.mixing()[1]
        if not travel and self._mixing_level() is STRATUM:
            return value
        people = self.present(heads)
        met = select(people > 0, self.present(value * heads) / people, 0)
        if not travel:
            return met
        if self.mobility is ONE:
            return self._across(travel, met)
        fits, home = self.time_use()
        return home * met + fits * self._linked("travel", met, self.mobility)

    def time_use(self) -> tuple[Expr, Expr]:
        """The factor that keeps people's travel within all their time, and the share left at home."""
        away = self._linked("travel", self._ones, self.mobility)
        return 1 / maximum(away, 1), maximum(1 - away, 0)

    def present(self, people: Expr) -> Expr:
        """How many of some people are in each region, visitors included, summed over the ages that mix."""
        if arrive := self.mixing()[0]:
            if self.mobility is ONE:
                people = self._across(arrive, people)
            else:
                fits, home = self.time_use()
                people = home * people + self._linked("travel", fits * people, self.mobility, backwards=True)
        return self.sum(people, replace(self._mixing_level(), visited=True))

    def _linked(self, kind: str, value: Expr, weight: Expr, *, backwards: bool = False) -> Expr:
        """The product with the links of "travel" or of a move, each scaled by the weights at its two ends."""
        assert self.strata
        uneven = self.varies(weight)
        form = (
            across.AGE_MATRIX
            if kind == "ageing"
            else across.WEIGHTED_LINKS
            if uneven
            else across.REGION_MATRIX
        )
        if (kind, form, backwards) not in self._links:
            links = (self.strata.travel if kind == "travel" else self.strata.moves[kind]).tocoo(copy=True)
            links.data[links.row == links.col] = 0
            links.eliminate_zeros()
            links = links.T if backwards else links
            matrix = links.toarray() if kind == "ageing" else links.tocsr()
            self._links[kind, form, backwards] = replace(self._operator(form), matrix=matrix)
        operator = self._links[kind, form, backwards]
        if kind == "travel":
            self._meeting.add(operator)
        if uneven:
            return apply("across", Expr("operator", (), operator), value, weight)
        return weight * self._across(operator, value)

    @cached_property
    def _ones(self) -> Expr:
        """Unlike ONE, it tells the compiler that what is made of it differs between strata."""
        return self.spread(1)

    def _volatile_slot(self) -> Expr:
        leaf = self.memory.new_slot()
        self.memory.volatile.add(leaf)
        return leaf

    def _mixing_level(self) -> Level:
        """The strata that mix as one. Without a contact matrix, that is all ages present in a region."""
        assert self.strata
        return STRATUM if self.strata.contacts or len(self.strata.ages) == 1 else REGION

    def _present(self, level: Level) -> Expr:
        """One over the share of all people who are in each region, and by stratum also of each age."""
        present = self._across(self._mixing[" arrive"], self.share_of(level))
        return select(present > 0, 1 / present, 0)

    def _reduce(self, kind: int, value: Expr, level: Level, neutral: Expr | float) -> Expr:
        if not self.strata or level.over is None:
            return value
        if level.mask is not None and level not in self._masks:
            self._masks[level] = self.spread(level.mask)
        counts = (ONE if level.visited else self._counted) & self._masks.get(level, ONE)
        return self._across(self._operator(kind, level.over), select(counts, value, neutral))

    def _operator(self, kind: int, over: int = EVERYWHERE) -> Operator:
        assert self.strata
        regions, ages = self.strata.population.shape
        return self._operators.setdefault((kind, over), Operator(kind, regions, ages, over))

    @staticmethod
    def _across(operator: Operator, value: Expr) -> Expr:
        return apply("across", Expr("operator", (), operator), value)


def _divided(a: Any, b: Any) -> Any:
    return np.where(b > 0, a / np.where(b > 0, b, 1), 0)
