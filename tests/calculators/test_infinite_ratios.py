"""Counts whose ratio is infinite still limit the efficacy from above."""

import pytest

import epiwerk

CELLS = ("vaccinated_cases", "unvaccinated_cases", "vaccinated_controls", "unvaccinated_controls")


def calc(*cells):
    return epiwerk.calc("vaccine", **dict(zip(CELLS, cells, strict=True)))


@pytest.mark.parametrize("cells", [(5, 7, 0, 38), (5, 0, 20, 38), (1, 0, 30, 3)])
def test_the_bound_mirrors_that_of_the_groups_swapped(cells):
    result, (a, b, c, d) = calc(*cells), cells
    row, swapped = (each.tables["summary"].row(0, named=True) for each in (result, calc(b, a, d, c)))
    assert (row["efficacy"], row["low"]) == (None, None)
    assert 1 - row["high"] == pytest.approx(1 / (1 - swapped["low"]))
    assert result.findings[0].code == "calc.vaccine.efficacy_at_most"


def test_counts_without_a_ratio_give_no_bound():
    assert calc(5, 0, 20, 0).tables["summary"]["high"][0] is None


@pytest.mark.parametrize("sizes", [("vaccinated", "unvaccinated"), ("vaccinated_time", "unvaccinated_time")])
def test_trials_say_their_bound_too(sizes):
    result = epiwerk.calc("vaccine", vaccinated_cases=5, unvaccinated_cases=0, **dict.fromkeys(sizes, 200))
    assert result.findings[0].code == "calc.vaccine.efficacy_at_most"
