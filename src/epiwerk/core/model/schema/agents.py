"""The keys of `[agents]`."""

from typing import Any, Literal

from pydantic import Field

from epiwerk.core.model.schema.base import MOST_EVENTS, MOST_GROUPS, Number, TomlTable


class NetworkTable(TomlTable):
    kind: Literal["random", "small-world", "scale-free"] | None = None
    contacts: Number | None = Field(None, gt=0)
    rewiring: Number | None = Field(None, ge=0, le=1)
    file: str | None = None
    columns: list[str] | None = Field(None, min_length=2, max_length=2)
    sheet: str | None = None
    encoding: str | None = None


class RouteTable(TomlTable):
    source: str = Field(alias="from")
    target: str = Field(alias="to")
    rate: Any


class EventTable(TomlTable):
    name: str | None = None
    day: Any
    attendees: Any
    chance: Any
    infectious: Any = 0
    groups: Any = None


class AgentsTable(TomlTable):
    dispersion: Any = None
    groups: dict[str, Any] = Field({}, max_length=MOST_GROUPS)
    first_cases: Any = None
    movement: Any = None
    network: NetworkTable | None = None
    events: list[EventTable] = Field([], max_length=MOST_EVENTS)
