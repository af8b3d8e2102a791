"""`calc vaccine` with controls, against the definitions of its intervals."""

import math

import numpy as np
import pytest
from scipy import optimize, stats

import epiwerk

NAMES = ("vaccinated_cases", "unvaccinated_cases", "vaccinated_controls", "unvaccinated_controls")


def summary(*cells, **options):
    return epiwerk.calc("vaccine", **dict(zip(NAMES, cells, strict=True)), **options).tables["summary"]


@pytest.mark.parametrize("cells", [(60, 240, 350, 450), (1, 9, 12, 5), (30, 10, 8, 40)])
def test_the_limits_are_where_pearsons_test_just_rejects(cells):
    (a, b, c, d), row = cells, summary(*cells).row(0, named=True)
    assert row["efficacy"] == pytest.approx(1 - a * d / (b * c))
    assert row["vaccinated_risk"] is row["number_needed"] is None
    for ratio in (1 - row["low"], 1 - row["high"]):
        x = optimize.brentq(
            lambda x, r=ratio: (a - x) * (d - x) - r * (b + x) * (c + x), -min(b, c), min(a, d)
        )
        assert stats.chisquare(cells, [a - x, b + x, c + x, d - x], ddof=2).pvalue == pytest.approx(0.05)


def test_empty_cells():
    efficacy, low, high = summary(0, 12, 30, 30).select("efficacy", "low", "high").row(0)
    assert efficacy == high == 1
    assert 0.5 < low < 0.8
    assert summary(3, 12, 0, 30)["efficacy"][0] is None


def test_equal_strata_give_woolfs_interval_of_their_sum():
    adjusted = summary(30, 120, 175, 225, strata="a,b").row(2, named=True)
    error = math.sqrt(1 / 60 + 1 / 240 + 1 / 350 + 1 / 450)
    limits = 1 - 60 * 450 / (240 * 350) * np.exp([1.959964 * error, -1.959964 * error])
    assert [adjusted["low"], adjusted["high"]] == pytest.approx(limits)


def test_strata_remove_confounding():
    table = summary([5, 180], [100, 100], [100, 90], [400, 10], strata="young,old")
    assert table["efficacy"].to_list() == pytest.approx([0.8, 0.8, 0.8, 1 - 185 * 410 / (200 * 190)])


@pytest.mark.parametrize("other", ["vaccinated", "efficacy", "vaccinated_share", "prior_a"])
def test_controls_take_no_other_evidence(other):
    with pytest.raises(epiwerk.InputError, match=other.replace("_", ".")):
        summary(1, 2, 3, 4, **{other: 1})


@pytest.mark.parametrize(("times", "doubtful"), [(1, True), (100, False)])
def test_the_number_needed_is_unbounded_if_protection_is_in_doubt(times, doubtful):
    result = epiwerk.calc(
        "vaccine",
        vaccinated_cases=3 * times,
        unvaccinated_cases=5 * times,
        vaccinated_controls=20 * times,
        unvaccinated_controls=15 * times,
        unvaccinated_risk=0.02,
    )
    assert ("no upper limit" in result.findings[0].text) == doubtful


@pytest.mark.parametrize(("efficacy", "words"), [(0.5, "would not give herd"), (0.8, "coverage of 83.3%")])
def test_the_answer_asks_for_no_coverage_over_everyone(efficacy, words):
    assert words in epiwerk.calc("vaccine", efficacy=efficacy, r0=3).findings[0].text
