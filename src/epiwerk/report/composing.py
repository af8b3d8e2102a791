"""A result as it is sent: under its sender's words, and perhaps together with others."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import count

from epiwerk.core.errors import InputError, Place
from epiwerk.core.result import Provenance, Result, numbered
from epiwerk.core.text.messages import message, translated
from epiwerk.core.text.phrases import listed
from epiwerk.report.display import in_its_language

_MOST_LETTERS = {"title": 200, "author": 200, "comment": 3000}


@in_its_language
def composed(
    result: Result,
    also: Result | Sequence[Result] | None = None,
    *,
    title: str | None = None,
    author: str | None = None,
    comment: str | None = None,
) -> Result:
    """The sender's words are plain text in any language: nothing translates them or reads markup in them."""
    others = [] if also is None else list(also) if isinstance(also, list | tuple) else [also]
    if others:
        result = _together([result, *(_checked(other, result) for other in others)])
    words = cover_words(title=title, author=author, comment=comment)
    if heading := words.pop("title", ""):
        result = replace(result, title=heading, brief=replace(result.brief, headline=heading))
    brief = result.brief
    brief = replace(
        brief, author=words.get("author", brief.author), comment=words.get("comment", brief.comment)
    )
    return replace(result, brief=brief) if words else result


def cover_words(**given: object) -> dict[str, str]:
    """Those that are not blank. Only a comment keeps its line breaks."""
    words = {}
    for name, text in given.items():
        if text is None:
            continue
        if not isinstance(text, str):
            problem = message("cover.not_text", "This has to be a text.")
            raise InputError(problem, message("cover.not_text.remedy", "Put it in quotes."), Place(key=name))
        lines = [" ".join(line.split()) for line in text.strip().splitlines()]
        words[name] = "\n".join(lines) if name == "comment" else " ".join(filter(None, lines))
        if len(words[name]) > _MOST_LETTERS[name]:
            raise InputError(
                message("cover.too_long", "The text has {n:,} characters.", n=len(words[name])),
                message("cover.too_long.remedy", "Shorten it to {most:,}.", most=_MOST_LETTERS[name]),
                Place(key=name),
            )
    return {name: text for name, text in words.items() if text}


def _checked(other: object, first: Result) -> Result:
    if not isinstance(other, Result):
        raise InputError(
            message("cover.not_result", "Only a result can share the report."),
            message(
                "cover.not_result.remedy", "Give what a function such as {name} returns.", name="forecast"
            ),
            Place(key="also"),
        )
    if other.language != first.language:
        raise InputError(
            message("cover.languages", "The results are in different languages."),
            message("cover.languages.remedy", "Make them all with the same language."),
            Place(key="also"),
        )
    return other


def _together(parts: Sequence[Result]) -> Result:
    """All tables and charts under their own names; a name that is taken gets a number."""
    first = parts[0]
    tables, views, charts = dict(first.tables), dict(first.views), dict(first.charts)
    for part in parts[1:]:
        for name, table in part.tables.items():
            tables[free := _free(name, tables)] = table
            views |= {free: part.views[name]} if name in part.views else {}
        for name, chart in part.charts.items():
            charts[_free(name, charts)] = chart
    sources = [part.provenance for part in parts]
    settings: dict[str, str] = {}
    labels = {name: label for source in sources for name, label in source.labels.items()}
    for source in sources:
        for name, value in source.settings.items():
            if settings.get(name) != value:
                settings[free := _free(name, settings)] = value
                labels[free] = source.labels.get(name, name)
    provenance = Provenance(
        "\n".join(source.command for source in sources),
        settings,
        {name: text for source in sources for name, text in source.texts.items()},
        {name: digest for source in sources for name, digest in source.digests.items()},
        labels,
    )
    return replace(
        first,
        brief=replace(first.brief, topic=_joint_topic(parts)),
        tables=tables,
        views=views,
        charts=charts,
        findings=list(dict.fromkeys(finding for part in parts for finding in part.findings)),
        provenance=provenance,
        parts=parts,
    )


def _joint_topic(parts: Sequence[Result]) -> str:
    """That of all results on the first one's subject, such as a district."""
    first = parts[0].brief
    topics = [part.brief.topic for part in parts if part.brief.subject == first.subject and part.brief.topic]
    return first.topic and translated(listed(list(dict.fromkeys(topics))))


def _free(name: str, taken: Collection[str]) -> str:
    return next(each for index in count() if (each := numbered(name, index)) not in taken)
