"""What `run`, `sweep` and `optimize` say of a fitted wave whose file has been edited."""

import datetime as dt
import re

import numpy as np
import polars as pl
import pytest

import epiwerk
from epiwerk.core.reading import DataOptions
from epiwerk.fitting.wave.assumptions import assume
from epiwerk.fitting.wave.building import find_wave
from epiwerk.scenarios.present.differences import either_way

FIRST = dt.date(2031, 3, 3)


def table(**columns):
    days = len(next(iter(columns.values())))
    return pl.DataFrame({"date": [FIRST + dt.timedelta(day) for day in range(days)], **columns})


def said(result):
    return {each.code: each.text for each in result.findings}


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    random, mean = np.random.default_rng(2), 100 * 2 ** (np.arange(56) / 14)
    data = table(cases=random.poisson(mean), deaths=random.poisson(mean / 100))
    file = tmp_path_factory.mktemp("wave") / "fitted.toml"
    epiwerk.fit(data, population=20_000_000, disease="covid-19", threads=1).save(file)
    return file


@pytest.fixture(scope="module")
def as_written(fitted):
    return epiwerk.run(fitted, runs=20, threads=1)


def acting_on(parameter, fitted):
    file = fitted.with_name(f"{parameter}.toml")
    file.write_text(fitted.read_text().replace('parameter = "beta"', f'parameter = "{parameter}"'))
    return file


@pytest.mark.parametrize(
    ("parameter", "dragged"),
    [("infectious_days", "beta"), ("immune", "beta"), ("reported", "deaths_per_infection")],
)
def test_a_measure_that_drags_another_rate_along_is_warned_of(fitted, parameter, dragged):
    result = epiwerk.run(acting_on(parameter, fitted), runs=20, threads=1)
    assert f"“{parameter}” also changes “{dragged}”" in said(result)["study.measure_drags"]


@pytest.mark.parametrize("parameter", ["beta", "reproduction", "deaths_per_case", "latent_days"])
def test_a_measure_that_does_what_it_says_is_not(fitted, parameter):
    assert "study.measure_drags" not in said(epiwerk.run(acting_on(parameter, fitted), runs=20, threads=1))


def test_sweep_and_optimize_warn_of_it_too(fitted):
    file = acting_on("infectious_days", fitted)
    swept = epiwerk.sweep(file, vary={"measure.multiply": [0.5, 1]}, runs=5, threads=1)
    assert "study.measure_drags" in said(swept)
    assert "study.measure_drags" in said(epiwerk.optimize(file, runs=5, threads=1))


def test_optimize_does_not_advise_a_start_before_the_data_end(fitted):
    result = epiwerk.optimize(fitted, runs=10, threads=1)
    assert "at its highest" in said(result)["optimize.on_bound"]
    assert "at its lowest" not in said(result)["optimize.on_bound"]


def test_infections_name_the_share_that_they_rest_on(as_written):
    assert "“cases” counts 5% to 80% of them" in said(as_written)["run.past.totals"]


def test_the_r0_of_the_lead_in_is_no_headline(as_written):
    assert "r0" not in as_written.views["summary"].columns
    assert "r0" in as_written.tables["summary"]


@pytest.mark.parametrize(
    ("helped", "kind", "words"),
    [(93, "averts", "93%"), (6, "adds", "94%"), (80, "unclear", "80%"), (50, "unclear", "^range$")],
)
def test_an_effect_of_both_signs_says_how_often_it_helps(helped, kind, words):
    difference = either_way(pl.Series([9.0] * helped + [-9.0] * (100 - helped)), "9 deaths", "range")
    assert difference.kind == kind
    assert re.search(words, difference.size)


def test_most_infections_are_not_fatal():
    assert assume("covid-19", "deaths", False, {}).reported[1] == 0.03
    assert assume("covid-19", "deaths", True, {}).reported[1] == 1  # as in a care home
    assert assume("ebola", "deaths", False, {}).reported[1] == 1


def test_a_fit_to_deaths_does_not_warn_of_its_own_lead_in():
    deaths = np.random.default_rng(3).poisson(0.02 * 2 ** (np.arange(84) / 7))
    fit = epiwerk.fit(table(deaths=deaths), population=5_000_000, disease="covid-19", threads=1)
    assert "run.wave_from_nobody" not in said(epiwerk.run(fit.scenario, runs=20, threads=1))


@pytest.mark.parametrize(("day", "warned"), [(40, True), (90, False)])
def test_only_revisions_of_the_fitted_days_are_warned_of(day, warned):
    counts = np.arange(100, 200)
    counts[day] = -30
    options = DataOptions.of(population=10**6, counts="cumulative", until=FIRST + dt.timedelta(62))
    wave = find_wave(table(cases=counts.cumsum()), options, None, 4, None, {})
    assert any(each.code == "reading.total_falls" for each in wave.findings) == warned


def test_a_peak_within_the_projection_is_named():
    counts = np.random.default_rng(4).poisson(2 ** (np.arange(21) / 4))
    result = epiwerk.fit(table(cases=counts), population=3000, disease="norovirus", method="ode", threads=1)
    top = re.search(r"highest on .+, at (\d+) a day", said(result)["fit.wave.day_ahead"])
    assert int(top[1]) == pytest.approx(result.tables["projection"]["q50"].max(), abs=1)
