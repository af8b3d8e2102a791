"""A projection dates its peak only as well as its runs do, and says what becomes of admissions."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import epiwerk

PEOPLE, GAMMA, ADMITTED, UNTIL = 100_000, 0.2, 0.1, 10


def solved(beta, days):
    def rates(_, y):
        new = beta * y[0] * y[1] / PEOPLE
        return [-new, new - GAMMA * y[1], ADMITTED * GAMMA * y[1]]

    return solve_ivp(rates, (0, days), [PEOPLE - 10, 10, 0], t_eval=np.arange(days + 1), rtol=1e-9).y


def answers(betas, days, parameter="beta", multiply=0.9):
    flows = {
        "infection": {"from": "S", "to": "I", "rate": "beta * S * I / N"},
        "recovery": {"from": "I", "to": "R", "rate": "(1 - admitted) * gamma * I"},
        "admission": {"from": "I", "to": "R", "rate": "admitted * gamma * I"},
    }
    measure = {"name": "act", "parameter": parameter, "from": UNTIL, "multiply": multiply}
    prior = {"distribution": "uniform", "low": 0.1, "high": 1}
    study = {
        "format": 1,
        "model": {"compartments": ["S", "I", "R"], "infected": ["I"], "flows": flows},
        "population": PEOPLE,
        "days": days,
        "parameters": {"beta": prior, "gamma": GAMMA, "admitted": ADMITTED},
        "initial": {"I": 10},
        "observations": [{"name": "admissions", "of": "admission", "points": [[8, 1], [9, 2], [10, 2]]}],
        "scenarios": {"as now": {}, "act": {"measures": [measure]}},
        "fitted": {"until": UNTIL, "draws": {"beta": betas}},
    }
    return [each.text for each in epiwerk.run(study).findings if each.level == "answer"]


def test_no_date_is_given_for_a_peak_that_many_runs_have_not_reached():
    assert [solved(beta, 60)[1].argmax() == 60 for beta in (0.3, 0.5, 0.6, 0.7)] == [
        True,
        False,
        False,
        False,
    ]
    _, reference, change = answers([0.3, 0.5, 0.6, 0.7], 60)
    assert "in 25% of the runs it is still rising on the last day" in reference
    assert "on day" not in reference + change


def test_a_projected_peak_has_the_range_of_its_day():
    first, last = (solved(beta, 120)[1].argmax() for beta in (0.6, 0.4))
    assert f"between day {first} and day {last}." in answers([0.4, 0.4, 0.5, 0.6, 0.6], 120)[1]
    assert "between" not in answers([0.5, 0.51], 120)[1]


@pytest.mark.parametrize(("multiply", "verb"), [(0.5, "lowers"), (1.5, "raises")])
def test_better_care_is_credited_with_the_admissions_that_it_averts(multiply, verb):
    admitted = solved(0.5, 120)[2]
    half = float(f"{(admitted[-1] - admitted[UNTIL]) / 2:.3g}")
    change = answers([0.5] * 4, 120, "admitted", multiply)[-1]
    assert f"It {verb} the total of “admissions” by {half:,.0f}." in change
