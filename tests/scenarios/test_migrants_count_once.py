"""The attack rate of a region counts a migrant once, however often they come back."""

import math

import pytest

import epiwerk

DAYS, A, B = 200, 100_000, 50_000


def ever_there(rates, table="regions", **keys):
    study = {
        "model": "sir",
        "days": DAYS,
        "initial": {"I": 100},
        "regions": {"population": {"A": A, "B": B}},
        "demography": {"migration": {"rates": rates, "per": "day"}},
    }
    rows = epiwerk.run(study | keys).tables[table]
    return (rows["infections"] / rows["attack_rate"]).to_list()


@pytest.mark.parametrize("rate", [1e-4, 0.005, 0.2, 5])
def test_two_regions_in_balance(rate):
    expected = [A - B * math.expm1(-2 * rate * DAYS), B - A * math.expm1(-rate * DAYS)]
    assert ever_there([["A", "B", rate], ["B", "A", 2 * rate]]) == pytest.approx(expected, rel=1e-6)


def test_in_one_direction_every_migrant_is_new():
    assert ever_there([["A", "B", 0.01]]) == pytest.approx([A, B - A * math.expm1(-2)], rel=1e-4)


def test_each_age_moves_on_its_own():
    ages = {"population": {"young": 0.25, "old": 0.75}}
    found = ever_there([["A", "B", 0.2], ["B", "A", 0.4]], "strata", ages=ages)
    assert found == pytest.approx([0.25 * (A + B), 0.75 * (A + B)] * 2, rel=1e-6)
