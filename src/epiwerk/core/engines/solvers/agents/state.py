"""The tables and the working memory of the agent-based solver.

A *place* is a stratum or a group, or the whole population where there are neither. A *cell* is one
compartment in one place. A value in a slot is given by its offset in `World.slots`; with strata, that of the
first stratum, and the others follow it.
"""

from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from epiwerk.core.arrays import Floats, Integers
from epiwerk.core.engines.solvers.agents.structs import Struct, opener

# Kinds of channel, after those of flows in `moves`.
CONTACT = 3  # an attempt to infect, by someone in one compartment
ROUTE = 4  # a move to another group
RELOCATION = 5  # ageing or migration
INSTANT = 6  # the move of an event

NO_STAY, FIXED, UNIFORM, GAMMA = range(4)
NOBODY = -1  # also: no compartment, place, roster or event
WEIGHT_UNIT = 2.0**-16  # weights are multiples of this, so that their sums are exact
WEIGHT_CLASSES = 64  # by the number of bits of a weight in those units
FIRST_ROOM = 4  # of a roster
CHUNK = 64  # entries of the calendar that lie together
WINDOW = 1 / 64  # days
NO_RECORDS, NO_ROOM = 1, 2  # what `World.full` says has run out: people, or rosters and the calendar

# The rows of `TransmissionLog.daily`, by the day of infection.
INFECTED, COMPLETED, OFFSPRING, UNTRACED = range(4)
INTERVAL_BINS = 64  # a day


def _record(**fields: str) -> np.dtype[Any]:
    return np.dtype(list(fields.items()), align=True)


COMPARTMENT = _record(
    tracked="?",  # whether its people have an identity, or are only counted
    drawn="?",  # whether some flow picks them at random, so that its cells need rosters
    ill="?",  # whether its people are cases in the log
    peaks="?",  # whether they count towards the peak of the infected
    summed="?",  # whether a channel other than a contact races for its people
    dead="?",
    linear="?",  # its profile, between the points
    stay="i4",
    first_argument="i8",  # of its stay, in slots: days, low and high, or shape and scale
    second_argument="i8",
    under_way="i8",  # the state that holds the tilt of the stays of day 0, if they began earlier
    spreader="i8",  # its number among those that infect
    first_point="i8",  # of its profile
    end_point="i8",
    first_channel="i8",  # of those that race and take people from it
    end_channel="i8",
    first_exit="i8",  # of the channels at the end of its stay
    end_exit="i8",
)
CHANNEL = _record(
    kind="i8",
    source="i8",
    target="i8",
    counter="i8",  # the state that counts it
    origin="i8",  # the compartment that infects, the group that is left, or the first row of the destinations
    destination="i8",  # the group that is joined
    stream="u8",  # the key of its random numbers
    draws="i8",
    budget="f8",
    rate="i8",  # a share in `World.shares`, and with strata any rate in slots
    strength="i8",  # at gatherings, in slots
    # With strata. All but the first three are in slots.
    steady="?",  # whether only an update changes its rate or bound
    per_head="i8",  # whether the rate is for each person in the source
    top="f8",  # of a contact: the highest bound times the people in the source, so far today
    bound="i8",  # of a contact's rate per head, or of the weight of a relocation
    weight="i8",  # of the infector's stratum, or of a relocation at either end
    crowding="i8",  # the people present on day 0 over those present now
    reach="i8",  # the bound of the last two and of travel
)
PERSON = _record(  # one cache line
    key="u8",  # of their random numbers
    entered="f8",
    leaves="f8",
    infected_on="f8",
    infectiousness="f4",  # their own
    weight="f4",  # with their contacts, in units
    offspring="i4",
    case="i4",
    place="i4",
    compartment="i4",
    rank="i4",  # in their cell's roster
    spreader_rank="i4",
)
ROSTER = _record(start="i8", size="i8", room="i8", key="u8", draws="i8", weight="f8", heaviest="f8")
ENTRY = _record(time="f8", person="i8")
BUCKET = _record(end="i8", size="i8")
OUTCOME = _record(below="f8", guide="i4", value="i4")
POINT = _record(day="f8", weight="f8")  # of a profile: days since entry, and a weight of at most 1
JUMP = _record(channel="i8", moved="i8")
AUXILIARY = _record(state="i8", slope="i8")
GATHERING = _record(day="f8", attendees="i8", infectious="i8", chance="i8")
INFECTION = _record(person="i4", infector="i4", channel="i4")
CASE = _record(day="f8", infector="i8", group="i4", event="i4")

Table = NDArray[Any]
People = NDArray[np.int32]


class TransmissionLog(NamedTuple):
    """Who infected whom. The first four are sums over runs; the others hold the first few runs."""

    offspring: Integers  # completed cases by the number they infected
    intervals: Integers  # infections by the time since the infector's own
    daily: Integers
    events: Integers  # for each: attendees, infectious attendees, infections
    trees: Table  # runs x first cases
    census: NDArray[np.int32]  # runs x days x groups x compartments


class World(Struct):
    """All that one thread's runs read and write. Arrays of several axes are flat."""

    # The scenario's kernels and their memory, as in `block`. Each row has `width` numbers.
    start: int
    update: int
    checked: int
    guard: int
    daily: int
    final: int
    days: int
    population: float
    rounding: float
    width: int
    clock: Floats
    y: Floats
    slots: Floats
    out: Floats
    defaults: Floats
    state_count: int
    slot_count: int
    schedules: Integers
    schedule_count: int
    pieces: Floats
    copied: Integers

    # The addresses of the optional parts.
    review_rates: int
    advance_auxiliary: int
    follow_count: int
    stratum_of: int
    meet: int
    relocated: int
    wait_linear_rates: int
    backdate: int
    assign_compartments: int
    gather: int

    # The batch.
    first_run: int
    batch_size: int
    run_count: int
    seed: np.uint64
    streams: Integers
    input_slots: Integers
    input_count: int
    inputs: Floats
    series: Floats
    series_count: int
    figures: Floats
    figure_count: int
    local_series: Floats
    local_series_size: int  # of one day
    local_series_runs: int
    local_figures: Floats
    local_figures_size: int
    local_figures_runs: int
    row_groups: int
    status: NDArray[np.int8]
    strict: bool
    halt: NDArray[np.int8]
    progress: Integers

    # The model.
    compartments: Annotated[Table, COMPARTMENT]
    compartment_count: int
    channels: Annotated[Table, CHANNEL]
    channel_count: int
    racing: int  # the first channels, which fire at a rate
    rates: Floats  # of the channels, then the slopes of the auxiliary states
    shares: Floats
    scratch: Floats
    points: Annotated[Table, POINT]
    jumps: Annotated[Table, JUMP]
    jump_count: int
    auxiliary: Annotated[Table, AUXILIARY]
    auxiliary_count: int
    dispersion: int
    time_varying: bool
    places: int
    rows: Integers  # where each place's states start in `y`
    totals: Floats  # the weight of each spreading compartment, then the size of each group
    spreaders: int

    # Groups, a network and gatherings.
    placed: bool  # whether everyone has an identity
    groups: int
    group_ends: Integers  # the people up to each group's last, at the start
    first_cases: People  # among whom they are picked
    first_case_count: int
    nodes: int
    mean_degree: float
    offsets: People  # where each node's neighbours start
    neighbours: People
    reach: int  # in slots: among how many places a contact falls
    gatherings: Annotated[Table, GATHERING]  # and one on day infinity
    invited: NDArray[np.int8]  # gatherings x places
    attendees: People
    caught: Annotated[Table, INFECTION]  # at the last gathering

    # Strata: see `strata`.
    stratified: bool
    ages: int
    travels: bool
    sociability: Floats  # of each stratum: the contacts that others have with one of its people
    outcomes: Annotated[Table, OUTCOME]
    outcome_starts: Integers
    staying: Floats  # the chances that the first and last draw keep the region, which their rows omit
    settings: Integers  # their weights, in slots
    setting_count: int
    setting_shares: Floats  # ages x ages x settings
    travel_varies: bool
    mobility: int  # these three are in slots
    at_home: int
    fits: int
    sum_trees: Floats
    held: bool  # whether rates per head or triggers depend on the states
    patience: int  # for how many moves they are held
    moves: int
    review: float  # the time up to which they are held
    reviewed: float

    # The run.
    run: int
    key: np.uint64
    full: int
    changed: bool  # whether the rates are out of date
    chosen: int  # the channel at the end of a wait with linear rates
    infected: float
    counts: Floats  # of the cells
    people: Annotated[Table, PERSON]
    capacity: int
    used: int
    created: int
    cases: int
    vacant: People
    vacancies: int
    rosters: Annotated[Table, ROSTER]  # of the spreaders' classes of weight, then of the cells
    roster_count: int
    heaviest_class: Integers  # of each spreading compartment, so far
    members: People
    member_room: int
    members_used: int

    # The ends of stays: see `calendar`.
    due: float
    buckets_a_day: int
    buckets: Annotated[Table, BUCKET]
    bucket: int
    entries: Annotated[Table, ENTRY]
    entry_room: int
    earlier_chunks: Integers
    chunks_used: int
    free_chunk: int
    agenda: Annotated[Table, ENTRY]
    cursor: int
    agenda_size: int
    bins: People
    heap: Annotated[Table, ENTRY]
    heap_size: int

    # The transmission log.
    offspring: Integers
    most_offspring: int
    intervals: Integers
    by_day: Integers
    at_events: Integers
    trees: Annotated[Table, CASE]
    tree_runs: int
    tree_cases: int
    census: NDArray[np.int32]
    census_runs: int


open_world = opener(World)
