"""The site's two generated pages: the README as its home, and the reference of the Python functions."""

import inspect
import re
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File, Files

import epiwerk

ROOT = Path(__file__).parents[2]
_SECTION = re.compile(r"^(\w[\w ]*):\n((?: {4}.*\n?)+)", re.MULTILINE)


def on_files(files: Files, config: Any) -> Files:
    home = (ROOT / "README.md").read_text(encoding="utf-8").replace("](docs/", "](")
    for name in ("LICENSE", "CITATION.cff"):
        home = home.replace(f"]({name})", f"]({name}.txt)")
        files.append(File.generated(config, f"{name}.txt", abs_src_path=str(ROOT / name)))
    entries = [
        _entry(name, getattr(epiwerk, name), "##") for name in sorted(epiwerk.__all__, key=str.istitle)
    ]
    head = "# Python reference\n\nMade from the source, as `help()` is. [Python](python.md) introduces it."
    files.append(File.generated(config, "index.md", content=home))
    files.append(File.generated(config, "reference.md", content="\n\n".join([head, *entries])))
    return files


def _entry(name: str, thing: Any, level: str) -> str:
    parts = [f"{level} {name}"]
    if callable(thing) and not (inspect.isclass(thing) and issubclass(thing, Exception)):
        parts.append(f"```python\n{name}({_arguments(thing)})\n```")
    parts.append(_SECTION.sub(_as_table, inspect.getdoc(thing) or ""))
    if inspect.isclass(thing):
        members = {key: each for key, each in vars(thing).items() if not key.startswith("_")}
        parts += [
            _entry(f"{name}.{key}", each, "###")
            for key, each in members.items()
            if (inspect.isfunction(each) or isinstance(each, property)) and each.__doc__
        ]
    return "\n\n".join(parts)


def _arguments(function: Any) -> str:
    """Without the types, whose full names would fill the page."""
    signature = inspect.signature(function)
    bare = [
        each.replace(annotation=each.empty) for each in signature.parameters.values() if each.name != "self"
    ]
    text = str(signature.replace(parameters=bare, return_annotation=signature.empty))[1:-1]
    return text if len(text) < 60 else "\n    " + re.sub(r"(.{50,80},) ", "\\1\n    ", text) + "\n"


def _as_table(section: re.Match[str]) -> str:
    entries = re.findall(r"^ {4}(\S+?): (.*(?:\n {8}.*)*)", section[2], re.MULTILINE)
    if not entries:
        return section[0]
    rows = [f"| `{name}` | {_as_cell(text)} |" for name, text in entries]
    return "\n".join([f"| {section[1]} | Meaning |", "|---|---|", *rows, ""])


def _as_cell(text: str) -> str:
    return " ".join(text.split()).replace("|", "\\|").replace("<", "&lt;")
