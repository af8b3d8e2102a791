"""Particle marginal Metropolis-Hastings (Andrieu, Doucet and Holenstein 2010), in many chains at once.

The chains move in the normal scores of the priors, where the prior is a standard normal distribution and has
no bounds. They start from an importance sample, and their proposals go on learning from every filter that is
run, ever more slowly. Whatever the noise of the filter's likelihood, the draws follow the exact posterior.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, ndtr

from epiwerk.core.arrays import Floats
from epiwerk.core.engines.solvers.lanes import LANES
from epiwerk.core.progress import Progress
from epiwerk.core.text.messages import message
from epiwerk.fitting.particles.filter import Filtered, ParticleFilter
from epiwerk.fitting.particles.proposal import Proposal
from epiwerk.fitting.sampling import PosteriorSample, mixing_diagnostics

_CHAINS = 32
_WELL_MIXED = 1.05  # of nested R-hat, which is noisier with two chains in a group
_ROUNDS, _IN_A_ROUND = (4, 14), 96  # of importance sampling: the fewest and the most
_FEWEST_PARTICLES, _MOST_PARTICLES = 96, 4096
_VARIANCE = 1.0  # of the log likelihood; near that, more particles pay as much as more iterations
_STEPS = 2e9  # of all particles in the chains, for every 200 effective draws
_FEWEST_ITERATIONS, _CHECK = 48, 4
_OFTEN_TAKEN = 0.25  # of independent proposals. Below, small steps help the chains along
_GRID = np.linspace(-4.5, 4.5, 901)


class ChainDraws(NamedTuple):
    """`sample.points` and `filtered` have the same rows."""

    sample: PosteriorSample
    filtered: Filtered
    particles: int


class _Scores:
    """Between values of the constant unknowns and their normal scores."""

    def __init__(self, filters: ParticleFilter) -> None:
        entries = list(filters.space.unknowns.values())
        self._priors = [entries[row].distribution for row in filters.constant]

    def values(self, scores: Floats) -> Floats:
        shares = np.clip(ndtr(scores), 1e-12, 1 - 1e-12)
        columns = [prior.quantile(each) for prior, each in zip(self._priors, shares.T, strict=True)]
        return np.reshape(columns, (-1, len(scores))).T

    def scores(self, values: Floats) -> Floats:
        pairs = zip(self._priors, values.T, strict=True)
        return np.column_stack([np.interp(each, prior.quantile(ndtr(_GRID)), _GRID) for prior, each in pairs])


def sample_with_chance(
    filters: ParticleFilter, guesses: Floats, wanted: int, random: np.random.Generator
) -> ChainDraws | None:
    """`guesses` scatter widely around the fit without chance. None if no filter finds a possible path."""
    report = Progress(message("fit.progress.filter", "Filtering particles"))
    scale, budget = _Scores(filters), _STEPS * max(wanted / 200, 1) / (filters.steps * _CHAINS)
    most = int(np.clip(budget / _FEWEST_ITERATIONS, _FEWEST_PARTICLES, _MOST_PARTICLES))
    if not filters.constant:
        return _paths_alone(filters, most // LANES * LANES, random)
    proposal, particles, tried = Proposal(scale.scores(guesses)), _FEWEST_PARTICLES, list[Filtered]()
    for turn in range(_ROUNDS[1]):
        report(0.25 * turn / _ROUNDS[1])
        scores = proposal.mixture.draw(_IN_A_ROUND, random)
        tried.append(filters.run(scale.values(scores), particles, random))
        if proposal.learn(scores, tried[-1].log_likelihood, random) and turn + 1 >= _ROUNDS[0]:
            break
        if turn == 2 and proposal.possible:  # by now the noise is that of the posterior's neighbourhood
            particles = _enough_particles(filters, scale.values(proposal.centre[None]), most, random)
    if not proposal.possible:
        return None
    particles = _enough_particles(filters, scale.values(proposal.centre[None]), most, random)
    starts = random.choice(len(proposal.weights), _CHAINS, p=proposal.weights)
    scores = proposal.scores[starts]
    state = Filtered._make(np.concatenate(each)[starts] for each in zip(*tried, strict=True))
    history, last = list[Filtered](), max(int(budget / particles), _FEWEST_ITERATIONS)
    # The noise's size mixes slowest, since filters scatter most where it is small. Less rests on it.
    enough = np.where(np.arange(len(filters.space)) < len(filters.problem.inputs), wanted, wanted / 4)
    were_taken = [True]
    while True:
        mixture, fresh, likelihoods = proposal.mixture, [], []
        reaches = [1.0] if np.mean(were_taken) > _OFTEN_TAKEN else [1, 1, 0.7, 0.3]
        for _ in range(_CHECK):
            reach = random.choice(reaches, _CHAINS)
            trials = mixture.move(scores, mixture.log_density(scores)[1], reach, random)
            found = filters.run(scale.values(trials), particles, random)
            gain = proposal.log_weights(trials, found.log_likelihood)
            gain -= proposal.log_weights(scores, state.log_likelihood)
            taken = -random.standard_exponential(_CHAINS) < gain
            scores = np.where(taken[:, None], trials, scores)
            state = Filtered._make(
                np.where(taken, new.T, old.T).T for new, old in zip(found, state, strict=True)
            )
            history.append(state)
            fresh.append(trials[reach == 1])
            likelihoods.append(found.log_likelihood[reach == 1])
            were_taken += taken[reach == 1].tolist()
            report(0.25 + 0.75 * len(history) / (last + _CHECK))
        proposal.learn(np.vstack(fresh), np.concatenate(likelihoods), random)
        if len(history) < 4 * _CHECK:
            continue
        kept = Filtered._make(map(np.array, zip(*history[max(len(history) // 5, 4) :], strict=True)))
        r_hat, effective = mixing_diagnostics(filters.space.coordinates(kept.values))
        if len(history) >= last or ((effective >= enough).all() and r_hat.max() <= _WELL_MIXED):
            order = random.permutation(kept.log_likelihood.size)
            draws = Filtered._make(np.concatenate(each)[order] for each in kept)
            points = filters.space.coordinates(draws.values)
            return ChainDraws(PosteriorSample(points, r_hat, effective, _WELL_MIXED), draws, particles)


def log_likelihood(
    filters: ParticleFilter, values: Floats, particles: int, random: np.random.Generator
) -> float:
    """At one row of the constant unknowns, from the mean likelihood of eight large filters."""
    found = filters.run(np.tile(values, (8, 1)), max(4 * particles, 2048), random).log_likelihood
    return float(logsumexp(found) - np.log(len(found)))


def _paths_alone(filters: ParticleFilter, particles: int, random: np.random.Generator) -> ChainDraws | None:
    """With every input known, the filters are independent, and their likelihoods are weights."""
    found = filters.run(np.empty((256, 0)), particles := min(particles, 512), random)
    if not np.isfinite(found.log_likelihood).any():
        return None
    rows = random.choice(256, 500, p=np.exp(found.log_likelihood - logsumexp(found.log_likelihood)))
    draws = Filtered._make(each[rows] for each in found)
    return ChainDraws(PosteriorSample(draws.values, np.empty(0), np.empty(0)), draws, particles)


def _enough_particles(filters: ParticleFilter, values: Floats, most: int, random: np.random.Generator) -> int:
    """The variance of the log likelihood falls about in proportion to the particles."""
    found = filters.run(np.repeat(values, 48, axis=0), 128, random).log_likelihood
    variance = found.var() if np.isfinite(found).all() else np.inf
    return int(np.clip(128 * variance / _VARIANCE, _FEWEST_PARTICLES, most)) // LANES * LANES
