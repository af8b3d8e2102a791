"""How far to trust a difference-in-differences, and what it assumes."""

import math
from collections.abc import Iterator

import numpy as np

from epiwerk.core.result import Finding
from epiwerk.core.text.messages import joined, message, plural
from epiwerk.effects.did import FIXED_EFFECTS, CommonStartFit, DidFit, StaggeredFit
from epiwerk.effects.event_study import EventStudy
from epiwerk.effects.inference import LEVEL
from epiwerk.effects.noise import FEWEST_CONTROLS
from epiwerk.effects.panel import Panel, some
from epiwerk.effects.present.wording import few_placebos, figure, note, say, warn
from epiwerk.effects.settings import EffectSettings

_FEW_CLUSTERS = 10


def did_findings(panel: Panel, settings: EffectSettings, fit: DidFit, *, plain: bool) -> Iterator[Finding]:
    """`plain` is true if the answer gives this fit's figure as an estimate."""
    if isinstance(fit, CommonStartFit):
        yield from _common_start(panel, settings, fit)
    elif isinstance(fit, StaggeredFit):
        yield from _staggered(panel, fit)
    yield from (*_pre_trends(fit.event_study, plain), *_errors(panel, settings.cluster_by))
    if panel.cell_rows.max() > 1:
        yield note(
            message(
                "effect.did.repeated_rows",
                "Some units have several rows in a period. Each counts as an observation of that unit.",
            )
        )
    yield note(
        message(
            "effect.did.assumptions",
            "The estimate assumes that without treatment both groups would have moved in parallel on this "
            "scale, that nobody acted ahead of the start, and that the treatment did not reach the controls.",
        )
    )


def _common_start(panel: Panel, settings: EffectSettings, fit: CommonStartFit) -> Iterator[Finding]:
    effect, *others = fit.estimates.values()
    if others:
        text = message(
            "effect.did.unbalanced",
            "Not every unit has the same rows in both periods. The headline is the double difference of the "
            "groups' means over all rows.",
        )
        other = figure(others[0].value)
        if abs(effect.value - others[0].value) > (others[0].inference.std_error or 0):
            advice = message(
                "effect.did.prefer_fixed_effects",
                "Fixed effects for units use only those seen twice, and give {estimate}: prefer that, if the "
                "units that are missing differ.",
                estimate=other,
            )
            yield warn(joined(text, advice))
        else:
            aside = message(
                "effect.did.fixed_effects_give",
                "Fixed effects for units use only those seen twice, and give {estimate}.",
                estimate=other,
            )
            yield note(joined(text, aside))
    elif FIXED_EFFECTS in fit.estimates:
        if settings.scale == "poisson":
            text = message(
                "effect.did.poisson_regression",
                "The method is a Poisson regression with a fixed effect for each unit and each period.",
            )
        else:
            text = message(
                "effect.did.regression",
                "The method is a regression with a fixed effect for each unit and each period.",
            )
        gaps = message("effect.did.gaps", "The panel has gaps, so units count by their rows.")
        yield note(text if panel.cell_rows.all() else joined(text, gaps))
    slopes = zip(settings.covariate, fit.covariates, strict=True)
    if collinear := [name for name, slope in slopes if math.isnan(slope.value)]:
        yield warn(
            message(
                "effect.did.collinear",
                "These covariates add nothing to the fixed effects and the others: {names}.",
                names=some(collinear),
            )
        )
    if effect.ranked is not None:
        yield from few_placebos(int((~np.isnan(effect.ranked)).sum()))


def _staggered(panel: Panel, fit: StaggeredFit) -> Iterator[Finding]:
    if fit.not_yet:
        controls = message(
            "effect.did.not_yet_treated",
            "Treatment starts in {count} different periods, so each cohort is held against units that are "
            "not yet treated.",
            count=len(panel.cohorts),
        )
    else:
        controls = message(
            "effect.did.never_treated",
            "Treatment starts in {count} different periods, so each cohort is held against units that are "
            "never treated.",
            count=len(panel.cohorts),
        )
    headline = message(
        "effect.did.staggered_headline",
        "The headline averages all treated units and periods. Two-way fixed effects use treated units as "
        "controls, and mislead where effects vary.",
    )
    yield note(joined(controls, headline))
    absent = panel.ever & ~np.isin(panel.start, [cell.cohort for cell in fit.by_cohort])
    if absent.any():
        yield warn(
            message(
                "effect.did.cohorts_left_out",
                "The summary leaves out {units}: no later period can be compared with the last one before "
                "the start. Controls or values are missing, or with --scale poisson a count is 0.",
                units=some(panel.units.filter(absent).to_list()),
            )
        )
    later = sum(len(panel.times) - int(start) for start in np.unique(panel.start[absent]))
    if lost := fit.missing - later:
        yield warn(
            plural(
                "effect.did.periods_left_out",
                "Of the cohorts' treated periods, {n:,} has no controls or outcome and is left out.",
                "Of the cohorts' treated periods, {n:,} have no controls or outcome and are left out.",
                lost,
            )
        )
    if fit.control_clusters < 2 and panel.error_source == "clusters":
        yield warn(
            message(
                "effect.did.one_control",
                "One control gives no standard error. --controls not-yet adds the units treated later.",
            )
        )
    if not panel.cell_rows.all():
        yield note(
            message(
                "effect.did.staggered_gaps",
                "The panel has gaps. Each comparison uses the units that are seen in both of its periods.",
            )
        )


def _pre_trends(study: EventStudy, plain: bool) -> Iterator[Finding]:
    if study.pre_trend is None:
        yield warn(
            message(
                "effect.pre_trend.unchecked",
                "Parallel trends cannot be checked: that takes two periods or more before the start.",
            )
        )
        return
    slope, p, joint = study.pre_trend.value, study.pre_trend.inference.p_value, study.joint_p_value
    if p is None:
        yield (warn if abs(slope) > 1e-9 else note)(
            message(
                "effect.pre_trend.untested",
                "Before the start, the gap between the groups moved by {slope} a period. These data allow no "
                "test of it.",
                slope=figure(slope),
            )
        )
    elif p <= LEVEL:
        text = message(
            "effect.pre_trend.not_parallel",
            "Before the start, the gap between the groups moved by {slope} a period (p = {p:.2g}). "
            "Trends were not parallel.",
            slope=figure(slope),
            p=p,
        )
        yield warn(joined(text, message("effect.pre_trend.doubt", "Doubt the estimate.") if plain else ""))
    elif joint is not None and joint <= LEVEL:
        yield warn(
            message(
                "effect.pre_trend.not_together",
                "The groups did not move together before the start (p = {p:.2g}).",
                p=joint,
            )
        )
    else:
        yield say(
            message(
                "effect.pre_trend.within_chance",
                "Before the start, the gap between the groups moved by {slope} a period, which chance can "
                "explain (p = {p:.2g}).",
                slope=figure(slope),
                p=p,
            )
        )
        if study.mean_effect and study.trend_bias / study.mean_effect > 1 / 3:
            yield warn(
                message(
                    "effect.pre_trend.weak_test",
                    "The earlier trend, carried on, would alone move the gap by {bias}, against the {seen} "
                    "seen since the last untreated period. The test is too weak to rule that out.",
                    bias=figure(study.trend_bias),
                    seen=figure(study.mean_effect),
                )
            )


def _errors(panel: Panel, column: str | None) -> Iterator[Finding]:
    """The clusters are the values of `column`, or else the units."""
    treated, controls = panel.cluster_counts
    if panel.error_source == "clusters":
        yield note(
            message(
                "effect.errors.by_column",
                "Errors are clustered by {column}, with {count:,} treated clusters.",
                column=column,
                count=treated,
            )
            if column
            else message(
                "effect.errors.by_unit",
                "Errors are clustered by unit, with {count:,} treated clusters.",
                count=treated,
            )
        )
        if min(treated, controls) < _FEW_CLUSTERS:
            yield (note if controls > FEWEST_CONTROLS else warn)(
                message(
                    "effect.errors.few_clusters",
                    "With only {count} clusters on one side, the standard error is itself uncertain. The "
                    "interval and p allow for that, and draw on the controls' spread where there are enough.",
                    count=min(treated, controls),
                )
            )
    elif panel.error_source == "placebos":
        cause = (
            message(
                "effect.errors.one_treated_cluster",
                "Clustered errors mean nothing with one treated {column}.",
                column=column,
            )
            if column
            else message(
                "effect.errors.one_treated_unit", "Clustered errors mean nothing with one treated unit."
            )
        )
        method = message(
            "effect.errors.from_placebos",
            "The interval and p come from placebos, in which each control plays the treated one. They are "
            "rescaled where units differ in noise.",
        )
        yield note(joined(cause, method))
    elif panel.error_source == "rows":
        cause = message(
            "effect.errors.by_row",
            "There are too few clusters ({treated} treated, {controls} untreated), so errors take rows as "
            "independent.",
            treated=treated,
            controls=controls,
        )
        blind_spot = (
            message(
                "effect.errors.miss_cluster_shocks",
                "They miss any shock that hit a whole {column}.",
                column=column,
            )
            if column
            else message("effect.errors.miss_unit_shocks", "They miss any shock that hit a whole unit.")
        )
        yield warn(joined(cause, blind_spot))
    else:
        yield warn(
            plural(
                "effect.errors.unknown",
                "With {treated} treated and {n} control, the uncertainty cannot be estimated.",
                "With {treated} treated and {n} controls, the uncertainty cannot be estimated.",
                controls,
                treated=treated,
            )
        )
