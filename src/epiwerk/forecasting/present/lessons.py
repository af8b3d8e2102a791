"""What a forecast learnt from beside the data: their versions, histories and a signal."""

from collections.abc import Iterator, Sequence

from epiwerk.core.result import Finding
from epiwerk.core.text.messages import joined, message, plural
from epiwerk.core.text.phrases import day_text, first_few
from epiwerk.forecasting.knowledge import Knowledge
from epiwerk.forecasting.origins import Lesson, Origin
from epiwerk.forecasting.related import RelatedFile

NOTABLE_BACKFILL = 0.02


def is_revised(latest: float | None, settled: float) -> bool:
    """Whether the correction for backfill is worth showing."""
    return latest is not None and abs(settled - latest) > NOTABLE_BACKFILL * abs(settled)


def is_raised(lesson: Lesson) -> bool:
    """Whether the last week was corrected upwards overall."""
    return lesson.completeness < 1 - NOTABLE_BACKFILL


def lessons_of(lessons: Sequence[Lesson], origin: Origin, knowledge: Knowledge) -> Iterator[Finding]:
    dated = origin.history.dated
    for lesson in lessons:
        if lesson.versions:
            yield Finding("note", _on_backfill(lesson))
            yield from _on_restatements(lesson)
    for name, file in {file.name: file for file in knowledge.histories}.items():
        parts = [each for each in origin.former if each.file == name]
        if parts and any(lesson.former for lesson in lessons):
            text = message(
                "forecast.history_used",
                "The course of former seasons was learnt from {file} ({columns}), {first} to {last}.",
                file=name,
                columns=first_few(dict.fromkeys(each.column for each in parts)),
                first=day_text(int(min(each.weekly.days[0] for each in parts)), dated),
                last=day_text(max(each.weekly.end for each in parts), dated),
            )
            yield Finding("note", text)
        else:
            yield Finding("warning", _too_little(file, origin))
    if knowledge.signal and not origin.signal:
        yield Finding("warning", _too_little(knowledge.signal, origin))
    elif knowledge.signal:
        for lesson in lessons:
            if lesson.signal:
                yield Finding("note", _on_signal(lesson, dated))
        if unhelped := [lesson.target for lesson in lessons if not lesson.signal]:
            text = message(
                "forecast.signal_unused",
                "The last weeks of {file} were not used for {names}: the signal ends too early, or has not "
                "been seen to move with the data.",
                file=knowledge.signal.name,
                names=first_few(unhelped),
            )
            yield Finding("warning" if len(unhelped) == len(lessons) else "note", text)


def lessons_over_origins(origins: Sequence[Sequence[Lesson]], knowledge: Knowledge) -> Iterator[Finding]:
    """At how many of a backtest's origins each was of use."""
    total = len(origins)
    if count := sum(any(lesson.versions for lesson in each) for each in origins):
        text = message(
            "backtest.backfill_used",
            "Backfill was learnt from earlier versions at {count:,} of {total:,} origins.",
            count=count,
            total=total,
        )
        yield Finding("note", text)
    uses = [
        (file, sum(any(file.name in lesson.former for lesson in each) for each in origins))
        for file in knowledge.histories
    ]
    if knowledge.signal:
        uses.append((knowledge.signal, sum(any(lesson.signal for lesson in each) for each in origins)))
    for file, count in uses:
        text = message(
            "backtest.related_used",
            "{file} informed the forecast at {count:,} of {total:,} origins, each time cut at that day.",
            file=file.name,
            count=count,
            total=total,
        )
        if file is knowledge.signal and count and not file.versions:
            revised = message(
                "backtest.signal_revised", "It has no versions, so its values may have been revised since."
            )
            text = joined(text, revised)
        yield Finding("note" if count else "warning", text)


def _on_backfill(lesson: Lesson) -> str:
    if abs(1 - lesson.completeness) <= NOTABLE_BACKFILL:
        return plural(
            "forecast.little_backfill",
            "Going by {n:,} earlier version, revisions will hardly change the last week of {name} overall.",
            "Going by {n:,} earlier versions, revisions will hardly change the last week of {name} overall.",
            lesson.versions,
            name=lesson.target,
        )
    return plural(
        "forecast.backfill",
        "Going by {n:,} earlier version, the last week of {name} stands at about {share:.0%} of its final "
        "value overall. The forecast allows for that.",
        "Going by {n:,} earlier versions, the last week of {name} stands at about {share:.0%} of its final "
        "value overall. The forecast allows for that.",
        lesson.versions,
        name=lesson.target,
        share=lesson.completeness,
    )


def _on_restatements(lesson: Lesson) -> Iterator[Finding]:
    if lesson.restated:
        text = message(
            "forecast.restated",
            "One version changed even long-past weeks of {name}, as a new case definition would. That is "
            "taken for a single change of scale, and is not expected to happen again.",
            name=lesson.target,
        )
        yield Finding("note", text)
    if lesson.misled:
        text = message(
            "forecast.restated_region",
            "One version changed even long-past weeks of {name} in {regions}. That distorts the correction "
            "for revisions there by over 10%, and the forecast with it. To avoid this, forecast each such "
            "region alone with --region.",
            name=lesson.target,
            regions=first_few(lesson.misled),
        )
        yield Finding("warning", text)


def _on_signal(lesson: Lesson, dated: bool) -> str:
    assert lesson.signal
    signal = lesson.signal
    text = message(
        "forecast.signal_used",
        "The signal in {file} ({column}, up to {last}) moves with {name}, and informs its forecast.",
        file=signal.file,
        column=signal.column,
        last=day_text(signal.weekly.end, dated),
        name=lesson.target,
    )
    values = signal.weekly.values[signal.column]
    if (covered := int((values > 0).any(axis=1).sum())) < len(values):
        regions = message(
            "forecast.signal_regions",
            "It covers {some:,} of {regions:,} regions.",
            some=covered,
            regions=len(values),
        )
        text = joined(text, regions)
    if signal.version is None:
        return text
    day = day_text(signal.version, dated)
    return joined(text, message("forecast.signal_version", "It was read as it stood on {day}.", day=day))


def _too_little(file: RelatedFile, origin: Origin) -> str:
    text = message(
        "forecast.related_unused",
        "{file} was not used: up to the forecast's date, it holds too few weeks to learn from.",
        file=file.name,
    )
    if not file.versions or file.versions[0] <= origin.reference:
        return text
    day = day_text(file.versions[0], origin.history.dated)
    return joined(text, message("forecast.related_first_version", "Its first version is of {day}.", day=day))
