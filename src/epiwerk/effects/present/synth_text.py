"""How far to trust a synthetic control, and what it assumes."""

from collections.abc import Iterator

import numpy as np

from epiwerk.core.result import Finding
from epiwerk.core.text.messages import message
from epiwerk.effects.panel import Panel
from epiwerk.effects.present.wording import few_placebos, figure, note, say, warn
from epiwerk.effects.synth import SynthFit

FEW_PERIODS = 8


def synth_findings(panel: Panel, fit: SynthFit) -> Iterator[Finding]:
    yield from (*_donor_pool(panel, fit), *_placebo_test(fit), *_robustness(fit))
    yield note(
        message(
            "effect.synth.assumptions",
            "The estimate assumes that the mix would have gone on tracking the treated, that nothing "
            "else changed there at the start, and that the treatment did not reach the donors.",
        )
    )


def _donor_pool(panel: Panel, fit: SynthFit) -> Iterator[Finding]:
    if fit.pool.incomplete.any():
        yield warn(
            message(
                "effect.synth.donors_with_gaps",
                "No donors, because they have gaps: {units}.",
                units=panel.named(fit.pool.incomplete),
            )
        )
    if lost := len(panel.times) - len(fit.pool.times):
        yield note(
            message(
                "effect.synth.periods_left_out",
                "Periods in which the treated have no outcome are left out: {count}.",
                count=lost,
            )
        )
    if panel.cell_rows.max() > 1:
        yield note(
            message(
                "effect.synth.repeated_rows", "Some units have several rows in a period. Their mean is used."
            )
        )
    if panel.ever.sum() > 1:
        yield note(
            message(
                "effect.synth.treated_averaged",
                "The treated units are averaged. Each placebo is one unit, so the interval comes from their "
                "spread, scaled to a mean of several.",
            )
        )


def _placebo_test(fit: SynthFit) -> Iterator[Finding]:
    test = fit.placebos
    count, error, (by_size, by_ratio) = len(test.rows) - 1, test.rmse_before[0], test.ranks
    yield note(
        message(
            "effect.synth.ranks",
            "Beside {count:,} placebos, the effect ranks {by_size} by size (p = {p_size:.2g}) and {by_ratio} "
            "by the gap after the start relative to the error before it (p = {p_ratio:.2g}). That error is "
            "{error}. These ranks take no account of unequal noise; the summary's p does.",
            count=count,
            by_size=by_size,
            p_size=by_size / (count + 1),
            by_ratio=by_ratio,
            p_ratio=by_ratio / (count + 1),
            error=figure(error),
        )
    )
    if next(iter(fit.estimates.values())).ranked is not None:
        yield from few_placebos(count)
    if count < len(fit.weights):
        yield note(
            message(
                "effect.synth.sampled_placebos",
                "The placebos are {count} of the {donors:,} donors, evenly spaced in the file.",
                count=count,
                donors=len(fit.weights),
            )
        )
    if test.exact_fit:
        yield warn(
            message(
                "effect.synth.exact_fit",
                "The fit before the start is all but exact, which many donors and few periods can bring "
                "about by chance. It is no evidence that the mix is a good control.",
            )
        )
    elif error > abs(test.effects[0]) / 2:
        yield warn(
            message(
                "effect.synth.large_error",
                "The error before the start, {error}, is over half the size of the effect.",
                error=figure(error),
            )
        )
    elif error > max(np.quantile(test.rmse_before[1:], 0.9), test.typical_step):
        yield warn(
            message(
                "effect.synth.poor_fit",
                "The mix fits worse than nine in ten placebos do: the treated may be unlike any donor.",
            )
        )


def _robustness(fit: SynthFit) -> Iterator[Finding]:
    effect, without = fit.placebos.effects[0], fit.leave_one_out.values()
    if (before := fit.pool.before) < FEW_PERIODS:
        yield warn(
            message(
                "effect.synth.short_history",
                "Only {count} periods lie before the start, too few to trust that the fit will last.",
                count=before,
            )
        )
    for start, gap in fit.backdated.items():
        if abs(gap) > abs(effect) / 2:
            yield warn(
                message(
                    "effect.synth.large_backdated_gap",
                    "With a made-up start ({start}), the gap up to the true start is {gap}: large gaps "
                    "arise here without any treatment.",
                    start=start,
                    gap=figure(gap),
                )
            )
        else:
            yield say(
                message(
                    "effect.synth.backdated_gap",
                    "With a made-up start ({start}), the gap up to the true start is {gap}.",
                    start=start,
                    gap=figure(gap),
                )
            )
    if any(abs(value - effect) > abs(effect) / 2 + 1e-9 for value in without):
        yield warn(
            message(
                "effect.synth.single_donors",
                "The estimate rests on single donors: without one of the main ones, it runs from {low} to "
                "{high}.",
                low=figure(min(without)),
                high=figure(max(without)),
            )
        )
