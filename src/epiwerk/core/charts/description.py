"""A chart in words, for those who cannot see it: what is drawn, and where each series peaks and ends."""

from collections.abc import Sequence

from epiwerk.core.charts.axes import XAxis, YAxis
from epiwerk.core.charts.traces import Trace
from epiwerk.core.text.messages import joined, message
from epiwerk.core.text.phrases import amount, day_text, numeral, percent

_MOST_TOLD = 8
_TINY = 1e-7


def value_in_words(value: float, share: bool) -> str:
    if 0 < abs(value) < _TINY:  # the end of a wave may have hundreds of zeros
        return numeral(f"{100 * value:.3g}%" if share else f"{value:.3g}")
    return percent(value, 3) if share else amount(value)


def described(traces: Sequence[Trace], x: XAxis, y: YAxis, *, in_time: bool) -> str:
    def place(value: float) -> str:
        if x.ordinal and not x.dated:
            return f"{value:g}"
        return day_text(round(value), x.dated) if in_time else value_in_words(value, x.share)

    def told(trace: Trace) -> str:
        name, (peak_at, peak), (end_at, end) = trace.series.name, trace.peak, trace.end
        most, at = value_in_words(peak, y.share), place(peak_at)
        if not in_time:
            return message(
                "chart.alt.highest",
                "{name}: at most {peak}, where the horizontal axis is at {at}.",
                name=name,
                peak=most,
                at=at,
            )
        return message(
            "chart.alt.course",
            "{name}: at most {peak} ({at}), and {end} at the end ({last}).",
            name=name,
            peak=most,
            at=at,
            end=value_in_words(end, y.share),
            last=place(end_at),
        )

    if in_time:
        opening = message(
            "chart.alt.in_time",
            "A chart of “{y}” over time: {first} to {last}.",
            y=y.title,
            first=place(x.low),
            last=place(x.high),
        )
    else:
        opening = message("chart.alt.against", "A chart of “{y}” against “{x}”.", y=y.title, x=x.title)
    drawn = [trace for trace in traces if trace.has_values and trace.series.style != "faint"]
    shown = [trace for trace in drawn if trace.series.in_legend] or sorted(drawn, key=lambda t: -t.peak[1])
    more = message("chart.alt.more", "Further series: {n:,}.", n=len(shown) - _MOST_TOLD)
    return joined(opening, *map(told, shown[:_MOST_TOLD]), more if len(shown) > _MOST_TOLD else "")
