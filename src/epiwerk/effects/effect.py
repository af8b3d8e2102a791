"""`epiwerk.effect`: from a panel or a surveillance file to the effect of a measure."""

from os import PathLike
from typing import Unpack

from epiwerk.core.common_options import DataKeywords
from epiwerk.core.files import Source
from epiwerk.core.options import implements
from epiwerk.core.reading import DataOptions
from epiwerk.core.result import Provenance, Result
from epiwerk.core.text.messages import joined, message
from epiwerk.core.text.phrases import title_for
from epiwerk.effects.analysis import analyse
from epiwerk.effects.first_weeks import first_weeks
from epiwerk.effects.options import EFFECT
from epiwerk.effects.preparing import prepare
from epiwerk.effects.present.brief import with_brief
from epiwerk.effects.present.charts import charts
from epiwerk.effects.present.tables import tables_and_views
from epiwerk.effects.present.text import findings
from epiwerk.effects.settings import EffectSettings, Names, Treated, names_of, treatment_of
from epiwerk.effects.sources import read_rows
from epiwerk.effects.spillover import with_map


@implements(EFFECT)
def effect(
    method: str,
    file: Source,
    *,
    treated: Treated | None = None,
    unit: str | None = None,
    time: str | None = None,
    outcome: str | None = None,
    covariate: Names | None = None,
    weights: str | None = None,
    cluster_by: str | None = None,
    scale: str = "level",
    sum_over: int | str | None = None,
    controls: str | None = None,
    exclude: Names | None = None,
    map: str | PathLike[str] | None = None,
    map_key: str | None = None,
    language: str | None = None,
    **options: Unpack[DataKeywords],
) -> Result:
    """Estimate the effect of a measure by difference-in-differences ("did") or synthetic control ("synth").

    `method` is one of these two. A panel table needs `unit`, `time` and `outcome`; a surveillance file does
    not. The first row of the table `summary` is the method's estimate; the first finding says whether it can
    be taken for the effect. docs/effects.md has the rest.
    """
    column, starts = treatment_of(treated)
    settings = EffectSettings(
        method=method,
        unit=unit,
        time=time,
        outcome=outcome,
        treated=column,
        starts=starts,
        covariate=names_of(covariate),
        weights=weights,
        cluster_by=cluster_by,
        scale=scale,
        sum_over=None if sum_over is None else str(sum_over),
        controls=controls,
        exclude=names_of(exclude),
        map=map,
        map_key=map_key,
    )
    chosen = DataOptions.of(**options)
    rows = read_rows(file, settings, chosen)
    if map is not None:
        rows = with_map(rows, map, map_key, chosen.encoding)
    panel, notes = prepare(rows, settings, chosen)
    analysis = analyse(panel, settings)
    early = first_weeks(panel, settings, summed=rows.surveillance == "counts") if rows.surveillance else None
    tables, views = tables_and_views(panel, settings, analysis, early)
    title = (
        message("effect.synth.title", "Synthetic control")
        if method == "synth"
        else message("effect.did.title", "Difference-in-differences")
    )
    used = message(
        "effect.setting.used.counts",
        "{units:,} units, {periods:,} periods, {rows:,} rows",
        units=len(panel.units),
        periods=len(panel.times),
        rows=len(panel.unit),
    )
    result = Result(
        title=title_for(rows.name, title, joined(title, rows.name, by=": ")),
        tables=tables,
        provenance=Provenance(
            settings={
                **rows.understood,
                message("effect.setting.outcome", "Outcome"): panel.quantity,
                message("effect.setting.used", "Used"): used,
            },
            digests=rows.digests,
        ),
        findings=[*findings(panel, settings, analysis, early), *notes],
        charts=charts(panel, scale, analysis.fit, early, tables, views),
        views=views,
    )
    return with_brief(result, panel, scale)
