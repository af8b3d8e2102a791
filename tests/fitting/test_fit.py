"""`fit` from end to end, on made-up data with known values."""

import numpy as np
import polars as pl
import pytest
from pseudo_language import untranslated

import epiwerk
from epiwerk.cli import main
from epiwerk.core.stats.scores import weighted_interval_score

BASE = {"model": "sird", "days": 70, "population": 100_000, "initial": {"I": 20}}
TRUTH = {"beta": 0.4, "gamma": 0.2, "mu": 0.01}


def uniform(low, high, **more):
    return {"distribution": "uniform", "low": low, "high": high, **more}


def daily(name, **keys):
    return epiwerk.Scenario(**BASE | {"parameters": TRUTH} | keys).ensemble(outputs=[name])[name][0]


def points(values, first=1):
    return [[day, float(value)] for day, value in enumerate(values, first)]


def counts(name="infection", **keys):
    return np.random.default_rng(1).poisson(daily(name, **keys)[1:])


def scenario(observation=None, parameters=None, **keys):
    observation = observation or {"of": "infection", "points": points(counts())}
    parameters = TRUTH | {"beta": uniform(0.1, 1)} | (parameters or {})
    return BASE | {"parameters": parameters, "observations": [{"name": "cases", **observation}]} | keys


def said(result):
    return " ".join(map(str, result.findings))


def row(result, name, table="parameters"):
    frame = result.tables[table]
    return frame.row(by_predicate=pl.col(frame.columns[0]) == name, named=True)


def test_it_finds_the_truth_and_what_follows_from_it():
    result = epiwerk.fit(scenario())
    beta = row(result, "beta")
    assert result.tables["parameters"].columns == ["parameter", "estimate", "low", "high"]
    assert 0.395 < beta["low"] < 0.4 < beta["high"] < 0.405
    assert row(result, "r0", "derived")["estimate"] == pytest.approx(beta["estimate"] / 0.21, rel=1e-6)
    growth = beta["estimate"] * (1 - 20 / 100_000) - 0.21
    assert row(result, "growth_rate", "derived")["estimate"] == pytest.approx(growth, rel=1e-3)
    assert not [finding for finding in result.findings if finding.level == "warning"]


def test_posterior_and_profile_agree_where_the_data_are_rich():
    by_profile, by_draws = epiwerk.fit(scenario()), epiwerk.fit(scenario(), draws=2000)
    a, b = row(by_profile, "beta"), row(by_draws, "beta")
    assert b["estimate"] == a["estimate"]
    assert b["high"] - b["low"] == pytest.approx(a["high"] - a["low"], rel=0.2)
    assert b["r_hat"] < 1.02
    assert b["effective_draws"] >= 2000


def test_running_totals_are_fitted_as_increments_across_gaps():
    deaths = counts("death")
    totals = [point for point in points(np.cumsum([0, *deaths]), 0) if point[0] != 30]
    result = epiwerk.fit(scenario({"of": "D", "points": totals}))
    assert row(result, "beta")["estimate"] == pytest.approx(0.4, rel=0.02)
    over_gap = result.tables["predictions"].row(by_predicate=pl.col("day") == 31, named=True)
    assert over_gap["observed"] == deaths[29] + deaths[30]
    assert over_gap["model"] == pytest.approx(daily("death")[30:32].sum(), rel=0.1)


def test_weeks_are_whole_and_revisions_are_left_out():
    cases = counts().astype(float)
    cases[20] = -10_000
    given = [point for point in points(cases) if point[0] != 9]
    result = epiwerk.fit(scenario({"of": "infection", "points": given, "period": "week"}))
    predicted = result.tables["predictions"]
    assert predicted["day"].to_list() == [7, 28, 35, 42, 49, 56, 63, 70]
    assert predicted["observed"][1] == cases[21:28].sum()
    assert "revisions" in said(result)


def test_later_data_are_scored_but_not_fitted():
    cases = counts()
    cases[40:] *= 5
    result = epiwerk.fit(scenario({"of": "infection", "points": points(cases)}), until=40)
    assert row(result, "beta")["estimate"] == pytest.approx(0.4, rel=0.01)
    fitted, later = result.tables["scores"].iter_rows(named=True)
    assert (fitted["points"], later["points"], later["coverage_95"]) == (40, 30, 0)
    assert "30 above" in said(result)


def test_the_weighted_interval_score():
    assert weighted_interval_score(1, [-1, 0, 1, 2, 3], [0.1, 0.25, 0.5, 0.75, 0.9]) == pytest.approx(0.36)


def test_a_bound_and_a_poor_fit_are_named():
    text = said(epiwerk.fit(scenario(parameters={"beta": uniform(0.1, 0.33)})))
    assert "sits on a bound: beta = 0.33" in text
    assert "does not follow" in text


def test_a_second_solution_is_named():
    text = said(epiwerk.fit(scenario(parameters={"beta": "0.3 + x^2", "x": uniform(-0.8, 0.8)})))
    assert "A second solution" in text


def test_a_product_is_not_fixed_in_its_factors():
    parameters = {"beta": "a * b", "a": uniform(0.3, 1.2), "b": uniform(0.3, 1.2)}
    text = said(epiwerk.fit(scenario(parameters=parameters)))
    assert "R0" in text.partition("but not a (")[0]
    assert "A higher a with a lower b" in text


def test_chance_is_fitted_by_its_mean_and_recovery_reports_coverage():
    result = epiwerk.fit(scenario(solver={"method": "binomial"}), recovery=10)
    assert "without chance" in said(result)
    recovered = row(result, "beta", "recovery")
    assert abs(recovered["bias"]) < 0.002
    assert recovered["coverage"] >= 0.7


def test_knots_follow_a_change_and_carry_over_to_every_command():
    cases = counts(measures=[{"parameter": "beta", "from": 28, "multiply": 0.5}])
    knots = {"beta": uniform(0.05, 1, every=14, between="step")}
    result = epiwerk.fit(scenario({"of": "infection", "points": points(cases)}, knots), until=56)
    assert result.tables["parameters"]["estimate"].to_list() == pytest.approx([0.4, 0.4, 0.2, 0.2], rel=0.08)
    beta = result.scenario.ensemble(outputs=["beta"])["beta"]
    assert beta[:, 56] == pytest.approx(result.tables["draws"]["beta.day42"].to_numpy(), rel=1e-6)
    assert epiwerk.check(result.scenario).tables["parameters"]["written"].str.ends_with("at 4 knots").any()
    changed = epiwerk.run(result.scenario, set={"beta": 0.42})
    assert changed.tables["summary"]["r0"][0] == pytest.approx(2)
    assert "“beta” is not what the fit rested on" in said(changed)


def test_the_saved_file_is_the_users_own_and_can_be_fitted_again(tmp_path):
    path = tmp_path / "fitted.toml"
    changes = ["gamma=0.25", "distancing.from=30", "relax.multiply=2"]
    changes.append('relax.sigma={ distribution = "uniform", low = 0.3, high = 0.4 }')
    with pytest.raises(SystemExit) as ended:
        main(["fit", "fit-outbreak", "--out", str(path), *(w for c in changes for w in ("--set", c))])
    assert ended.value.code == 0
    text = path.read_text(encoding="utf-8")
    for kept in ("# four in ten", 'beta = { distribution = "uniform"', "gamma = 0.25", "from = 30"):
        assert kept in text
    again = epiwerk.fit(path)
    again.save(tmp_path / "all")
    assert (tmp_path / "all" / "fitted.toml").read_text(encoding="utf-8") == text
    ran = epiwerk.run(path)
    assert "joint draws" in said(ran)
    runs = ran.tables["runs"].filter(scenario="keep")
    assert runs["beta"].to_numpy() == pytest.approx(again.tables["draws"]["beta"].to_numpy(), rel=1e-6)


@pytest.mark.parametrize("period", [{}, {"period": "week"}])
def test_the_fitted_file_reports_with_the_noise_that_was_found(period):
    mean = daily("infection")[1:]
    cases = np.random.default_rng(1).negative_binomial(5, 5 / (5 + mean))
    result = epiwerk.fit(scenario({"of": "infection", "points": points(cases), **period}))
    reports = epiwerk.run(result.scenario).tables["reporting"]
    assert np.mean((reports["low"].to_numpy() <= cases) & (cases <= reports["high"].to_numpy())) > 0.85
    carried = result.scenario.ensemble(outputs=["cases.dispersion"])["cases.dispersion"][:, 0]
    assert carried == pytest.approx(result.tables["draws"]["cases.dispersion"].to_numpy(), rel=1e-6)


def test_a_noise_with_a_distribution_counts_as_estimated():
    observation = {"of": "infection", "points": points(counts())[20:28], "noise": "normal"}
    left_open = epiwerk.fit(scenario(observation))
    given = epiwerk.fit(scenario(observation | {"sd": uniform(0.01, 1e4, distribution="loguniform")}))
    assert given.tables["noise"]["parameter"].to_list() == ["cases.sd"]
    (a,), (b,) = (each.tables["parameters"].rows(named=True) for each in (left_open, given))
    assert b["high"] - b["low"] == pytest.approx(a["high"] - a["low"], rel=0.02)


@pytest.mark.parametrize(
    ("keys", "options", "message"),
    [
        ({"observations": []}, {}, "no data to fit"),
        ({"parameters": TRUTH}, {}, "Nothing is uncertain"),
        ({}, {"until": 1}, "Too few data"),
        ({}, {"until": -3}, "No data lie before"),
        ({}, {"until": "2020-01-01"}, "needs the scenario's start"),
        ({}, {"draws": 3}, "from 100"),
        ({}, {"scenario": "other"}, "no scenario 'other'"),
        ({"observations": [{"of": "I", "points": [[90, 1]]}]}, {}, "outside the run"),
        ({"parameters": TRUTH | {"beta": uniform(-2, -1)}}, {}, "negative"),
    ],
)
def test_what_cannot_be_fitted_is_explained(keys, options, message):
    with pytest.raises(epiwerk.InputError, match=message):
        epiwerk.fit(scenario() | keys, **options)


@pytest.mark.parametrize("of", ["I + R + D", "N - S", "0.5 * (N - S)"])
def test_everyone_ever_infected_is_a_running_total(of):
    totals = points(np.cumsum([20, *counts()]) // (2 if "0.5" in of else 1), 0)
    result = epiwerk.fit(scenario({"of": of, "points": totals}))
    assert "its increments are fitted" in said(result)
    assert row(result, "beta")["estimate"] == pytest.approx(0.4, rel=0.01)


def test_a_level_that_only_rises_draws_a_note():
    result = epiwerk.fit(scenario({"of": "I", "points": points(daily("I")[1:20].round())}))
    assert "only rises, but is fitted as a level" in said(result)


def test_a_method_that_a_run_would_refuse_is_refused():
    crowd = {"population": 2e8, "agents": {"groups": {"all": 2e8}}}
    with pytest.raises(epiwerk.InputError, match="would follow more than"):
        epiwerk.fit(scenario(solver={"method": "agents"}, **crowd))


@pytest.mark.parametrize("until", ["2021-11", "30.11.2021", "2021-11-30", "4 * week + 1"])
def test_until_is_written_as_in_the_other_commands(until):
    result = epiwerk.fit(scenario(start="2021-11-01"), until=until, draws=100)
    assert result.tables["predictions"].filter("fitted")["day"].max() == 29


def test_the_fitted_file_is_the_same_in_every_language(pseudo, tmp_path):
    english, other = (epiwerk.fit(scenario(), until=50, language=each) for each in ("en", pseudo))
    english.save(tmp_path / "english.toml")
    other.save(tmp_path / "other.toml")
    assert (tmp_path / "other.toml").read_bytes() == (tmp_path / "english.toml").read_bytes()
    assert other.tables["scores"]["data"].to_list() == list(other.views["scores"].columns["data"].words)
    assert untranslated(said(other), ["beta", "cases", "negative-binomial"]) == set()
