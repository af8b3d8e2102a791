"""Changing keys in a scenario's text, while its comments and layout stay."""

import datetime as dt
import re
import tomllib
from collections.abc import MutableMapping, Sequence
from contextlib import suppress
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import AoT, Array, InlineTable, Item, Table

from epiwerk.core.errors import InputError, Place
from epiwerk.core.model.document import Document
from epiwerk.core.text.messages import message
from epiwerk.core.text.phrases import shorten
from epiwerk.web.bodies import Edit

_MOST_EDITED = 300_000  # characters, beside the draws of a fit
_TEXT_KEYS = ("name", "title", "description", "file", "column", "sheet", "region")
_HEADED = ("parameters", "initial", "solver", "summary", "measures", "observations", "scenarios")
_FAULTS = (LookupError, TypeError, ValueError, AttributeError, RecursionError, TOMLKitError)
_parsed: dict[str, Any] = {}  # the text that the last slider left, which its next move will bring back


def edited(original: str, edits: Sequence[Edit]) -> str:
    text, draws = original.replace("\r\n", "\n"), ""
    if all(edit.path[0] != "fitted" for edit in edits):
        text, draws = _without_draws(text)
    if len(text) > _MOST_EDITED:
        raise InputError(
            message(
                "web.edit.text_too_long",
                "A scenario of more than {most:,} characters cannot be edited by key.",
                most=_MOST_EDITED,
            ),
            message("web.edit.text_too_long.remedy", "Change its text, or move long series into data files."),
        )
    if len(text) * len(edits) > 5 * _MOST_EDITED:
        raise InputError(
            message("web.edit.too_many", "These are too many edits for so long a text."),
            message("web.edit.too_many.remedy", "Send fewer at a time."),
        )
    for edit in edits:
        try:
            text = _edited_once(text, edit)
        except _FAULTS as error:
            if isinstance(error, InputError):
                raise
            Document.parse(original, "scenario.toml", None)  # a fault in the text comes first
            place = Place(key=shorten(".".join(map(str, edit.path))))
            remedy = message(
                "web.edit.misfit.remedy",
                "Give a path that leads through tables and lists, and a value other than null.",
            )
            raise InputError(
                message("web.edit.misfit", "This edit does not fit the scenario."), remedy, place
            ) from None
    return text.rstrip("\n") + "\n\n" + draws if draws else text


def with_tables(text: str, tables: str) -> str:
    """After the others, but before the draws of a fit."""
    text, draws = _without_draws(text)
    return "\n\n".join(part.strip("\n") for part in (text, tables, draws) if part) + "\n"


def _edited_once(text: str, edit: Edit) -> str:
    """tomlkit can misplace keys among dotted or scattered tables, so what it writes is checked."""
    table = _parsed.pop(text, None) or tomlkit.parse(text)
    _parsed.clear()
    if _replace_number(table, edit):
        _parsed[text := tomlkit.dumps(table)] = table
        return text
    wanted, top = tomllib.loads(text), edit.path[0]
    _apply(wanted, edit)
    with suppress(*_FAULTS):
        _apply(table, edit)
        if _says(new := _tidied(tomlkit.dumps(table), text), wanted):
            return new
    table = tomlkit.parse(text)  # write this part anew, at the end
    table.pop(top, None)
    part = tomlkit.document()
    part[str(top)] = _item(part, [top], wanted[str(top)])
    if _says(new := f"{tomlkit.dumps(table).rstrip()}\n\n{tomlkit.dumps(part)}", wanted):
        return new
    raise InputError(
        message("web.edit.unwritable", "This change cannot be written into the text as it is laid out."),
        message("web.edit.unwritable.remedy", "Make it in the text."),
    )


def _says(text: str, wanted: dict[str, Any]) -> bool:
    data = tomllib.loads(text)
    return data == wanted and list(data.get("scenarios", ())) == list(wanted.get("scenarios", ()))


def _replace_number(holder: Any, edit: Edit) -> bool:
    """What a slider does, and which leaves the layout alone."""
    with suppress(LookupError):
        for step in edit.path[:-1]:
            holder = holder[step]
        numbers = isinstance(holder[edit.path[-1]], int | float) and isinstance(edit.value, int | float)
        if numbers and edit.path[-1] != -1 and not edit.remove and edit.rename is None:
            holder[edit.path[-1]] = edit.value
            return True
    return False


def _tidied(new: str, old: str) -> str:
    """Give a table that was appended an empty line above it."""
    if new.startswith(old) and new[len(old) :].startswith("[") and not old.endswith("\n\n"):
        return f"{old}\n{new[len(old) :]}"
    return new


def _without_draws(text: str) -> tuple[str, str]:
    """A fit's thousands of numbers stand last, and would take tomlkit seconds."""
    head, mark, tail = text.partition("\n[fitted]")
    try:
        if mark and not re.search(r"^\s*\[+\s*(?!fitted)[A-Za-z\"']", tail, re.M) and tomllib.loads(head):
            return head + "\n", mark[1:] + tail
    except ValueError:  # the mark stood within a string
        pass
    return text, ""


def _apply(root: Any, edit: Edit) -> None:
    parent, holder, path = root, root, edit.path
    for depth, step in enumerate(path[:-1]):
        if isinstance(holder, MutableMapping) and step not in holder:
            if edit.remove:
                return
            holder[step] = _item(holder, path[: depth + 1], [] if isinstance(path[depth + 1], int) else {})
        parent, holder = holder, holder[step]
    key = path[-1]
    if isinstance(key, int) == isinstance(holder, MutableMapping):
        raise TypeError(key)
    if edit.remove:
        if isinstance(key, int) or key in holder:
            del holder[key]
    elif edit.rename is not None:
        _rename(holder, str(key), edit.rename)
    elif isinstance(key, int) and key in (-1, len(holder)):
        holder.append(_item(holder, path, edit.value))
    elif isinstance(holder, InlineTable) and key not in holder:  # tomlkit would leave out the spaces
        parent[path[-2]] = _inline(key, {**holder, key: edit.value})
    else:
        holder[key] = _item(holder, path, edit.value)


def _rename(holder: Any, old: str, new: str) -> None:
    """Order matters among scenarios, so those after it are written anew too."""
    if new == old:
        return
    if new in holder:
        raise InputError(
            message("web.edit.name_taken", "The name '{name}' is taken.", name=shorten(new)),
            message("web.edit.name_taken.remedy", "Choose another."),
        )
    names = list(holder)
    moved = {name: holder[name] for name in names[names.index(old) :]}
    for name in moved:
        del holder[name]
    for name, item in moved.items():
        if isinstance(item, Table):
            item.invalidate_display_name()  # type: ignore[no-untyped-call,unused-ignore]
        holder[new if name == old else name] = item


def _item(holder: Any, path: Sequence[str | int], value: Any) -> Any:
    """The value as a person would write it there: under a [header] at the top, and inline below."""
    headed = path[0] in _HEADED and (len(path) == 1 or (len(path) == 2 and path[0] == "scenarios"))
    if type(holder) in (dict, list):  # the plain data that the text is checked against
        return tomlkit.item(_inline(path[-1], value)).unwrap()
    if isinstance(holder, InlineTable | Array) or not (headed or isinstance(holder, AoT)):
        return _inline(path[-1], value)
    if isinstance(value, list):
        entries = tomlkit.aot()
        for entry in value:
            entries.append(_item(entries, [*path, 0], entry))
        return entries
    table = tomlkit.table(is_super_table=list(path) == ["scenarios"])
    for key, each in value.items():
        table[key] = _item(table, [*path, key], each)
    return table


def _inline(key: str | int, value: Any) -> Any:
    if isinstance(value, Item):
        return value
    if isinstance(value, dict):
        pairs = ", ".join(
            f"{tomlkit.key(name).as_string()} = {tomlkit.item(_inline(name, each)).as_string()}"
            for name, each in value.items()
        )
        return tomlkit.value(f"{{ {pairs} }}" if pairs else "{}")
    if isinstance(value, list):
        items = tomlkit.array()
        items.extend(_inline(key, each) for each in value)
        return items
    if isinstance(value, str) and key not in _TEXT_KEYS and re.fullmatch(r"\d{4}-\d\d-\d\d", value):
        return dt.date.fromisoformat(value)
    if value is None:
        raise TypeError(key)
    return value
