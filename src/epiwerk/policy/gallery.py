"""The bundled examples."""

from pathlib import Path

import polars as pl

from epiwerk.errors import InputError, shorten, suggest
from epiwerk.model.document import Document
from epiwerk.result import Column, Finding, Provenance, Result, View

_FOLDER = Path(__file__).parent / "examples"


def example_names() -> list[str]:
    return sorted(path.stem for path in _FOLDER.glob("*.toml"))


def read_example(name: str) -> Document:
    if name not in example_names():
        raise InputError(
            f"There is no example '{shorten(name)}'.", suggest(name, example_names(), "examples")
        )
    return Document.parse((_FOLDER / f"{name}.toml").read_text(encoding="utf-8"), name, _FOLDER)


def examples(name: str | None = None) -> Result:
    """List the bundled examples. With a name, `provenance.texts` holds that example's file."""
    documents = [read_example(each) for each in ([name] if name else example_names())]
    rows = [(d.name, d.data["title"], " ".join(d.data["description"].split())) for d in documents]
    hint = "Run one with 'epiwerk run NAME', or start your own with 'epiwerk examples NAME > mine.toml'."
    return Result(
        title="Bundled examples",
        tables={"examples": pl.DataFrame(rows, schema=["name", "title", "description"], orient="row")},
        provenance=Provenance(
            f"epiwerk examples {name or ''}".strip(),
            texts={f"{name}.toml": documents[0].text or ""} if name else {},
        ),
        findings=[Finding("note", hint)],
        views={
            "examples": View("Examples", {"name": Column("Name", "plain"), "title": Column("Title", "plain")})
        },
    )
