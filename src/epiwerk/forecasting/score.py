"""`epiwerk.score`: how good were these forecasts?"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Unpack, cast

from epiwerk.core.common_options import DataKeywords
from epiwerk.core.files import Source
from epiwerk.core.options import implements
from epiwerk.core.reading import DataOptions, match_regions
from epiwerk.core.result import Log, Provenance, Result
from epiwerk.core.text.messages import message
from epiwerk.core.text.phrases import title_for
from epiwerk.forecasting.evaluation import checked_groups, evaluate, read_baseline
from epiwerk.forecasting.model_output import is_several, read_several
from epiwerk.forecasting.options import SCORE
from epiwerk.forecasting.present.brief import score_brief
from epiwerk.forecasting.present.charts import score_charts
from epiwerk.forecasting.present.tables import SCORES, score_views
from epiwerk.forecasting.present.text import score_answers
from epiwerk.forecasting.submissions import Forecasts, read_forecasts
from epiwerk.forecasting.truth import open_truth


@implements(SCORE)
def score(
    forecasts: Source | Sequence[Source],
    truth: Source | None = None,
    *,
    baseline: Source | None = None,
    by: str | Sequence[str] | None = None,
    exclude: Source | None = None,
    language: str | None = None,
    **options: Unpack[DataKeywords],
) -> Result:
    """Score quantile forecasts against what was observed.

    `forecasts` is a file, a list of files, or a folder such as a hub's `model-output`.
    `truth` is read with the options for reading; it is not needed if the forecasts have a column `observed`.
    `baseline` may also name one of the models. The tables are `summary`, `overall`, `coverage`, `scores`,
    `ranking` and `unmatched`.
    """
    chosen, groups, log = DataOptions.of(**options), checked_groups(by), Log()
    if is_several(forecasts):
        made = read_several(forecasts, chosen, log)
        baseline = _hubs_baseline(made, log) if baseline is None else baseline
    else:
        made = read_forecasts(cast(Source, forecasts), chosen, log)
    digests, read = {made.name: made.digest}, None
    if truth is not None:
        archive = open_truth(truth, chosen)
        if chosen.where:  # a condition may be meant for the forecasts alone
            shared = {k: v for k, v in chosen.where.items() if archive.has_column(k) or k not in made.columns}
            archive = replace(archive, options=replace(archive.options, where=shared))
        read = archive.read(wanted=made.keys["target"].unique(maintain_order=True).to_list())
        digests[read.name] = read.digest
    elif chosen.region:
        kept = match_regions(chosen.region, made.keys["location"]).values()
        made = made.keep(made.keys["location"].is_in(list(kept)))
    if isinstance(baseline, str) and baseline in made.keys["model"]:
        base: Forecasts | None = made.keep(made.keys["model"] == baseline)
    elif base := read_baseline(baseline, chosen, log):
        digests[base.name] = base.digest
    narrowed = bool(chosen.region or chosen.column)
    evaluation = evaluate(made, read, base, exclude, groups, log, chosen, chosen_only=narrowed)
    provenance = Provenance(settings=read.understood if read else {}, digests=digests)
    findings = [*score_answers(evaluation), *log.findings, *(read.findings if read else ())]
    charts, views = score_charts(evaluation), score_views(evaluation)
    title = title_for(made.name, SCORES, message("score.title_of", "Scores of {name}", name=made.name))
    return Result(
        title, evaluation.tables, provenance, findings, charts, views, brief=score_brief(evaluation)
    )


def _hubs_baseline(made: Forecasts, log: Log) -> str | None:
    models = made.keys["model"].unique().to_list()
    named = [model for model in models if model.lower().endswith("baseline")]
    if len(named) != 1 or len(models) == 1:
        return None
    log.note(
        message(
            "score.hubs_baseline",
            "The model {name} is the baseline. --baseline names another.",
            name=named[0],
        )
    )
    return str(named[0])
