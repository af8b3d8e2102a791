"""The sentences on an estimated effect: its size, and then those of its method."""

from collections.abc import Iterator
from dataclasses import replace

from epiwerk.core.result import Finding
from epiwerk.core.text.messages import joined, message
from epiwerk.effects.analysis import Analysis
from epiwerk.effects.first_weeks import FirstWeeks
from epiwerk.effects.inference import Inference
from epiwerk.effects.panel import Panel
from epiwerk.effects.present.design_text import (
    DRIFT,
    MATCHING_ASSUMES,
    NO_CONCLUSION,
    cannot_tell,
    design_notes,
    first_weeks_answer,
    same_stage,
    short_baseline,
    silence,
)
from epiwerk.effects.present.did_text import did_findings
from epiwerk.effects.present.synth_text import FEW_PERIODS, synth_findings
from epiwerk.effects.present.wording import may_be_none, note, say, warn, with_interval
from epiwerk.effects.settings import EffectSettings
from epiwerk.effects.synth import SynthFit

# Findings on the summary's figure alone, rather than on the data
_OF_THE_FIGURE = (
    "effect.pre_trend.",
    "effect.below_zero",
    *(f"effect.synth.{name}" for name in ("backdated", "large_", "exact_fit", "poor_fit", "single_donors")),
)
_OF_AN_ESTIMATE = (
    ".assumptions",
    ".weak_test",
    ".single_donors",
    ".large_error",
)  # idle without a conclusion
_OWN_MIX = message(
    "effect.synth.own_mix",
    "The first weeks have a comparison of their own, on the scale of ratios. The tables weights and series "
    "belong to the summary, and may imply another figure for the same days.",
)


def findings(
    panel: Panel, settings: EffectSettings, analysis: Analysis, early: FirstWeeks | None
) -> list[Finding]:
    """The method's own checks become notes where the answer rests on another comparison, or on none."""
    fit, whole = analysis.fit, list(_whole_time(panel, analysis, early, settings))
    conclusive = (early.analysis if early else analysis).conclusive
    checks = (
        synth_findings(panel, fit)
        if isinstance(fit, SynthFit)
        else did_findings(panel, settings, fit, plain=conclusive and not analysis.selection)
    )
    if analysis.same_stage:
        checks = (note(MATCHING_ASSUMES) if each.code.endswith(".assumptions") else each for each in checks)
    if not conclusive:
        checks = (each for each in checks if not each.code.endswith(_OF_AN_ESTIMATE))
    minor = {"answer"} if analysis.selection else set()
    minor |= {"answer", "warning"} if whole[0].level == "note" or analysis.same_stage else set()
    grave = "effect.pre_trend.not_parallel" if early and _carries_on(analysis, early) else None
    return [
        *([first_weeks_answer(panel, early)] if early else []),
        *whole,
        *silence(panel),
        *([note(_OWN_MIX)] if early and conclusive and isinstance(fit, SynthFit) else []),
        *(
            replace(each, level="note")
            if each.level in minor and each.code.startswith(_OF_THE_FIGURE) and each.code != grave
            else each
            for each in (*checks, *_below_zero(panel, analysis, settings.scale))
        ),
        *(() if isinstance(fit, SynthFit) and fit.pool.before < FEW_PERIODS else short_baseline(panel)),
        *design_notes(panel, analysis),
    ]


def _whole_time(
    panel: Panel, analysis: Analysis, early: FirstWeeks | None, settings: EffectSettings
) -> Iterator[Finding]:
    effect = analysis.headline.inference
    gap = note(
        message(
            "effect.gap_only",
            "The plain comparison in the table gives {size} for {quantity}. That includes what would have "
            "happened anyway, and is no estimate of the effect.",
            size=_size(analysis.plain.inference, settings.scale),
            quantity=panel.quantity,
        )
    )
    span = message("effect.whole_time", "The summary covers all the time up to {last}.", last=panel.times[-1])
    if analysis.same_stage:
        span = message(
            "effect.whole_time.same_stage",
            "The table same_stage covers all the time up to {last}.",
            last=panel.times[-1],
        )
    if early and not early.analysis.conclusive:
        yield gap
    elif analysis.selection and not analysis.conclusive:
        limited = message(
            "effect.no_conclusion.summary",
            "No conclusion can be drawn from the summary, which covers all the time up to {last}.",
            last=panel.times[-1],
        )
        yield say(joined(limited if early else NO_CONCLUSION, cannot_tell(panel, analysis.selection)))
        yield gap
    else:
        text = joined(
            _estimate(panel, _size(effect, settings.scale)),
            may_be_none(effect),
            same_stage(panel, analysis),
            DRIFT if analysis.drifting else "",
        )
        by_default = settings.scale == "level" and settings.sum_over is None
        yield (note if early and by_default else say)(joined(span, text) if early else text)
        if analysis.same_stage:
            yield gap


def _carries_on(analysis: Analysis, early: FirstWeeks) -> bool:
    """Whether the first weeks show an effect in the direction of the earlier trend."""
    if analysis.selection or early.analysis.selection or isinstance(analysis.fit, SynthFit):
        return False
    trend, effect = analysis.fit.event_study.pre_trend, early.analysis.headline.inference
    return effect.significant and trend is not None and trend.value * effect.estimate > 0


def _size(effect: Inference, scale: str) -> str:
    size = with_interval(effect, percent=scale == "poisson")
    if scale != "log":
        return size
    change = with_interval(effect, percent=True)
    return message("effect.size_with_change", "{size}, a change of {change}", size=size, change=change)


def _below_zero(panel: Panel, analysis: Analysis, scale: str) -> Iterator[Finding]:
    if scale == "level" and panel.never_negative and (analysis.fit.series["counterfactual"] < -1e-9).any():
        yield warn(
            message(
                "effect.below_zero",
                "On this scale the course without treatment falls below zero in some periods, which the "
                "chart leaves out. Ratios suit such counts better: use `did` with --scale poisson.",
            )
        )


def _estimate(panel: Panel, size: str) -> str:
    first, last = panel.opening(panel.cohorts[0]), panel.opening(panel.cohorts[-1])
    count, units, quantity = panel.ever.sum(), panel.named(panel.ever), panel.quantity
    if first == last and count <= 3:
        return message(
            "effect.estimate",
            "In {units}, from {first}, the estimated effect on {quantity} is {size} on average.",
            units=units,
            first=first,
            quantity=quantity,
            size=size,
        )
    if first == last:
        return message(
            "effect.estimate_in_many",
            "In the {count:,} treated units, from {first}, the estimated effect on {quantity} is {size} on "
            "average.",
            count=count,
            first=first,
            quantity=quantity,
            size=size,
        )
    if count <= 3:
        return message(
            "effect.staggered_estimate",
            "In {units}, with starts from {first} to {last}, the estimated effect on {quantity} is {size} on "
            "average.",
            units=units,
            first=first,
            last=last,
            quantity=quantity,
            size=size,
        )
    return message(
        "effect.staggered_estimate_in_many",
        "In the {count:,} treated units, with starts from {first} to {last}, the estimated effect on "
        "{quantity} is {size} on average.",
        count=count,
        first=first,
        last=last,
        quantity=quantity,
        size=size,
    )
