"""How the population changes in a run with `[demography]`: a sentence and a chart."""

from collections.abc import Mapping
from functools import partial

import polars as pl

from epiwerk.core.charts import Series, Spec, time_chart
from epiwerk.core.model.description import Study
from epiwerk.core.result import Chart, Finding
from epiwerk.core.text.messages import joined, message
from epiwerk.core.text.phrases import people, percent, rounded
from epiwerk.scenarios.analyses.growth import in_fractions, in_shares
from epiwerk.scenarios.present.supplement import Supplement, under_scenario

_NOTICEABLE = 0.01  # a relative change of the population that is worth a sentence


def demography_supplement(study: Study, tables: Mapping[str, pl.DataFrame]) -> Supplement:
    reference, series = next(iter(study.specs)), tables["series"]
    living = series.filter(scenario=reference)["living"]

    def amount(size: float) -> str:
        return (
            percent(size) if in_shares(study) else rounded(size, 3) if in_fractions(study) else people(size)
        )

    first, last, parts = living[0], living[-1], []
    if abs(last - first) > _NOTICEABLE * first:
        parts.append(
            message(
                "run.demography.population",
                "The population goes from {first} to {last}.",
                first=amount(first),
                last=amount(last),
            )
        )
    others = tables["summary"].row(0, named=True).get("total_background_deaths")
    if others and study.model.deaths and amount(others) != amount(0):
        parts.append(
            message(
                "run.demography.other_deaths",
                "Deaths from other causes come to {others}, and are not counted among the deaths.",
                others=amount(others),
            )
        )
    findings = [Finding("answer", under_scenario(study, reference, joined(*parts)))] if parts else []
    chart = Chart(
        message("run.demography.chart", "Population"),
        message(
            "run.demography.chart.caption", "The living on each day, which is the base of the incidence."
        ),
        partial(_population, study, series),
    )
    changes = (abs(series["living"] - first) > _NOTICEABLE * first).any()
    return Supplement(charts={"population": chart} if changes else {}, findings=findings, place="last")


def _population(study: Study, series: pl.DataFrame) -> Spec:
    lines = [Series(name, series.filter(scenario=name), study.time, "living") for name in study.specs]
    return time_chart(lines, y_title=message("run.demography.chart.axis", "Living people"))
