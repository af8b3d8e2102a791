"""Simpson's paradox takes strata that differ in both coverage and risk; unlike efficacies are not enough."""

import pytest

import epiwerk


def strata(vaccinated_controls):
    return epiwerk.calc(
        "vaccine",
        strata=["a", "b"],
        vaccinated_cases=[5, 120],
        unvaccinated_cases=[100, 60],
        vaccinated_controls=vaccinated_controls,
        unvaccinated_controls=[100, 100],
    )


@pytest.mark.parametrize(("controls", "confounded"), [([100, 100], False), ([20, 400], True)])
def test_the_paradox_is_named_only_where_coverage_differs(controls, confounded):
    assert any("Simpson" in each.text for each in strata(controls).findings) == confounded


def test_few_strata_are_told_with_their_intervals():
    assert "95% (a; 95% interval 87.5% to 98%)" in strata([100, 100]).findings[0].text
