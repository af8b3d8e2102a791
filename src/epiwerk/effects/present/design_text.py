"""The sentences on the first weeks, on measures that followed the outcome, and on uneven noise."""

import math
from collections.abc import Iterator

import numpy as np

from epiwerk.core.result import Finding
from epiwerk.core.text.messages import joined, message, plural
from epiwerk.core.text.phrases import amount
from epiwerk.effects.analysis import Analysis
from epiwerk.effects.first_weeks import WEEKS, FirstWeeks, fallen_silent
from epiwerk.effects.panel import Panel
from epiwerk.effects.present.wording import figure, may_be_none, note, say, warn, with_interval
from epiwerk.effects.stage import Selection

NO_CONCLUSION = message("effect.no_conclusion", "No conclusion can be drawn about the effect.")
DRIFT = message(
    "effect.drift",
    "The gap to the controls was already moving that way before the start, so it may not be the measure's "
    "doing.",
)
MATCHING_ASSUMES = message(
    "effect.same_stage.assumptions",
    "The estimate assumes that units at the same stage would have gone on alike, that nothing else set the "
    "treated apart, and that the treatment did not reach the controls.",
)
_GIVE_POPULATIONS = message(
    "effect.stood_out.give_populations", "With --population, the regions are compared per head instead."
)
_FEW = 10
_NOISIER = 1.5  # times the median control's scatter


def first_weeks_answer(panel: Panel, early: FirstWeeks) -> Finding:
    count, effect = len(early.units), early.analysis.headline.inference
    who = (
        panel.named(early.units)
        if count <= 3
        else message("effect.first_weeks.many", "the {count:,} treated regions", count=count)
    )
    start = (
        panel.opening(int(panel.start[early.units[0]]))
        if len(np.unique(panel.start[early.units])) == 1
        else message("effect.first_weeks.own_week", "the beginning of each region's first treated week")
        if panel.interval == "week"
        else message("effect.first_weeks.own_start", "each region's start")
    )
    seen = (
        message(
            "effect.first_weeks.total",
            "In the first {days} days from {start}, {quantity} in {who} came to {observed}.",
            days=early.days,
            start=start,
            who=who,
            quantity=early.quantity,
            observed=amount(early.observed),
        )
        if early.summed
        else message(
            "effect.first_weeks.mean",
            "In the first {days} days from {start}, {quantity} in {who} averaged {observed}.",
            days=early.days,
            start=start,
            who=who,
            quantity=early.quantity,
            observed=amount(early.observed),
        )
    )
    if (chosen := early.analysis.selection) and not early.analysis.conclusive:
        return say(joined(NO_CONCLUSION, cannot_tell(panel, chosen), seen, *_cut_short(panel, early)))
    change = message(
        "effect.first_weeks.change",
        "Without the measure, about {expected} would be expected, so the estimated effect is {change}.",
        expected=amount(early.expected, 2),
        change=with_interval(effect, percent=True),
    )
    reserves = may_be_none(effect), same_stage(panel, early.analysis), DRIFT if early.drifting else ""
    return say(joined(seen, change, *reserves, *_cut_short(panel, early), _corrections(early)))


def _corrections(early: FirstWeeks) -> str:
    if early.corrected is None:
        return ""
    return message(
        "effect.first_weeks.corrections",
        "Negative counts are taken as zero here. If they correct the reports just before them, the effect is "
        "{change} instead.",
        change=figure(100 * math.expm1(min(early.corrected, 50)), "%", plus=True),
    )


def _cut_short(panel: Panel, early: FirstWeeks) -> Iterator[str]:
    if len(early.partial):
        yield message(
            "effect.first_weeks.partial",
            "Fewer days can be compared for {units}, where only the whole weeks among them count.",
            units=panel.named(early.partial),
        )
    if len(early.gapped):
        yield plural(
            "effect.first_weeks.gaps",
            "Values are missing for {units}, so {n} of these days does not count in these figures.",
            "Values are missing for {units}, so up to {n} of these days do not count in these figures.",
            early.lost_days,
            units=panel.named(early.gapped),
        )
    if len(absent := np.setdiff1d(np.flatnonzero(panel.ever), early.units)):
        yield message(
            "effect.first_weeks.left_out",
            "Left out here, with no whole week to compare after the start: {units}.",
            units=panel.named(absent),
        )


def cannot_tell(panel: Panel, chosen: Selection) -> str:
    verdict = (
        message(
            "effect.cannot_tell.wave",
            "Too few controls were at the same stage, so these data cannot tell the effect from the wave's "
            "own course.",
        )
        if chosen.wave
        else message(
            "effect.cannot_tell",
            "Too few controls were in the same position, so these data cannot tell the effect from what "
            "would have followed anyway.",
        )
    )
    return joined(_stood_out(panel, chosen), verdict, _GIVE_POPULATIONS if _by_size(panel, chosen) else "")


def same_stage(panel: Panel, analysis: Analysis) -> str:
    if analysis.selection is None or analysis.same_stage is None:
        return ""
    text = message(
        "effect.same_stage",
        "The estimate therefore compares them with the {count:,} controls that were nearest to that stage.",
        count=len(analysis.same_stage.controls),
    )
    return joined(_stood_out(panel, analysis.selection), text)


def _by_size(panel: Panel, chosen: Selection) -> bool:
    """Whether the treated stood out by plain counts, which a large or small population would explain."""
    return chosen.sign in ("level", "history") and panel.raw_counts


def _stood_out(panel: Panel, chosen: Selection) -> str:
    if _by_size(panel, chosen):
        if chosen.higher:
            return message(
                "effect.stood_out.higher_counts",
                "Before the start, the treated had some of the highest counts: they were hard hit, or are "
                "large.",
            )
        return message(
            "effect.stood_out.lower_counts",
            "Before the start, the treated had some of the lowest counts: they were little hit, or are "
            "small.",
        )
    if chosen.sign in ("level", "history"):
        if chosen.higher:
            return message(
                "effect.stood_out.higher", "Before the start, the treated were among the hardest hit."
            )
        return message("effect.stood_out.lower", "Before the start, the treated were among the least hit.")
    if chosen.higher:
        return message(
            "effect.stood_out.rising", "Just before the start, the treated had risen against the controls."
        )
    return message(
        "effect.stood_out.falling", "Just before the start, the treated had fallen against the controls."
    )


def short_baseline(panel: Panel) -> Iterator[Finding]:
    """Days or weeks before the first start, if fewer than the first weeks' estimate would use."""
    if panel.history is None or not panel.history.week or not panel.interval:
        return
    days = panel.cohorts[0] * 7 // panel.history.week
    if days < 7 * WEEKS:
        yield (warn if days < 14 else note)(
            plural(
                "effect.short_baseline",
                "Only {n} day lies before the start, so an earlier trend would go unseen. Four weeks or more "
                "are better: if the file has them, let --since begin earlier.",
                "Only {n} days lie before the start, so an earlier trend may go unseen. Four weeks or more "
                "are better: if the file has them, let --since begin earlier.",
                days,
            )
        )


def silence(panel: Panel) -> Iterator[Finding]:
    if len(units := fallen_silent(panel)):
        yield warn(
            message(
                "effect.fallen_silent",
                "The counts of {units} drop to zero at once, and stay there. If the reports ended, that is "
                "no effect of the measure: empty those cells, or end earlier with --until.",
                units=panel.named(units),
            )
        )


def design_notes(panel: Panel, analysis: Analysis) -> Iterator[Finding]:
    noise, chosen = analysis.noise, analysis.selection
    unsized = panel.people is None and panel.never_negative and (analysis.conclusive or not panel.raw_counts)
    if chosen and chosen.sign in ("level", "history") and unsized:
        yield note(
            message(
                "effect.stood_out.sizes",
                "If the units merely differ in size, compare rates: give a surveillance file its "
                "--population, or a panel an outcome per head.",
            )
        )
    if analysis.headline.model is None:
        return
    scale = max(float(each.scales[each.weights > 0].min()) for each in noise.cohorts.values())
    if scale > _NOISIER and noise.treated.sum() == 1:
        yield note(
            message(
                "effect.noise.noisier",
                "The treated unit scatters {times:.1f} times as much as a typical control. The interval "
                "allows for that.",
                times=scale,
            )
        )
    if noise.effective_clusters < min(noise.treated.sum() / 2, _FEW):
        yield note(
            message(
                "effect.noise.effective",
                "Their weights and noise are so unequal that the {count:,} treated clusters are worth about "
                "{effective:.1f} equal ones. The interval allows for that.",
                count=noise.treated.sum(),
                effective=noise.effective_clusters,
            )
        )
    if noise.together:
        evidence = {
            "codes": message(
                "effect.together.codes",
                "The treated units' codes begin alike, and controls whose codes do so move together.",
            ),
            "map": message(
                "effect.together.map",
                "The treated units lie close on the map, and controls that do so move together.",
            ),
            "residuals": message(
                "effect.together.residuals",
                "The treated units moved together before the start, more than with the controls.",
            ),
        }[noise.together.evidence]
        allowance = message(
            "effect.together.allowance",
            "The interval allows for a correlation of {correlation:.2g} between them.",
            correlation=noise.together.correlation,
        )
        yield note(joined(evidence, allowance))
