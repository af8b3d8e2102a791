"""How many of those who migrate into a region are there for the first time."""

import numpy as np

from epiwerk.core.arrays import Floats

_NOBODY = 1e-300


def first_arrivals(living: Floats, entered: Floats, arrived: Floats, left: Floats) -> Floats:
    """From runs x days x regions x ages to runs x regions x ages.

    All but `living` are running totals: of those who `entered` otherwise, as by birth, and of the migrants.
    Where regions exchange people quickly, the same person arrives again and again, and must count once.
    Arrivals are taken to be a fair sample of all who live elsewhere, which is exact for two regions and for
    moves in one direction. The share of those who have never been here falls as people leave for there, and
    is renewed by the newborn there.
    """

    def elsewhere(people: Floats) -> Floats:
        return np.asarray(people.sum(axis=2, keepdims=True) - people)

    outside = np.maximum(elsewhere(living[:, 1:] + living[:, :-1]) / 2, _NOBODY)
    fresh = np.maximum(elsewhere(np.diff(entered, axis=1)), 0)
    inflow = np.maximum(fresh + np.diff(left, axis=1), _NOBODY)
    with np.errstate(over="ignore"):
        turnover = np.maximum(inflow / outside, _NOBODY)
    limits, kept = fresh / inflow, np.exp(-turnover)
    gaps, strangers = np.empty_like(limits), np.ones_like(living[:, 0])
    for day in range(limits.shape[1]):
        gaps[:, day] = gap = strangers - limits[:, day]
        strangers = limits[:, day] + gap * kept[:, day]
    within_day = limits - gaps * np.expm1(-turnover) / turnover
    return np.asarray((within_day * np.diff(arrived, axis=1)).sum(axis=1))
