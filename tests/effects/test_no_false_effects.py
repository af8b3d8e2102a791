"""Designs that epidemics bring: unequal and shared noise, measures that follow the outcome, long files."""

import datetime as dt
import sys
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import epiwerk
from epiwerk.report.images import as_image

sys.path.append(str(Path(__file__).parents[2]))

from audit._studies import Noise, Waves

COLUMNS = {"unit": "unit", "time": "time", "outcome": "y", "treated": "first"}
MONDAY = dt.date(2021, 1, 4)


def table(study):
    units, periods = study.outcome.shape
    unit, time = np.divmod(np.arange(units * periods), periods)
    first = np.where(np.isfinite(study.start), study.start + 1, 0).astype(int)
    names = np.array(study.names or [f"{number * 7919 % 10007:x}z" for number in range(units)])
    weights = np.ones(units) if study.weights is None else study.weights
    columns = {"y": study.outcome.ravel(), "first": first[unit], "w": weights[unit]}
    return pl.DataFrame({"unit": names[unit], "time": time + 1, **columns})


def run(design, method="did", seed=0, **options):
    study = design(np.random.default_rng(seed))
    return epiwerk.effect(method, table(study), **COLUMNS, scale=study.scale, **options), study.truth


def row(result, name="summary"):
    return result.tables[name].row(0, named=True)


def width(result):
    return row(result)["high"] - row(result)["low"]


def codes(result, level):
    return [finding.code for finding in result.findings if finding.level == level]


@pytest.mark.parametrize("method", ["did", "synth"])
def test_a_noisier_treated_unit_gets_a_wider_interval(method):
    small, equal = (run(Noise(periods=60, size=size), method)[0] for size in (0.04, 1))
    assert width(small) / width(equal) == pytest.approx(5, rel=0.3)
    assert "effect.noise.noisier" in codes(small, "note")


def test_one_heavy_unit_of_four_counts_as_one():
    result, _ = run(Noise(4, 200, 40, weight=1000), weights="w")
    assert width(result) == pytest.approx(2 * 1.96 * np.sqrt(2 / 20), rel=0.2)
    assert "effect.noise.effective" in codes(result, "note")


@pytest.mark.parametrize("treated", [2, 5, 40])
def test_independent_units_get_the_textbook_interval(treated):
    widths = [width(run(Noise(treated, 200 + treated, 60), seed=seed)[0]) for seed in range(5)]
    assert np.median(widths) == pytest.approx(2 * 1.96 * np.sqrt(2 / 30 * (1 / treated + 1 / 200)), rel=0.2)


@pytest.mark.parametrize(("known_by", "periods"), [("codes", 4), ("", 100)])
def test_districts_of_a_state_share_their_errors(known_by, periods):
    result, _ = run(Noise(10, 300, periods, shared=0.5, known_by=known_by))
    assert width(result) == pytest.approx(2 * 1.96 * np.sqrt(4 / periods * 0.55 * (1 + 1 / 29)), rel=0.35)
    assert f"effect.together.{known_by or 'residuals'}" in codes(result, "note")


@pytest.mark.parametrize("method", ["did", "synth"])
@pytest.mark.parametrize("units", [5, 12, 25])
def test_the_interval_and_p_agree(method, units):
    for effect in (0.5, 1.5, 2.5, 6):
        found = row(run(Noise(1, units, effect=effect), method)[0])
        assert (found["p_value"] <= 0.05) == (not found["low"] <= 0 <= found["high"])


@pytest.mark.parametrize("method", ["did", "synth"])
@pytest.mark.parametrize("design", [Waves(populations=False, chosen_by="growth"), Waves(12, 30)])
def test_treating_the_hardest_hit_allows_no_conclusion(method, design):
    result, _ = run(design, method)
    assert codes(result, "answer") == ["effect.no_conclusion"]
    assert "wave's own course" in result.findings[0].text


def test_controls_at_the_same_stage_take_over():
    result, truth = run(Waves(10, 200, politics=1, cut=0.6, week=9), seed=2)
    matched = row(result, "same_stage")
    assert matched["low"] < truth < matched["high"] < 0
    gaps = result.tables["same_stage_series"].filter(pl.col("time") > 9)["gap"]
    assert gaps.mean() == pytest.approx(matched["estimate"])


def surveillance(days=300, regions=25):
    """One course in all regions. From day 60, the first has half the cases for four weeks."""
    rng, day = np.random.default_rng(0), np.arange(days)
    mean = np.linspace(1, 3, regions)[np.roll(np.arange(regions), 15), None] * (
        1 + 300 * np.sin(day / 50) ** 2
    )
    mean[0, 60:88] /= 2
    dates = pl.date_range(MONDAY, MONDAY + dt.timedelta(days - 1), eager=True)
    names = [f"Town {chr(65 + number)}" for number in range(regions)]
    frame = pl.DataFrame({"date": dates, **dict(zip(names, rng.poisson(mean), strict=True))})
    return frame.unpivot(index="date", variable_name="region", value_name="new_cases"), dates[60]


@pytest.mark.parametrize("method", ["did", "synth"])
def test_a_surveillance_file_leads_with_the_first_weeks(method):
    frame, start = surveillance()
    result = epiwerk.effect(method, frame, treated={"Town A": start})
    early = row(result, "first_weeks")
    assert codes(result, "answer") == ["effect.first_weeks.total"]
    assert (early["days"], early["observed"]) == (28, frame["new_cases"][60:88].sum())
    assert early["change"] == pytest.approx(-0.5, abs=0.02)
    assert early["change_low"] < early["observed"] / early["expected"] - 1 < early["change_high"] < -0.4
    later = result.tables["series"].filter(pl.col("time") >= start)
    assert row(result)["estimate"] == pytest.approx(later["gap"].mean())
    assert as_image(result.charts["first_weeks"], "svg")


def test_the_first_weeks_of_different_starts():
    frame, start = surveillance(120)
    treated = {"Town A": start, "Town D": start + dt.timedelta(10)}
    early = row(epiwerk.effect("did", frame, treated=treated), "first_weeks")
    halved = frame["new_cases"][60:88].sum()
    assert early["expected"] == pytest.approx(early["observed"] + halved, rel=0.04)


def test_no_chart_shows_fewer_than_no_cases():
    frame, start = surveillance(120)
    result = epiwerk.effect("did", frame, treated={"Town P": start + dt.timedelta(50)}, sum_over=2)
    assert result.tables["series"]["counterfactual"].min() < 0
    assert "effect.below_zero" in [finding.code for finding in result.findings]
    assert "−" not in as_image(result.charts["counterfactual"], "svg").decode()
