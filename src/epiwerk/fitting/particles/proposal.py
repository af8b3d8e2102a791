"""The chains' proposal, learnt by adaptive multiple importance sampling.

Every point that was ever proposed counts, weighted as if drawn from the mixture of all proposals so far.
So no filter is wasted, and a poor early proposal gives no outsize weights. Points are the priors' normal
scores.
"""

import numpy as np
from scipy.special import logsumexp

from epiwerk.core.arrays import Floats
from epiwerk.fitting.mixture import Mixture

_ENOUGH, _FOR_AN_UNKNOWN = 24, 6  # effective points to fit a proposal to
_ON_THE_WAY = 2.0  # times the variance, while the weights are tempered, since the posterior lies further on


class Proposal:
    """`weights` are those of all `scores` so far, tempered if they would leave too few effective points."""

    def __init__(self, guesses: Floats) -> None:
        """Near the guesses, further out, and the prior, since chance can explain the data quite otherwise."""
        size, self.centre = guesses.shape[1], np.clip(np.median(guesses, axis=0), -3.5, 3.5)
        sizes, axes = np.linalg.eigh(np.atleast_2d(np.cov(guesses.T)))
        near, far = ((axes * np.clip(factor * sizes, 1e-12, 1)) @ axes.T for factor in (1, 9))
        centres = np.array([self.centre, self.centre, np.zeros(size)])
        self.mixture = Mixture(np.array([0.45, 0.45, 0.1]), centres, np.array([near, far, np.eye(size)]))
        self.scores, self.weights, self._likelihoods = np.empty((0, size)), np.empty(0), np.empty(0)
        self._used = list[tuple[Mixture, int]]()
        self._proposed = np.empty(0)  # the logarithm of each point's density, summed over all draws

    @property
    def possible(self) -> bool:
        return bool(np.isfinite(self._likelihoods).any())

    def log_weights(self, scores: Floats, log_likelihood: Floats) -> Floats:
        """The posterior over the present proposal."""
        return np.asarray(log_likelihood - (scores**2).sum(axis=1) / 2 - self.mixture.log_density(scores)[0])

    def learn(self, scores: Floats, log_likelihood: Floats, random: np.random.Generator) -> bool:
        """From independent draws of the present proposal. Whether the posterior itself has been reached."""
        self._used.append((self.mixture, len(scores)))
        former = np.logaddexp(self._proposed, np.log(len(scores)) + self.mixture.log_density(self.scores)[0])
        new = logsumexp([np.log(count) + each.log_density(scores)[0] for each, count in self._used], axis=0)
        self._proposed, self.scores = np.append(former, new), np.vstack([self.scores, scores])
        self._likelihoods = np.append(self._likelihoods, log_likelihood)
        if not self.possible:
            return False
        logs = self._likelihoods - (self.scores**2).sum(axis=1) / 2 - self._proposed
        enough = min(max(_ENOUGH, _FOR_AN_UNKNOWN * scores.shape[1]), np.isfinite(logs).sum() / 6)
        for power in 0.7 ** np.arange(40):
            weights = np.exp(power * (logs - logs.max()))
            if weights.sum() ** 2 / (weights**2).sum() >= enough:
                break
        self.weights = weights / weights.sum()
        self._refit(1.0 if power == 1 else _ON_THE_WAY, random)
        return bool(power == 1)

    def _refit(self, widening: float, random: np.random.Generator) -> None:
        """Two components that can follow a bend, and a wide one so that no chain sticks in the tails."""
        size, weights, self.centre = self.scores.shape[1], self.weights, self.weights @ self.scores
        effective, gaps = 1 / (weights**2).sum(), self.scores - self.centre
        scatter = effective * (gaps * weights[:, None]).T @ gaps
        shape = (scatter + size * self.mixture.shapes[0]) / (effective + size)
        sizes, axes = np.linalg.eigh(shape)
        along = 0.6 * np.sqrt(sizes[-1]) * axes[:, -1]
        pair = Mixture(np.ones(2), self.centre + np.array([-along, along]), np.array([shape, shape]))
        pair = pair.refitted(self.scores[random.choice(len(weights), 1000, p=weights)], effective)
        shapes = widening * np.array([*pair.shapes, 2.5 * shape])
        self.mixture = Mixture(
            np.append(0.9 * pair.weights, 0.1), np.vstack([pair.centres, self.centre]), shapes
        )
