"""Adds the comparison with former years to the result of `analyze`."""

from dataclasses import replace

from epiwerk.core.result import Result
from epiwerk.situation.former_years import Exclusion
from epiwerk.situation.present.season_charts import season_charts
from epiwerk.situation.present.season_notes import season_remarks, too_few_years
from epiwerk.situation.present.season_tables import season_tables, season_views
from epiwerk.situation.present.season_text import season_answers
from epiwerk.situation.seasons import Seasons


def with_seasons(result: Result, seasons: Seasons | None, exclusion: Exclusion) -> Result:
    """The main table and the main chart stay first."""
    if seasons is None:
        return replace(result, findings=[*result.findings, too_few_years()]) if exclusion.given else result
    answers = [finding for finding in result.findings if finding.level == "answer"]
    others = [finding for finding in result.findings if finding.level != "answer"]
    tables, charts = season_tables(seasons), list(result.charts.items())
    return replace(
        result,
        findings=[*answers, *season_answers(seasons), *others, *season_remarks(seasons)],
        tables={**result.tables, **tables},
        views={**result.views, **season_views(seasons, tables)},
        charts=dict([*charts[:1], *season_charts(seasons).items(), *charts[1:]]),
    )
