"""The channels of agents in ages and regions. The kernel leaves each stratum's rates per head in slots."""

from functools import cached_property
from typing import Any

import numpy as np

from epiwerk.core.engines.agents.channels import Channels, Row
from epiwerk.core.engines.agents.mixing import Mixing, mixing_of, moves_between, outcome_tables
from epiwerk.core.engines.memory import evolves, slot
from epiwerk.core.engines.reactions import is_time_varying
from epiwerk.core.engines.solvers.across import EVERYWHERE
from epiwerk.core.engines.solvers.agents.state import NOBODY, RELOCATION
from epiwerk.core.engines.solvers.lanes import LANES
from epiwerk.core.engines.solvers.moves import RANDOM
from epiwerk.core.engines.strata_layout import Level
from epiwerk.core.engines.tiling import groups_of
from epiwerk.core.model.calculus import per_capita_rates
from epiwerk.core.model.description import Strata
from epiwerk.core.model.expression import ONE, ZERO, Expr, maximum, minimum, select, substitute, walk

_HELD_SHARE = 1 / 2000  # of the population may move before rates per head that depend on it are renewed
_ANYWHERE = Level(EVERYWHERE, visited=True)


class StratifiedChannels(Channels):
    @property
    def _strata(self) -> Strata:
        assert self.equations.study.strata
        return self.equations.study.strata

    @property
    def _travel_varies(self) -> bool:
        return self._strata.travel is not None and self.equations.layout.mobility is not ONE

    @cached_property
    def _mixing(self) -> Mixing:
        return mixing_of(self._strata, travel_varies=self._travel_varies)

    @cached_property
    def _mean_contacts(self) -> float:
        return float(np.average(self._mixing.contacts, weights=self._strata.population.ravel())) or 1.0

    def _offset(self, slot: Expr) -> int:
        return int(len(self.memory.defaults) + slot.value * groups_of(self.equations.layout)) * LANES

    def _stored(self, value: Expr) -> Expr:
        return slot(self.equations.layout.stored(value))

    def _of_residents(self, value: Expr) -> Expr:
        return select(self.equations.layout.populated, value, 0)

    def _as_met(self, name: str, factor: Expr) -> Expr:
        """Where a rate is not proportional to the infected, those in the factor are the ones met."""
        met, heads, _ = self.equations.contacts[name]
        if per_capita_rates(self.equations.written[name], met) is not None:
            return factor
        return substitute(factor, {**met, **{each: each for each in heads}})

    def _flow(self, row: Row, source: Expr | None, rate: Expr, *, clipped: bool = False) -> Row:
        factors = per_capita_rates(rate, [source]) if source and row["kind"] == RANDOM else None
        if source and factors is not None:
            rate = factors.get(source, ZERO)
        rate = self._of_residents(maximum(rate, 0) if clipped else rate)
        return {"rate": self._stored(rate), "per_head": factors is not None}

    def _contact(self, row: Row, source: Expr, factor: Expr, highest: float) -> Row:
        """The true rate of a path over that in `mixing` is the product of these values and of travel."""
        layout, base = self.equations.layout, self.equations.contacts[row["name"]].base
        factors = per_capita_rates(factor, [source])
        rate = factor / maximum(source, 1) if factors is None else factors.get(source, ZERO)
        rate = self._of_residents(maximum(rate * (base or ONE), 0) * (highest * self._mean_contacts))
        weight = crowding = ONE
        if base and not layout.demographic:
            weight = self._of_residents(select(base > 0, 1 / base, 0))
        if layout.changes:
            heads = layout.share * base if base and layout.demographic else layout.share
            present = layout.present(self._of_residents(heads))
            crowding = select(present > 0, layout.spread(self._mixing.present) / present, 0)
        reach = layout.highest(weight, _ANYWHERE) * layout.highest(crowding, _ANYWHERE)
        if self._travel_varies:
            rise = maximum(layout.highest(layout.mobility, _ANYWHERE), 1)
            reach *= rise * rise
        settings = list(self.equations.contact_weights().values())
        bound = rate * -minimum(0, *(-each for each in settings)) if settings else rate
        values = {"rate": rate, "bound": bound, "weight": weight, "crowding": crowding, "reach": reach}
        return {name: self._stored(value) for name, value in values.items()} | {"per_head": True}

    def _add_routes(self) -> None:
        """Ageing and migration, thinned from the highest weight that a link from a stratum can have."""
        layout, kinds = self.equations.layout, list(self._strata.moves)
        leaving = {
            kind: layout.spread(
                moves_between(self._strata, kind).sum(axis=1).reshape(-1, len(self._strata.ages))
            )
            for kind in kinds
        }
        for move in layout.relocations:
            weight = layout.stores[slot(move.weight)]
            bound = minimum(weight, 1) * maximum(layout.highest(weight), 1)
            self._rows.append(
                {
                    "kind": RELOCATION,
                    "source": move.state,
                    "target": move.state,
                    "counter": move.counter if move.queue < 0 else NOBODY,
                    "origin": (len(self._mixing.stages) + kinds.index(move.kind)) * layout.count,
                    "rate": self._stored(self._of_residents(leaving[move.kind] * bound)),
                    "per_head": True,
                    "weight": slot(move.weight),
                    "bound": self._stored(bound),
                }
            )

    def _auxiliary(self) -> list[Row]:
        states = [self.equations.states[name] for name in self.model.auxiliary]
        slopes = (self._stored(self._of_residents(self.equations.changes[state])) for state in states)
        return [{"state": state.value, "slope": slope} for state, slope in zip(states, slopes, strict=True)]

    def _own_fields(self) -> dict[str, Any]:
        equations, layout, strata, mixing = self.equations, self.equations.layout, self._strata, self._mixing
        outcomes, starts = outcome_tables([*mixing.stages, *(moves_between(strata, k) for k in strata.moves)])
        fields: dict[str, Any] = {
            "stratified": True,
            "places": layout.count,
            "ages": len(strata.ages),
            "travels": strata.travel is not None,
            "travel_varies": self._travel_varies,
            "sociability": mixing.contacts / self._mean_contacts,
            "outcomes": outcomes,
            "outcome_starts": starts,
            "staying": mixing.staying,
            "settings": [self._stored(maximum(each, 0)) for each in equations.contact_weights().values()],
            "setting_count": len(strata.contacts),
            "setting_shares": mixing.setting_shares,
        }
        if self._travel_varies:
            values = layout.mobility, *layout.time_use()
            fields |= dict(zip(("mobility", "fits", "at_home"), map(self._stored, values), strict=True))
        for row in self._rows:
            row["steady"] = not any(
                map(evolves, walk(layout.stores[row["bound" if "bound" in row else "rate"]]))
            )
        stored = list(layout.stores.values())
        held = any(map(evolves, walk(*stored, *self.memory.guards))) or bool(self.model.auxiliary)
        patience = max(1, int(_HELD_SHARE * equations.study.population)) if held else np.iinfo(np.int64).max
        row_group, lane = np.divmod(np.arange(layout.count), LANES)
        return fields | {
            "rows": row_group * len(self.memory.starts) * LANES + lane,
            "time_varying": is_time_varying(equations, stored),
            "held": held,
            "patience": patience,
        }
