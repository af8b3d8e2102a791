"""The answer names what its figures count, and its notes fit the analysis."""

import datetime as dt

import numpy as np
import polars as pl
import pytest

import epiwerk
from epiwerk.effects.inference import Inference
from epiwerk.effects.present.wording import with_interval

MONDAY, START, DAYS = dt.date(2024, 1, 1), 56, 91
COUNTS = np.random.default_rng(3).poisson(40, (20, DAYS))


def table(column, values, step=1):
    units, periods = values.shape
    return pl.DataFrame(
        {
            "date": np.tile(np.datetime64(MONDAY) + step * np.arange(periods) + step - 1, units),
            "region": np.repeat([f"Town {chr(65 + n)}a" for n in range(units)], periods),
            column: values.ravel(),
        }
    )


def run(column, values, step=1, method="did", **options):
    starts = {"Town Aa": MONDAY + dt.timedelta(START)}
    return epiwerk.effect(method, table(column, values, step), treated=starts, **options)


def said(result):
    return " ".join(finding.text for finding in result.findings)


@pytest.mark.parametrize("method", ["did", "synth"])
@pytest.mark.parametrize(
    ("column", "words"),
    [("cumulative_cases", "new cases"), ("total_deaths", "new deaths"), ("Anzahl", "new counts")],
)
def test_steps_of_a_running_total_are_not_called_the_total(method, column, words):
    result = run(column, COUNTS.cumsum(axis=1), method=method, counts="cumulative")
    new = COUNTS[0, START : START + 28].sum()
    assert f"{words} (from {column}) in Town Aa came to {new:,}." in said(result)


def test_steps_of_a_running_rate_are_a_change():
    result = run("total_cases_per_million", COUNTS.cumsum(axis=1) / 7, counts="cumulative")
    assert "change in total_cases_per_million in Town Aa" in said(result)


def test_the_mean_effect_names_its_period():
    daily = run("cases", COUNTS)
    assert "effect on cases a day is" in said(daily)
    assert "cases in Town Aa came to" in said(daily)
    assert "effect on cases a week is" in said(run("cases", COUNTS.reshape(20, -1, 7).sum(axis=2), 7))
    assert "effect on 7-day cases is" in said(run("cases", COUNTS, sum_over=7))
    assert "effect on beds is" in said(run("beds", COUNTS, counts="current"))


def test_key_figures_carry_their_unit_and_their_doubt():
    first, mean, *_ = run("cases", COUNTS).brief.figures
    assert first.detail.endswith("It includes zero.")
    assert mean.detail.startswith("cases a day")


def test_rates_get_an_interval_and_no_word_against_it():
    result = run("incidence", COUNTS / 7)
    assert result.tables["first_weeks"]["change_low"][0] is not None
    assert "need counts" not in said(result)


def test_rows_after_a_measure_ends_are_not_said_to_lack_a_value():
    law = np.zeros(COUNTS.shape)
    law[0, START : START + 14] = 1
    law[5, :3] = np.nan
    frame = table("cases", COUNTS).with_columns(law=pl.Series(law.ravel(), nan_to_null=True))
    result = epiwerk.effect("did", frame, unit="region", time="date", outcome="cases", treated="law")
    assert "Treatment switches off" in said(result)
    assert "lack of a value: 3 of" in said(result)


def test_a_limit_near_zero_has_no_idle_digits():
    assert with_interval(Inference(-0.46, 0.2, -0.92, 5.39e-5, 0.06), percent=True).endswith("+0.01%)")
    assert with_interval(Inference(2e-5, 1e-5, 1e-6, 5.39e-5, 0.04), percent=True).endswith("+0.00539%)")
