"""Measures and thresholds in words, for the tables and charts of a run."""

from collections.abc import Mapping

import polars as pl

from epiwerk.core.model.description import Formula, Measure, Study
from epiwerk.core.model.distributions import Distribution
from epiwerk.core.text.messages import joined, message, plural
from epiwerk.core.text.phrases import as_typed, shorten

QUANTITIES = {
    "incidence_7d": message("run.label.incidence_7d", "Seven-day incidence"),
    "r_effective": message("run.label.r_effective", "Effective R"),
    "capacity": message("run.label.need_for_care", "Need for care"),
}


def with_words(study: Study, tables: Mapping[str, pl.DataFrame]) -> dict[str, pl.DataFrame]:
    """The tables of a run, with the `effect` of each measure and a `label` for each crossing."""
    effects = {(s.name, m.name): measure_effect(m) for s in study.specs.values() for m in s.measures}
    spells = tables["measures"]
    words = pl.Series(
        "effect", [effects[key] for key in spells.select("scenario", "measure").rows()], pl.String
    )
    return {
        **tables,
        "measures": spells.clone().insert_column(spells.get_column_index("from"), words),
        "crossings": tables["crossings"].with_columns(label=pl.col("quantity").replace(QUANTITIES)),
    }


def measure_effect(measure: Measure) -> str:
    """What a measure does to its parameter, in a few words."""
    texts = {part: _amount_text(amount) for part, amount in measure.amounts.items()}
    if measure.action == "multiply":
        effect = joined("×", texts["multiply"])
    else:
        effect = message("run.effect.set", "set to {value}", value=texts["set"])
    strata = (measure.only.ages, measure.only.regions) if measure.only else ()
    for labels in filter(None, (*strata, tuple(measure.levels))):
        groups = shorten(", ".join(labels), 40)
        effect = message("run.effect.only_in", "{effect} in {groups}", effect=effect, groups=groups)
    if measure.each_region:
        effect = message("run.effect.each_region", "{effect}, region by region", effect=effect)
    if (ramp := texts.get("ramp", "0")) == "0":
        return effect
    count = 1 if ramp == "1" else 2  # it may be a formula
    return plural(
        "run.effect.ramp",
        "{effect}, over {days} day",
        "{effect}, over {days} days",
        count,
        effect=effect,
        days=ramp,
    )


def _amount_text(amount: Formula | Distribution) -> str:
    """A plain number follows the language. A formula stays as it was typed."""
    text = str(amount) if isinstance(amount, Distribution) else amount.text
    return as_typed(str(text).replace(" / ", "/"))
