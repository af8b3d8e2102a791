"""The keys of scenarios, measures, events and the values of parameters."""

from typing import Any, Literal

from pydantic import ConfigDict, Field
from pydantic.fields import FieldInfo

from epiwerk.core.model.schema.base import MOST_KNOTS, MOST_MEASURES, MOST_TRANSFERS, Number, TomlTable


class ActionTable(TomlTable):
    """What measures and events share: when and where they act, and at what cost."""

    until: Any = None
    every: Any = None
    times: Any = None
    when: str | None = None
    release: str | None = None
    min_days: Any = None
    ages: Any = None
    regions: Any = None
    levels: Any = None
    variants: Any = None
    each_region: bool | None = None
    cost: Any = None

    @classmethod
    def keys_in_file(cls) -> dict[str, FieldInfo]:
        """Help and errors list the keys that say what is done first."""
        return dict(
            sorted(super().keys_in_file().items(), key=lambda item: item[0] in ActionTable.model_fields)
        )


class MeasureTable(ActionTable):
    name: str | None = None
    parameter: str
    start: Any = Field(None, alias="from")
    multiply: Any = None
    set: Any = None
    ramp: Any = None


class TransferTable(ActionTable):
    name: str | None = Field(None, min_length=1)
    source: str | None = Field(None, alias="from")
    target: str | None = Field(None, alias="to")
    share: Any = None
    number: Any = None
    set: dict[str, Any] = {}
    day: Any = None


class ScenarioTable(TomlTable):
    parameters: dict[str, Any] = {}
    initial: dict[str, Any] = {}
    measures: list[MeasureTable] = Field(default=[], max_length=MOST_MEASURES)
    events: list[TransferTable] = Field(default=[], max_length=MOST_TRANSFERS)
    priority: dict[str, Any] = {}


class ScheduleTable(TomlTable):
    """Its other keys are data options, which the reader checks."""

    model_config = ConfigDict(extra="allow")
    points: list[tuple[Any, Any]] | None = Field(None, min_length=1)
    file: str | None = None
    between: Literal["linear", "step"] | None = None


class KnotsTable(TomlTable):
    """Its other keys are those of a distribution."""

    model_config = ConfigDict(extra="allow")
    every: Number | None = Field(None, ge=1)
    knots: list[Any] | None = Field(None, min_length=1, max_length=MOST_KNOTS)
    drift: Number = Field(0.25, gt=0)
    towards: Number | None = Field(None, gt=0)
    half_life: Number | None = Field(None, ge=1)
    projection: Literal["drift", "level"] = "drift"
    between: Literal["smooth", "linear", "step"] = "smooth"


class ByStratumTable(TomlTable):
    by_age: Any = None
    by_region: Any = None
    others: Any = None


class SheetTable(TomlTable):
    """The keys that pick a table from a file."""

    file: str
    sheet: str | None = None
    where: dict[str, Any] = {}
    encoding: str | None = None
    decimal: str | None = None


class ColumnTable(SheetTable):
    column: str | None = None
    region_column: str | None = None
    age_column: str | None = None
