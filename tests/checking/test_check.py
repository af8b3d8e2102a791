"""`check` on the built-in models, and beside the commands whose refusals it foresees."""

import pytest

import epiwerk

R0 = {"sir": 3, "sis": 3, "sirs": 3, "seir": 2.8, "seirh": 2.8, "sird": 0.3 / 0.102, "sirdv": 2.1}


@pytest.mark.parametrize(("model", "r0"), R0.items())
def test_r0_and_equations(model, r0):
    tables = epiwerk.check({"model": model, "days": 20, "population": 1e5, "initial": {"I": 10}}).tables
    assert tables["scenarios"].row(0) == ("baseline", pytest.approx(r0), pytest.approx(1 - 1 / r0), 0)
    assert "- infection" in dict(tables["equations"].rows())["S'"]


CLOSING = {"name": "closing", "parameter": "beta", "from": 10, "until": 30, "multiply": 0.5}
TOWN = {"model": "sird", "days": 40, "population": 1e4, "initial": {"I": 10}, "measures": [CLOSING]}
START = {"closing.from": [0, 9]}
UNCERTAIN = {"parameters": {"beta": {"distribution": "uniform", "low": 0.1, "high": 0.3}}}
AGES = {"population": 2e6, "ages": {"population": {"young": 0.5, "old": 0.5}}}


def refusal(command, keys):
    with pytest.raises(epiwerk.InputError) as caught:
        command(keys)
    return caught.value


def warnings_on(keys):
    return " ".join(finding.text for finding in epiwerk.check(keys).findings if finding.level == "warning")


@pytest.mark.parametrize(
    ("changed", "question", "place"),
    [
        ({}, {"choose": {"closing.form": [0, 9]}}, "optimize.choose.closing.form"),
        ({}, {"choose": {"closing.from": [9, 0]}}, "optimize.choose.closing.from"),
        ({}, {"choose": START, "minimize": "death"}, "optimize.minimize"),
        ({}, {"choose": START, "minimize": "log(-deaths)"}, "optimize.minimize"),
        ({}, {"choose": START, "constraints": ["deaths"]}, "optimize.constraints[1]"),
        ({}, {"choose": START, "front": ["deaths"]}, "optimize.front"),
        ({}, {"choose": {"initial.I": [2e4, 3e4]}}, "initial.I"),
        (AGES, {"choose": {"priority.infection": "all"}}, "optimize.choose.priority.infection"),
        (
            {"model": "seir_delays"},
            {"choose": {"latent_days": {"low": 1, "high": 5, "every": 10}}},
            "optimize.choose.latent_days",
        ),
    ],
)
def test_it_refuses_the_question_that_optimize_refuses(changed, question, place):
    keys = TOWN | changed | {"optimize": question}
    assert refusal(epiwerk.check, keys).place.key == refusal(epiwerk.optimize, keys).place.key == place


def test_a_range_may_hold_policies_that_cannot_be_solved():
    assert (
        epiwerk.check(TOWN | {"optimize": {"choose": {"gamma": [-1, 0.2]}}}).tables["scenarios"].height == 1
    )


def test_the_choices_may_be_left_to_the_options_and_the_rest_is_still_checked():
    result = epiwerk.check(TOWN | {"optimize": {"minimize": "-closing.from"}})
    assert any("needs --choose" in finding.text for finding in result.findings)
    assert "'deaths'" in refusal(epiwerk.check, TOWN | {"optimize": {"minimize": "deths"}}).remedy


@pytest.mark.parametrize(
    "changed",
    [
        {"observations": [{"of": "infection", "points": [[1, 2], [2, 0]]}], "regression": {}},
        UNCERTAIN | {"days": 100_000, "solver": {"runs": 10_000_000}, "scenarios": {"a": {}, "b": {}}},
    ],
)
def test_it_refuses_what_run_refuses(changed):
    assert str(refusal(epiwerk.check, TOWN | changed)) == str(refusal(epiwerk.run, TOWN | changed))


def test_it_warns_as_run_does():
    assert "[agents] is not used" in warnings_on(TOWN | {"agents": {"dispersion": 1}})


@pytest.mark.parametrize("points", [[[1, 2]], [[100, 2], [101, 3]]])
def test_it_warns_of_data_that_fit_refuses(points):
    keys = TOWN | UNCERTAIN | {"observations": [{"of": "infection", "points": points}]}
    assert refusal(epiwerk.fit, keys).remedy in warnings_on(keys)
    assert "`fit`" not in warnings_on(keys | {"parameters": {}})


def test_a_broken_population_is_quoted_in_full():
    keys = TOWN | {"population": 1_000_000.5, "solver": {"method": "binomial"}}
    assert "1,000,000.5" in refusal(epiwerk.check, keys).message
