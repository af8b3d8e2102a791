"""What a reader must not miss: a small group's alert, a rise in testing, a rank that rests on few cases."""

import datetime as dt

import numpy as np
import polars as pl
import pytest
from scipy.stats import gamma

import epiwerk
from epiwerk.core.reading import AmbiguityError
from epiwerk.core.stats.dispersion import measure
from epiwerk.core.stats.rt import daily_rt


def dates(n, step=1):
    return [dt.date(2012, 1, 1) + dt.timedelta(step * i) for i in range(n)]


def answer(result):
    return " ".join(finding.text for finding in result.findings if finding.level == "answer")


def diseases(factor):
    rng, weeks = np.random.default_rng(5), np.arange(290)
    means = {"Campylobacter": np.full(290, 900), "Legionella": 12 * np.where(weeks > 283, factor, 1)}
    return pl.concat(
        pl.DataFrame({"date": dates(290, 7), "disease": name, "cases": rng.poisson(mean)})
        for name, mean in means.items()
    )


def test_a_small_groups_alert_is_not_hidden_by_the_highest_group():
    frame = diseases(4)
    result = epiwerk.analyze(frame, by="disease")
    assert "1 of 2 groups is unusually high: Legionella" in answer(result)
    assert "Campylobacter: The week to" in answer(result)
    alone = epiwerk.analyze(frame, where="disease=Legionella")
    columns = "expected", "upper", "alert"
    assert result.tables["groups"].select(columns).row(1) == alone.tables["expected"].select(columns).row(-1)
    assert "Of the 8 weeks before, 5 were unusually high." in answer(alone)


def test_groups_with_nothing_amiss_are_said_to_be_compared():
    text = answer(epiwerk.analyze(diseases(1), by="disease"))
    assert "No group is unusually high for the time of year (2 compared)." in text
    assert "weeks before" not in text


def pathogens():
    rng, weeks = np.random.default_rng(3), np.arange(16)
    tests = (2000 * 1.15**weeks * rng.uniform(0.95, 1.05, 16)).astype(int)
    shares = {"Influenza A": 0.02 * 1.2**weeks, "RSV": 0.1, "SARS-CoV-2": 0.3 * 0.8**weeks}
    return pl.concat(
        pl.DataFrame(
            {"date": dates(16, 7), "pathogen": name, "tests": tests, "positive": rng.binomial(tests, p)}
        )
        for name, p in shares.items()
    )


def test_rising_groups_are_read_like_the_others_and_not_left_out():
    result = epiwerk.analyze(pathogens(), by="pathogen", column="positive")
    assert result.tables["groups"]["group"].to_list() == ["Influenza A", "RSV", "SARS-CoV-2"]
    assert "analyze.by.like_others" in {finding.code for finding in result.findings}
    assert "In RSV, the number of tests accounts for most" in answer(result)


def test_the_question_for_a_column_does_not_go_on_to_ask_for_one_group():
    with pytest.raises(AmbiguityError) as asked:
        epiwerk.analyze(pathogens(), by="pathogen")
    assert asked.value.option == "column"
    assert "pathogen=" not in str(asked.value)


@pytest.mark.parametrize(
    ("of_tests", "of_share", "told"),
    [
        (1.04, 1, True),
        (0.96, 1, True),
        (1, 1.04, False),
        (1.01, 1.04, False),
        (0.98, 1.05, False),
        (1, 1, False),
    ],
)
def test_a_trend_that_follows_the_tests_is_said_to(of_tests, of_share, told):
    days = np.arange(42)
    tests = np.rint(20_000 * of_tests**days)
    cases = np.rint(tests * 0.05 * of_share**days)
    frame = pl.DataFrame({"date": dates(42), "new_tests": tests, "new_cases": cases})
    text = answer(epiwerk.analyze(frame, column="new_cases"))
    assert ("may reflect testing" in text) == told
    assert not told or f"tests has changed by {of_tests**7 - 1:+.0%}" in text


def test_a_rates_rt_near_one_beside_strong_growth_is_explained():
    rates = [20.5, 21.5, 40.5, 90.5, 150.5, 215.5, 290.5, 372.5, 486.0, 501.2]
    frame = pl.DataFrame({"date": dates(10, 7), "weekly incidence per 100000": rates})
    assert "Rt and the trend differ" in answer(epiwerk.analyze(frame, disease="influenza", counts="new"))


def test_a_rank_from_few_cases_and_the_rising_region_are_named():
    counts = {"Hamlet": [0] * 39 + [1] * 3, "Town": [30] * 42, "City": [90] * 42}
    counts["Port"] = [round(2 * 1.12**day) for day in range(42)]
    frame = pl.concat(
        pl.DataFrame({"date": dates(42), "region": name, "new_cases": values, "population": people})
        for (name, values), people in zip(counts.items(), (900, 10**5, 10**6, 10**6), strict=True)
    )
    text = answer(epiwerk.analyze(frame))
    assert "Hamlet (333.3, from a count of only 3), Town (210.0)" in text
    assert "The clearest rise is in Port (+12.0% a day)." in text


def test_rt_at_the_end_of_a_slow_outbreak_is_covered_and_not_by_width_alone():
    rng, runs, k = np.random.default_rng(1), 200, 0.5
    weights = np.r_[0, np.diff(gamma(2.2, scale=6.5).cdf(np.r_[0, np.arange(1.5, 70)]))]
    weights /= weights.sum()
    truth = [2.0] * 42 + [0.5] * 56
    cases, force = np.zeros((2, runs, 70 + len(truth)))
    for day in range(cases.shape[1]):
        mean = 2 if day < 70 else truth[day - 70] * force[:, day - len(weights) + 1 : day] @ weights[:0:-1]
        cases[:, day] = rng.poisson(mean, runs)
        force[:, day] = rng.gamma(cases[:, day] * k + 1e-12, 1 / k)
    found = daily_rt(cases[:, 70:], weights, measure(cases[:, 70:]))
    low, high = found.low[:, -1], found.high[:, -1]
    assert np.mean((low <= 0.5) & (high >= 0.5)) >= 0.93
    assert np.median(high / low) < 25  # of about 10 cases a week, for which Poisson's alone is 3.5
