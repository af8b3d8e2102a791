"""The first weeks with unequal regions, gaps, corrections and a short past; matches within the noise."""

import datetime as dt

import numpy as np
import polars as pl
import pytest

import epiwerk
from epiwerk.effects import stage

MONDAY, START = dt.date(2021, 1, 4), 56
GROWTH = 1.03 ** np.arange(START + 28)


def town(number):
    return f"Town {chr(65 + number % 26)}{chr(97 + number // 26)}"


def reports(people):
    """One steady rise for all, at incidences that differ; the first regions lie in the middle."""
    rng = np.random.default_rng(2)
    level = np.exp(rng.normal(0, 0.3, len(people)) * (np.arange(len(people)) > 3))
    return rng.poisson(5e-4 * (people * level)[:, None] * GROWTH).astype(float)


def run(method, counts, people=None, treated=1, start=START, **options):
    units, days = counts.shape
    frame = pl.DataFrame(
        {
            "date": np.tile(np.datetime64(MONDAY) + np.arange(days), units),
            "region": np.repeat([town(n) for n in range(units)], days),
            "new_cases": counts.ravel(),
        }
        | ({} if people is None else {"population": np.repeat(people, days)})
    )
    starts = {town(n): MONDAY + dt.timedelta(start) for n in range(treated)}
    return epiwerk.effect(method, frame.drop_nans(), treated=starts, **options)


def lead(result):
    return result.tables["first_weeks"].row(0, named=True)


def codes(result):
    return {finding.code: finding for finding in result.findings}


@pytest.mark.parametrize("method", ["did", "synth"])
def test_several_treated_count_by_their_cases(method):
    people = np.r_[3e6, np.full(23, 2e5)]
    counts = reports(people)
    without = counts[:4, START:].sum() * 1e5 / people[:4].sum()
    counts[0, START:] = (counts[0, START:] * 0.2).round()
    assert lead(run(method, counts, people, treated=4))["expected"] == pytest.approx(without, rel=0.03)


@pytest.mark.parametrize("method", ["did", "synth"])
def test_days_without_a_value_count_on_neither_side(method):
    counts = reports(np.full(20, 4e5))
    counts[0, START + 10 :] = np.nan
    result = run(method, counts)
    assert lead(result)["observed"] == np.nansum(counts[0, START:])
    assert lead(result)["change"] == pytest.approx(0, abs=0.04)
    assert "missing for Town Aa, so up to 18 of these days" in result.findings[0].text


def test_a_donor_that_stops_reporting_is_no_stand_in():
    counts = reports(np.full(20, 4e5))
    counts[4:12, START + 5 :] = np.nan
    result = run("synth", counts)
    assert lead(result)["change"] == pytest.approx(0, abs=0.04)
    assert "missing" not in result.findings[0].text


@pytest.mark.parametrize("day", [START - 20, START + 4])
def test_a_correction_is_read_both_ways(day):
    counts = np.full((20, START + 28), 100.0)
    counts[0, day : day + 2] += 1000, -1000
    result = run("did", counts)
    both = (3700, 2800) if day > START else (2800, 3700)
    assert (lead(result)["observed"], lead(result)["expected"]) == pytest.approx(both)
    assert result.findings[0].text.endswith("the effect is 0% instead.")


def test_a_small_correction_needs_no_word():
    counts = reports(np.full(20, 4e5))
    counts[0, START + 3] = -2
    assert "Negative" not in run("did", counts).findings[0].text


@pytest.mark.parametrize(("start", "level"), [(5, "warning"), (20, "note"), (28, None)])
def test_a_short_time_before_the_start_is_named(start, level):
    found = codes(run("did", reports(np.full(20, 4e5)), start=start)).get("effect.short_baseline")
    assert (found and found.level) == level
    assert not found or f"Only {start} days" in found.text


def test_without_an_interval_the_answer_says_so():
    assert run("did", reports(np.full(2, 4e5))).findings[0].text.endswith("how much of that is chance.")


def test_no_estimate_is_doubted_where_none_is_given():
    counts = reports(np.full(20, 4e5))
    counts[0] = (counts[0] * GROWTH).round()
    result = run("did", counts)
    assert result.findings[0].code == "effect.no_conclusion"
    assert codes(result)["effect.pre_trend.not_parallel"].text.endswith("were not parallel.")


def test_a_lead_within_the_noise_has_matches():
    x = np.zeros((21, 4))
    x[:, 0] = -0.05 * np.arange(21)
    matches = [
        stage._matches(x, np.array([0]), np.arange(1, 21), np.array([1, 0, 0, 0]), np.full(4, error))
        for error in (0.12, 0.16)
    ]
    assert matches[0] is None
    assert list(matches[1]) == list(range(1, 19))


def test_a_mean_over_gaps_follows_the_controls():
    y, controls = np.array([[2, 4, np.nan], [1, 2, 6]]), np.array([False, True])
    assert stage._mean_over_gaps(y, controls, True) == pytest.approx([6, 3])
    assert stage._mean_over_gaps(y, controls, False) == pytest.approx([4.5, 3])
