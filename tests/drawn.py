"""Draws a chart as a report would and reads back what is on it, for the tests of all that make charts."""

import json

import vl_convert


def items(spec, kind, role="mark"):
    """The drawn items of one Vega mark type, with their pixel positions."""
    found = []

    def visit(mark):
        if mark["marktype"] == kind and role in (None, mark["role"]):
            found.extend(mark["items"])
        for item in mark["items"]:
            for child in item.get("items", ()):
                visit(child)

    strict = json.dumps(spec, allow_nan=False)
    visit(vl_convert.vegalite_to_scenegraph(strict, allowed_base_urls=[])["scenegraph"])
    return found


def texts(spec, role=None):
    """All that is written on the chart, or only in the role `legend-label`, `axis-label`, ..."""
    written = [item for item in items(spec, "text", role) if item.get("text")]
    return [_text(item) for item in written if not (role and _is_name(item))]


def names(spec):
    """The names of the series: those beside their lines, then those in the legend."""
    beside = [_text(item) for item in items(spec, "text") if item.get("text") and _is_name(item)]
    return beside + texts(spec, "legend-label")


def _is_name(item):
    return "lineHeight" in item and item["fontSize"] == 12


def _text(item):
    return item["text"] if isinstance(item["text"], str) else " ".join(item["text"])


def switched_to_log(spec):
    params = [param | {"value": True} if "bind" in param else param for param in spec["params"]]
    return spec | {"params": params}
