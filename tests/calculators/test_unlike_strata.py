"""Strata that share no efficacy, and counts that can be read in two ways."""

import math

import pytest

import epiwerk
from epiwerk.calculators.vaccine.formulas import Groups, homogeneity
from epiwerk.core.errors import InputError

CONTROLS = {"vaccinated_controls": 200, "unvaccinated_controls": 200}


@pytest.mark.parametrize("strata", [{}, {"strata": "young,old"}])
@pytest.mark.parametrize("typed", ["1.200", "30,1.200"])
def test_a_point_in_a_count_is_asked_about(typed, strata):
    with pytest.raises(InputError, match="thousands or decimals"):
        epiwerk.calc("vaccine", vaccinated_cases=typed, unvaccinated_cases=3400, **CONTROLS, **strata)


@pytest.mark.parametrize("strata", [{}, {"strata": "young,old"}])
def test_a_weighted_count_given_as_a_number_is_taken(strata):
    result = epiwerk.calc("vaccine", vaccinated_cases=1.125, unvaccinated_cases=4.5, **CONTROLS, **strata)
    assert result.tables["summary"]["efficacy"][0] == pytest.approx(0.75)


def test_two_strata_are_tested_by_the_difference_of_their_log_odds():
    cells = [(10, 40, 60, 50), (30, 45, 70, 55)]
    logs = [math.log((a + 0.5) * (d + 0.5) / (b + 0.5) / (c + 0.5)) for a, b, c, d in cells]
    z = (logs[0] - logs[1]) / math.sqrt(sum(1 / (x + 0.5) for table in cells for x in table))
    p = homogeneity([Groups(*table) for table in cells], people=False, controls=True)
    assert p == pytest.approx(math.erfc(abs(z) / math.sqrt(2)))


@pytest.mark.parametrize(
    "sizes",
    [CONTROLS, {"vaccinated": 900, "unvaccinated": 900}, {"vaccinated_time": 5, "unvaccinated_time": 5}],
)
@pytest.mark.parametrize(("cases", "differ"), [([10, 100], True), ([30, 42], False)])
def test_a_common_efficacy_of_unlike_strata_is_called_an_average(sizes, cases, differ):
    result = epiwerk.calc("vaccine", strata="a,b", vaccinated_cases=cases, unvaccinated_cases=100, **sizes)
    assert any("only an average" in each.text for each in result.findings) == differ


def test_a_stratum_without_an_odds_ratio_is_named():
    result = epiwerk.calc("vaccine", strata="a,b", vaccinated_cases=5, unvaccinated_cases=[9, 0], **CONTROLS)
    (warning,) = (each.text for each in result.findings if each.code == "calc.vaccine.no_odds_ratio")
    assert warning.endswith("none for “b”.")
