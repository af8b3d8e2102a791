"""The keys of a model."""

from typing import Any

from pydantic import Field

from epiwerk.core.model.schema.base import MOST_STATES, TomlTable


class FlowTable(TomlTable):
    source: str | None = Field(None, alias="from")
    target: str | None = Field(None, alias="to")
    rate: Any = None
    stay: Any = None
    share: Any = None
    supply: bool | None = None
    net: bool = False


class AuxiliaryTable(TomlTable):
    initial: Any = 0
    change: Any


class CapacityTable(TomlTable):
    load: Any
    limit: Any
    deaths: list[str] = []


class HostTable(TomlTable):
    compartments: list[str] = Field(min_length=1)
    population: Any = None


class ModelTable(TomlTable):
    title: str = ""
    compartments: list[str] = Field(min_length=1, max_length=MOST_STATES)
    susceptible: list[str] | None = None
    infected: list[str] = []
    dead: list[str] = []
    hosts: dict[str, Any] = {}
    reservoirs: list[str] = []
    levels: dict[str, dict[str, list[str]]] = {}
    variants: dict[str, list[str]] = {}
    parameters: dict[str, Any] = {}
    define: dict[str, Any] = Field({}, max_length=MOST_STATES)
    auxiliary: dict[str, AuxiliaryTable] = Field({}, max_length=MOST_STATES)
    flows: dict[str, FlowTable] = Field({}, max_length=5 * MOST_STATES)
    infectiousness: dict[str, Any] = {}
    capacity: CapacityTable | None = None
    labels: dict[str, str] = {}
    counts: list[str] | None = None


class UnderWayTable(TomlTable):
    growth: Any = 0
    compartments: list[str] | None = None
