"""Posterior draws from many Markov chains that advance together.

Each half of the chains proposes from the other, by a difference of two chains (differential evolution), or
by an autoregressive move around a Student distribution that is fitted to the posterior during the warm-up.
"""

from dataclasses import dataclass

import numpy as np

from epiwerk.engines.memory import Floats
from epiwerk.inference.objective import Objective
from epiwerk.inference.profiles import covariance_at
from epiwerk.progress import Progress

CHAINS = 256
WELL_MIXED = 1.02  # the highest R-hat that passes
_FREEDOM = 8.0
_ROUND = 20  # iterations between adaptations, and between checks
_KEPT = 200  # iterations; a longer run is thinned


@dataclass(frozen=True)
class Sample:
    points: Floats  # draws x unknowns, in random order
    r_hat: Floats  # for each unknown
    effective: Floats

    @property
    def converged(self) -> bool:
        return bool(self.r_hat.max() <= WELL_MIXED)


def sample(objective: Objective, best: Floats, wanted: int, most: int, random: np.random.Generator) -> Sample:
    """Run until each unknown has `wanted` effective draws and the chains agree, or for `most` iterations."""
    chains, report = _Chains(objective, best, random), Progress("Drawing from the posterior")
    warm_up, done = 3 * _ROUND, 0
    while True:
        while done < warm_up:
            chains.adapt(np.array([chains.advance() for _ in range(_ROUND)]))
            done += _ROUND
            report(done / most)
        history: list[Floats] = []
        every = 1
        while True:
            for _ in range(_ROUND):
                history.append([chains.advance() for _ in range(every)][-1])
            done += _ROUND * every
            r_hat, effective = diagnose(np.array(history))
            report(
                min(
                    max(
                        done / most,
                        min(effective.min() / wanted, (WELL_MIXED - 1) / (r_hat.max() - 1 + 1e-9)),
                    ),
                    0.99,
                )
            )
            if (effective.min() >= wanted and r_hat.max() <= WELL_MIXED) or done >= most:
                return Sample(random.permutation(np.concatenate(history)), r_hat, effective)
            if len(history) * every >= 2 * warm_up and r_hat.max() > 1.2 and 3 * done < most:
                warm_up = 2 * done  # the chains are still travelling
                break
            if len(history) >= _KEPT:
                history, every = history[::2], 2 * every


class _Chains:
    def __init__(self, objective: Objective, best: Floats, random: np.random.Generator) -> None:
        self.objective, self.space, self.random = objective, objective.space, random
        self.centre, self.root = best, np.linalg.cholesky(covariance_at(objective, best))
        self.reach = np.array([1.0, 0.5, 2.38 / np.sqrt(2 * len(best))])  # of the three moves
        self.accepted, self.tried = np.zeros(3), np.zeros(3)
        # Start within the bulk: shrink towards the best point what the normal approximation got wrong.
        offsets = random.standard_normal((CHAINS, len(best))) @ self.root.T
        ceiling = self._cost(best[None])[0] + 2 * len(best) + 5
        self.points, self.costs = best + offsets, self._cost(best + offsets)
        for shrink in 0.6 ** np.arange(1, 25):
            bad = ~(self.costs < ceiling)
            if not bad.any():
                break
            self.points[bad] = self.space.clip(best + shrink * offsets[bad])
            self.costs[bad] = self._cost(self.points[bad])

    def _cost(self, points: Floats) -> Floats:
        inside = (points == self.space.clip(points)).all(axis=1)
        costs = np.full(len(points), np.inf)
        if inside.any():
            costs[inside] = self.objective.cost(points[inside]) + self.space.stretch_cost(points[inside])
        return costs

    def advance(self) -> Floats:
        halves = np.split(self.random.permutation(CHAINS), 2)
        for own, other in (halves, halves[::-1]):
            move = self.random.integers(3, size=len(own))
            trials, correction = self._around_centre(self.points[own], self.reach[np.minimum(move, 1), None])
            a, b = self.points[other], np.roll(self.points[other], 1, axis=0)
            by_difference = move == 2
            jumps = self.reach[2] * np.exp(self.random.uniform(-1.5, 0.5, (len(own), 1))) * (a - b)
            trials[by_difference], correction[by_difference] = (self.points[own] + jumps)[by_difference], 0
            costs = self._cost(trials)
            taken = np.log(self.random.random(len(own))) < self.costs[own] - costs + correction
            self.points[own[taken]], self.costs[own[taken]] = trials[taken], costs[taken]
            self.accepted += np.bincount(move, taken, 3)
            self.tried += np.bincount(move, minlength=3)
        return self.points.copy()

    def _around_centre(self, points: Floats, reach: Floats) -> tuple[Floats, Floats]:
        """Moves that leave the Student distribution as it is, and the log ratio of its densities."""
        power = (_FREEDOM + len(self.space)) / 2
        z = np.linalg.solve(self.root, (points - self.centre).T).T
        distance = _FREEDOM + (z**2).sum(axis=1)
        size = np.sqrt(distance / (2 * self.random.standard_gamma(power, len(z))))[:, None]
        z = np.sqrt(1 - reach**2) * z + reach * size * self.random.standard_normal(z.shape)
        return self.centre + z @ self.root.T, power * np.log((_FREEDOM + (z**2).sum(axis=1)) / distance)

    def adapt(self, history: Floats) -> None:
        points = history[len(history) // 2 :].reshape(-1, len(self.space))
        trust = CHAINS / (CHAINS + 10 * len(self.space))  # with many unknowns, the chains alone say little
        covariance = trust * np.atleast_2d(np.cov(points.T)) + (1 - trust) * self.root @ self.root.T
        self.centre, self.root = points.mean(axis=0), np.linalg.cholesky(covariance)
        rates = self.accepted / np.maximum(self.tried, 1)
        self.reach = np.minimum(self.reach * np.clip(np.sqrt(rates / [0.1, 0.3, 0.3]), 0.3, 2), [1, 1, 2])
        self.accepted[:] = self.tried[:] = 0
        # A chain far below the others' density has strayed into a side valley.
        quarter, three_quarters = np.quantile(self.costs, [0.25, 0.75])
        strays = self.costs > three_quarters + 4 * (three_quarters - quarter) + 3
        donors = self.random.choice(np.flatnonzero(~strays), strays.sum())
        self.points[strays], self.costs[strays] = self.points[donors], self.costs[donors]


def diagnose(history: Floats) -> tuple[Floats, Floats]:
    """Split R-hat and the effective number of draws (Vehtari et al. 2021), from iterations x chains x unknowns."""
    length = len(history) // 2
    chains = np.concatenate([history[:length], history[length : 2 * length]], axis=1)
    means = chains.mean(axis=0)
    spectrum = np.fft.rfft(chains - means, 2 * length, axis=0)
    covariances = np.fft.irfft((np.abs(spectrum) ** 2).mean(axis=1), axis=0)[:length] / length
    within = np.maximum(covariances[0] * length / (length - 1), 1e-300)
    overall = covariances[0] + means.var(axis=0, ddof=1) + 1e-300
    correlations = 1 - (within - covariances) / overall
    correlations[0] = 1
    pairs = correlations[0 : length - 1 : 2] + correlations[1:length:2]
    time = 2 * np.maximum(np.minimum.accumulate(pairs), 0).sum(axis=0) - 1
    return np.sqrt(overall / within), chains.shape[0] * chains.shape[1] / np.maximum(time, 1)
