"""What the sentences of both methods share."""

import math
from collections.abc import Iterator
from functools import partial

from epiwerk.core.result import Finding
from epiwerk.core.text.messages import message, plural
from epiwerk.core.text.phrases import numeral
from epiwerk.effects.inference import FEWEST_PLACEBOS, Inference

say, note, warn = partial(Finding, "answer"), partial(Finding, "note"), partial(Finding, "warning")


def few_placebos(count: int) -> Iterator[Finding]:
    if count < FEWEST_PLACEBOS:
        yield warn(
            plural(
                "effect.few_placebos",
                "With {n} placebo, ranks allow no test at 5%, which needs {needed}. The interval and p "
                "assume instead that placebos' effects are normally distributed.",
                "With {n} placebos, ranks allow no test at 5%, which needs {needed}. The interval and p "
                "assume instead that their effects are normally distributed.",
                count,
                needed=FEWEST_PLACEBOS,
            )
        )


def with_interval(effect: Inference, *, percent: bool) -> str:
    def write(value: float) -> str:
        if not percent:
            return figure(value)
        change = 100 * math.expm1(min(value, 50))
        wide = effect.low is not None and effect.high is not None and effect.high - effect.low > 0.1
        return figure(round(change, 2) if wide and abs(change) < 1 else change, "%", plus=True)

    if effect.low is None or effect.high is None:
        return write(effect.estimate)
    return message(
        "effect.with_interval",
        "{estimate} (95% interval {low} to {high})",
        estimate=write(effect.estimate),
        low=write(effect.low),
        high=write(effect.high),
    )


def may_be_none(effect: Inference) -> str:
    if effect.low is None and effect.p_value is not None:
        return message(
            "effect.unbounded",
            "The data set no limits to the effect, and do not rule out that there was none.",
        )
    if effect.low is None or effect.high is None:
        return message("effect.may_be_chance", "These data cannot tell how much of that is chance.")
    if effect.low <= 0 <= effect.high:
        return message("effect.may_be_none", "The data do not rule out that there was none.")
    return ""


def figure(value: float, sign: str = "", *, plus: bool = False) -> str:
    """`plus` marks a rise, which would otherwise read like a vaccine's efficacy, as a fall."""
    digits = f"{value:,.0f}" if abs(value) >= 1000 else f"{round(value, 12) + 0.0:.3g}"
    return numeral("+" * (plus and value > 1e-12) + digits.replace("-", "−") + sign)
