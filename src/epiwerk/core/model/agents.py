"""The `[agents]` table: how people differ, whom they meet, and where they gather."""

from collections.abc import Mapping
from typing import Any

from epiwerk.core.errors import suggest
from epiwerk.core.model.description import AgentConfig, EdgeList, Event, GeneratedNetwork, Route
from epiwerk.core.model.document import Key
from epiwerk.core.model.faults import at_most
from epiwerk.core.model.quantities import Quantities, read_number
from epiwerk.core.model.schema import AgentsTable, EventTable, NetworkTable, RouteTable
from epiwerk.core.model.stratified_values import GIVE_NAMES
from epiwerk.core.text import nouns
from epiwerk.core.text.messages import message, plural
from epiwerk.core.text.phrases import shorten

MOST_ROUTES = 2_000
MOST_LINKS = 200_000_000


def read_agents(
    given: Any, key: Key, quantities: Quantities, population: float, *, stratified: bool
) -> AgentConfig | None:
    if given is None:
        return None
    table = AgentsTable.check(given, key)
    if stratified:
        _refuse_with_strata(table, key)
    groups = _groups(table.groups, key / "groups", population)
    if groups and table.network:
        raise (key / "network").error(
            message("model.groups_and_network", "People meet either in groups or on a network."),
            message("model.groups_and_network.remedy", "Leave one of them out."),
        )
    network = _network(table.network, key / "network", population) if table.network else None
    first, k = key / "first_cases", table.dispersion
    return AgentConfig(
        dispersion=None if k is None else quantities.formula(k, key / "dispersion"),
        groups=groups,
        first_cases=_names(table.first_cases, first, None if isinstance(network, EdgeList) else groups),
        routes=_routes(table.movement, key / "movement", quantities, groups),
        network=network,
        events=_events(table.events, key / "events", quantities, groups),
    )


def _refuse_with_strata(table: AgentsTable, key: Key) -> None:
    remedies = {
        "groups": message("model.strata_for_groups.remedy", "Write the groups as regions."),
        "movement": message(
            "model.strata_for_movement.remedy", "Use [regions.mobility] or [demography.migration]."
        ),
        "first_cases": message(
            "model.strata_for_first_cases.remedy", "Give the infected under [initial], by age or region."
        ),
        "network": message(
            "model.strata_for_network.remedy",
            "Leave one out: both say whom people meet. 'dispersion' lets some infect more than others.",
        ),
        "events": message(
            "model.strata_for_gatherings.remedy",
            "Leave one out, or infect a number of people of some ages or regions with [[events]].",
        ),
    }
    for name, remedy in remedies.items():
        if getattr(table, name) not in (None, [], {}):
            problem = message(
                "model.agents_key_with_strata",
                "'{name}' of [agents] does not go with [ages] or [regions].",
                name=name,
            )
            raise (key / name).error(problem, remedy)


def _groups(given: Mapping[str, Any], key: Key, population: float) -> dict[str, int]:
    sizes = {name: read_number(size, key / name) for name, size in given.items()}
    for name, size in sizes.items():
        if size < 1 or not size.is_integer():
            raise (key / name).error(
                message("model.group_size", "A group cannot have {size:,.15g} people.", size=size),
                message("model.group_size.remedy", "Give a whole number above 0."),
            )
    if sizes and sum(sizes.values()) != population:
        problem = plural(
            "model.groups_differ",
            "The groups hold {n:,.0f} person, but the population is {population:,.0f}.",
            "The groups hold {n:,.0f} people, but the population is {population:,.0f}.",
            sum(sizes.values()),
            population=population,
        )
        raise key.error(
            problem, message("model.groups_differ.remedy", "Make them agree: everyone belongs to one group.")
        )
    return {name: int(size) for name, size in sizes.items()}


def _names(given: Any, key: Key, groups: Mapping[str, int] | None) -> tuple[str, ...]:
    """One name or a list of them, which must be among the groups unless those are None."""
    listed = [] if given is None else given if isinstance(given, list) else [given]
    for name in listed:
        if not isinstance(name, str | int):
            raise key.error(
                message("model.not_a_name", "{value} is not a name.", value=shorten(repr(name))), GIVE_NAMES
            )
        if groups is not None and str(name) not in groups:
            remedy = (
                suggest(str(name), groups, nouns.GROUPS)
                if groups
                else message("model.name_groups", "Name groups under [agents.groups].")
            )
            raise key.error(
                message("model.no_group", "There is no group '{name}'.", name=shorten(str(name))), remedy
            )
    return tuple(dict.fromkeys(map(str, listed)))


def _network(table: NetworkTable, key: Key, population: float) -> GeneratedNetwork | EdgeList:
    own = {"file", "columns", "sheet", "encoding"} if table.file is not None else {"kind", "contacts"}
    for name in sorted(table.model_fields_set - own):
        if name != "rewiring" or table.kind != "small-world":
            remedy = message(
                "model.network_key.remedy",
                "Give 'kind' and 'contacts' ('rewiring' for a small world), or a 'file' and its 'columns'.",
            )
            raise (key / name).error(
                message("model.network_key", "'{name}' does not apply to this network.", name=name), remedy
            )
    if table.file is not None:
        return EdgeList(
            str((key / "file").file(table.file)), tuple(table.columns or ()), table.sheet, table.encoding, key
        )
    if table.contacts is None:
        raise key.error(
            message("model.network_empty", "A network needs 'contacts' or a 'file'."),
            message("model.network_empty.remedy", "Add their mean number, as in contacts = 10."),
        )
    most = min(population - 1, 2 * MOST_LINKS / population)
    if table.contacts > most:
        problem = plural(
            "model.too_many_contacts",
            "{population:,.0f} people cannot have {n:g} contact each.",
            "{population:,.0f} people cannot have {n:g} contacts each.",
            table.contacts,
            population=population,
        )
        raise (key / "contacts").error(
            problem, message("model.too_many_contacts.remedy", "Give at most {limit:,.4g}.", limit=most)
        )
    rewiring = 0.1 if table.rewiring is None else table.rewiring
    return GeneratedNetwork(table.kind or "random", table.contacts, rewiring)


def _routes(given: Any, key: Key, quantities: Quantities, groups: Mapping[str, int]) -> tuple[Route, ...]:
    if given is None:
        return ()
    if len(groups) < 2:
        raise key.error(
            message("model.movement_groups", "Movement needs two groups or more."),
            message("model.movement_groups.remedy", "Name them under [agents.groups]."),
        )
    if not isinstance(given, list):
        return (Route(None, None, quantities.formula(given, key)),)
    if len(given) > MOST_ROUTES:
        raise key.error(
            message("model.too_many_routes", "There are {n:,} routes here.", n=len(given)),
            at_most(MOST_ROUTES),
        )
    routes = []
    for index, entry in enumerate(given):
        at = key / index
        route = RouteTable.check(entry, at)
        _names(route.source, at / "from", groups)
        _names(route.target, at / "to", groups)
        if route.source == route.target:
            raise (at / "to").error(
                message("model.circular_route", "This route ends where it starts."),
                message("model.circular_route.remedy", "Name another group."),
            )
        routes.append(Route(route.source, route.target, quantities.formula(route.rate, at / "rate")))
    return tuple(routes)


def _events(
    tables: list[EventTable], key: Key, quantities: Quantities, groups: Mapping[str, int]
) -> tuple[Event, ...]:
    events = []
    for index, table in enumerate(tables):
        at = key / index
        day = quantities.day(table.day, at / "day")
        if day < 0:
            raise (at / "day").error(
                message("model.early_event", "This event lies before the start."),
                message("model.early_event.remedy", "Give day 0 or a later one."),
            )
        attendees = quantities.formula(table.attendees, at / "attendees")
        infectious = quantities.formula(table.infectious, at / "infectious")
        chance = quantities.formula(table.chance, at / "chance")
        invited = _names(table.groups, at / "groups", groups)
        events.append(Event(table.name or f"event {index + 1}", day, attendees, infectious, chance, invited))
    return tuple(sorted(events, key=lambda event: event.day))
