"""The method `agents`: gives the agents room, and collects the transmission log."""

from collections.abc import Mapping
from copy import copy
from threading import Lock
from typing import Any, Self

import numpy as np

from epiwerk.core.arrays import Floats, Integers
from epiwerk.core.engines.agents.channels import Channels
from epiwerk.core.engines.agents.world import Room, build_world
from epiwerk.core.engines.base_method import Method
from epiwerk.core.engines.equations import Equations
from epiwerk.core.engines.solvers.agents import solver, state
from epiwerk.core.engines.solvers.agents.state import TransmissionLog
from epiwerk.core.engines.solvers.block import Batch, Plan
from epiwerk.core.engines.solvers.lanes import LANES
from epiwerk.core.engines.tiling import groups_of
from epiwerk.core.errors import InputError
from epiwerk.core.model.description import AgentConfig
from epiwerk.core.model.expression import total
from epiwerk.core.text.messages import message

MOST_PEOPLE = 100_000_000  # with an identity, at one time
MOST_OFFSPRING = 100_000  # more count as this many
_FIRST_ROOM = 16_000  # people: many outbreaks stay small
_MOST_ENTRIES = 1_000_000_000  # room for people, times the slack
_TREES, _TREE_CASES = 20, 1_000
_CENSUS_RUNS, _CENSUS_NUMBERS = 1_000, 25_000_000


class Agents(Method):
    lanes = 1
    uses_queues = False

    def __init__(self, equations: Equations) -> None:
        super().__init__(equations)
        study = self._study = equations.study
        config = (study.solver.method == "agents" and study.agents) or AgentConfig()
        placed = config.groups or config.network or config.events
        if placed and study.population > MOST_PEOPLE:
            raise self.too_many()
        self._channels = channels = self._channels_for(config)
        self.rates, self.effort = channels.rates, study.days + 4 * study.population
        self.tracked = tuple(channels.tracked)  # the compartments whose people are followed
        first = total(equations.memory.starts[equations.states[name].value] for name in self.tracked)
        first = equations.layout.sum(first)
        equations.memory.require(first <= MOST_PEOPLE, first, study.key / "population", *self._refusal())
        self._room = Room(int(study.population if placed else min(study.population, _FIRST_ROOM)))
        self._lock, self._runs = Lock(), 0
        census = (study.days + 1, len(config.groups), len(study.model.compartments))
        counted = min(_CENSUS_RUNS, _CENSUS_NUMBERS // int(np.prod(census))) if config.groups else 0
        self._log = TransmissionLog(
            offspring=np.zeros(int(min(study.population, MOST_OFFSPRING)) + 1, np.int64),
            intervals=np.zeros(study.days * state.INTERVAL_BINS + 1, np.int64),
            daily=np.zeros((4, study.days + 1), np.int64),
            events=np.zeros((len(config.events), 3), np.int64),
            trees=np.zeros((_TREES, _TREE_CASES), state.CASE),
            census=np.zeros((counted, *census), np.int32),
        )
        self._log.trees["day"] = np.nan

    def _channels_for(self, config: AgentConfig) -> Channels:
        return Channels(self.equations, config)

    def solve(self, plan: Plan, batch: Batch, runs: Integers) -> Floats:
        """Starts again with larger arrays if the runs outgrow them, which changes none of their numbers."""
        channels, totals, room = self._channels, self._log, self._room
        runs, first_total = runs[:: self.lanes].copy(), channels.totals[0].value if channels.totals else 0
        while True:
            offspring, intervals, daily, events = (np.zeros(part.shape, np.int64) for part in totals[:4])
            log = TransmissionLog(offspring, intervals, daily, events, totals.trees, totals.census)
            world, work = build_world(plan, batch, channels.fields, log, room, self.lanes, first_total)
            solver.solve(world.words, runs)
            if not (lacking := world.number("full")):
                break
            del world
            self._room = room = self._enlarged(room, lacking)
        with self._lock:
            self._runs += len(runs)
            for sums, own in zip(totals[:4], log[:4], strict=True):
                sums += own
        return work

    def records(self) -> Mapping[str, Any]:
        if self._study.solver.method != "agents":
            return {}
        totals, runs = self._log, self._runs
        log = totals._replace(trees=totals.trees[:runs], census=totals.census[:runs].copy())
        flows, linked = self._study.model.flows, self._channels.parts
        unlinked = [
            name for name in self.equations.infections if name not in linked and not flows[name].instant
        ]
        return {"transmission_log": log, "runs": runs, "unlinked": unlinked}

    def absorb(self, records: Mapping[str, Any]) -> None:
        if not records:
            return
        for sums, own in zip(self._log[:4], records["transmission_log"][:4], strict=True):
            sums += own
        for by_run, own in zip(self._log[4:], records["transmission_log"][4:], strict=True):
            part = by_run[self._runs : self._runs + len(own)]
            part[:] = own[: len(part)]
        self._runs += records["runs"]

    def with_new_records(self) -> Self:
        other = copy(self)
        other._runs = 0
        other._log = TransmissionLog._make(np.zeros(part.shape, part.dtype) for part in self._log)
        other._log.trees["day"] = np.nan
        return other

    def _enlarged(self, room: Room, lacking: int) -> Room:
        if lacking == state.NO_ROOM and 4 * room.slack * room.people <= _MOST_ENTRIES:
            return room._replace(slack=4 * room.slack)
        if lacking == state.NO_ROOM or room.people >= MOST_PEOPLE:
            raise self.too_many()
        population = int(self._study.population)
        return Room(
            population if room.people < population <= MOST_PEOPLE else min(8 * room.people, MOST_PEOPLE)
        )

    def too_many(self) -> InputError:
        return (self._study.key / "population").error(*self._refusal())

    def _refusal(self) -> tuple[str, str]:
        problem = message(
            "engine.too_many_agents",
            "The method {method} would follow more than {most:,} people at once.",
            method=self._study.solver.method,
            most=MOST_PEOPLE,
        )
        return problem, message(
            "engine.too_many_agents.remedy",
            'Use a smaller population, or method = "binomial", which counts people without following each.',
        )


class StratifiedAgents(Agents):
    """The kernels work on rows of strata, as for the other methods."""

    lanes = LANES
    counts_days = True

    def __init__(self, equations: Equations) -> None:
        super().__init__(equations)
        self.effort = self.effort / (LANES * groups_of(equations.layout)) + self._study.days  # a stratum

    def _channels_for(self, config: AgentConfig) -> Channels:
        from epiwerk.core.engines.agents.stratified import StratifiedChannels

        return StratifiedChannels(self.equations, config)
