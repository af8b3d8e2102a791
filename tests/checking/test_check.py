"""`check` on the built-in models."""

import pytest

import epiwerk

R0 = {"sir": 3, "sis": 3, "sirs": 3, "seir": 2.8, "seirh": 2.8, "sird": 0.3 / 0.102, "sirdv": 2.1}


@pytest.mark.parametrize(("model", "r0"), R0.items())
def test_r0_and_equations(model, r0):
    tables = epiwerk.check({"model": model, "days": 20, "population": 1e5, "initial": {"I": 10}}).tables
    assert tables["scenarios"].row(0) == ("baseline", pytest.approx(r0), pytest.approx(1 - 1 / r0), 0)
    assert "- infection" in dict(tables["equations"].rows())["S'"]
