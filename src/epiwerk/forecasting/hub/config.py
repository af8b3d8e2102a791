"""What a submission needs of a hubverse `tasks.json`, in any version of its schema."""

import datetime as dt
import hashlib
import json
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from os import PathLike
from typing import Any, Self

from pydantic import BaseModel, Field, ValidationError, field_validator, model_validator

from epiwerk.core.errors import InputError, Place, suggest
from epiwerk.core.files import Source, Upload
from epiwerk.core.reading import AmbiguityError, match_regions
from epiwerk.core.spatial.loading import load_bytes
from epiwerk.core.text import nouns
from epiwerk.core.text.messages import message
from epiwerk.core.text.phrases import shorten

Value = str | int | float
EPOCH = dt.date(1970, 1, 1)
_MOST_BYTES = 20_000_000
_GIVE_TASKS = message("hub.give_tasks", "Give the hub's file hub-config/tasks.json.")


class Allowed(BaseModel):
    """The values of a task id or of an output type's id. With none, the column stays empty."""

    required: list[Value] = []
    optional: list[Value] = []

    @field_validator("required", "optional", mode="before")
    @classmethod
    def _listed(cls, values: object) -> object:
        values = [] if values is None else values
        return [each for each in values if each is not None] if isinstance(values, list) else values

    @model_validator(mode="after")
    def _without_na(self) -> Self:
        """`NA` stands for no value, except among codes like it, where it is Namibia or North America."""
        if not any(re.fullmatch("[A-Z]{2}", str(each)) for each in self.values if each != "NA"):
            self.required, self.optional = (
                [each for each in values if each != "NA"] for values in (self.required, self.optional)
            )
        return self

    @property
    def values(self) -> list[Value]:
        return list(dict.fromkeys([*self.required, *self.optional]))


class Samples(BaseModel):
    type: str = "integer"
    min_samples_per_task: int = Field(default=1, le=10_000)
    max_samples_per_task: int = Field(default=100, ge=1)
    compound_taskid_set: list[str] | None = None
    is_required: bool = False


class Bounds(BaseModel):
    type: str = "double"
    minimum: float | None = None
    maximum: float | None = None


class OutputType(BaseModel):
    output_type_id: Allowed = Allowed()
    output_type_id_params: Samples = Samples()
    is_required: bool | None = None
    value: Bounds = Bounds()

    @property
    def needed(self) -> bool:
        """Before version 4 of the schema, required ids made a type required."""
        if self.is_required is not None:
            return self.is_required
        return bool(self.output_type_id.required) or self.output_type_id_params.is_required


class Target(BaseModel):
    target_id: str
    target_units: str = ""
    target_keys: dict[str, Value] | None = None
    is_step_ahead: bool = True
    time_unit: str | None = None


class ModelTask(BaseModel):
    task_ids: dict[str, Allowed]
    output_type: dict[str, OutputType]
    target_metadata: list[Target] = Field(min_length=1)

    def allowed(self, name: str | None) -> Allowed:
        return self.task_ids.get(name or "", Allowed())


class Due(BaseModel):
    relative_to: str | None = None
    end: int | dt.date | None = None


class Round(BaseModel):
    round_id_from_variable: bool
    round_id: str
    model_tasks: list[ModelTask] = Field(min_length=1)
    submissions_due: Due = Due()

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(name for task in self.model_tasks for name in task.task_ids))

    def column(self, *names: str) -> str | None:
        return next((name for name in names if name in self.columns), None)

    @property
    def date_column(self) -> str | None:
        own = [self.round_id] if self.round_id_from_variable else []
        names = (*own, "reference_date", "origin_date", "forecast_date")
        return next((name for name in names if days_of(self.values(name))), None)

    def values(self, name: str | None) -> list[Value]:
        return [value for task in self.model_tasks for value in task.allowed(name).values]

    def deadline(self, reference: int) -> int:
        """The last day on which the round takes submissions, or else its own date."""
        end = self.submissions_due.end
        return (end - EPOCH).days if isinstance(end, dt.date) else reference + (end or 0)


class Config(BaseModel):
    rounds: list[Round] = Field(min_length=1)
    output_type_id_datatype: str = "auto"
    name: str = ""
    digest: str = ""


def days_of(values: Iterable[Value]) -> list[int]:
    """Those values that are dates, as sorted days since 1970."""
    days = set()
    for value in values:
        with suppress(ValueError):
            days.add((dt.date.fromisoformat(str(value)) - EPOCH).days)
    return sorted(days)


def one_of(name: str, values: Sequence[Value], wanted: str | None, config: Config) -> Value:
    by_text = {str(value): value for value in values}
    if wanted is None and len(values) == 1:
        return values[0]
    if wanted is None:
        problem = message("hub.which_task", "The hub asks which {name} the data are for.", name=name)
        raise AmbiguityError(problem, "task", [f"{name}={value}" for value in values], Place(config.name))
    if found := match_regions([wanted], by_text):
        return by_text[found[wanted]]
    problem = message(
        "hub.unknown_value", "The hub has no {name} '{value}'.", name=name, value=shorten(wanted)
    )
    raise InputError(problem, suggest(wanted, by_text, nouns.CHOICES), Place(key="--task"))


def read_config(source: Source) -> Config:
    if not isinstance(source, str | PathLike | Upload):
        raise InputError(message("hub.not_a_file", "This is not a file."), _GIVE_TASKS, Place(key="--hub"))
    name, content = load_bytes(source, _MOST_BYTES, _GIVE_TASKS)
    try:
        document = json.loads(content)
        config = Config.model_validate(_resolved(document, document))
    except ValidationError as fault:
        problem = message(
            "hub.not_tasks",
            "This is no hubverse tasks.json: {key} is missing or not valid.",
            key="/".join(map(str, fault.errors()[0]["loc"])) or "rounds",
        )
        raise InputError(problem, _GIVE_TASKS, Place(name)) from None
    except (ValueError, LookupError, TypeError, RecursionError) as fault:
        problem = message("hub.not_json", "This cannot be read as JSON.")
        raise InputError(problem, _GIVE_TASKS, Place(name, getattr(fault, "lineno", None))) from None
    return config.model_copy(update={"name": name, "digest": hashlib.sha256(content).hexdigest()})


def _resolved(part: Any, document: Any) -> Any:
    """With each `$ref` to a part of the same file replaced, and without keys that are null."""
    if isinstance(part, list):
        return [_resolved(each, document) for each in part]
    if not isinstance(part, dict):
        return part
    if "$ref" in part:
        found = document
        for key in str(part["$ref"]).removeprefix("#/").split("/"):
            found = found[key]
        return found
    return {key: _resolved(each, document) for key, each in part.items() if each is not None}
