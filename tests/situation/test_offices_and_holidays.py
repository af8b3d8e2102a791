"""Regions that report at different speeds, holidays beside the weeks that are judged, and fewer tests."""

import datetime as dt

import numpy as np
import polars as pl
import pytest

import epiwerk
from epiwerk.core.result import Result
from epiwerk.situation.holidays import usual_dips

PROMPT = np.array([0.7, 0.25, 0.05, 0, 0, 0, 0, 0])
SLOW = np.array([0.02, 0.03, 0.1, 0.15, 0.2, 0.2, 0.2, 0.1])


def answer(result: Result) -> str:
    return " ".join(finding.text for finding in result.findings if finding.level == "answer")


def dates(first: str, n: int, step: int = 1) -> list[dt.date]:
    return [dt.date.fromisoformat(first) + dt.timedelta(step * i) for i in range(n)]


def reported(offices: dict[str, tuple[float, float, np.ndarray]], seed: int = 0) -> Result:
    """Each office has its cases a day at the end, their growth rate, and its delays."""
    rng, days, rows = np.random.default_rng(seed), dates("2025-08-04", 90), []
    for name, (level, rate, delays) in offices.items():
        counts = rng.poisson(level * np.exp(rate * np.arange(-89, 1))[:, None] * delays)
        rows += [(days[i], days[i + j], name, int(n)) for (i, j), n in np.ndenumerate(counts) if i + j < 90]
    frame = pl.DataFrame(rows, ["onset_date", "report_date", "region", "cases"], orient="row")
    return epiwerk.analyze(frame, date_column="onset_date", disease="covid-19")


def by_region(result: Result, column: str) -> dict[str, float]:
    return dict(result.tables["latest"].select("region", column).iter_rows())


def test_a_slow_office_lends_no_cases_to_a_prompt_one():
    result = reported({"Aton": (500, 0, PROMPT), "Beton": (500, 0, SLOW)})
    assert by_region(result, "rt") == pytest.approx({"Aton": 1, "Beton": 1}, abs=0.07)
    assert not {"rising", "falling"} & set(by_region(result, "trend").values())
    low, high = by_region(result, "rt_low"), by_region(result, "rt_high")
    assert high["Beton"] - low["Beton"] > high["Aton"] - low["Aton"]


def test_regions_keep_their_own_trends_in_a_nowcast():
    result = reported({"Aton": (500, 0.03, SLOW), "Beton": (500, -0.03, SLOW)})
    rate, low, high = (by_region(result, "growth_rate" + end) for end in ("", "_low", "_high"))
    assert rate["Aton"] > 0 > rate["Beton"]
    assert low["Aton"] < 0.03 < high["Aton"]
    assert low["Beton"] < -0.03 < high["Beton"]


@pytest.mark.parametrize("first_closed", [21, 23, 24])
def test_a_dip_that_begins_before_christmas_eve_is_no_fall(first_closed):
    days = dates("2024-10-14", 80)
    means = [(250 if day >= dt.date(2024, 12, first_closed) else 500) for day in days]
    weekdays = np.resize([1.4, 1.3, 1.2, 1.1, 1.1, 0.5, 0.4], 80)
    frame = pl.DataFrame({"date": days, "cases": np.random.default_rng(1).poisson(means * weekdays)})
    row = epiwerk.analyze(frame, disease="covid-19").tables["latest"].row(0, named=True)
    assert row["trend"] == "unclear"
    assert row["rt_high"] > 1


def test_the_rebound_after_the_holidays_is_explained():
    def said(last: list[int]) -> str:
        frame = pl.DataFrame({"week_ending": dates("2025-08-17", 22, 7), "cases": [800] * 19 + last})
        return answer(epiwerk.analyze(frame, disease="norovirus"))

    assert "Christmas" in said([360, 470, 820])
    assert "Christmas" not in said([790, 810, 820])


def closed_over_christmas(ends: list[dt.date]) -> np.ndarray:
    """The share of each week's working days on which practices are open."""
    days = [[end - dt.timedelta(i) for i in range(2, 7)] for end in ends]
    return np.array([[0.4 if f"{d:%m%d}" >= "1224" or f"{d:%m%d}" == "0101" else 1 for d in w] for w in days])


def test_christmas_does_not_lower_what_is_expected_beside_it():
    ends = dates("2010-01-10", 525, 7)
    means = 2000 * closed_over_christmas(ends).mean(-1)
    frame = pl.DataFrame({"week_ending": ends, "cases": np.random.default_rng(2).poisson(means)})
    found = epiwerk.analyze(frame).tables["expected"].tail(9)
    ordinary = means[-9:] == 2000
    assert found["expected"].to_numpy()[ordinary] == pytest.approx(2000, rel=0.04)
    assert found["expected"].to_numpy() == pytest.approx(means[-9:], rel=0.2)
    assert found["upper"].to_numpy().max() < 2500


def test_a_wave_at_new_year_or_mere_noise_is_seldom_a_dip():
    ends = np.array([(day - dt.date(1970, 1, 1)).days for day in dates("2010-01-10", 420, 7)])
    wave = np.exp(3 * np.cos(2 * np.pi * (ends - ends[0] - 30) / 365.25))
    counts = np.random.default_rng(3).poisson(np.repeat([50 * wave, np.full(420, 50)], 200, 0))
    left = usual_dips(counts.astype(float), ends, is_count=True)
    assert (left < 1).any(-1).mean() < 0.1


@pytest.mark.parametrize(("fall", "told"), [(0.12, True), (0, False)])
def test_fewer_tests_may_hide_a_rise(fall, told):
    tests = np.rint(20_000 * np.exp(-fall * np.arange(16))).astype(int)
    positive = np.random.default_rng(4).poisson(800, 16)
    frame = pl.DataFrame({"week_ending": dates("2025-08-10", 16, 7), "tests": tests, "positive": positive})
    assert ("may hide a trend" in answer(epiwerk.analyze(frame, column="positive"))) == told
