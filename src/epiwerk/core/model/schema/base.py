"""What all tables share: how they are checked, and the limits on their sizes."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator
from pydantic.fields import FieldInfo
from pydantic_core import PydanticCustomError

from epiwerk.core.model.document import Key
from epiwerk.core.model.faults import key_error

MOST_DAYS = 100_000
MOST_RUNS = 10_000_000
MOST_STATES = 2_000
MOST_SCENARIOS = 200
MOST_KNOTS = 200
MOST_MEASURES = 1_000
MOST_TRANSFERS = 200
MOST_OBSERVATIONS = 1_000
MOST_GROUPS = 200
MOST_EVENTS = 500
MOST_DIMENSIONS = 4
MOST_LEVELS = 30
MOST_VARIANTS = 8


def _refuse_bool(given: Any) -> Any:
    return str(given) if isinstance(given, bool) else given


Whole = Annotated[int, BeforeValidator(_refuse_bool)]
Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]


class TomlTable(BaseModel):
    model_config = ConfigDict(defer_build=True, extra="forbid")

    @classmethod
    def keys_in_file(cls) -> dict[str, FieldInfo]:
        return {field.alias or name: field for name, field in cls.model_fields.items()}

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        valid = list(cls.keys_in_file())
        if isinstance(given, Mapping) and cls.model_config["extra"] == "forbid":
            for name in given:
                if name not in valid:
                    raise PydanticCustomError("unknown", "unknown", {"name": str(name), "valid": valid})
        return given

    @classmethod
    def check(cls, given: Any, key: Key) -> Self:
        """Validate a table, or raise an error for its first fault."""
        try:
            return cls.model_validate(given)
        except ValidationError as error:
            fault = error.errors(include_url=False)[0]
        for step in fault["loc"]:
            key = key / step
        raise key_error(fault, key)
