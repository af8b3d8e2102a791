"""A region that begins to report, or falls silent, makes no trend in the sum."""

import datetime as dt

import numpy as np
import polars as pl
import pytest

import epiwerk

DAYS = 84


def counts(growth=0.0, sizes=(200, 100, 80, 60)):
    means = np.outer(sizes, np.exp(growth * (np.arange(DAYS) - DAYS + 1)))
    return np.random.default_rng(3).poisson(means).astype(float)


def analyzed(values, step=1, column="new_cases", **options):
    dates = [dt.date(2025, 10, 26) - dt.timedelta(step * back) for back in range(values.shape[1])][::-1]
    rows = [
        {"date": date, "region": ["Alba", "Brea", "Cora", "Dale", "Total"][row], column: value}
        for row, series in enumerate(values)
        for date, value in zip(dates, series, strict=True)
        if not np.isnan(value)
    ]
    result = epiwerk.analyze(pl.DataFrame(rows), disease="covid-19", **options)
    whole = result.tables.get("overall", result.tables["latest"]).row(0, named=True)
    return result, whole, " ".join(str(each.text) for each in result.findings if each.level == "answer")


@pytest.mark.parametrize(("step", "periods"), [(1, 9), (1, 4), (7, 1), (7, 2)])
def test_a_region_that_joins_makes_no_rise(step, periods):
    values = counts()
    values[0, :-periods] = np.nan
    _, whole, text = analyzed(values, step)
    assert whole["trend"] != "rising"
    assert whole["growth_rate_low"] < 0 < whole["growth_rate_high"]
    assert whole["rt_low"] < 1 < whole["rt_high"]
    assert "no values for Alba before" in text


def test_a_true_rise_outlasts_a_region_that_joins():
    values = counts(0.06)
    values[1, :-6] = np.nan
    result, whole, text = analyzed(values)
    assert whole["trend"] == "rising"
    assert whole["growth_rate_low"] < 0.06 < whole["growth_rate_high"]
    assert "In the other regions" in text
    assert "not the same regions" in str(result.brief.figures[0].detail)


def test_a_step_long_past_is_no_news():
    values = counts()
    values[0, :10] = np.nan  # also before the weeks in which the noise is measured
    _, whole, text = analyzed(values)
    assert "other regions" not in text
    assert whole["growth_rate_high"] - whole["growth_rate_low"] < 0.04


def test_a_region_listed_from_its_first_case_is_no_step():
    values = counts()
    values[3] = np.append(np.full(DAYS - 8, np.nan), [1, 3, 8, 20, 50, 110, 200, 320])
    assert "other regions" not in analyzed(values)[2]


def test_a_total_that_held_the_region_all_along_has_no_step():
    values = counts()
    values = np.vstack([values, values.sum(0)])
    values[1, :-9] = np.nan
    assert "other regions" not in analyzed(values)[2]


def test_a_region_that_falls_silent_is_named_and_hides_no_rise():
    values = counts(0.04, (200, 60, 50, 40))
    values[0, -9:] = 0
    _, whole, text = analyzed(values)
    assert "The values for Alba drop to zero from 2025-10-18" in text
    assert whole["growth_rate_low"] < 0.04 < whole["growth_rate_high"]
    assert whole["trend"] != "falling"


def test_zeros_that_a_region_is_used_to_are_no_silence():
    values = counts()
    values[0, 5::7] = values[0, 6::7] = 0
    assert "drop to zero" not in analyzed(values)[2]


def test_the_reading_of_short_weeks_as_complete_does_not_contradict_itself():
    values = counts(sizes=(900, 300, 250, 200))
    values[0, -2:] = 0
    values[1, -1] += 100
    text = analyzed(values, 7)[2]
    assert "The values for Alba drop to zero" in text
    assert "Rt" not in text.split("If they are complete, growth is -")[1].split("Only up to")[0]
