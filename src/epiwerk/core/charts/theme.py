"""The look that all charts share."""

from functools import lru_cache
from typing import Any

from epiwerk.core.text.catalogues import catalogue, current_language
from epiwerk.core.text.messages import translated

Spec = dict[str, Any]

WIDTH = 720  # of the plot, without axes and labels
HEIGHT = 300
LEAST_HEIGHT = 190  # down to which a page may flatten a chart in time
INK = "#1f2933"
GREY = "#616e7c"
FAINT = "#e8ebee"
TITLE_STYLE = {"titleColor": GREY, "titleFontSize": 12, "titleFontWeight": "normal"}

# Six colours of Okabe and Ito and two of Paul Tol's, which colour-blind readers can tell apart.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#332288", "#882255")
# Compartments have colours of their own, so that none is taken for a scenario.
ROLES = {
    "susceptible": ("#6A5FB5", "#8A7FA8"),
    "infected": ("#B3263E", "#C4602B", "#6B1426", "#B5528F"),
    "dead": (INK,),
    "other": ("#77771F", "#2B7F8C", "#8C6540"),
}
_DARKER = {
    "#D55E00": "#BF5400",
    "#009E73": "#00805D",
    "#CC79A7": "#AD4E85",
    "#E69F00": "#9C6C00",
    "#56B4E9": "#1F7DB3",
}
# Solid is no pattern at all: a browser draws (1, 0) as a dash for every pixel, which is many times slower.
_DASHES = ((), (8, 3), (2, 2), (8, 3, 2, 3), (14, 4))

_NARROW = frozenset(" .,:;'!|()[]fijlrtI")
_WIDE = frozenset("mwMW@%")


def colour(index: int) -> str:
    """The colour of the series with this number."""
    return PALETTE[index % len(PALETTE)]


def for_text(colour: str) -> str:
    """The shade of a line's colour in which its name can be read on white."""
    return _DARKER.get(colour, colour)


def dash(index: int) -> list[int]:
    """Its dash pattern: solid until the colours run out."""
    return list(_DASHES[index // len(PALETTE) % len(_DASHES)])


def text_width(text: str, size: float) -> float:
    """A slight overestimate of a text's width in pixels, for layouts made before any font is at hand."""
    return size * _ems(translated(text))


@lru_cache(maxsize=1024)  # a slider asks for the same few names again and again
def _ems(text: str) -> float:
    def ems(letter: str) -> float:
        if letter >= "\u2e80":  # East Asian scripts and emoji
            return 1.05
        if letter in _NARROW:
            return 0.34
        return 0.92 if letter in _WIDE else 0.72 if letter.isupper() else 0.58

    return sum(map(ems, text))


def _locale() -> Spec:
    """How Vega writes numbers and months. Its own way is English."""
    if not (words := catalogue(current_language())):
        return {}
    percent = words.percent.replace("{}", "")
    number = {"decimal": words.decimal, "thousands": words.group, "grouping": [3], "currency": ["", ""]}
    time: Spec = {"dateTime": "%x %X", "date": "%Y-%m-%d", "time": "%H:%M:%S", "periods": ["", ""]}
    for key, names in (("Days", words.locale.days["format"]), ("Months", words.locale.months["format"])):
        order = (6, *range(6)) if key == "Days" else range(1, 13)  # Vega's week starts on Sunday
        time[key.lower()] = [names["wide"][index] for index in order]
        time[f"short{key}"] = [names["abbreviated"][index] for index in order]
    return {"locale": {"number": number | {"percent": percent}, "time": time}}


def themed(body: Spec) -> Spec:
    """Complete a spec with the schema, the default size and the theme."""
    return {
        "$schema": "https://vega.github.io/schema/vega-lite/v6.json",
        "width": WIDTH,
        "height": HEIGHT,
        "autosize": {"type": "pad", "resize": True},  # the log switch changes the width of labels
        "background": "white",
        "padding": 8,
        **body,
        "config": {
            **_locale(),
            "font": "Helvetica, Arial, Liberation Sans, sans-serif",  # not prose
            "aria": False,  # Vega-Lite would paste axis titles into expressions to describe each mark
            "view": {"stroke": None},
            "text": {"color": INK, "fontSize": 11},
            "axis": {
                "domainColor": "#9aa5b1",
                "tickColor": "#9aa5b1",
                "gridColor": FAINT,
                "labelColor": GREY,
                "labelFontSize": 11,
                "labelPadding": 4,
                **TITLE_STYLE,
                "titlePadding": 8,
            },
            "axisX": {"grid": False},
            "axisY": {"domain": False, "ticks": False, "labelPadding": 6},
            "legend": {"orient": "top", "labelColor": INK, "labelFontSize": 12, "columnPadding": 16},
        },
    }
