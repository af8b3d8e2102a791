"""What a further analysis adds to the result of a run, and wording that the analyses share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Literal, TypeVar

import polars as pl

from epiwerk.core.model.description import Study
from epiwerk.core.result import Chart, Finding, Result, View
from epiwerk.core.text.messages import joined, message, rewritten, translated
from epiwerk.core.text.phrases import EPOCH, day_text, quoted

T = TypeVar("T")
SCENARIOS_IN_TEXT = 4  # scenarios that get a sentence of their own


@dataclass(frozen=True)
class Supplement:
    """`place` orders it among the run's own parts: "second" follows the main table, chart and answers."""

    tables: Mapping[str, pl.DataFrame] = field(default_factory=dict)
    views: Mapping[str, View] = field(default_factory=dict)
    charts: Mapping[str, Chart] = field(default_factory=dict)
    findings: Sequence[Finding] = ()
    place: Literal["first", "second", "last"] = "first"

    def added_to(self, result: Result) -> Result:
        """The summary stays the main table, whatever the place."""
        second = self.place == "second"
        chart = {"first": 0, "second": 1, "last": len(result.charts)}[self.place]
        ahead = [f for f in result.findings if self.place == "last" or (second and f.level == "answer")]
        return replace(
            result,
            tables={**result.tables, **self.tables},
            views=_inserted(result.views, self.views, 1 if second else len(result.views)),
            charts=_inserted(result.charts, self.charts, chart),
            findings=[*ahead, *self.findings, *(each for each in result.findings if each not in ahead)],
        )


def _inserted(old: Mapping[str, T], new: Mapping[str, T], index: int) -> dict[str, T]:
    items = list(old.items())
    return dict([*items[:index], *new.items(), *items[index:]])


def on_day(study: Study, day: int) -> str:
    return day_text(day + (study.start - EPOCH).days, True) if study.start else day_text(day, False)


def whole_days(days: float) -> int:
    """A duration as a sentence counts it: part of a day is one day."""
    return max(1, round(days))


def headed(heading: str, text: str) -> str:
    """A sentence after a heading and a colon. It keeps its own code."""
    return rewritten(text, partial(_after_heading, heading))


def _after_heading(heading: str, text: str) -> str:
    return f"{translated(heading)}: {text}"


def under_scenario(study: Study, scenario: str, text: str) -> str:
    """A sentence, under the name of its scenario if there are several."""
    return headed(quoted(scenario), text) if len(study.specs) > 1 else text


def scenario_title(study: Study, title: str, scenario: str) -> str:
    return joined(title, scenario, by=": ") if len(study.specs) > 1 else title


def names_an_action(study: Study, name: str) -> bool:
    """Whether a measure or an event has this name, so that a sentence has to say if it means the scenario."""
    return any(action.name == name for spec in study.specs.values() for action in spec.actions)


def as_subject(study: Study, scenario: str) -> str:
    """A scenario's name to open a sentence with. A language may say "the scenario" there in any case."""
    if not names_an_action(study, scenario):
        return quoted(scenario)
    return message("run.scenario_opening", "The scenario {name}", name=quoted(scenario))
