"""Forecasts against observations: the weighted interval score (WIS), coverage, bias and relative skill."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from epiwerk.core.arrays import Floats
from epiwerk.core.errors import InputError, Place, suggest
from epiwerk.core.files import Source
from epiwerk.core.frames import as_dates
from epiwerk.core.reading import DataOptions, Surveillance
from epiwerk.core.result import Log
from epiwerk.core.stats import scores as metrics
from epiwerk.core.text import nouns
from epiwerk.core.text.messages import message, plural
from epiwerk.core.text.phrases import first_few, shorten
from epiwerk.forecasting.model_output import is_several, read_several
from epiwerk.forecasting.skill import SAME, SKILLS, on_usual_levels, ranking_of, skills
from epiwerk.forecasting.spellings import with_one_spelling
from epiwerk.forecasting.submissions import KEYS, Forecasts, read_forecasts
from epiwerk.forecasting.truth import Truth, without_excluded

_GROUPS = ("model", "target", "horizon", "location", "reference_date", "target_end_date")
_SAME = ["target", "location", "day", "horizon"]
_WIDTHS = (10, 20, 30, 40, 50, 60, 70, 80, 90, 95, 98)
FAIR_SHARE = 0.5  # of all forecasts
WIS_PARTS = ("dispersion", "underprediction", "overprediction")
_MEANS = ("wis", *WIS_PARTS, "absolute_error", "bias", "coverage_50", "coverage_95", "wis_log")


@dataclass(frozen=True)
class Evaluation:
    tables: dict[str, pl.DataFrame]
    groups: list[str]  # the keys of the table `summary`
    baseline: str  # the model's name, or empty


def checked_groups(by: str | Sequence[str] | None) -> list[str]:
    """Models and targets are always kept apart, since their scores cannot be averaged."""
    given = ["horizon"] if by is None else [by] if isinstance(by, str) else list(by)
    names = [name.strip() for item in given for name in str(item).split(",")]
    for name in names:
        if name not in _GROUPS:
            problem = message("score.bad_group", "Scores cannot be grouped by '{name}'.", name=shorten(name))
            raise InputError(problem, suggest(name, _GROUPS, nouns.COLUMNS), Place(key="--by"))
    return list(dict.fromkeys(["model", "target", *names]))


def read_baseline(source: Source | None, options: DataOptions, log: Log) -> Forecasts | None:
    if source is None:
        return None
    baseline = (read_several if is_several(source) else read_forecasts)(source, options, log)
    if len(models := baseline.keys["model"].unique(maintain_order=True)) > 1:
        raise InputError(
            message(
                "score.several_baselines",
                "The baseline holds several models: {names}.",
                names=first_few(models),
            ),
            message("score.several_baselines.remedy", "Give a file with one."),
            Place(baseline.name),
        )
    return baseline


def evaluate(
    made: Forecasts,
    read: Surveillance | None,
    baseline: Forecasts | None,
    exclude: Source | None,
    groups: list[str],
    log: Log,
    options: DataOptions,
    *,
    chosen_only: bool = False,
) -> Evaluation:
    """With `chosen_only`, the user has narrowed the truth, so other targets and places are no surprise."""
    truth = None if read is None else Truth(read, made, log, chosen=bool(options.column))
    made, baseline = with_one_spelling(made, baseline, truth.rows if truth else {}, log)
    if truth is not None:
        offered = made.keys["target"].is_in(list(truth.targets))
        offered &= made.keys["location"].is_in(list(truth.rows))
        made = truth.observed(made.keep(offered) if chosen_only and offered.any() else made)
    elif "observed" not in made.keys.columns:
        raise InputError(
            message("score.no_observed", "The forecasts have no column 'observed'."),
            message("score.no_observed.remedy", "Give a file of observations after the forecasts."),
            Place(made.name),
        )
    made, unmatched = _with_observation(made, truth, log)
    if exclude is not None and not (made := without_excluded(made, exclude, log, options)).keys.height:
        raise InputError(
            message("score.all_excluded", "Every forecast is left out."),
            message("score.all_excluded.remedy", "List fewer weeks."),
            Place(key="--exclude"),
        )
    if baseline is None and truth is not None:
        baseline = truth.flat(made)
    evaluation = _score_all(made, baseline, groups, log)
    return replace(evaluation, tables={**evaluation.tables, "unmatched": unmatched})


def _with_observation(made: Forecasts, truth: Truth | None, log: Log) -> tuple[Forecasts, pl.DataFrame]:
    """The forecasts that can be scored, and a table of the others with their reasons."""
    seen = made.keys["observed"].is_not_null()
    others = made.keys.filter(~seen)
    if truth:
        reason, codes = truth.why_unmatched(others)
    else:
        codes = pl.repeat("no_value", others.height, eager=True)
        reason = message("score.reason.no_observation", "no observation is given")
    if not seen.any():
        remedy = message(
            "score.none_scored.remedy",
            "Give data for the forecast weeks. --column, --region and --week-kind say how to read them.",
        )
        if (codes == "other_weekday").all():
            remedy = message(
                "score.other_weekday.remedy",
                "If its dates are the weeks' first days, use --week-kind starting. Otherwise give daily "
                "data, or weeks that end on the forecasts' weekday.",
            )
        problem = message("score.none_scored", "No forecast can be scored: {reason}.", reason=reason)
        raise InputError(problem, remedy, Place(made.name))
    if not seen.all():
        log.warn(
            plural(
                "score.some_unscored",
                "{n:,} forecast of {total:,} could not be scored: {reason}.",
                "{n:,} forecasts of {total:,} could not be scored: {reason}.",
                int((~seen).sum()),
                total=len(seen),
                reason=reason,
            )
        )
    return made.keep(seen), _with_dates(others.select(*KEYS, reason=codes), made.dated)


def _with_dates(rows: pl.DataFrame, dated: bool) -> pl.DataFrame:
    rows = rows.with_columns(as_dates(pl.col("reference", "day"), dated))
    return rows.rename({"reference": "reference_date", "day": "target_end_date"})


def _score_all(forecasts: Forecasts, baseline: Forecasts | None, groups: list[str], log: Log) -> Evaluation:
    """Every forecast has an `observed` value. The baseline is scored against the same values."""
    scores = _scored(forecasts, baseline)
    name = baseline.keys["model"][0] if baseline is not None and scores["baseline_wis"].count() else ""
    if baseline is not None and (alone := scores["baseline_wis"].null_count()):
        log.warn(
            plural(
                "score.baseline_lacks",
                "The baseline lacks {n:,} forecast, which the ratios to it leave out.",
                "The baseline lacks {n:,} forecasts, which the ratios to it leave out.",
                alone,
            )
        )
    if (scores["observed"] < 0).any():
        log.note(
            message(
                "score.negative_observations",
                "Negative observations were scored as they are, and as zero on the log scale.",
            )
        )
    scores = _with_dates(scores, forecasts.dated)
    coverage = _coverage(scores)
    scores = scores.drop(f"coverage_{width}" for width in _WIDTHS if width not in (50, 95))
    ranked, usual = scores, on_usual_levels(forecasts)
    if usual is not forecasts:
        ranked = _with_dates(_scored(usual, baseline), forecasts.dated)
    _report_levels(forecasts, usual, baseline if name else None, log)

    def with_skill(keys: list[str]) -> pl.DataFrame:
        found = skills(ranked, name, keys).select(*keys, *SKILLS.values())
        return mean_scores(scores, keys).join(found, on=keys, how="left", maintain_order="left")

    tables = {
        "summary": with_skill(groups),
        "overall": with_skill(["model", "target"]),
        "coverage": coverage,
        "scores": scores,
        "ranking": ranking_of(ranked, name),
    }
    _report_overlap(ranked, tables["ranking"], log)
    return Evaluation(tables, groups, name)


def _report_levels(forecasts: Forecasts, usual: Forecasts, baseline: Forecasts | None, log: Log) -> None:
    if (left := forecasts.keys.join(usual.keys, on=KEYS, how="anti", nulls_equal=True)).height:
        log.warn(
            plural(
                "score.unranked_levels",
                "The ranking leaves out {n:,} forecast by {names} that lacks levels which most others have.",
                "The ranking leaves out {n:,} forecasts by {names} that lack levels which most others have.",
                left.height,
                names=first_few(left["model"].unique().sort()),
            )
        )
    if baseline is not None:
        ours, theirs = (
            each.levels[np.any(~np.isnan(each.quantiles), axis=0)].round(8) for each in (usual, baseline)
        )
        if not np.isin(ours, theirs).all():
            log.warn(
                message(
                    "score.baseline_levels",
                    "The baseline lacks levels that the forecasts have, so the ratios to it compare poorly.",
                )
            )


def _report_overlap(scores: pl.DataFrame, ranking: pl.DataFrame, log: Log) -> None:
    """Models that cannot be compared, or only on a small part of the forecasts."""
    rivals = scores.filter(pl.col("model").n_unique().over("target") > 1)
    met = rivals.with_columns(met=pl.col("model").n_unique().over(SAME) > 1)
    met = met.group_by("target", "model").agg(pl.any("met")).join(ranking, on=["target", "model"])
    if (alone := met.filter(~pl.col("met"))["model"].unique().sort()).len():
        log.warn(
            message(
                "score.no_overlap",
                "No other model forecast the same location, date and horizon as {names}, so the ranking "
                "rests on the baseline at best. Check that all count their horizons alike.",
                names=first_few(alone),
            )
        )
    elif (names := _counting_otherwise(rivals)).len():
        log.warn(
            message(
                "score.other_horizons",
                "The forecasts of {names} start at a later horizon than others, and have other reference "
                "dates. Models are compared at the same horizon, so check that all count theirs alike.",
                names=first_few(names),
            )
        )
    if (few := met.filter("met", pl.col("share") < FAIR_SHARE)["model"].unique().sort()).len():
        log.note(
            message(
                "score.few_forecasts",
                "Fewer than half of the forecasts were made by {names}. A rank on so few may not hold for "
                "the rest, and each such model sways the skill of the others.",
                names=first_few(few),
            )
        )


def _counting_otherwise(scores: pl.DataFrame) -> pl.Series:
    """Models that seem to call horizon 1 what others call 0. To leave out a horizon shifts no dates."""
    rows = scores.with_columns(first=pl.min("horizon").over("target", "model"))
    earliest = pl.col("first") == pl.min("first").over("target")
    theirs = rows.filter(earliest).select(*SAME, theirs="reference_date").unique()
    pairs = rows.filter(~earliest).join(theirs, on=SAME)
    alike = pairs.group_by("model").agg(alike=(pl.col("reference_date") == pl.col("theirs")).any())
    return alike.filter(~pl.col("alike"))["model"].sort()


def _metrics(observed: Floats, quantiles: Floats, levels: Floats) -> dict[str, Floats]:
    given = observed, quantiles, levels
    parts = metrics.score_parts(*given)
    logs = metrics.on_log_scale(observed), metrics.on_log_scale(quantiles)
    return {
        "wis": metrics.weighted_interval_score(*given),
        **dict(zip(WIS_PARTS, parts, strict=True)),
        "absolute_error": np.abs(metrics.quantile_at(quantiles, levels, 0.5) - observed),
        "bias": metrics.bias(*given),
        **{f"coverage_{width}": metrics.covered(*given, width / 100) for width in _WIDTHS},
        "wis_log": metrics.weighted_interval_score(*logs, levels),
    }


def _scored(forecasts: Forecasts, baseline: Forecasts | None = None) -> pl.DataFrame:
    """Each forecast is scored over the levels that it has, and its baseline over the same."""
    keys = forecasts.keys.select(*KEYS, "observed").with_row_index("row")
    has = ~np.isnan(forecasts.quantiles)
    patterns, which = has[:1], np.zeros(len(has), dtype=np.intp)
    if not has.all():
        patterns, which = np.unique(has, axis=0, return_inverse=True)
    parts = []
    for index, pattern in enumerate(patterns):
        rows, levels = keys.filter(which == index), forecasts.levels[pattern]
        quantiles = forecasts.quantiles[which == index][:, pattern]
        found = _metrics(rows["observed"].to_numpy(), quantiles, levels)
        rows = rows.hstack(pl.DataFrame(found, nan_to_null=True))
        parts.append(rows.join(_baseline_scores(rows, levels, baseline), on=_SAME, how="left"))
    return pl.concat(parts).sort("row").drop("row")


def _baseline_scores(scores: pl.DataFrame, levels: Floats, baseline: Forecasts | None) -> pl.DataFrame:
    base = scores.clear()
    if baseline is not None and baseline.keys.height:
        seen = scores.select(*_SAME, "observed").unique(_SAME)
        keys = baseline.keys.select(KEYS).join(seen, on=_SAME, how="left", maintain_order="left")
        shared = np.isin(baseline.levels.round(8), levels.round(8))
        matched = Forecasts(keys, baseline.quantiles[:, shared], baseline.levels[shared], baseline.dated)
        usable = keys["observed"].is_not_null() & pl.Series(np.any(~np.isnan(matched.quantiles), axis=1))
        if usable.any():
            base = _scored(matched.keep(usable)).sort("reference").unique(_SAME, keep="last")
    return base.select(*_SAME, baseline_wis="wis", baseline_wis_log="wis_log")


def mean_scores(scores: pl.DataFrame, groups: list[str]) -> pl.DataFrame:
    def relative(name: str) -> pl.Expr:
        base = pl.col(f"baseline_{name}")
        ratio = pl.col(name).filter(base.is_not_null()).sum() / base.sum()
        return pl.when(base.sum() > 0).then(ratio).alias(f"relative_{name}")

    means = pl.len().alias("forecasts"), pl.col(_MEANS).mean(), relative("wis"), relative("wis_log")
    return scores.group_by(groups).agg(*means).sort(groups)


def _coverage(scores: pl.DataFrame) -> pl.DataFrame:
    grouped = scores.group_by("model", "target")
    parts = [grouped.agg(interval=pl.lit(w / 100), coverage=pl.mean(f"coverage_{w}")) for w in _WIDTHS]
    return pl.concat(parts).drop_nulls().sort("model", "target", "interval")
