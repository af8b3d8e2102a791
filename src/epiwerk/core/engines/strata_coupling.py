"""What strata share: infection through contacts, a region's capacity, and supplies by priority."""

from collections.abc import Sequence

import numpy as np

from epiwerk.core.arrays import Integers
from epiwerk.core.engines.strata_layout import REGION, StrataLayout
from epiwerk.core.model.description import Solver
from epiwerk.core.model.expression import Expr, apply, maximum, minimum, select, walk


def contacted(
    layout: StrataLayout, infectious: Expr, rate: Expr, sums: Sequence[Expr], weights: dict[str, Expr]
) -> Expr:
    """What stands in for a stratum's own infectious people in an infection rate.

    Where the rate divides by one of the `sums` (living, N), each contact counts against their own stratum's.
    """
    base = base_of(layout, rate, sums)
    if base is None:
        return layout.share * layout.mixed(layout.scaled_up(infectious), weights)
    prevalence = select(base > layout.nobody, layout.scaled_up(infectious) / base, 0)
    return layout.share * base * layout.mixed(prevalence, weights, base)


def base_of(layout: StrataLayout, rate: Expr, sums: Sequence[Expr]) -> Expr | None:
    """The one of the `sums` that an infection rate divides by, unless it is the constant population."""
    used = set(walk(rate))
    return next((each for each in sums if each in used and each is not layout.population), None)


def pooled(layout: StrataLayout, regional_rate: Expr, source: Expr) -> Expr:
    """A stratum's part of a flow that is worked out for its whole region."""
    everyone = layout.sum(source, REGION)
    return source * select(everyone > 0, regional_rate / everyone, 0)


def _ranks(layout: StrataLayout, order: Sequence[Sequence[str]]) -> Integers:
    """One row of ages. The highest rank is served first."""
    assert layout.strata
    ranks = {age: len(order) + 1 - place for place, ages in enumerate(order) for age in ages}
    return np.array([[ranks.get(age, 1) for age in layout.strata.ages]])


def down_the_ranks(
    layout: StrataLayout, rate: Expr, source: Expr, pool: Expr, order: Sequence[Sequence[str]], solver: Solver
) -> Expr:
    """Priority where people keep growing into the first ranks, which are then never done.

    Each rank takes at most what would serve all its people within a step, and leaves the rest to the next.
    The `pool` holds the sources of all flows that share the supply.
    """
    ranks = _ranks(layout, order)
    if solver.stochastic:  # which changes no whole number, but keeps the flow a supply
        source, pool = apply("floor", source), apply("floor", pool)
    supply, asks = layout.scaled_up(rate) * layout.share_of(REGION), rate > 0
    if pool is not source:
        supply, asks = select(source > 0, supply * pool / source, 0), asks | ~(source > 0)
    wanted = select(asks, maximum(pool, 0) / solver.step, 0)
    ahead, alike = (layout.over_ages(wanted, among) for among in (ranks > ranks.T, ranks == ranks.T))
    served = select(asks & (alike > 0), minimum(maximum(supply - ahead, 0) / alike, 1), 0)
    return source * served / solver.step


def by_priority(layout: StrataLayout, rate: Expr, waiting: Expr, order: Sequence[Sequence[str]]) -> Expr:
    """A region's supply goes to the first ages in `order` that are `waiting`, and last to all others."""
    rank = waiting * layout.spread(_ranks(layout, order))
    served = select(waiting & (rank >= layout.highest(rank, REGION)), layout.share, 0)
    supply = layout.scaled_up(rate) * layout.share_of(REGION)
    return select(served > 0, supply * served / layout.sum(served, REGION), 0)
