"""What the page can start from: examples, models, calculators and the file that it was opened on."""

import os
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from functools import cache
from pathlib import Path

from epiwerk.calculators.topic import Topic
from epiwerk.calculators.topics import TOPICS
from epiwerk.core.errors import InputError
from epiwerk.core.files import Upload
from epiwerk.core.model.declaration import BUILT_IN, built_in_models
from epiwerk.core.model.document import Document
from epiwerk.core.simulation.bundled import example_names, read_example
from epiwerk.core.simulation.loading import document_of
from epiwerk.core.spatial.loading import load_bytes
from epiwerk.core.stats.diseases import SERIAL_INTERVALS
from epiwerk.core.text.messages import bundled, message
from epiwerk.web.problems import Json
from epiwerk.web.uploads import MOST_UPLOAD_BYTES, Uploads

_STARTER = """format = 1
model = "{name}"
days = 365
population = 1_000_000

[initial]
{infected} = 100

[scenarios.baseline]
"""


@cache
def offers() -> Json:
    return {
        "limits": {"upload_bytes": MOST_UPLOAD_BYTES},
        "examples": [_example(read_example(name)) for name in example_names()],
        "models": [_model(name) for name in built_in_models()],
        "diseases": [{"name": name, **asdict(interval)} for name, interval in SERIAL_INTERVALS.items()],
        "calculators": [_calculator(topic) for topic in TOPICS.values()],
    }


def _example(document: Document) -> Json:
    title, description = (bundled(" ".join(document.data[key].split())) for key in ("title", "description"))
    return {"name": document.name, "title": title, "description": description, "text": document.text}


def _model(name: str) -> Json:
    model = tomllib.loads((BUILT_IN / f"{name}.toml").read_text("utf-8"))["model"]
    text = _STARTER.format(name=name, infected="I" if "I" in model["infected"] else model["infected"][0])
    return {"name": name, "title": bundled(model["title"]), "description": "", "text": text}


def _calculator(topic: Topic) -> Json:
    options = [
        {"name": each.name, "low": each.range.low, "high": each.range.high, "share": each.range.high == 1}
        for each in topic.options
    ]
    return {"name": topic.name, "options": options}


def opened(scenario: str | os.PathLike[str], uploads: Uploads) -> Json:
    """The scenario given to `serve`. Its files become uploads now, so that no request reaches the disk."""
    document = document_of(scenario)
    files = {name: uploads.add(upload, lasting=True) for name, upload in _files_of(document)}
    return {"name": Path(document.name or "").name, "text": document.text, "files": files}


def _files_of(document: Document, *, is_model: bool = False) -> Iterator[tuple[str, Upload]]:
    assert document.folder
    for key, name in _named(document.data):
        try:
            path = Path(name) if key == "population" else document.folder / Path(name).expanduser()
            if not path.is_file():
                continue  # a built-in model, a column, or a mistake that the page will show
        except (OSError, RuntimeError):
            continue
        remedy = message("web.file_too_large.remedy", "Use epiwerk run for this scenario.")
        yield name, Upload(*load_bytes(path, MOST_UPLOAD_BYTES, remedy))
        if key == "model" and not is_model:
            try:
                model = Document.read(path)
            except InputError:
                continue
            yield from _files_of(model, is_model=True)


def _named(data: object) -> Iterator[tuple[str, str]]:
    if isinstance(data, list):
        for item in data:
            yield from _named(item)
    elif isinstance(data, Mapping):
        for key, value in data.items():
            if isinstance(value, str) and key in ("file", "map", "model", "population"):
                yield key, value
            else:
                yield from _named(value)
