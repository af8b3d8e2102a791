"""Small neural networks that give a centre and a spread to each side, trained on the quantile loss.

Each has one hidden layer and a linear shortcut, and is trained by Adam with weight decay, on inputs with
added noise. They are trained side by side, so arrays are networks x samples x ... Each is denied some blocks
of weeks, and its errors there correct the spread.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from epiwerk.core.arrays import Floats
from epiwerk.core.stats.scores import HUB_LEVELS
from epiwerk.forecasting.method.seasons import YEAR

Singles = NDArray[np.float32]
_NETWORKS, _HIDDEN = 6, 48
_STEPS, _BATCH = 300, 128
_RATE, _DECAY, _INPUT_NOISE = 0.01, 0.2, 0.25
_UNIT = 0.2  # about the size of a week's error
_TRAINED_LEVELS = np.array([0.025, 0.1, 0.3, 0.5, 0.7, 0.9, 0.975], np.float32)
_HOLIDAYS = np.arange(-4, 4)  # the weeks from Christmas that get an input of their own


def network_quantiles(
    x: Floats, season: Floats | None, y: Floats, days: NDArray[np.int64]
) -> tuple[Floats, Floats]:
    """Predict `y`, samples x horizons, for the rows of `x` and `season` that follow the samples.

    The result is the centre, and each quantile's distance from it. `days` dates the samples, and may go on
    into the first of the other rows. Those are past weeks, and get the network that was denied them.
    """
    samples, target = len(y), (y / _UNIT).astype(np.float32)
    x = ((x - x[:samples].mean(0)) / np.maximum(x[:samples].std(0), 0.1)).clip(-4, 4)
    if season is not None:
        angle = 2 * np.pi * season / YEAR
        holidays = np.exp(-0.5 * ((season[:, None] - _HOLIDAYS) / 0.8) ** 2)
        x = np.column_stack([x, 1.5 * np.cos(angle), 1.5 * np.sin(angle), 2.5 * holidays])
    inputs = x.astype(np.float32)
    weeks = np.unique(days[:samples] // 7)
    week = np.searchsorted(weeks, days // 7).clip(0, len(weeks) - 1)
    fold = week // np.clip(len(weeks) // (2 * _NETWORKS), 1, 52) % _NETWORKS
    if len(weeks) < _NETWORKS:
        fold = np.arange(len(days)) % _NETWORKS
    weights = _trained(inputs[:samples], target, fold[:samples])

    dated = np.empty((len(days), y.shape[1], 3), np.float32)
    for k in np.unique(fold):
        dated[fold == k] = _forward([each[[k]] for each in weights], inputs[None, : len(days)][:, fold == k])[
            1
        ][0]
    held_out = dated[:samples]
    error = target - held_out[..., 0]
    needed = np.abs(error) / np.where(error < 0, held_out[..., 1], held_out[..., 2])
    factor = np.clip(np.nanquantile(needed, 0.8) / stdtrit(4, 0.9), 0.9, 2.5)
    others = np.concatenate([dated[samples:], _forward(weights, inputs[None, len(days) :])[1].mean(0)])
    centre, below, above = _UNIT * np.moveaxis(others, -1, 0)
    _, down, up = _shape(HUB_LEVELS)
    return centre.astype(float), factor * (below[..., None] * down + above[..., None] * up)


def _shape(levels: NDArray[np.floating]) -> Floats:
    """What the centre and the two spreads add to each quantile: a Student's t with 4 degrees of freedom."""
    t = stdtrit(4, levels)
    return np.stack([np.ones_like(t), np.minimum(t, 0), np.maximum(t, 0)])


def _forward(weights: list[Singles], x: Singles) -> tuple[Singles, Singles]:
    """The hidden layer, and networks x samples x horizons x (centre, spread below, spread above)."""
    first, first_bias, second, second_bias, shortcut = weights
    hidden = np.maximum(x @ first + first_bias, 0)
    out = (hidden @ second + second_bias + x @ shortcut).reshape(*hidden.shape[:2], -1, 3)
    out[..., 1:] = np.exp(out[..., 1:].clip(-5, 4) / 2)
    return hidden, out


def _trained(x: Singles, y: Singles, fold: NDArray[np.intp]) -> list[Singles]:
    rng, inputs, outputs = np.random.default_rng(0), x.shape[1], 3 * y.shape[1]
    sizes = (inputs, _HIDDEN), (1, _HIDDEN), (_HIDDEN, outputs), (1, outputs), (inputs, outputs)
    weights, means, squares = ([np.zeros((_NETWORKS, *size), np.float32) for size in sizes] for _ in range(3))
    weights[0] += rng.standard_normal(weights[0].shape, np.float32) / inputs**0.5
    steps = int(np.clip(len(x) // 20, _STEPS // 3, _STEPS))
    batches = np.stack([rng.choice(np.flatnonzero(fold != k), (steps, _BATCH)) for k in range(_NETWORKS)], 1)
    noise = _INPUT_NOISE * rng.standard_normal((7, _NETWORKS, _BATCH, inputs), np.float32)
    shape, known = _shape(_TRAINED_LEVELS).astype(np.float32), ~np.isnan(y)
    for step, batch in enumerate(batches, 1):
        given = x[batch] + noise[step % len(noise)]
        hidden, out = _forward(weights, given)
        # The loss is smoothed at its kink, so that rounding errors do not grow in training.
        slope = (0.5 + 5 * (out.reshape(-1, 3) @ shape - np.nan_to_num(y[batch]).reshape(-1, 1))).clip(0, 1)
        slope = ((slope - _TRAINED_LEVELS) @ shape.T).reshape(out.shape) * known[batch][..., None]
        slope[..., 1:] *= out[..., 1:] / 2
        outer = slope.reshape(_NETWORKS, _BATCH, -1)
        inner = (outer @ weights[2].mT) * (hidden > 0)
        gradients = given.mT @ inner, inner.sum(1)[:, None], hidden.mT @ outer, outer.sum(1)[:, None]
        rate = _RATE * min(1, step / 10) * (1 - (step - 1) / steps)
        for weight, gradient, mean, square in zip(
            weights, (*gradients, given.mT @ outer), means, squares, strict=True
        ):
            mean += 0.1 * (gradient - mean)
            square += 0.01 * (gradient**2 - square)
            weight -= rate * (_DECAY * weight + mean / (np.sqrt(square / (1 - 0.99**step)) + 1e-6))
    return weights
