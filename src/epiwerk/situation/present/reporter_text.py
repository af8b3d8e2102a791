"""What `analyze` says of regions that begin to report, or fall silent."""

import numpy as np

from epiwerk.core.text.messages import joined, message
from epiwerk.core.text.phrases import first_few, listed, shorten
from epiwerk.situation.indicators import IndicatorSeries
from epiwerk.situation.present.measures import daily_change

_NAMED = 3


def changed_reporters(indicators: IndicatorSeries, index: int) -> str:
    found = indicators.reporters
    if index != indicators.panel.overall or not found.steps:
        return ""
    sentences = []
    if said := _named(indicators, joins=True):
        sentences.append(
            message(
                "analyze.reporters.joined",
                "The sum has no values for {names} before {date}, so a rise may only mean that more report.",
                **said,
            )
        )
    if said := _named(indicators, joins=False):
        sentences.append(
            message(
                "analyze.reporters.silent",
                "The values for {names} drop to zero from {date}, which may mean that reports are missing.",
                **said,
            )
        )
    if not np.isnan(found.growth_rate):
        pace = message("analyze.open.pace", "{x} a day", x=daily_change(found.growth_rate))
        if not np.isnan(found.rt):
            pace = message("analyze.open.pace_and_rt", "{pace} and Rt is {rt:.2f}", pace=pace, rt=found.rt)
        sentences.append(
            message("analyze.reporters.others", "In the other regions, growth is {pace}.", pace=pace)
        )
        if "growth_rate_low" in indicators.columns:
            sentences.append(message("analyze.reporters.covered", "The intervals cover both readings."))
    return joined(*sentences)


def _named(indicators: IndicatorSeries, *, joins: bool) -> dict[str, str]:
    steps = [step for step in indicators.reporters.steps if step.joins == joins]
    if not steps:
        return {}
    panel = indicators.panel
    names = [shorten(panel.label(int(row))) for step in steps for row in step.rows]
    # The one date that holds for all of them.
    period = steps[0 if joins else -1].period
    return {
        "names": listed(names) if len(names) <= _NAMED else first_few(names, _NAMED),
        "date": panel.when(period),
    }
