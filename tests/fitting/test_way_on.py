"""What a fit and its fitted file say where the inputs trade off, or where the fitted days are changed."""

import re
import tomllib

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import epiwerk

PEOPLE, LAST = 300_000, 50


def reports():
    """Three in ten infections of an SIR epidemic with R0 1.5."""

    def change(_, y):
        new = 0.375 * y[0] * y[1] / PEOPLE
        return [-new, new - 0.25 * y[1]]

    left = solve_ivp(change, (0, LAST), [PEOPLE - 5, 5], t_eval=np.arange(LAST + 1), rtol=1e-9).y[0]
    return [[day, round(-0.3 * fall)] for day, fall in enumerate(np.diff(left), 1)]


@pytest.fixture(scope="module")
def fitted():
    cut = {"name": "closure", "parameter": "beta", "from": 55, "until": 70, "multiply": 0.5}
    masks = {"name": "masks", "parameter": "beta", "from": 0, "until": 80, "multiply": 0.75}
    keys = {
        "model": "sir",
        "days": 100,
        "population": PEOPLE,
        "parameters": {
            "beta": {"distribution": "uniform", "low": 0.1, "high": 2},
            "gamma": 0.25,
            "share": {"distribution": "uniform", "low": 0.05, "high": 0.25},
        },
        "initial": {"I": {"distribution": "loguniform", "low": 1, "high": 500}},
        "observations": [{"name": "cases", "of": "infection * share", "dispersion": 10, "points": reports()}],
        "scenarios": {"base": {"measures": [masks]}, "closure": {"measures": [masks, cut]}},
    }
    return epiwerk.fit(keys)


@pytest.fixture
def keys(fitted, tmp_path):
    fitted.scenario.save(tmp_path / "fitted.toml")
    return tomllib.loads((tmp_path / "fitted.toml").read_text("utf-8"))


def warnings(result):
    return {each.code: each.text for each in result.findings if each.level == "warning"}


def test_the_share_infected_at_the_end_of_a_ridge_is_that_which_a_run_goes_on_from(fitted, keys):
    assert fitted.tables["parameters"].filter(parameter="share")["estimate"][0] == pytest.approx(
        0.25, abs=1e-3
    )
    share = fitted.tables["derived"].filter(figure="share_infected").row(0, named=True)
    runs = epiwerk.run(keys).tables["runs"].filter(scenario="base")
    assert share["low"] < share["estimate"] < share["high"]
    assert share["estimate"] * PEOPLE == pytest.approx(
        (runs["infections"] - runs["projected_infections"]).median(), rel=0.02
    )


@pytest.mark.parametrize(
    ("name", "early", "late"),
    [("closure.from", 30, 60), ("masks.length", 30, 60), ("masks.until", 30, 60)],
)
def test_a_sweep_into_the_fitted_days_is_noticed_however_the_input_is_named(keys, name, early, late):
    def said(first):
        return warnings(epiwerk.sweep(keys, vary={name: [first, 65]}, runs=4))

    assert f"“{name}”" in said(early)["study.varies_fit"]
    assert "study.varies_fit" not in said(late)


def test_a_shift_that_differs_between_draws_is_given_as_a_range(keys):
    keys["observations"][0]["of"] = "infection * share * share"
    text = warnings(epiwerk.run(keys, runs=20))["study.leaves_fit.model"]
    low, high = map(float, re.search(r"now ([\d.]+) to ([\d.]+) times", text).groups())
    shares = keys["fitted"]["draws"]["share"][:5]
    assert (low, high) == pytest.approx((min(shares), max(shares)), rel=0.05)


def test_a_measure_moved_past_the_last_day_is_warned_of(keys):
    keys["scenarios"]["closure"]["measures"][1].update({"from": 110, "until": 120})
    assert "never acts" in " ".join(warnings(epiwerk.run(keys, runs=20)).values())
