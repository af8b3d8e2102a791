"""The keys that divide people: ages, regions, dimensions, variants and demography."""

from collections.abc import Mapping
from typing import Any, Literal

from pydantic import Field, model_validator

from epiwerk.core.model.schema.base import MOST_LEVELS, MOST_VARIANTS, Number, TomlTable, Whole


class AgesTable(TomlTable):
    population: Any = None
    groups: Any = None
    contacts: Any = None
    rows: Literal["participants", "contacts"] = "participants"
    symmetrize: bool = False
    life_expectancy: Any = None


class MobilityTable(TomlTable):
    kind: Literal["commuting", "gravity", "neighbours"] = "commuting"
    commuters: Any = None
    positions: Any = None
    pairs: Any = None
    map: str | None = None
    columns: list[str] | None = Field(None, min_length=2, max_length=3)
    time_away: Number = Field(1 / 3, ge=0, le=1)
    share: Number = Field(0.1, ge=0, le=1)
    power: Number = Field(2, ge=0, le=10)
    nearest: Whole = Field(10, ge=1, le=100)


class RegionsTable(TomlTable):
    population: Any
    mobility: MobilityTable | None = None


class MoveTable(TomlTable):
    source: str = Field(alias="from")
    target: str = Field(alias="to")
    rate: Any = None
    supply: Any = None
    compartments: list[str] | None = Field(None, min_length=1)


class DimensionTable(TomlTable):
    levels: list[str] = Field(min_length=2, max_length=MOST_LEVELS)
    shares: Any = None
    births: Any = None
    unprotected: str | None = None
    susceptibility: Any = None
    infectiousness: Any = None
    mixing: Any = None
    contacts: Any = None
    assortativity: Any = None
    moves: dict[str, MoveTable] = Field({}, max_length=4 * MOST_LEVELS)

    @model_validator(mode="before")
    @classmethod
    def _levels_with_shares(cls, given: Any) -> Any:
        """`levels = { low = 0.9, high = 0.1 }` says both at once."""
        if isinstance(given, Mapping) and isinstance(given.get("levels"), Mapping) and "shares" not in given:
            return {**given, "levels": list(given["levels"]), "shares": given["levels"]}
        return given


class VariantsTable(TomlTable):
    names: list[str] = Field(min_length=2, max_length=MOST_VARIANTS)
    cross_immunity: Any = None
    immune: list[str] | None = None
    seeds: dict[str, dict[str, Any]] = {}

    @model_validator(mode="before")
    @classmethod
    def _names_alone(cls, given: Any) -> Any:
        return {"names": given} if isinstance(given, list) else given


class MigrationTable(TomlTable):
    people: Any = None
    rates: Any = None
    per: Literal["day", "year"] = "day"
    columns: list[str] | None = Field(None, min_length=3, max_length=3)


class DemographyTable(TomlTable):
    birth_rate: Any = None
    born_into: Any = None
    births: Any = None
    death_rate: Any = None
    ageing: Any = None
    immigration: Any = None
    immigrate_into: Any = None
    emigration_rate: Any = None
    migration: MigrationTable | None = None
