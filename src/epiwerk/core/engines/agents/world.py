"""The memory of one thread's runs with agents: what they read of the plan and the batch, and their arrays."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from epiwerk.core.arrays import Floats, aligned_zeros
from epiwerk.core.engines.solvers.agents import gatherings, kernels, people, seeding, state, strata
from epiwerk.core.engines.solvers.agents.parts import addresses_of
from epiwerk.core.engines.solvers.agents.state import Table, TransmissionLog, World
from epiwerk.core.engines.solvers.block import Batch, Plan

_PEOPLE_A_BUCKET = 200_000  # so that even at the peak, a bucket of the calendar is sorted within the cache
_MOST_BUCKETS_A_DAY, _MOST_BUCKETS = 128, 2**21


class Room(NamedTuple):
    """Large arrays are only reserved. The system provides their memory as it is first used."""

    people: int
    slack: int = 1  # the factor for the rosters and the calendar


def build_world(
    plan: Plan,
    batch: Batch,
    rules: Mapping[str, Any],
    log: TransmissionLog,
    room: Room,
    width: int,
    totals: int,
) -> tuple[World, Floats]:
    """Also gives the rows of time, states and slots. Without strata, `totals` is the first of their slots."""
    sizes = width * np.array([1, len(plan.floors), len(plan.defaults)])
    work = aligned_zeros(sizes.sum() + width * (plan.outputs + 1))
    clock, y, slots, out = np.split(work, np.cumsum(sizes))
    rates = np.zeros(rules["channel_count"] + rules["auxiliary_count"])
    memory = {"width": width, "clock": clock, "y": y, "slots": slots, "out": out, "rates": rates}
    if plan.strata:
        memory |= {"shares": slots, "totals": np.zeros(rules["spreaders"])}
        memory["sum_trees"] = np.zeros(2 * plan.strata * rules["racing"])
    else:
        memory |= {"shares": rates, "totals": slots[totals:], "scratch": np.zeros(len(y) + len(rates))}
    own = memory | _of_plan(plan, width) | _of_batch(batch) | _of_log(log) | _of_people(rules, room)
    own |= _of_calendar(plan, rules, room) | {"channels": rules["channels"].copy()}
    return World(**{**rules, **own}, **_optional_parts(rules)), work


def _optional_parts(rules: Mapping[str, Any]) -> dict[str, int]:
    stratified = rules.get("stratified")
    needed: dict[Any, Any] = {
        kernels.wait_linear_rates: rules["time_varying"] and not stratified,
        people.backdate: (rules["compartments"]["under_way"] != state.NOBODY).any(),
        seeding.assign_compartments: rules.get("placed"),
        gatherings.gather: len(rules["gatherings"]) > 1,
        strata.advance_auxiliary: stratified and rules["auxiliary_count"],
        strata.relocated: (rules["channels"]["kind"] == state.RELOCATION).any(),
    } | dict.fromkeys((strata.review_rates, strata.follow_count, strata.stratum_of, strata.meet), stratified)
    return addresses_of(*(part for part, is_needed in needed.items() if is_needed))


def _of_plan(plan: Plan, width: int) -> dict[str, Any]:
    names = "start", "update", "checked", "guard", "daily", "final", "days", "population", "rounding"
    defaults = np.repeat(plan.defaults[:, None], width, axis=1)
    if plan.strata:
        defaults[plan.spread_slots] = plan.spread
    return {name: getattr(plan, name) for name in (*names, "schedules", "pieces", "copied")} | {
        "defaults": defaults,
        "state_count": len(plan.floors),
        "slot_count": defaults.size,
        "schedule_count": len(plan.schedules),
    }


def _of_batch(batch: Batch) -> dict[str, Any]:
    names = "seed", "series", "figures", "status", "strict", "halt", "progress"
    fields = {name: getattr(batch, name) for name in names} | {
        "first_run": batch.first,
        "batch_size": batch.inputs.shape[1],
        "run_count": len(batch.status),
        "streams": np.ascontiguousarray(batch.streams, np.int64),
        "input_slots": batch.slots,
        "input_count": len(batch.slots),
        "inputs": np.ascontiguousarray(batch.inputs, np.float64),
        "series_count": len(batch.series),
        "figure_count": len(batch.figures),
        "row_groups": batch.local_series.shape[2],
    }
    for name, kept in (("local_series", batch.local_series), ("local_figures", batch.local_figures)):
        fields |= {name: kept, f"{name}_runs": len(kept), f"{name}_size": np.prod(kept.shape[2:])}
    return fields


def _of_log(log: TransmissionLog) -> dict[str, Any]:
    return {
        "offspring": log.offspring,
        "most_offspring": len(log.offspring) - 1,
        "intervals": log.intervals,
        "by_day": log.daily,
        "at_events": log.events,
        "trees": log.trees,
        "tree_runs": log.trees.shape[0],
        "tree_cases": log.trees.shape[1],
        "census": log.census,
        "census_runs": len(log.census),
    }


def _cache_lines(count: int, dtype: np.dtype[Any]) -> Table:
    return aligned_zeros(count * dtype.itemsize // 8).view(dtype)


def _of_people(rules: Mapping[str, Any], room: Room) -> dict[str, Any]:
    cells = rules["places"] * rules["compartment_count"]
    drawn = rules["compartments"]["drawn"].sum()
    rosters = rules["spreaders"] * state.WEIGHT_CLASSES + (cells if drawn else 0)
    # A roster has used at most four times its largest size.
    members = room.slack * (
        2 * min(drawn + rules["spreaders"], 4) * room.people + 4 * state.FIRST_ROOM * rosters
    )
    seats = room.people if len(rules["gatherings"]) > 1 else 0
    return {
        "counts": np.zeros(cells),
        "people": _cache_lines(room.people, state.PERSON),
        "capacity": room.people,
        "vacant": np.empty(room.people, np.int32),
        "attendees": np.empty(seats, np.int32),
        "caught": np.empty(seats, state.INFECTION),
        "rosters": np.zeros(rosters, state.ROSTER),
        "roster_count": rosters,
        "heaviest_class": np.zeros(rules["spreaders"], np.int64),
        "members": np.empty(members, np.int32),
        "member_room": members,
    }


def _of_calendar(plan: Plan, rules: Mapping[str, Any], room: Room) -> dict[str, Any]:
    """The number of buckets a day is a power of two, so that their ends are exact."""
    a_day = entries = 0
    if (rules["compartments"]["stay"] != state.NO_STAY).any():
        wanted = min(plan.population / _PEOPLE_A_BUCKET, _MOST_BUCKETS_A_DAY, _MOST_BUCKETS / plan.days)
        a_day = 2 ** int(np.log2(max(wanted, 1)))
        begun = min(int(plan.days) * a_day + 1, room.people // 32 + 32)  # chunks that are not yet full
        entries = room.slack * (room.people + state.CHUNK * begun)
    return {
        "buckets_a_day": a_day,
        "buckets": np.zeros(int(plan.days) * a_day + 1, state.BUCKET),
        "entries": np.empty(entries, state.ENTRY),
        "entry_room": entries,
        "earlier_chunks": np.empty(entries // state.CHUNK, np.int64),
        "agenda": np.empty(entries + 1, state.ENTRY),
        "bins": np.empty(entries + 1, np.int32),
        "heap": np.empty(entries + 1, state.ENTRY),
    }
