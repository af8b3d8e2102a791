import datetime as dt
import json
import math
import subprocess
import sys

import drawn
import numpy as np
import polars as pl
import pytest

from epiwerk.core.charts import Reference, Series, Shading, Spell, time_chart, xy_chart
from epiwerk.core.charts.axes import linear_ticks, log_ticks
from epiwerk.core.charts.theme import HEIGHT, text_width
from epiwerk.core.charts.traces import MOST_POINTS, prepare

ODD_NAMES = ["<b>x</b>", "a.b", "x[0]", 'say "no"', "it's", "back\\", "constructor", "datum.y"]


def series(values, name="cases", x=None, **options):
    frame = pl.DataFrame({"x": x or range(len(values)), "y": pl.Series(values, dtype=pl.Float64)})
    return Series(name, frame, "x", "y", **options)


def heights(spec):
    return [HEIGHT - point["y"] for point in drawn.items(spec, "line")]


def test_the_switch_turns_a_linear_axis_into_a_logarithmic_one():
    spec = time_chart([series([1, 10, 100, 1000])], y_title="People", log_switch=True)
    assert heights(spec) == pytest.approx([0.3, 3, 30, 300], abs=0.01)
    assert heights(drawn.switched_to_log(spec)) == pytest.approx([0, 100, 200, 300], abs=0.01)


def test_zeros_and_specks_fall_off_the_logarithmic_axis():
    spec = time_chart([series([0, 1e-20, 10, 100])], y_title="People", log_switch=True, log_floor=1)
    zero, speck, *rest = heights(drawn.switched_to_log(spec))
    assert -math.inf < zero <= speck < 0
    assert rest == pytest.approx([150, 300], abs=0.01)
    assert log_ticks([1e-20, 0.5], 0) == [10.0**power for power in range(-7, 1)]


@pytest.mark.parametrize(
    "values", [[], [0, 0], [5], [None, None], [math.inf, math.nan, 1], [-3, -1], [1e-300]]
)
def test_degenerate_series_still_draw(values):
    assert "People" in drawn.texts(time_chart([series(values)], y_title="People", log_switch=True))


def test_ticks_enclose_any_range():
    rng = np.random.default_rng(1)
    for low, high in np.sort(rng.normal(size=(300, 2)) * 10.0 ** rng.integers(-9, 12, (300, 1))):
        ticks = linear_ticks(low, high)
        assert ticks[0] <= low < ticks[1]
        assert ticks[-2] < high <= ticks[-1]
        assert 3 <= len(ticks) <= 10


def test_users_text_stays_text():
    odd = [Series(name, pl.DataFrame({"t.0": [0, 100], name: [1, 2]}), "t.0", name) for name in ODD_NAMES]
    for name in ODD_NAMES[:6]:
        marks = {"references": [Reference(1, name)], "periods": [Shading(0, 50, name)]}
        spec = time_chart(odd, y_title=name, spells=[Spell(name, name, 0, None)], **marks)
        assert drawn.names(spec) == [" ".join(each.split()) for each in ODD_NAMES]
        assert drawn.texts(spec, "mark") == [name] * 4
        assert name in drawn.texts(spec, "axis-title")


def test_forty_series_each_have_a_label_and_a_look_of_their_own():
    spec = time_chart([series([0, k], f"group {k}") for k in range(40)], y_title="People")
    assert drawn.texts(spec, "legend-label") == [f"group {k}" for k in range(40)]
    looks = [(line["stroke"], line["strokeDash"]) for line in drawn.items(spec, "line")[::2]]
    assert len({str(look) for look in looks}) == 40
    assert looks == [
        (key["stroke"], key["strokeDash"]) for key in drawn.items(spec, "symbol", "legend-symbol")
    ]


@pytest.mark.parametrize("zone", ["America/Los_Angeles", "Asia/Tokyo"])
def test_dates_read_the_same_in_any_time_zone(zone, monkeypatch):
    spec = time_chart([series([1, 2], x=[dt.date(2020, 3, 22), dt.date(2020, 3, 23)])], y_title="People")
    monkeypatch.setenv("TZ", zone)
    script = "import sys, vl_convert; sys.stdout.buffer.write(vl_convert.vegalite_to_svg(input()).encode())"
    svg = subprocess.check_output([sys.executable, "-c", script], input=json.dumps(spec), encoding="utf-8")
    assert ">22 Mar 2020<" in svg
    assert ">23 Mar 2020<" in svg


def test_thinning_keeps_ends_extremes_and_gaps():
    values = np.random.default_rng(2).random(50_000)
    values[[123, 31_001, 40_000]] = 9.87654321, -5, np.nan
    (trace,) = prepare([series(values)], in_time=True)
    kept = dict(zip(trace.record()["x"], trace.record()["y"], strict=True))
    assert len(kept) <= MOST_POINTS
    assert (kept[123], kept[31_001], kept[40_000]) == (9.87654, -5, None)
    assert {0, 49_999} <= kept.keys()


def test_a_band_spans_its_columns():
    frame = pl.DataFrame({"day": [0, 1], "mid": [3, 3], "low": [1, 1], "high": [6, 6]})
    spec = time_chart([Series("a", frame, "day", "mid", [("low", "high")])], y_title="People")
    band = drawn.items(spec, "area")[0]
    assert (band["y"], band["y"] + band["height"]) == pytest.approx((250, 0))


def test_crowded_references_share_a_label():
    lines = [Reference(value, str(value)) for value in (35, 50, 1000)]
    spec = time_chart([series([10, 5000])], y_title="Incidence", references=lines)
    assert set(drawn.texts(spec, "mark")) == {"35, 50", "1000"}


def test_overlapping_spells_get_lanes_and_those_outside_are_left_out():
    spells = [Spell("a", "one", 0, 40), Spell("a", "two", 30, 50), Spell("a", "three", 60, None)]
    spec = time_chart([series([1] * 101)], y_title="People", spells=[*spells, Spell("b", "late", 200, 300)])
    one, two, three = drawn.items(spec, "rect")
    assert HEIGHT < one["y"] == three["y"] < two["y"]
    assert two["width"] == pytest.approx(one["width"] / 2)


@pytest.mark.parametrize("width", [720, 300])
def test_no_start_of_a_later_spell_strikes_through_the_label(width):
    label = "beta x 0.3, region by region"
    spells = [Spell("a", label, start, start + 5) for start in (10, 18, 85, 93)]
    spec = time_chart([series([1] * 101)], y_title="People", spells=spells) | {"width": width}
    first, *later = (rule for rule in drawn.items(spec, "rule") if rule["y"] > HEIGHT)
    whole = [rule for rule in later if rule["y"] == first["y"]]
    assert 0 < len(whole) < len(later) == len(spells) - 1
    assert min(rule["x"] for rule in whole) > first["x"] + text_width(label, 11)


def test_the_label_of_a_repeating_measure_stands_above_its_bars():
    spells = [Spell("a", "summer: beta x 0.6", start, start + 2) for start in range(10, 100, 5)]
    spec = time_chart([series([1] * 101)], y_title="People", spells=spells)
    (top,) = {rule["y"] for rule in drawn.items(spec, "rule") if rule["y"] > HEIGHT}
    (label,) = (text for text in drawn.items(spec, "text") if text["text"] == spells[0].label)
    assert label["y"] < top - 5


def test_an_xy_line_keeps_the_order_of_its_rows():
    spec = xy_chart([series([1, 2, 3], x=[5, 9, 1])], x_title="S", y_title="I")
    first, second, third = (point["x"] for point in drawn.items(spec, "line"))
    assert third < first < second


def test_importing_the_kit_loads_nothing_heavy():
    script = "import sys, epiwerk.core.charts; print({'polars', 'numpy', 'vl_convert'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


def test_points_of_a_line_cost_no_marks_until_the_pointer_comes():
    spec = time_chart([series(range(1000))], y_title="People")
    assert drawn.items(spec, "symbol") == drawn.items(spec, "path") == []
