"""Features in pairs, and each feature with each job: it works, or docs/limits.md lists its refusal."""

import itertools
import random
from pathlib import Path
from typing import Any

import numpy as np
import pytest

import epiwerk

PEOPLE = 400
PRIOR = {"distribution": "uniform", "low": 0.3, "high": 0.7}
BASE = {
    "days": 16,
    "population": PEOPLE,
    "model": {
        "compartments": ["S", "I", "R"],
        "infected": ["I"],
        "parameters": {"beta": 0.5, "period": 5},
        "flows": {
            "infection": {"from": "S", "to": "I", "rate": "beta * S * I / N"},
            "recovery": {"from": "I", "to": "R", "rate": "I / period"},
        },
    },
    "initial": {"I": 12},
    "measures": [{"name": "masks", "parameter": "beta", "from": 4, "multiply": 0.8}],
}
OBSERVED = {
    "observations": [
        {
            "name": "cases",
            "of": "infection",
            "noise": "poisson",
            "points": [[1, 6], [4, 13], [8, 17], [12, 14]],
        }
    ]
}
FEATURES: dict[str, dict[str, Any]] = {
    "strata": {
        "ages": {"population": {"young": 0.5, "old": 0.5}},
        "regions": {"population": {"A": 240, "B": 160}, "mobility": {"commuters": [["A", "B", 20]]}},
    },
    "stays": {"model": {"flows": {"recovery": {"rate": None, "stay": "period"}}}},
    "triggers": {"measures": [{"name": "brake", "parameter": "beta", "when": "I > 25", "multiply": 0.5}]},
    "knots": {"parameters": {"beta": PRIOR | {"knots": [0, 8]}}},
    "fitted": {
        "parameters": {"period": {"distribution": "uniform", "low": 4, "high": 6}},
        "fitted": {"until": 12, "draws": {"period": [4.2, 4.6, 5.0, 5.4, 5.8, 4.4, 5.2, 5.6]}},
    },
    "costs": {
        "costs": {"illness_day": 10},
        "measures": [{"name": "tests", "parameter": "beta", "from": 6, "multiply": 0.9, "cost": 50}],
    },
    "observations": OBSERVED,
    "estimators": {"estimators": {}},
    "testing": {"testing": {"sensitivity": 0.9, "specificity": 0.99}},
    **{method: {"solver": {"method": method}} for method in ("euler", "binomial", "gillespie", "agents")},
}
METHODS = {"euler", "binomial", "gillespie", "agents"}
TABLES = {
    "strata": "strata",
    "knots": "bands",
    "fitted": "bands",
    "costs": "costs",
    "observations": "observations",
    "estimators": "estimators",
    "testing": "testing",
}


def merged(below: Any, above: Any) -> Any:
    """Tables merge, lists add up, and None takes a key away."""
    if isinstance(below, dict) and isinstance(above, dict):
        both = below | {key: merged(below.get(key), value) for key, value in above.items()}
        return {key: value for key, value in both.items() if value is not None}
    return below + above if isinstance(below, list) else above


def scenario_with(features: tuple[str, ...]) -> dict[str, Any]:
    keys = BASE
    for name in features:
        keys = merged(keys, FEATURES[name])
    varies = {"knots", "fitted", "binomial", "gillespie", "agents"} & set(features)
    return merged(keys, {"solver": {"runs": 4}}) if varies else keys


def run(keys, features, folder):
    tables = epiwerk.run(keys).tables
    assert 20 < tables["summary"]["infections"][0] < PEOPLE
    assert {TABLES[name] for name in features if name in TABLES} <= tables.keys()
    if "triggers" in features:
        assert "brake" in tables["measures"]["measure"]


def check(keys, features, folder):
    assert 1.2 < epiwerk.check(keys).tables["scenarios"]["r0"][0] < 4.3


def ensemble(keys, features, folder):
    paths = epiwerk.Scenario(**keys).ensemble({"masks.multiply": [0.0, 1.0]})
    np.testing.assert_allclose(paths["S"] + paths["I"] + paths["R"], PEOPLE, rtol=1e-6)
    stopped, free = paths["S"][:, 5] - paths["S"][:, -1]
    assert stopped == pytest.approx(0, abs=1e-6)
    assert free > 10


def save(keys, features, folder):
    scenario = epiwerk.Scenario(**keys)
    scenario.save(folder / "saved.toml")
    np.testing.assert_array_equal(
        epiwerk.load(folder / "saved.toml").ensemble()["I"], scenario.ensemble()["I"]
    )


def sweep(keys, features, folder):
    low, high = epiwerk.sweep(keys, vary={"masks.multiply": [0.1, 1]}).tables["points"]["infections"]
    assert low < high


def optimize(keys, features, folder):
    choose = {"masks.multiply": {"low": 0, "high": 1, "step": 0.5}}
    result = epiwerk.optimize(keys, choose=choose, minimize="infections", front=False)
    assert result.tables["policy"]["value"][0] == 0
    before, best = result.tables["summary"]["infections"]
    assert 20 < best < before / 2


def fit(keys, features, folder):
    keys = keys if "observations" in features else merged(keys, OBSERVED)
    keys = keys if "knots" in features else merged(keys, {"parameters": {"beta": PRIOR}})
    result = epiwerk.fit(keys)
    beta = next(row for row in result.tables["parameters"].to_dicts() if row["parameter"].startswith("beta"))
    assert 0.3 <= beta["low"] <= beta["estimate"] <= beta["high"] <= 0.7
    result.save(folder / "fitted.toml")
    assert 20 < epiwerk.run(folder / "fitted.toml").tables["summary"]["infections"][0] < PEOPLE


JOBS = [run, check, ensemble, save, sweep, optimize, fit]
PAIRS = [pair for pair in itertools.combinations(FEATURES, 2) if not set(pair) <= METHODS]
SEARCHED = random.Random(1).sample(PAIRS, 3)  # all would take minutes


@pytest.mark.parametrize("pair", PAIRS, ids="+".join)
def test_two_features_run_together(pair, tmp_path):
    run(scenario_with(pair), pair, tmp_path)


@pytest.mark.parametrize("feature", FEATURES)
@pytest.mark.parametrize("job", JOBS)
def test_each_job_takes_each_feature(job, feature, tmp_path):
    job(scenario_with((feature,)), (feature,), tmp_path)


@pytest.mark.parametrize("job", [optimize, fit])
@pytest.mark.parametrize("pair", SEARCHED, ids="+".join)
def test_two_features_are_searched_together(pair, job, tmp_path):
    job(scenario_with(pair), pair, tmp_path)


def with_keys(*features, **keys):
    return merged(scenario_with(features), keys)


SHORTER = [{"parameter": "period", "from": 3, "multiply": 0.5}]
CHANGING = {"distribution": "uniform", "low": 3, "high": 6, "every": 8}
REFUSALS = {  # by the words of docs/limits.md: the job, its scenario and options, and the reason given
    "`[agents]` other than `dispersion` with strata": (
        epiwerk.run,
        with_keys("strata", "agents", agents={"network": {"contacts": 4}}),
        {},
        "does not go with .ages. or .regions.",
    ),
    "A stochastic method, if the model works in shares": (
        epiwerk.run,
        with_keys("binomial", population=1, initial={"I": 0.01}),
        {},
        "whole people",
    ),
    "A measure that changes the length of a stay": (
        epiwerk.run,
        with_keys("stays", measures=SHORTER),
        {},
        "same throughout a run",
    ),
    "Knots or a schedule in a stay": (
        epiwerk.run,
        with_keys("stays", parameters={"period": CHANGING}),
        {},
        "not known before the run",
    ),
    "A distribution by age or region": (
        epiwerk.run,
        with_keys("strata", parameters={"beta": {"by_age": [PRIOR, 0.5]}}),
        {},
        "cannot be uncertain",
    ),
    "`sweep` over one knot": (epiwerk.sweep, with_keys("knots"), {"vary": {"beta.day8": [0.3]}}, "no input"),
    "`sweep` without `--vary`": (epiwerk.sweep, with_keys("knots", "fitted"), {}, "only knots and fitted"),
    "`sweep` over the `r0` of strata": (
        epiwerk.sweep,
        with_keys("strata", r0=2),
        {"vary": {"r0": [2, 3]}},
        "scales the contacts once",
    ),
    "`from`, `until` or `length` of a trigger": (
        epiwerk.sweep,
        with_keys("triggers"),
        {"vary": {"brake.from": [2, 3]}},
        "no input 'brake.from'",
    ),
    "`optimize` choosing an uncertain or fitted input": (
        epiwerk.optimize,
        with_keys("fitted"),
        {"choose": {"period": [3, 5]}},
        "is uncertain",
    ),
}


@pytest.mark.parametrize("words", REFUSALS)
def test_a_refusal_has_a_reason_and_is_in_the_manual(words):
    job, keys, options, reason = REFUSALS[words]
    with pytest.raises(epiwerk.InputError, match=reason) as refusal:
        job(keys, **options)
    assert refusal.value.remedy
    assert words in (Path(__file__).parents[1] / "docs" / "limits.md").read_text(encoding="utf-8")


def test_a_sweep_warns_when_it_leaves_the_fit():
    def warnings(name):
        result = epiwerk.sweep(with_keys("fitted"), vary={name: [0.9, 1]})
        return [finding.text for finding in result.findings if finding.level == "warning"]

    assert any("no longer follows the fit" in text for text in warnings("period"))
    assert not warnings("masks.multiply")
