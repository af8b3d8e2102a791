"""Charts as image files."""

import math
import textwrap
from collections.abc import Mapping
from datetime import date
from typing import Any

from epiwerk.core.result import Chart
from epiwerk.report.formats import xml_text

_LETTERS_IN_TITLE, _LETTERS_IN_CAPTION = 70, 105


def as_image(chart: Chart, kind: str, source: str = "") -> bytes:
    """The chart under its title, caption and `source`, as `png`, `svg` or `pdf`. Nothing is fetched."""
    below = [
        line
        for text in (chart.caption, source)
        for line in textwrap.wrap(xml_text(text), _LETTERS_IN_CAPTION)
    ]
    title = {
        "text": textwrap.wrap(xml_text(chart.title), _LETTERS_IN_TITLE) or "",
        "subtitle": below or "",
        "anchor": "start",
        "fontSize": 16,
        "subtitleFontSize": 12,
        "subtitleColor": "#59636e",
        "subtitlePadding": 6,
        "offset": 16,
    }
    return draw(strict_spec(chart) | {"title": title, "padding": 16, "background": "white"}, kind)


def draw(spec: dict[str, Any], kind: str) -> bytes:
    import vl_convert

    spec = spec | {"autosize": "pad"}  # an image can grow around its title and legend
    if kind == "svg":
        return vl_convert.vegalite_to_svg(spec, allowed_base_urls=[]).encode()
    if kind == "pdf":
        return vl_convert.vegalite_to_pdf(spec, allowed_base_urls=[])
    return vl_convert.vegalite_to_png(spec, scale=2, allowed_base_urls=[])


def strict_spec(chart: Chart) -> dict[str, Any]:
    """The chart's specification in values that JSON has, and in text that SVG can hold."""
    return {key: _strict(value) for key, value in chart.spec().items()}


def _strict(value: object) -> object:
    match value:
        case float():
            return value if math.isfinite(value) else None
        case str():
            return xml_text(value)
        case list() | tuple():
            return [_strict(item) for item in value]
        case date():
            return value.isoformat()
        case Mapping():
            return {key: _strict(item) for key, item in value.items()}
    return value
