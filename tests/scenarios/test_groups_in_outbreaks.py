"""Where most outbreaks die out, sentences on groups describe the others, and say so."""

import numpy as np
import pytest

import epiwerk
from epiwerk.core.text.phrases import percent

SCOPE = "That is typical of the runs in which the outbreak takes off."
TOWN = {
    "model": "sir",
    "days": 400,
    "parameters": {"beta": 0.3, "gamma": 0.2},
    "initial": {"I": 1},
    "solver": {"method": "gillespie", "runs": 200},
}
AGES = {"ages": {"population": {"young": 1000, "old": 1000}, "contacts": [[1, 0.3], [0.3, 0.4]]}}


def sentence(result, start):
    (text,) = (each.text for each in result.findings if each.text.startswith(start))
    return text


def test_attack_rates_are_those_of_the_runs_that_take_off():
    scenario = epiwerk.Scenario(**TOWN | AGES)
    result, paths = epiwerk.run(scenario), scenario.ensemble(outputs=["S"], by="age")["S"]
    large = result.tables["runs"]["died_out"].to_numpy() == 0
    young, old = np.median((paths[:, 0] - paths[:, -1])[large], axis=0) / 1000
    assert large.mean() < 0.5 < young
    assert sentence(result, "By age group") == (
        f"By age group, infections range from {percent(old)} of the people in “old” to {percent(young)} in "
        f"“young”. {SCOPE}"
    )
    assert result.tables["ages"]["attack_rate"].max() < 0.05


@pytest.mark.parametrize(("beta", "first"), [(0.3, 100), (0.1, 5)])
def test_nothing_is_added_if_all_runs_are_of_one_kind(beta, first):
    keys = {"parameters": {"beta": beta, "gamma": 0.2}, "initial": {"I": first}}
    result = epiwerk.run(TOWN | AGES | keys)
    assert SCOPE not in sentence(result, "By age group")


def test_variants_and_levels():
    risk = {"levels": {"low": 0.5, "high": 0.5}, "susceptibility": {"low": 0.2}}
    keys = {"population": 2000, "dimensions": {"risk": risk}, "variants": {"names": ["a", "b"]}}
    keys |= {"initial": {"I_high": 1}, "parameters": {"beta": 0.5, "gamma": 0.2}}
    result = epiwerk.run(TOWN | keys)
    assert result.tables["summary"]["chance_of_extinction"][0] > 0.5
    assert "causes 100% of the infections" in sentence(result, "The variant")
    assert "the level “high” has 7" in sentence(result, "By risk")
    assert all(sentence(result, start).endswith(SCOPE) for start in ("The variant", "By risk"))


def test_days_under_regional_measures_are_said_to_be_of_one_run():
    measure = {"parameter": "beta", "multiply": 0.5, "when": "I > 60", "each_region": True}
    keys = {"regions": {"population": {"A": 2000, "B": 2000}}, "measures": [measure], "initial": {"I": 100}}
    assert sentence(epiwerk.run(TOWN | keys), "Measures come").endswith("That is in the first run.")
