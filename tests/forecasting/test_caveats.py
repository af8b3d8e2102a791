"""The answer names what it compares with, and withholds chances that rest on an assumption."""

import datetime as dt

import numpy as np
import polars as pl

import epiwerk
from epiwerk.forecasting.paths import peak_of


def weeks(values, **columns):
    dates = [dt.date(2024, 1, 6) + dt.timedelta(weeks=week) for week in range(len(values))]
    return pl.DataFrame({"date": dates, "cases": values, **columns})


def said(frame, level="answer", **options):
    result = epiwerk.forecast(frame, counts="new", **options)
    return " ".join(finding.text for finding in result.findings if finding.level == level)


def steady(length=20):
    return np.random.default_rng(1).poisson(1000, length).tolist()


def versions(values, first=10):
    """The last week of each shows 80% of its final value."""
    frames = [weeks([*values[:last], round(0.8 * values[last])]) for last in range(first, len(values))]
    return pl.concat(each.with_columns(as_of=pl.max("date") + dt.timedelta(4)) for each in frames)


def test_an_ordinary_series_gets_its_chances_and_no_caveat():
    text = said(weeks(steady()))
    assert "higher than the last known week is" in text
    assert "No clear new wave" in text
    assert not any(word in text for word in ("glitch", "pace", "too young", "zero", "revised"))
    assert "latest_settled" not in epiwerk.forecast(weeks(steady())).views["summary"].columns


def test_a_doubted_jump_is_named_in_the_answer_of_its_own_region_only():
    def both(large, small):
        return pl.concat([weeks(large, region="North"), weeks([n // 10 for n in small], region="South")])

    calm, jumping = steady(), [*steady(19), 6000]
    text = said(both(jumping, calm))
    assert "North: these figures take the last week's jump" in text
    assert "chance" not in text
    assert "glitch" not in said(both(calm, jumping))


def test_a_young_outbreak_is_given_its_pace_and_no_peak():
    text = said(weeks([5, 33, 100, 300]))
    assert "about 3.0 times" in text
    assert "2024-02-03 would have about 900" in text
    assert "too young" in text
    assert "the peak comes" not in text


def test_long_silence_gives_no_chance_of_a_rise():
    text = said(weeks([9, 12, 7, 3, 1] + [0] * 15))
    assert "last 15 reported weeks are all zero" in text
    assert "chance" not in text


def test_the_revised_week_is_shown_where_chances_refer_to_it():
    result = epiwerk.forecast(versions(steady()))
    assert "latest_settled" in result.views["summary"].columns
    assert any("last known week once revised (about" in finding.text for finding in result.findings)


def test_a_signal_that_began_later_says_when():
    text = said(weeks(steady()), "warning", signal=versions(steady(), 17), until="2024-03-30")
    assert "Its first version is of 2024-05-08." in text


def test_the_tail_of_a_former_wave_is_not_the_peak_of_a_new_rise():
    fall, ahead = np.geomspace(50_000, 1000, 24), np.tile(np.linspace(1200, 3000, 23), (4, 1))
    rising = peak_of(np.append(fall, np.linspace(1100, 1700, 8)), ahead, whole=True)
    assert (rising.highest_week, rising.highest) == (0, 1700)
    level = peak_of(np.append(fall, np.full(8, 1020)), ahead, whole=True)
    assert (level.highest_week, level.in_wave, rising.in_wave) == (-25, False, True)
