"""Regions and lists that fall silent, and forecasts whose weeks are counted another way."""

import datetime as dt

import numpy as np
import polars as pl
import pytest

import epiwerk
from epiwerk.core.errors import InputError
from epiwerk.forecasting.method.backfill import backfilled

START = dt.date(2024, 1, 6)
FINAL = np.outer([2000, 900, 500], np.ones(24))


def version(back, shares):
    values, end = FINAL.copy(), FINAL.shape[1] - back
    values[:, end - len(shares) : end] *= shares
    values[:, end:] = np.nan
    return values


def codes(result):
    return {finding.code for finding in result.findings}


@pytest.mark.parametrize("shares", [(0.85, 0.5), (1.1, 1.5)])
@pytest.mark.parametrize("weeks", [1, 2, 3])
def test_a_silent_region_is_corrected_by_the_age_of_its_last_report(weeks, shares):
    versions = {back: version(back, shares) for back in range(14)}
    for back in range(weeks):
        versions[back][1] = versions[weeks][1]
    settled = backfilled(versions.pop(0), versions).counts
    np.testing.assert_allclose(settled[1, :-weeks], 900, rtol=0.03)
    np.testing.assert_allclose(settled[0], 2000, rtol=0.03)
    assert np.isnan(settled[1, -weeks:]).all()


def test_a_region_that_lacks_a_week_but_revised_the_others_is_not_raised_twice():
    versions = {back: version(back, (0.85, 0.5)) for back in range(14)}
    versions[0][1, -1] = np.nan
    np.testing.assert_allclose(backfilled(versions.pop(0), versions).counts[1, :-1], 900, rtol=0.03)


def weekly(values, shift=0, **columns):
    dates = [START + dt.timedelta(7 * week + shift) for week in range(len(values))]
    return pl.DataFrame({"date": dates, "cases": values, **columns})


def test_an_older_week_is_not_headed_last_week():
    values = np.random.default_rng(0).poisson(300, 12)
    for length, label in ((12, "Last week"), (11, "Last known")):
        frame = pl.concat([weekly(values, region="North"), weekly(values[:length], region="South")])
        assert epiwerk.forecast(frame).views["summary"].columns["latest"].label == label


def test_a_last_day_that_backfill_makes_up_for_is_not_to_be_cut_off():
    final = np.random.default_rng(0).poisson(100, 70)
    frames = [
        pl.DataFrame(
            {
                "date": [START + dt.timedelta(day) for day in range(days)],
                "cases": (final[:days] * (1 - 0.8 * 0.75 ** np.arange(days)[::-1])).round(),
                "as_of": START + dt.timedelta(days),
            }
        )
        for days in range(35, 71, 7)
    ]
    assert "reading.last_period_low" in codes(epiwerk.forecast(frames[-1].drop("as_of")))
    said = codes(epiwerk.forecast(pl.concat(frames)))
    assert "forecast.backfill" in said
    assert "reading.last_period_low" not in said


def model(name, horizons, shift=0):
    return pl.DataFrame(
        {
            "model_id": name,
            "reference_date": START + dt.timedelta(7 * week + shift),
            "target": "cases",
            "horizon": horizon,
            "target_end_date": START + dt.timedelta(7 * (week + horizon)),
            "output_type": "quantile",
            "output_type_id": level,
            "value": 80 + 40 * level,
        }
        for week in range(4, 8)
        for horizon in horizons
        for level in (0.25, 0.5, 0.75)
    )


@pytest.mark.parametrize(
    ("horizons", "shift", "warned"), [((1, 2, 3), 2, True), ((1, 2), 0, False), ((0, 1, 2), 1, False)]
)
def test_horizons_that_are_counted_another_way_draw_a_warning(horizons, shift, warned):
    both = pl.concat([model("a", (0, 1, 2)), model("b", horizons, shift)])
    assert ("score.other_horizons" in codes(epiwerk.score(both, weekly([90, 110] * 7)))) == warned


def test_truth_dated_by_first_days_is_told_the_option_that_reads_it():
    truth = weekly([90, 110] * 7, shift=-6)
    with pytest.raises(InputError, match="--week-kind starting"):
        epiwerk.score(model("a", (0, 1)), truth)
    assert epiwerk.score(model("a", (0, 1)), truth, week_kind="starting").tables["scores"].height == 8


@pytest.mark.parametrize(("daily", "code"), [(10, "nowcast.abrupt_end"), (1, "nowcast.nothing_since")])
def test_a_busy_list_that_ends_long_before_the_day_draws_a_warning(daily, code):
    days = np.repeat(np.arange(60), daily)
    reported = days + np.random.default_rng(0).poisson(2, len(days))
    dates = {"onset": days, "reported": reported}
    frame = pl.DataFrame({name: np.datetime64(START) + each[reported < 60] for name, each in dates.items()})
    assert code in codes(epiwerk.nowcast(frame, as_of=START + dt.timedelta(100)))


def test_counts_that_are_carried_through_a_pause_are_whole():
    days = np.repeat(np.arange(60), 50)
    reported = days + np.random.default_rng(0).poisson(2, len(days))
    dates = {"onset": days, "reported": reported}
    frame = pl.DataFrame({name: np.datetime64(START) + each[reported < 60] for name, each in dates.items()})
    latest = epiwerk.nowcast(frame, as_of=START + dt.timedelta(62)).tables["latest"].tail(3)
    assert latest["reported"].sum() == 0
    assert latest["nowcast"].is_between(35, 65).all()
    assert not (latest.select("nowcast", "nowcast_low", "nowcast_high").to_numpy() % 1).any()
