"""What a series is of, and figures that rest on only a part of it."""

import datetime as dt

import numpy as np
import pytest

import epiwerk
from epiwerk.core.reading import AmbiguityError


def written(path, header, rows, step=1, start=dt.date(2015, 1, 4)):
    """Each row opens with the number of its period."""
    lines = [",".join(map(str, (start + dt.timedelta(step * int(t)), *rest))) for t, *rest in rows]
    path.write_text("\n".join([header, *lines]) + "\n")
    return path


def said(result, level):
    return " ".join(finding.text for finding in result.findings if finding.level == level)


def test_rows_of_all_causes_outweigh_a_disease_in_the_name_of_the_file(tmp_path):
    deaths = np.random.default_rng(1).poisson(900, 250)
    rows = [
        (t, cause, x // part)
        for t, x in enumerate(deaths)
        for cause, part in (("All causes", 1), ("Other", 3))
    ]
    file = written(tmp_path / "covid-19 deaths.csv", "date,outcome,deaths", rows, 7)
    result = epiwerk.analyze(file, where={"outcome": "All causes"})
    assert "Rt" not in said(result, "answer")
    assert "excess" in result.tables


@pytest.mark.parametrize(
    ("name", "all_causes"),
    [("drug_overdoses", False), ("Suizide", False), ("non-accidental", True), ("weekly", True)],
)
def test_deaths_of_one_cause_are_not_judged_as_all_deaths(tmp_path, name, all_causes):
    rows = enumerate(np.random.default_rng(2).poisson(90, 250))
    tables = epiwerk.analyze(written(tmp_path / f"{name}.csv", "date,deaths", rows, 7)).tables
    assert "expected" in tables
    assert ("excess" in tables) == all_causes


def test_a_small_group_is_a_running_total_if_its_whole_is(tmp_path):
    rng = np.random.default_rng(4)
    totals = {
        "young": 30 + (300 * 0.95 ** np.arange(45)).cumsum().astype(int),
        "old": 4000 + rng.integers(200, 900, 45).cumsum(),
    }
    rows = [(t, age, total[t]) for t in range(45) for age, total in totals.items()]
    file = written(tmp_path / "ages.csv", "date,age,confirmed", rows)
    with pytest.raises(AmbiguityError):
        epiwerk.analyze(file, where={"age": "young"})
    result = epiwerk.analyze(file, by="age")
    found = dict(result.tables["groups"].select("group", "cases_7d").rows())
    assert found == {age: total[-1] - total[-8] for age, total in totals.items()}


@pytest.mark.parametrize("skipped", [0, 60])
def test_deaths_of_cases_before_the_series_are_left_out(tmp_path, skipped):
    rng = np.random.default_rng(3)
    cases = rng.poisson(200, 130)
    onsets = np.repeat(np.arange(130), rng.binomial(cases, 0.02))
    deaths = np.bincount(onsets + rng.gamma(1.05, 12.4, len(onsets)).round().astype(int))
    rows = list(zip(range(130), cases, deaths, strict=False))[skipped : skipped + 70]
    file = written(tmp_path / "town.csv", "date,new_cases,new_deaths", rows)
    result = epiwerk.analyze(file, column="new_cases", deaths="new_deaths")
    assert ("leaves out the first" in said(result, "note")) == bool(skipped)
    row = result.tables["severity"].row(0, named=True)
    assert row["cfr_adjusted_low"] < 0.02 < row["cfr_adjusted_high"]
    short = written(tmp_path / "short.csv", "date,new_cases,new_deaths", rows[:30])
    result = epiwerk.analyze(short, column="new_cases", deaths="new_deaths")
    assert ("probably too high" in said(result, "warning")) == bool(skipped)


def test_a_sum_over_some_days_is_not_given_as_the_whole_week(tmp_path):
    rows = [
        (t, place, 10 + t % 3 if t < 10 or t % 2 == i else "")
        for t in range(80)
        for i, place in enumerate("AB")
    ]
    answer = said(epiwerk.analyze(written(tmp_path / "gaps.csv", "date,region,new_cases", rows)), "answer")
    assert answer.startswith("The 2 regions together had")
    assert "lacks 7 of their 14 daily values" in answer


def test_a_region_that_ended_long_ago_has_no_backlog(tmp_path):
    rows = [(t, "A", 20 + t % 3) for t in range(90)] + [
        (t, "B", 500 if t == 25 else 5 + t % 2) for t in range(30)
    ]
    assert "times the count" not in said(
        epiwerk.analyze(written(tmp_path / "x.csv", "date,region,new_cases", rows)), "warning"
    )


def test_a_negative_count_is_explained(tmp_path):
    rows = [(t, 100 + 5 * min(t, 20) - 3 * (t > 36)) for t in range(40)]
    assert "Revisions took back" in said(
        epiwerk.analyze(written(tmp_path / "x.csv", "date,cumulative_cases", rows)), "answer"
    )


@pytest.mark.parametrize("longest", [2, 5])
def test_a_nowcast_says_when_later_counts_reach_past_its_longest_delay(tmp_path, longest):
    start = dt.date(2015, 1, 4)
    rows = [
        (t, start + dt.timedelta(t + delay), 20 - 3 * delay + t % 3) for t in range(50) for delay in range(6)
    ]
    file = written(tmp_path / "reports.csv", "date,report_date,cases", rows)
    result = epiwerk.nowcast(file, as_of="2015-02-14", max_delay=longest)
    assert ("came after --max-delay" in said(result, "note")) == (longest < 5)
