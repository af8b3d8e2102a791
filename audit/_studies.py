"""Studies of a measure with a known effect: panels of noise, and regions with epidemics of their own."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Study:
    outcome: np.ndarray  # units x periods
    start: np.ndarray  # infinite for the controls
    truth: float  # the mean effect on the treated, on this scale
    scale: str = "level"
    days: int = 0  # in a period
    weights: np.ndarray | None = None
    clusters: np.ndarray | None = None
    people: np.ndarray | None = None
    names: Sequence[str] = ()
    neighbours: Sequence[Sequence[int]] = ()
    first_weeks: bool = False  # the answer on the first four weeks is judged


def _autoregression(rng, shape, persistence):
    values = rng.normal(size=shape)
    for period in range(1, shape[1]):
        values[:, period] = (
            persistence * values[:, period - 1] + np.sqrt(1 - persistence**2) * values[:, period]
        )
    return values


@dataclass(frozen=True)
class Noise:
    """Parallel trends with noise of SD 1, or counts around 40. The first units are treated."""

    treated: int = 1
    units: int = 30
    periods: int = 12
    effect: float = 0.0
    size: float = 1.0  # of the first unit, against the others
    sizes: float = 0.0  # the SD of the logarithm of all units' sizes
    weight: float = 1.0  # of the first unit
    persistence: float = 0.0
    shared: float = 0.0  # the share of the variance that blocks of ten units have in common
    lasting: float = 0.0  # the persistence of that share
    known_by: str = ""  # how the blocks show: "codes", "clusters", or "map", where shocks fade along a road
    counts: bool = False  # negative binomial
    staggered: bool = False
    higher: float = 0.0  # the treated units' lasting lead
    levels: float = 1.0  # the SD of the units' own levels
    follows: bool = False  # the highest in the last period before the start are treated instead

    def __call__(self, rng: np.random.Generator) -> Study:
        shape, block, half = (self.units, self.periods), np.arange(self.units) // 10, self.periods // 2
        size, weights = np.exp(self.sizes * rng.normal(size=self.units)), np.ones(self.units)
        size[0], weights[0] = size[0] * self.size, self.weight
        common = _autoregression(rng, shape, self.lasting)
        common = (
            sum(np.roll(common, step, 0) for step in range(9)) / 3
            if self.known_by == "map"
            else common[block]
        )
        own = _autoregression(rng, shape, self.persistence) / (1 if self.counts else np.sqrt(size)[:, None])
        y = np.sqrt(1 - self.shared) * own + np.sqrt(self.shared) * common
        y += self.levels * rng.normal(size=(self.units, 1)) + rng.normal(size=self.periods).cumsum() / 2
        chosen = np.argsort(-y[:, half - 1])[: self.treated] if self.follows else np.arange(self.treated)
        start = np.full(self.units, np.inf)
        start[chosen] = half + self.staggered * (np.arange(self.treated) % 3 - 1) * (self.periods // 6)
        y[chosen] += self.higher
        y += self.effect * (np.arange(self.periods) >= start[:, None])
        if self.counts:
            y = rng.poisson(40 * size[:, None] * np.exp(y / 10) * rng.gamma(20, 1 / 20, shape)).astype(float)
        ring = [[(unit - 1) % self.units, (unit + 1) % self.units] for unit in range(self.units)]
        return Study(
            y,
            start,
            self.effect / (10 if self.counts else 1),
            "poisson" if self.counts else "level",
            weights=weights if self.weight != 1 else None,
            clusters=block if self.known_by == "clusters" else None,
            names=[f"{b + 1:02d}{u:03d}" for u, b in enumerate(block)] if self.known_by == "codes" else (),
            neighbours=ring if self.known_by == "map" else (),
        )


@dataclass(frozen=True)
class Waves:
    """Regions with an SEIR epidemic each, which differ in size, seeding and a wandering rate of contact.

    Reports have weekdays and negative binomial noise. The truth is the same regions without the lockdown.
    """

    treated: int = 6
    units: int = 40
    chosen_by: str = "level"  # "growth", "chance", or "threshold": each when its incidence passes one
    politics: float = 0.0  # noise in that choice, in SDs of the criterion
    cut: float = 0.0  # in transmission
    scale: str = "log"
    daily: bool = False
    week: int = 7  # of the start
    populations: bool = True  # whether the analyst knows them
    first_weeks: bool = False
    size: float = 1.0  # of the first region, against the others; "small" treats that one
    spread: int = 0  # weeks over which the starts by "chance" are spread

    def __call__(self, rng: np.random.Generator) -> Study:
        days, count = 7 * (self.week + self.spread + (6 if self.first_weeks else 4)), self.units
        people = 3e5 * np.exp(0.5 * rng.normal(size=count))
        people[0] *= self.size
        contact = 0.34 * np.exp(
            0.06 * rng.normal(size=(count, 1)) + 0.06 * _autoregression(rng, (count, days), 0.9)
        )
        seeds = 5e-4 * np.exp(0.8 * rng.normal(size=count))
        reported = 0.2 * people[:, None] * rng.gamma(15, 1 / 15, (count, days))
        reported *= np.resize([1.2, 1.2, 1.1, 1.1, 1, 0.8, 0.6], days)
        untreated = self._infections(contact, seeds) * reported
        plain = rng.poisson(untreated)
        start = self._starts(rng, plain.reshape(count, -1, 7).sum(axis=2) / people[:, None])
        locked = np.arange(days) >= 7 * start[:, None]
        mean = self._infections(contact * (1 - self.cut * locked), seeds) * reported
        cases, width = np.where(locked, rng.poisson(mean), plain), 1 if self.daily else 7
        cases, mean, untreated = (x.reshape(count, -1, width).sum(axis=2) for x in (cases, mean, untreated))
        start = start * 7 / width
        since = np.arange(days // width) - start[:, None]
        after = (since >= 0) & (since < (28 / width if self.first_weeks else np.inf))
        if self.scale == "poisson" or self.first_weeks:
            truth = np.log(mean[after].sum() / untreated[after].sum())
        elif self.scale == "level":
            truth = ((mean - untreated) * 1e5 / people[:, None])[after].mean()
        elif self.scale == "growth":
            truth = np.diff(np.log(mean / untreated), prepend=0)[after].mean() / width
        else:
            truth = np.log(mean / untreated)[after].mean()
        known = people if self.populations else None
        return Study(
            cases.astype(float), start, truth, self.scale, width, people=known, first_weeks=self.first_weeks
        )

    @staticmethod
    def _infections(contact, seeds):
        susceptible, exposed, infectious, new = 1 - 2 * seeds, seeds, seeds, np.empty(contact.shape)
        for day, rate in enumerate(contact.T):
            infected, new[:, day] = susceptible * -np.expm1(-rate * infectious), exposed / 3
            susceptible, exposed = susceptible - infected, exposed + infected - new[:, day]
            infectious = infectious * 0.8 + new[:, day]
        return new

    def _starts(self, rng, incidence):
        logs, start = np.log(incidence + 1e-7), np.full(self.units, np.inf)
        if self.chosen_by == "small":
            start[0] = self.week
            return start
        if self.chosen_by == "threshold":
            weeks = logs[:, self.week - 2 : self.week + 1]
            weeks = weeks + self.politics * weeks[:, -1].std() * rng.normal(size=(self.units, 1))
            passed = weeks >= np.sort(weeks[:, -1])[-self.treated]
            return np.where(passed.any(axis=1), self.week - 1 + passed.argmax(axis=1), np.inf)
        last = logs[:, self.week - 1]
        score = {"level": last, "growth": last - logs[:, self.week - 2], "chance": rng.random(self.units)}[
            self.chosen_by
        ]
        start[
            np.argsort(-score - self.politics * score.std() * rng.normal(size=self.units))[: self.treated]
        ] = self.week + np.arange(self.treated) % (self.spread + 1)
        return start
