"""Scenarios as TOML text, keeping the comments and layout of the file that they came from."""

import os
from collections.abc import Iterator, Mapping, MutableMapping
from pathlib import Path
from typing import Any

from epiwerk.errors import InputError
from epiwerk.model.document import Document
from epiwerk.model.schema import FORMAT
from epiwerk.model.syntax import NAME

_MOST_DEPTH = 20


def plain(value: Any, depth: int = 0) -> Any:
    """A copy of what was given in Python, in the types that TOML has. A key set to None is left out."""
    if depth > _MOST_DEPTH:
        raise InputError("The scenario is nested too deeply.", "Use the keys of a scenario file.")
    if isinstance(value, Mapping):
        return {str(name): plain(item, depth + 1) for name, item in value.items() if item is not None}
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [plain(item, depth + 1) for item in value]
    return Path(value).as_posix() if isinstance(value, os.PathLike) else value


def as_toml(document: Document, folder: Path | None = None) -> str:
    """The text of a document. With a `folder` to save it in, the files that it names stay the same files."""
    moved = folder is not None and document.folder is not None and folder.resolve() != document.folder
    if document.text is not None and not moved:
        return document.text
    import tomlkit

    table: Any = {"format": FORMAT, **plain(document.data)}
    if document.text is not None:
        table = tomlkit.parse(document.text)
    if folder and document.folder and moved:
        for holder, key in _file_names(table):
            holder[key] = _relative(document.folder / holder[key], folder.resolve())
    return tomlkit.dumps(table)


def _relative(file: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(file, folder)).as_posix()
    except ValueError:  # on another drive
        return file.as_posix()


def _file_names(table: Any, top: bool = True) -> Iterator[tuple[MutableMapping[str, Any], str]]:
    if isinstance(table, list):
        for item in table:
            yield from _file_names(item, top=False)
    elif isinstance(table, MutableMapping):
        for key, value in list(table.items()):
            if not isinstance(value, str):
                yield from _file_names(value, top=False)
            elif (key == "file" or (top and key == "model")) and _is_relative_file(value):
                yield table, key


def _is_relative_file(name: str) -> bool:
    return not NAME.fullmatch(name) and not Path(name).is_absolute()
