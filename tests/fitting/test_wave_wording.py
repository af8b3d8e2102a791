"""What the answer for a file of counts says, and what it spares the reader."""

import datetime as dt
import re
from types import SimpleNamespace

import numpy as np
import polars as pl
import pytest

import epiwerk
from epiwerk.core.reading import DataOptions
from epiwerk.decisions.optimization import evaluation
from epiwerk.fitting.wave.building import find_wave

PEOPLE, FIRST, DOUBLING = 50_000_000, dt.date(2031, 3, 3), 12


def table(**columns):
    days = len(next(iter(columns.values())))
    return pl.DataFrame({"date": [FIRST + dt.timedelta(day) for day in range(days)], **columns})


def said(result):
    return {each.code: each.text for each in result.findings}


@pytest.fixture(scope="module")
def rising():
    counts = np.random.default_rng(1).poisson(20 * 2 ** (np.arange(56) / DOUBLING))
    return epiwerk.fit(table(cases=counts), population=PEOPLE, disease="covid-19", threads=1)


def test_the_last_weeks_have_a_doubling_time(rising):
    pace = re.search(
        r"In those weeks they doubled every (\S+) days \((\S+) to (\S+)\)", said(rising)["fit.r_now"]
    )
    days, low, high = map(float, pace.groups())
    assert low < DOUBLING < high
    assert days == pytest.approx(DOUBLING, rel=0.2)


def test_a_measure_that_acts_too_early_is_named_as_a_whole(rising, tmp_path):
    rising.save(file := tmp_path / "fitted.toml")
    result = epiwerk.run(file, set={"measure.from": 30}, threads=1)
    assert "“measure” already acts on the fitted days" in said(result)["study.leaves_fit.early"]


def test_a_sweep_says_that_its_figures_are_means(rising, tmp_path):
    rising.save(file := tmp_path / "fitted.toml")
    result = epiwerk.sweep(file, vary={"measure.multiply": "0.5,1"}, runs=8, threads=1)
    assert "means of 8 runs" in said(result)["sweep.lowest"]


@pytest.mark.parametrize(("lag", "warned"), [(0, True), (14, False)])
def test_deaths_that_come_too_soon_for_the_model(lag, warned):
    random, days = np.random.default_rng(2), np.arange(84)
    cases, deaths = (4000 * np.exp(-(((days - 40 - late) / 22) ** 2)) for late in (0, lag))
    counts = table(new_cases=random.poisson(cases), new_deaths=random.poisson(deaths / 10))
    found = said(epiwerk.fit(counts, population=PEOPLE, disease="covid-19", threads=1))
    assert bool({"fit.wave.outcome_too_soon", "fit.wave.outcomes_left_out"} & found.keys()) == warned
    assert warned or "to be about 14," in found["fit.wave.outcome_lag"]


def codes(counts, **options):
    wave = find_wave(table(cases=counts), DataOptions.of(population=PEOPLE, **options), None, 4, None, {})
    return [each.code for each in wave.findings]


def test_only_gaps_in_the_fitted_weeks_are_warned_of():
    counts = [500 + day % 5 for day in range(400)]
    assert "reading.missing" not in codes([*counts[:9], None, *counts[10:]])
    assert "reading.missing" in codes([*counts[:-20], None, *counts[-19:]])


def test_an_incomplete_last_day_is_said_to_be_left_out():
    counts = [*(500 + day % 5 for day in range(70)), 20]
    assert codes(counts) == ["fit.wave.incomplete_left_out"]
    assert codes(counts, until=FIRST + dt.timedelta(60)) == []


@pytest.mark.parametrize(
    ("gaps", "worse"), [([-1.0] * 99 + [120.0], False), ([1.0, 2.0] * 50, True), ([3.0], True)]
)
def test_a_policy_is_beaten_only_beyond_the_noise_of_the_runs(gaps, worse):
    outcome = SimpleNamespace(_gaps=lambda _: np.array(gaps))
    assert evaluation.PolicyOutcome.is_clearly_worse_than(outcome, "other") == worse
