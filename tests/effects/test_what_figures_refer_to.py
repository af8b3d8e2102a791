"""An answer says which table a figure is in, why rows are left out, and when reports may have ended."""

import datetime as dt

import numpy as np
import polars as pl
import pytest

import epiwerk
from epiwerk.effects.inference import Inference
from epiwerk.effects.present.wording import may_be_none

DAYS = [dt.date(2024, 1, 1) + dt.timedelta(day) for day in range(70)]
NAMES = [f"R{letter}" for letter in "abcdefghijklmnopqrstuvwx"]


def answer(tmp_path, counts, people=None):
    frame = pl.DataFrame(
        {"date": DAYS * len(NAMES), "region": np.repeat(NAMES, len(DAYS)), "cases": counts.ravel()}
    )
    if people:
        frame = frame.with_columns(population=pl.Series([each for each in people for _ in DAYS]))
    frame.write_csv(tmp_path / "cases.csv")
    return epiwerk.effect("did", tmp_path / "cases.csv", treated={"Ra": "2024-02-05"})


def codes(result):
    return [finding.code for finding in result.findings]


def steady(mean):
    return np.random.default_rng(1).poisson(mean, (len(NAMES), len(DAYS)))


@pytest.mark.parametrize("people", [None, [5_000_000] * 24])
@pytest.mark.parametrize(
    ("mean", "end", "warned"), [(30, 35, True), (30, 50, True), (30, 60, False), (1, 35, False)]
)
def test_counts_that_stop_at_once_may_be_reports_that_ended(tmp_path, people, mean, end, warned):
    counts = steady(mean)
    counts[0, end:] = 0
    assert ("effect.fallen_silent" in codes(answer(tmp_path, counts, people))) == warned


def test_a_region_without_a_population_does_not_lack_values(tmp_path):
    found = codes(answer(tmp_path, steady(30), [100_000] * 23 + [None]))
    assert "effect.no_population" in found
    assert "effect.missing_values" not in found


def test_a_matched_estimate_names_its_own_table(tmp_path):
    wave = np.linspace(20, 60, 24)[:, None] * np.exp(0.04 * np.arange(70))
    counts = np.random.default_rng(1).poisson(wave)
    frame = pl.DataFrame({"date": DAYS * 24, "region": np.repeat(NAMES, 70), "cases": counts.ravel()})
    frame.with_columns(population=100_000).write_csv(tmp_path / "cases.csv")
    treated = dict.fromkeys([NAMES[i] for i in (15, 17, 18, 19, 21)], "2024-02-05")
    result = epiwerk.effect("did", tmp_path / "cases.csv", treated=treated)
    assert "same_stage" in result.tables
    assert "effect.whole_time.same_stage" in codes(result)
    assert result.brief.figures[-1].detail == "Of the mean effect."


def test_a_test_without_an_interval_is_not_told_as_no_test():
    assert "no limits" in may_be_none(Inference(-1.5, 0.5, p_value=0.18))
    assert "cannot tell" in may_be_none(Inference(-1.5))
