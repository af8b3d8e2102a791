"""Whether a disease that has not come to rest by the last day is there to stay."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from epiwerk.core.arrays import Floats, Integers

_NEAR = 0.25  # of the last level: how much of the way may still be left
_FLAT = 0.05  # of the last level
_NEAR_1 = 0.05  # of R
_FEWEST_DAYS = 20
_JITTER = 0.01  # between rounds that are alike, but seen on whole days


@dataclass(frozen=True)
class Course:
    """A scenario's daily values."""

    infected: Floats
    infections: Floats
    susceptible: Floats
    r_effective: Floats

    def since(self, share: float) -> int:
        """The first day of the last `share` of the run."""
        return int((1 - share) * (len(self.infected) - 1))

    @property
    def replenished(self) -> bool:
        """Whether births or lost immunity made up for most of the infections in the last fifth.

        That sets an endemic plateau apart from the top of a wave, which is just as level.
        """
        day = self.since(0.2)
        infections = self.infections[day + 1 :].sum()
        return bool(infections > 0 and self.susceptible[day] - self.susceptible[-1] < 0.5 * infections)

    def levels_off(self, *, can_invade: bool) -> bool:
        """Whether the number infected is close to an endemic level, given rates that no longer change."""
        recent, longer = self.infected[self.since(0.2) :], self.infected[self.since(0.4) :]
        level = recent[-1]
        if len(self.infected) <= _FEWEST_DAYS or not self.replenished or np.ptp(recent) > _NEAR * level:
            return False
        if self._way_left() < _NEAR * level:
            return True
        flat = np.ptp(recent) < min(_FLAT * level, 0.01 * self.infections[-len(recent) :].sum())
        swings = abs(level - longer[0]) < 0.8 * np.ptp(longer) and abs(self.r_effective[-1] - 1) < _NEAR_1
        return bool(can_invade and (flat or swings))

    def _way_left(self) -> float:
        """The distance to the limit of a curve whose steps shrink geometrically (Aitken's extrapolation).

        It is the whole level for an exponential decline, and infinite where the steps do not shrink.
        """
        stride = (len(self.infected) - 1) // 20
        steps = np.diff(self.infected[-1 - 4 * stride :: stride])
        if not (steps[:-1] * steps[1:] > 0).all():
            return np.inf
        ratio = (steps[1:] / steps[:-1]).max()
        return float(abs(steps[-1]) * ratio / (1 - ratio)) if ratio < 1 else np.inf


def waves_fade(infected: Floats, starts: Integers, one_person: float) -> bool:
    """Whether waves that begin on the days `starts`, three or more, are dying away.

    On the way to an endemic level the crests fall too, but the troughs between them rise.
    """
    starts = starts[min(int(np.searchsorted(starts, len(infected) / 2)), len(starts) - 3) :]
    if infected[starts[0] :].max() < one_person:
        return True
    crests = np.array([infected[a:b].max() for a, b in pairwise(starts)])
    return all((each[1:] < 0.9 * each[:-1]).all() for each in (crests, infected[starts]))


def rebounds(infected: Floats) -> bool:
    """Whether a rise at the end is the latest of several, and neither higher nor longer than those before."""
    falls = np.diff(infected) < 0
    troughs = (np.flatnonzero(falls[:-1] & ~falls[1:]) + 1)[-3:]
    if len(troughs) < 3 or len(infected) - troughs[-1] > np.diff(troughs).max() + 1:
        return False
    crests = np.maximum.reduceat(infected, troughs)
    return all((each[1:] <= (1 + _JITTER) * each[:-1]).all() for each in (crests, infected[troughs]))
