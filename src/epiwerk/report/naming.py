"""What a result is called where it has left epiwerk: the names of its files, and the line on its source."""

import re
import unicodedata

from epiwerk import __version__
from epiwerk.core.result import Result
from epiwerk.core.text.messages import joined, message, translated
from epiwerk.core.text.phrases import first_few, long_date
from epiwerk.report.display import in_its_language, view_of

_SPELT_OUT = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "ø": "oe", "æ": "ae", "ł": "l", "đ": "d"})
_NO_FILES = ("scenario.toml", "DataFrame")  # the names of what was given as a text, a dict or a table
_MOST_LETTERS = 60  # of each part of a name


def headline(result: Result) -> str:
    """The title in words: the sender's, or else what the result is about."""
    brief = result.brief
    if brief.headline or not brief.topic:
        return brief.headline or result.title
    if not brief.subject:
        return brief.topic[:1].upper() + brief.topic[1:]
    return (" – " if ":" in brief.subject else ": ").join((brief.subject, brief.topic))


@in_its_language
def file_stem(result: Result, kind: str, name: str | None = None) -> str:
    """A name without its ending, such as `the-situation-in-jena-2021-11-20-report`.

    It tells the subject, the date of the data and what the file is: for a table or a chart, which one.
    """
    if kind == "csv":
        name = name or next(iter(result.tables))
        what = _slug(view_of(result, name).title) or _slug(name)
    elif kind in ("png", "svg", "pdf"):
        name = name or next(iter(result.charts))
        what = _slug(result.charts[name].title) or _slug(name)
    else:
        kinds = {"html": message("file.report", "report"), "xlsx": message("file.tables", "tables")}
        kinds["brief"] = message("file.brief", "brief")
        what = _slug(translated(kinds.get(kind) or message("file.scenario", "scenario")))
    until = result.brief.until
    return (
        "-".join(filter(None, (_slug(headline(result)), until.isoformat() if until else "", what)))
        or "epiwerk"
    )


def _slug(text: str) -> str:
    """In lower-case ASCII, which every file system and mail program keeps. It is cut between words."""
    spelt = unicodedata.normalize("NFKD", unicodedata.normalize("NFC", text).casefold().translate(_SPELT_OUT))
    words = "-".join(re.findall("[a-z0-9]+", "".join(c for c in spelt if not unicodedata.combining(c))))
    return words if len(words) <= _MOST_LETTERS else words[: _MOST_LETTERS + 1].rsplit("-", 1)[0]


@in_its_language
def source_line(result: Result) -> str:
    """The files that a result rests on, the date of their data, and the program."""
    source, until = result.provenance, result.brief.until
    data, models = (
        first_few(re.split(r"[/\\]", source.labels.get(name, name))[-1] for name in names)
        for names in (
            [name for name in dict.fromkeys([*source.fitted_to, *source.digests]) if name not in _NO_FILES],
            [name for name in source.texts if name not in _NO_FILES],
        )
    )
    if data and until:
        data = message("source.data_until", "Data: {files}, up to {day}.", files=data, day=long_date(until))
    elif data:
        data = message("source.data", "Data: {files}.", files=data)
    models = models and message("source.model", "Model: {files}.", files=models)
    program = message("source.program", "Calculated with epiwerk {version}.", version=__version__)
    return translated(joined(data, models, program))
