"""Ways to state a design, and designs that are weak or impossible."""

import datetime as dt
import math

import numpy as np
import polars as pl
import pytest

import epiwerk
from epiwerk.cli import main
from epiwerk.report.images import as_image

COLUMNS = {"unit": "unit", "time": "time", "outcome": "y", "treated": "d"}


def panel(starts, periods=4):
    """Effects of 1, 2, 3, ... by exposure."""
    rows = [
        (name, time, 10 * index + time**2 + max(time - start + 1, 0), int(time >= start), start % 99)
        for index, (name, start) in enumerate(starts.items())
        for time in range(1, periods + 1)
    ]
    return pl.DataFrame(rows, ["unit", "time", "y", "d", "first"], orient="row")


def did(frame, **options):
    return epiwerk.effect("did", frame, **COLUMNS | options)


def estimate(result):
    return result.tables["summary"]["estimate"][0]


def warns(result, words):
    return any(words in finding.text for finding in result.findings if finding.level == "warning")


STAGGERED, COMMON = panel({"A": 2, "B": 3, "C": 99}), panel({"A": 3, "B": 3, "C": 99, "D": 99})
A_AT = {time: (pl.col("unit") == "A") & (pl.col("time") == time) for time in (3, 4)}


@pytest.mark.parametrize("controls", ["never", "not-yet"])
@pytest.mark.parametrize("treated", ["d", "first", {"A": 2, "B": 3}, ["a=2", "b=3"]])
def test_treated_units_are_never_controls(treated, controls):
    result = did(STAGGERED.sample(fraction=1, shuffle=True, seed=1), treated=treated, controls=controls)
    assert estimate(result) == pytest.approx(1.8)
    assert result.tables["event_study"]["estimate"].to_list() == pytest.approx([0, 1, 2, 3])


def test_without_any_never_treated_the_later_serve():
    result = did(panel({"A": 2, "B": 4}))
    assert estimate(result) == pytest.approx(1.5)
    assert warns(result, "no controls")


def test_treatment_that_switches_off_ends_the_unit():
    result = did(COMMON.with_columns(d=pl.when(A_AT[4]).then(0).otherwise("d")))
    assert warns(result, "switches off in A")
    assert estimate(result) == pytest.approx(estimate(did(COMMON.filter(~A_AT[4]))))


def test_a_gap_at_the_start_makes_no_cohort():
    assert did(COMMON.filter(~A_AT[3])).tables["summary"]["method"][0] == "two-way fixed effects"


def test_words_for_periods_and_treatment():
    frame = COMMON.filter(pl.col("time").is_in([2, 3])).reverse()
    frame = frame.with_columns(
        time=pl.col("time").replace_strict({2: "before", 3: "after"}), d=pl.col("d") == 1
    )
    result = did(frame)
    assert estimate(result) == pytest.approx(1)
    assert warns(result, "cannot be checked")
    assert as_image(result.charts["counterfactual"], "svg")


def test_dates_as_first_periods_with_zero_for_never():
    date = pl.format("2021-03-0{}", "time")
    frame = STAGGERED.with_columns(
        time=date, first=pl.col("first").replace_strict({0: "0", 2: "2021-03-02", 3: "2021-03-03"})
    )
    assert estimate(did(frame, treated="first")) == pytest.approx(1.8)


def test_earlier_trends_draw_a_warning():
    frame = panel({f"u{index}": 6 if index < 10 else 99 for index in range(20)}, periods=8)
    frame = frame.with_columns(
        y=pl.col("y") + (pl.col("first") > 0) * pl.col("time") + pl.int_range(160).sin() / 9
    )
    result = did(frame)
    assert result.tables["checks"]["estimate"][0] == pytest.approx(1, abs=0.05)
    assert warns(result, "not parallel")


def test_growth_rates_of_a_weekly_surveillance_file_are_per_day():
    rows = [
        (dt.date(2021, 1, 3) + dt.timedelta(weeks=week), region, size * 2 ** min(week, last))
        for region, size, last in (("North", 10, 3), ("South", 30, 9), ("West", 7, 9))
        for week in range(7)
    ]
    frame = pl.DataFrame(rows, ["date", "region", "cases"], orient="row")
    result = epiwerk.effect("did", frame, treated="north=2021-01-25", scale="growth", counts="new")
    assert estimate(result) == pytest.approx(-math.log(2) / 7)


def test_sums_reach_back_before_since():
    series = did(COMMON, sum_over=2, since=2).tables["series"]
    assert series["controls"].to_list() == [55, 63, 75]


@pytest.mark.parametrize(
    ("frame", "options", "words"),
    [
        (panel({"A": 3, "B": 3}), {}, "no controls"),
        (panel({"A": 99, "B": 99}), {}, "No unit is treated"),
        (panel({"A": 1, "B": 99}), {}, "no period before"),
        (COMMON.with_columns(y=pl.col("y") - 1), {"scale": "log"}, "no logarithm"),
        (COMMON.with_columns(y=-pl.col("y")), {"scale": "poisson"}, "negative"),
        (COMMON.with_columns(y=pl.col("y") * (1 - pl.col("d"))), {"scale": "poisson"}, "no finite estimate"),
        (COMMON.with_columns(x=2 * pl.col("d")), {"covariate": "x"}, "cannot be told"),
        (COMMON.with_columns(d=pl.col("d") * pl.col("time")), {}, "neither 0 or 1"),
        (COMMON.with_columns(pl.col("unit").replace("C", "A")), {}, "both treated and untreated"),
        (COMMON, {"cluster_by": "time"}, "exactly one cluster"),
        (COMMON, {"treated": "Z=3"}, "no unit 'Z'"),
        (COMMON, {"treated": "A=2020-01-01"}, "not a period"),
        (COMMON, {"treated": "A=7"}, "after the last period"),
        (COMMON, {"treated": None}, "who was treated"),
        (COMMON, {"outcome": "yy"}, "Did you mean 'y'"),
        (COMMON, {"unit": None}, "Give --unit"),
        (COMMON, {"since": 9}, "No row"),
        (COMMON, {"sum_over": "week"}, "not a number of periods"),
    ],
)
def test_designs_that_allow_no_estimate(frame, options, words):
    with pytest.raises(epiwerk.InputError, match=words):
        did(frame, **options)


@pytest.mark.parametrize(
    ("starts", "words"),
    [
        ({"A": 3, "B": 4, "C": 99}, "different times"),
        ({"A": 2, "B": 99}, "two before"),
        ({"A": 3, "B": 99}, "donors"),
    ],
)
def test_designs_that_allow_no_synthetic_control(starts, words):
    with pytest.raises(epiwerk.InputError, match=words):
        epiwerk.effect("synth", panel(starts), **COLUMNS)


def test_the_command_writes_a_report(tmp_path, capsys):
    panel({"A": 99, "<b>": 5, "C": 99, "D": 99}, periods=6).write_csv(file := tmp_path / "panel.csv")
    flags = [word for name, column in COLUMNS.items() for word in (f"--{name}", column)]
    with pytest.raises(SystemExit) as ended:
        main(
            ["effect", "synth", str(file), *flags, "--format", "csv", "--out", str(tmp_path / "report.html")]
        )
    assert ended.value.code == 0
    assert pl.read_csv(capsys.readouterr().out.encode())["estimate"][0] == pytest.approx(1.5)
    assert "&lt;b&gt;" in (tmp_path / "report.html").read_text()


def test_earlier_trends_do_not_cancel_where_cohorts_are_each_others_controls():
    random = np.random.default_rng(0)
    rows = [
        (unit, t, slope * t + (t >= start) + random.normal(0, 0.1), int(t >= start))
        for unit, (start, slope) in enumerate([(4, 0.5)] * 10 + [(7, 0.0)] * 10)
        for t in range(9)
    ]
    table = pl.DataFrame(rows, schema=["unit", "period", "y", "on"], orient="row")
    result = epiwerk.effect("did", table, unit="unit", time="period", outcome="y", treated="on")
    assert result.tables["checks"]["estimate"][0] == pytest.approx(0.5, abs=0.05)
    assert "Trends were not parallel" in " ".join(map(str, result.findings))
