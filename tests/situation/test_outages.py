"""Unreported deaths are no deficit, and a group's older figure is not passed off as the latest."""

import datetime as dt

import numpy as np
import polars as pl
import pytest

import epiwerk

END = dt.date(2019, 10, 20)


def _analyzed(tmp_path, name, series, label="region", **options):
    rows = [
        {"date": END - dt.timedelta(weeks=ago), **({label: key} if key else {}), name: int(value)}
        for key, values in series.items()
        for ago, value in enumerate(values[::-1])
    ]
    pl.DataFrame(rows).sort("date").write_csv(tmp_path / "weekly.csv")
    return epiwerk.analyze(tmp_path / "weekly.csv", **options)


def _deaths(mean, seed=1):
    return np.random.default_rng(seed).poisson(mean * (1 + 0.1 * np.cos(np.arange(340) * 2 * np.pi / 52.18)))


def _said(result):
    return " ".join(str(finding.text) for finding in result.findings)


@pytest.mark.parametrize(
    ("start", "backlog", "weeks"), [(-30, False, 48), (-30, True, 47), (-130, False, 52)]
)
def test_an_outage_is_neither_deficit_nor_excess(tmp_path, start, backlog, weeks):
    deaths = _deaths(1500)
    deaths[start + 4] += backlog * deaths[start : start + 4].sum()
    deaths[start : start + 4] = 0
    result = _analyzed(tmp_path, "deaths", {"": deaths})
    excess = result.tables["excess"].row(0, named=True)
    assert excess["periods"] == weeks
    assert abs(excess["excess"]) < 0.015 * excess["expected"]
    assert "taken for missing reports" in _said(result)
    assert (f"{weeks} can be compared" in _said(result)) == (weeks < 52)


def test_a_total_loses_the_weeks_that_a_region_did_not_report(tmp_path):
    east = _deaths(400)
    east[-30:-22] = 0
    said = _said(_analyzed(tmp_path, "deaths", {"North": _deaths(900, 2), "East": east}))
    assert "44 can be compared" in said
    assert "East: Zero deaths" in said
    assert "clearly fewer" not in said


def test_a_small_town_may_have_a_week_without_deaths(tmp_path):
    deaths = _deaths(3)
    assert (deaths[-52:] == 0).any()
    result = _analyzed(tmp_path, "deaths", {"": deaths})
    assert result.tables["excess"]["periods"][0] == 52
    assert "taken for missing reports" not in _said(result)


@pytest.mark.parametrize("falls", [True, False])
def test_a_group_with_older_figures_is_dated(tmp_path, falls):
    young, old = np.random.default_rng(3).poisson([[120], [2000]], (2, 30))
    if falls:
        young[-2:] = 40, 17
    said = _said(_analyzed(tmp_path, "cases", {"0-14": young, "15+": old}, "age_group", by="age_group"))
    assert ("The figures end earlier for 0-14 (2019-" in said) == falls
    assert ("The latest are: 0-14 (17)." in said) == falls
