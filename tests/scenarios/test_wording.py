"""SIR with R0 = 2 infects 79.68% and peaks at 15.34%; with R0 = 1.5, 58.28% and 6.30%; with 3, 94.05%."""

import datetime as dt

import numpy as np
import pytest

import epiwerk
from epiwerk.core.text.phrases import percent, quoted_list, rounded


def run(policies=None, **keys):
    scenarios = {"base": {}} | {
        name: {"measures": [{"parameter": "beta", "from": 0, "multiply": factor}]}
        for name, factor in (policies or {}).items()
    }
    defaults = {"model": "sir", "days": 900, "population": 10**6, "initial": {"I": 1}, "scenarios": scenarios}
    return epiwerk.run(defaults | {"parameters": {"beta": 0.2, "gamma": 0.1}} | keys)


def said(result, level="answer"):
    return [finding.text for finding in result.findings if finding.level == level]


def test_a_better_a_worse_and_an_idle_policy():
    result = run({"distance": 0.75, "party": 1.5, "idle": 1})
    reference, better, worse, idle, ranking = said(result)
    assert reference.startswith("In “base”, the reference, there are 797,000 infections in 900 days.")
    assert "peaks at 153,000 on day" in reference
    assert better.startswith(
        "The scenario “distance” averts 214,000 infections (27% fewer). The peak falls to 63,000"
    )
    assert "days later" in better
    assert worse.startswith(
        "The scenario “party” adds 144,000 infections (18% more). The peak rises to 300,000"
    )
    assert "days earlier" in worse
    assert "no noticeable difference" in idle
    assert ranking.endswith("lowest in “distance” (583,000) and highest in “party” (940,000).")
    assert not said(result, "warning")


def test_days_become_dates_where_there_is_a_start():
    result = run(start=dt.date(2021, 1, 1), days=365)
    peak = dt.date(2021, 1, 1) + dt.timedelta(round(result.tables["summary"]["peak_day"][0]))
    (text,) = said(result)
    assert text.startswith("There are 797,000 infections by 1 January 2022.")
    assert f"on {peak.day} {peak:%B} 2021." in text


def test_a_population_of_one_is_told_in_shares():
    result = run({"distance": 0.75}, population=1, initial={"I": 1e-6})
    reference, policy = said(result)
    assert "79.7% of the population" in reference
    assert "21.4% of the population" in policy
    assert result.views["summary"].columns["infections"].style == "share"


def test_no_epidemic():
    result = run(parameters={"beta": 0.1, "gamma": 0.2}, initial={"I": 10})
    assert said(result)[0].startswith("There are 10 infections in 900 days. No epidemic takes off")
    assert "Nobody is infected" in said(run(initial={"I": 0}))[0]


def test_an_epidemic_that_is_only_delayed_draws_a_warning():
    result = run({"distance": 0.75}, days=200)
    (warning,) = said(result, "warning")
    assert "still rising on the last day in “distance”." in warning
    assert "peak" not in said(result)[1]


def test_ranges_compare_run_by_run():
    beta = {"distribution": "uniform", "low": 0.19, "high": 0.3}
    result = run({"distance": 0.75}, parameters={"beta": beta, "gamma": 0.1}, solver={"runs": 50})
    base, policy = result.tables["runs"]["infections"].to_numpy().reshape(2, 50)
    low, high = (float(f"{end:.3g}") for end in np.quantile(base - policy, [0.025, 0.975]))
    assert f"95% range {low:,.0f} to {high:,.0f})" in said(result)[1]


def test_an_effect_of_either_sign_is_called_unclear():
    result = run({"gamble": {"distribution": "uniform", "low": 0.8, "high": 1.2}}, solver={"runs": 50})
    assert "has no clear effect on infections" in said(result)[1]


def test_of_many_scenarios_the_best_and_the_worst_are_described():
    _, best, worst, ranking = said(run({f"p{k}": 0.75 + k / 20 for k in range(12)}))
    assert best.startswith("The scenario “p0” averts")
    assert worst.startswith("The scenario “p11” adds")
    assert ranking.startswith("Of the 13 scenarios")


def test_the_three_strategies_read_as_published():
    result = epiwerk.run("three-strategies")
    ignore, shutdown, *_ = said(result)
    assert "260 deaths" in ignore
    assert "peaks at 613 on day 34. Capacity is exceeded on 33 days, and 125 die for lack of care." in ignore
    assert "averts 128 deaths (49% fewer) and 87 infections" in shutdown
    assert "falls to 282 and comes 77 days later, on day 111. Capacity is never exceeded." in shutdown
    assert next(iter(result.views)) == "summary"
    for name, view in result.views.items():
        assert set(view.columns) <= set(result.tables[name].columns)


@pytest.mark.parametrize(
    ("value", "text"), [(0, "0"), (100, "100"), (999.6, "1,000"), (12_345, "12,300"), (0.000012, "0.000012")]
)
def test_rounding(value, text):
    assert rounded(value, 3) == text


def test_phrases():
    assert [percent(share) for share in (0.004, 0.996, 1)] == ["0.4%", "over 99%", "100%"]
    assert quoted_list("abcde") == "“a”, “b”, “c” and 2 others"
