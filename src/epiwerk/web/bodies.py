"""What requests may hold."""

import re
from typing import Annotated, Any, Literal, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, Field, ValidationError
from pydantic_core import ErrorDetails
from starlette.requests import Request

from epiwerk.core.errors import InputError, Place
from epiwerk.core.model.document import MOST_BYTES
from epiwerk.core.text.messages import message
from epiwerk.core.text.phrases import listed, shorten
from epiwerk.web.problems import RefusalError

MOST_JSON_BYTES = 2 * MOST_BYTES
ScenarioText = Annotated[str, Field(max_length=MOST_BYTES)]
FileIds = Annotated[dict[str, str], Field(max_length=100)]
_Label = Annotated[str, Field(max_length=100)]
JobCommand = Literal[
    "data", "analyze", "forecast", "nowcast", "effect", "calc", "run", "fit", "sweep", "optimize"
]
NOT_AN_OBJECT = message("web.body.not_an_object", "This is not an object.")
_FAULTS = {
    "missing": message("web.body.missing", "This key is required."),
    "extra_forbidden": message("web.body.unknown_key", "There is no such key."),
    "too_short": message("web.body.empty", "This may not be empty."),
    "string_type": message("web.body.not_text", "This is not text."),
    "bool_type": message("web.body.not_boolean", "This is not true or false."),
    "list_type": message("web.body.not_a_list", "This is not a list."),
    "dict_type": NOT_AN_OBJECT,
    "model_type": NOT_AN_OBJECT,
}


class Body(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)


class Edit(Body):
    path: Annotated[list[str | int], Field(min_length=1, max_length=10)]
    value: Any = None
    remove: bool = False
    rename: str | None = None


class NewCompartment(Body):
    label: _Label
    role: Literal["other", "infected", "infectious", "dead"] = "other"
    infectiousness: Annotated[float, Field(ge=0, allow_inf_nan=False)] = 1.0


class NewFlow(Body):
    source: str | None = Field(None, alias="from")
    target: str | None = Field(None, alias="to")
    label: _Label = ""
    kind: Literal["days", "share", "people", "infection", "formula"]
    amount: Annotated[float, Field(allow_inf_nan=False)] = 0.0
    formula: str = ""


class ModelChange(Body):
    add_compartment: NewCompartment | None = None
    add_flow: NewFlow | None = None
    rates: Annotated[dict[str, str], Field(max_length=200)] = {}
    remove_flow: str | None = None
    remove_compartment: str | None = None


class TextBody(Body):
    text: ScenarioText
    files: FileIds = {}


class ScenarioBody(TextBody):
    model: ModelChange | None = None
    edits: Annotated[list[Edit], Field(max_length=200)] = []
    chart: str | None = None


class JobBody(Body):
    command: JobCommand
    text: ScenarioText | None = None
    files: FileIds = {}
    options: dict[str, Any] = {}


class WaveBody(Body):
    files: FileIds = {}
    options: dict[str, Any] = {}


B = TypeVar("B", bound=Body)


async def read_bytes(request: Request, media: str, most: int) -> bytes:
    """Other sites' forms cannot send these media types, and their scripts must ask first."""
    if request.headers.get("content-type", "").partition(";")[0].strip().lower() != media:
        raise RefusalError(
            415,
            message("web.wrong_media", "The body is of the wrong type."),
            message("web.wrong_media.remedy", "Send it with Content-Type: {media}.", media=media),
        )
    too_large = RefusalError(
        413,
        message("web.too_large", "This is more than the limit of {size:g} MB.", size=most / 1e6),
        message("web.too_large.remedy", "Send less, or use the command line."),
    )
    if int(request.headers.get("content-length", 0)) > most:
        raise too_large
    content = bytearray()
    async for chunk in request.stream():
        content += chunk
        if len(content) > most:
            raise too_large
    return bytes(content)


async def read_body(request: Request, kind: type[B]) -> B:
    try:
        return kind.model_validate_json(await read_bytes(request, "application/json", MOST_JSON_BYTES))
    except ValidationError as error:
        first = error.errors()[0]
        place = Place(key=shorten(".".join(map(str, first["loc"]))) or None)
        keys = message("web.body.remedy", "The keys are {keys}.", keys=", ".join(kind.model_fields))
        raise InputError(_fault(first), keys, place) from None


def _fault(details: ErrorDetails) -> str:
    """Pydantic's own sentences are English only."""
    facts = details.get("ctx", {})
    match details["type"]:
        case "json_invalid" if at := re.search(r"(\d+) column (\d+)$", facts["error"]):
            return message(
                "web.body.not_json_at",
                "This is not valid JSON, at line {line}, column {column}.",
                line=at[1],
                column=at[2],
            )
        case "literal_error":
            return message(
                "web.body.unknown_command",
                "The command must be {choices}.",
                choices=listed(get_args(JobCommand), choice=True),
            )
        case "string_too_long" | "too_long":
            return message(
                "web.body.too_long", "This is longer than the limit of {most:,}.", most=facts["max_length"]
            )
    return _FAULTS.get(details["type"]) or message("web.body.invalid", "This value is not valid here.")
