"""Who meets whom among strata on day 0, as tables from which the agent-based solver draws.

Someone of age b from region h spends the share T_hq of their time in region q, where P_qb of that age are
present. So do the N_ra people of age a from region r, who each have C_ab contacts with that age. The rate of
contacts along that path is T_hq C_ab T_rq N_ra / P_qb, and it is drawn as q, then a, then r.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from epiwerk.core.arrays import Floats, Integers
from epiwerk.core.engines.solvers.agents.state import OUTCOME, Table
from epiwerk.core.model.description import Strata


class Mixing(NamedTuple):
    stages: list[Any]  # three sparse arrays of strata x strata: the weights of each draw
    staying: Floats  # the shares of the diagonals, which the first and the last of them leave out
    present: Floats  # P, as shares of all people, by regions x ages
    contacts: Floats  # of each stratum: the sum over all paths from it
    setting_shares: Floats  # of C, as ages x ages x settings


def mixing_of(strata: Strata, *, travel_varies: bool) -> Mixing:
    """Where travel varies, people may come to spend all their time at home, so T_hh counts as 1."""
    people = strata.population / strata.population.sum()
    regions, ages = people.shape
    travel = sparse.eye_array(regions) if strata.travel is None else strata.travel
    if travel_varies:
        travel = travel + sparse.diags_array(1 - travel.diagonal())
    visitors = travel.T @ people
    settings = np.stack([*strata.contacts.values()] or [np.ones((ages, ages))], axis=-1) * strata.scale
    matrix = settings.sum(axis=-1)
    present = visitors if strata.contacts else np.repeat(visitors.sum(axis=1, keepdims=True), ages, axis=1)
    met = visitors @ matrix / np.where(present > 0, present, np.inf)
    trips = sparse.kron(travel, sparse.eye_array(ages), format="csr")
    blocks = visitors[:, None, :] * matrix.T, np.arange(regions), np.arange(regions + 1)
    stages = [
        trips @ sparse.diags_array(met.ravel()),
        sparse.bsr_array(blocks, shape=trips.shape),
        trips.T @ sparse.diags_array(people.ravel()),
    ]
    staying = []
    for stage in (0, 2):
        own = stages[stage].diagonal()
        stages[stage] = stages[stage] - sparse.diags_array(own)
        whole = own + stages[stage].sum(axis=1)
        staying.append(np.divide(own, whole, out=np.ones_like(own), where=whole > 0))
    shares = settings / np.where(matrix > 0, matrix, 1)[..., None]
    return Mixing(stages, np.concatenate(staying), present, trips @ met.ravel(), np.ascontiguousarray(shares))


def moves_between(strata: Strata, kind: str) -> Any:
    """The rates of "ageing" or "migration" as a sparse array of strata x strata."""
    (regions, ages), rates = strata.population.shape, strata.moves[kind]
    pair = (sparse.eye_array(regions), rates) if kind == "ageing" else (rates, sparse.eye_array(ages))
    return sparse.kron(*pair, format="csr")


def outcome_tables(weights: Sequence[Any]) -> tuple[Table, Integers]:
    """The rows of sparse arrays as distributions of their columns, and where each row starts.

    Entry j of a row of n holds the guide for a uniform draw from j / n on: how many entries it surely skips.
    """
    rows = sparse.vstack([sparse.csr_array(each) for each in weights], format="csr")
    rows.eliminate_zeros()
    starts = rows.indptr.astype(np.int64)
    sizes = np.diff(starts)
    first = np.repeat(starts[:-1], sizes)
    running = np.cumsum(rows.data / np.repeat(rows.sum(axis=1), sizes))
    before = np.append(0, running)[first]
    table = np.empty(rows.nnz, OUTCOME)
    table["value"], table["below"] = rows.indices, running - before
    table["below"][starts[1:][sizes > 0] - 1] = np.inf
    least = before + (np.arange(rows.nnz) - first) / np.repeat(sizes, sizes) - 1e-8
    table["guide"] = np.maximum(np.searchsorted(running, least) - first, 0)
    return table, starts
