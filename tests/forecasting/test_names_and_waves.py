"""What is forwarded: plain names, exact observations, one statement on the peak, and places spelt alike."""

import datetime as dt
from types import SimpleNamespace

import numpy as np
import polars as pl
import pytest

import epiwerk
from epiwerk.forecasting.paths import Peak
from epiwerk.forecasting.present.outlook import _on_peak

START = dt.date(2023, 1, 7)


def weeks(**columns):
    length = len(next(iter(columns.values())))
    return pl.DataFrame({"date": [START + dt.timedelta(weeks=week) for week in range(length)], **columns})


def wave(length, top):
    return np.round(60 + 1372 * np.exp(-((np.arange(length) - top) ** 2) / 50)).astype(int)


def said(result):
    return {finding.code: finding.text for finding in result.findings}


@pytest.mark.parametrize(
    ("headers", "titles"),
    [
        (["new_cases", "new_deaths"], ["Cases", "Deaths"]),
        (["cases_guinea"], ["cases_guinea"]),
        (["cases", "confirmed"], ["cases", "confirmed"]),
    ],
)
def test_a_header_gives_way_to_its_subject_only_if_nothing_is_lost(headers, titles):
    data = weeks(**{name: wave(16, 10) // (1 + index) for index, name in enumerate(headers)})
    result = epiwerk.forecast(data, column=headers, counts="new")
    assert [chart.title for chart in result.charts.values()] == titles
    assert result.findings[0].text.startswith(f"{titles[0]}: ")
    assert set(result.tables["forecast"]["target"]) == set(headers)


def test_observed_counts_are_not_rounded():
    counts = wave(24, 19)
    counts[-1] = 1015
    text = said(epiwerk.forecast(weeks(cases=counts), counts="new"))
    assert "after 1,015 in" in text["forecast.next_weeks"]
    assert "with 1,432;" in text["forecast.chance_of_rise"]


def test_a_former_waves_tail_has_no_peak_but_its_top_has():
    tail, top = (epiwerk.forecast(weeks(cases=wave(length, 12)), counts="new") for length in (45, 34))
    assert "No clear new wave" in said(tail)["forecast.chance_of_rise"]
    assert tail.tables["peak"].select("in_wave", "peak_date").row(0) == (False, None)
    assert top.tables["peak"].select("in_wave", "peak_date").row(0) == (True, START + dt.timedelta(weeks=12))


def test_the_answer_has_one_chance_of_the_peak_and_a_note_the_others():
    text = said(epiwerk.forecast(weeks(cases=wave(24, 25)), counts="new"))
    assert text["forecast.chance_of_rise"].count("chance") == 2
    assert text["forecast.peak_outcomes"].count("%") == 3


def test_give_or_take_holds_four_fifths_of_a_coming_peak():
    chances, size = np.array([0.2, 0.05, 0.05, 0.3, 0.1, 0.1, 0.05, 0.15]), np.ones(3)
    assert Peak(0, 0, 1, chances, size, size, True).week_within == (3, 2)


@pytest.mark.parametrize(
    ("chances", "words"),
    [
        ([0.1, 0.2, 0.26, 0.44], "about 90%, the peak is still ahead; whether"),
        ([0.1, 0.2, 0.5, 0.2], "about 70%, the peak comes within these weeks"),
        ([0.1, 0.1, 0.2, 0.6], "about 60%, the peak comes in the week"),
    ],
)
def test_a_coming_peak_is_placed_only_with_half_the_chance(chances, words):
    peak = Peak(-5, 0, 100, np.array(chances), np.ones(3), np.ones(3), True)
    assert words in _on_peak(peak, 100, SimpleNamespace(end=19_000, dated=True))


def forecasts(model, locations, error):
    rows = [
        (model, START + dt.timedelta(weeks=3), "cases", 1, place, level, 100 + error * (1 + index) * level)
        for index, place in enumerate(locations)
        for level in (0.25, 0.5, 0.75)
    ]
    columns = ["model_id", "reference_date", "target", "horizon", "location", "output_type_id", "value"]
    return pl.DataFrame(rows, schema=columns, orient="row")


TRUTH = pl.concat(weeks(cases=[90, 120, 95, 110, 100], location=[code] * 5) for code in ("01", "02"))


def test_models_are_compared_however_they_spell_a_location():
    made = [forecasts("a", ["01", "02"], 10), forecasts("b", ["1", "2"], 30)]
    result = epiwerk.score(made, TRUTH, baseline="a")
    ranking = result.tables["ranking"]
    assert ranking["relative_skill"].to_list() == pytest.approx([1, 3])
    assert ranking["share"].to_list() == [1, 1]
    assert "1 = 01" in said(result)["score.one_spelling"]
    assert not any("a, cases" in each.text and "times" in each.text for each in result.findings)


def test_a_baseline_of_its_own_may_spell_locations_otherwise():
    result = epiwerk.score(forecasts("a", ["01", "02"], 10), TRUTH, baseline=forecasts("b", ["1", "2"], 20))
    assert result.tables["overall"]["relative_wis"].item() == pytest.approx(0.5)
