"""The search against brute force and closed forms, and its file against `run`."""

import datetime as dt
import itertools
import shlex

import numpy as np
import pytest
from polars.testing import assert_frame_equal
from pseudo_language import untranslated

import epiwerk
from epiwerk import InputError
from epiwerk.cli import main
from epiwerk.decisions.optimization.pareto import undominated

LOCKDOWN = {"name": "lockdown", "parameter": "beta", "from": 20, "until": 50, "multiply": 0.4}
UNCERTAIN = {"beta": {"distribution": "uniform", "low": 0.25, "high": 0.35}, "gamma": 0.1}


def sir(measure=LOCKDOWN, **keys):
    scenarios = {"nothing": {}, "plan": {"measures": [measure]}}
    base = {"model": "sir", "days": 300, "population": 1e6, "initial": {"I": 100}, "scenarios": scenarios}
    return base | {"parameters": {"beta": 0.3, "gamma": 0.1}} | keys


def chosen(result):
    return dict(result.tables["policy"].select("input", "value").rows())


def best(result, table="summary"):
    return result.tables[table].row(-1, named=True)


def said(result):
    return " ".join(finding.text for finding in result.findings)


@pytest.fixture(scope="module")
def example():
    return epiwerk.optimize("best-shutdown")


def test_a_one_off_lockdown_matches_a_fine_grid():
    start, factor = (v.ravel() for v in np.meshgrid(np.arange(20, 60.01, 0.1), np.arange(0, 1.001, 0.01)))
    inputs = {"lockdown.from": start, "lockdown.until": start + 30, "lockdown.multiply": factor}
    left = epiwerk.Scenario(**sir()).ensemble(inputs, outputs="S", scenario="plan")["S"][:, -1]
    winner = np.argmax(left)
    ranges = {"lockdown.from": (0, 100), "lockdown.length": (0, 30), "lockdown.multiply": (0, 1)}
    result = epiwerk.optimize(sir(), choose=ranges, minimize="infections")
    assert best(result)["final_S"] == pytest.approx(left[winner], rel=2e-3)
    assert best(result)["final_S"] >= left[winner] * (1 - 1e-6)
    assert chosen(result)["lockdown.from"] == pytest.approx(start[winner], abs=0.2)
    assert chosen(result)["lockdown.multiply"] == pytest.approx(factor[winner], abs=0.02)
    assert "Length in days (“lockdown”) is at its highest, 30" in said(result)


def test_the_least_cut_that_holds_a_peak_has_its_closed_form():
    measure = {"name": "cut", "parameter": "beta", "multiply": 1}
    peak = 1 - 1 / 2 * (1 + np.log(2 * 0.9999))  # at R0 = 2
    result = epiwerk.optimize(
        sir(measure),
        choose={"cut.multiply": "0:1"},
        minimize="-cut.multiply",
        constraints=f"peak_infected <= {peak * 1e6}",
    )
    assert chosen(result)["cut.multiply"] == 0.666
    assert best(result)["peak_infected"] <= peak * 1e6


def test_the_example_beats_ignore_shutdown_relax_at_no_higher_cost(example):
    _, _, relax, own = example.tables["summary"].rows(named=True)
    assert relax["loss_index"] == pytest.approx(0.262, abs=5e-4)
    assert own["loss_index"] < relax["loss_index"] - 0.02
    assert own["measure_cost"] <= relax["measure_cost"]
    assert own["days_over_capacity"] == 0
    assert best(example, "objective")["objective"] == pytest.approx(own["loss_index"], rel=1e-12)


def test_run_reproduces_the_saved_file(example, tmp_path):
    example.save(tmp_path / "best.toml")
    assert_frame_equal(epiwerk.run(tmp_path / "best.toml").tables["summary"], example.tables["summary"])
    assert "The first cuts are the cheapest." in (tmp_path / "best.toml").read_text()


def test_no_policy_of_a_grid_lies_much_below_the_front(example):
    axes = np.meshgrid(np.arange(0, 31, 3), np.arange(10, 201, 10), np.linspace(0.1, 0.7, 25))
    start, length, factor = (axis.ravel() for axis in axes)
    inputs = {"shutdown.from": start, "shutdown.until": start + length, "shutdown.multiply": factor}
    paths = epiwerk.load("best-shutdown").ensemble(inputs, outputs=["I", "D", "K"], scenario="shutdown")
    allowed = (paths["I"] <= paths["K"]).all(axis=1)
    loss = (paths["I"] + paths["D"])[:, 1:].mean(axis=1) / 1000
    cost = 1e5 * (1 - factor) ** 2 * np.minimum(length, 200 - start)
    front = example.tables["front"]
    assert front.height > 50
    assert (np.diff(front["loss"]) < 0).all()
    assert (loss > np.interp(cost, front["cost"], front["loss"]) - 0.004)[allowed].all()
    assert example.charts["front"].spec()["layer"][-1]["data"]["values"][0]["name"] == "best"


def test_the_narrow_valley_of_mitigation_is_found_beside_the_wide_one_of_suppression():
    beta = {"distribution": "uniform", "low": 0.24, "high": 0.3}
    options = {"constraints": "days_over_capacity <= 0", "minimize": "total_cost", "front": False}
    result = epiwerk.optimize("best-shutdown", set={"beta": beta}, **options)
    assert best(result, "objective")["objective"] < 14e6  # suppression costs 14.16 million


def test_without_a_feasible_policy_it_gives_the_nearest():
    result = epiwerk.optimize(
        sir(), choose={"lockdown.multiply": (0.8, 1)}, constraints=["peak_infected <= 1000"]
    )
    assert "No policy found meets the constraints" in said(result)
    assert chosen(result) == {"lockdown.multiply": 0.8}
    assert not best(result, "constraints")["met"]


@pytest.mark.parametrize("shared", [False, True])
@pytest.mark.parametrize(
    "choose",
    [
        {"lockdown": {"multiply": {"low": 0.2, "high": 1, "every": 40}}},
        {"lockdown.length": (0, 50), "lockdown.ramp": (0, 5)},
        {"lockdown.from": (dt.date(2021, 3, 1), "2021-04-01"), "initial.I": (50, 60)},
        {"gamma": "0.1:0.12,knots=0 30"},
    ],
)
def test_the_file_holds_what_was_judged_and_leaves_the_rest(choose, shared):
    file = sir(days=100, start=dt.date(2021, 1, 1))
    if shared:
        file |= {"measures": [LOCKDOWN], "scenarios": {}}
    result = epiwerk.optimize(file, choose=choose, minimize="infections", scenario=None if shared else "plan")
    before = epiwerk.run(file).tables["summary"]["infections"]
    assert result.tables["summary"]["infections"][:-1].to_list() == pytest.approx(before.to_list(), rel=1e-6)
    assert best(result)["infections"] == pytest.approx(best(result, "objective")["objective"], rel=1e-6)


def test_a_trigger_keeps_to_its_days():
    brake = {"name": "a brake", "parameter": "beta", "when": "I > level", "min_days": 20, "multiply": 0.2}
    result = epiwerk.optimize(
        sir(brake, parameters={"beta": 0.3, "level": 1000}, solver={"method": "euler"}),
        choose={"level": (1000, 300_000)},
        minimize="peak_infected",
        constraints="60 >= a brake.days",
        scenario="plan",
    )
    spells = result.tables["measures"].filter(scenario="best")
    assert (spells["until"] - spells["from"]).sum() == best(result, "constraints")["value"] == 60


def test_the_chance_of_a_breach_is_bounded_and_checked_afresh():
    measure = {"name": "cut", "parameter": "beta", "multiply": 1}
    peak = 1e6 * (1 - 1 / 2 * (1 + np.log(2 * 0.9999)))
    result = epiwerk.optimize(
        sir(measure, parameters=UNCERTAIN, solver={"runs": 200}),
        choose={"cut.multiply": (0, 1)},
        minimize="1 - cut.multiply",
        constraints=f"peak_infected <= {peak}",
        risk=0.2,
    )
    true_chance = (0.35 - 0.2 / chosen(result)["cut.multiply"]) / 0.1
    assert true_chance == pytest.approx(0.18, abs=0.07)
    assert best(result, "objective")["chance_of_breach"] == pytest.approx(true_chance, abs=0.03)
    assert "2,000 fresh runs" in said(result)


def test_policies_share_the_random_numbers_of_run():
    file = sir(
        population=2000, days=80, initial={"I": 5}, solver={"method": "binomial", "step": 1, "runs": 110}
    )
    result = epiwerk.optimize(file, choose={"lockdown.from": "0:40,step=1"}, minimize="infections", runs=10)
    runs = epiwerk.run(result.scenario).tables["runs"].filter(scenario="best")
    assert runs["infections"][10:].mean() == pytest.approx(best(result, "objective")["objective"], rel=1e-12)


def test_a_chosen_scenario_keeps_the_draws_of_a_fit():
    measure = LOCKDOWN | {"multiply": {"distribution": "uniform", "low": 0, "high": 1}}
    draws = np.linspace(0.3, 0.4, 20).tolist()
    file = sir(measure, fitted={"scenario": "plan", "until": 30, "draws": {"lockdown.multiply": draws}})
    result = epiwerk.optimize(file, choose={"lockdown.until": (30, 90)})
    assert (
        epiwerk.run(result.scenario).tables["runs"].filter(scenario="best")["lockdown.multiply"].to_list()
        == draws
    )


def test_the_vaccination_order_is_the_best_of_all():
    file = epiwerk.load("vaccinate-first")._document.data
    ages = ["20-39", "40-64", "65+"]
    orders = {" ".join(o): {"priority": {"vaccination": list(o)}} for o in itertools.permutations(ages)}
    every = epiwerk.run(file | {"scenarios": orders}).tables["summary"]
    result = epiwerk.optimize(file, choose={"priority.vaccination": ages}, minimize="deaths")
    assert best(result)["deaths"] == pytest.approx(every["deaths"].min(), rel=1e-9)


def test_undominated_rows_are_those_that_nothing_beats():
    pairs = np.random.default_rng(1).integers(0, 30, (100, 2)).astype(float)
    unbeaten = {tuple(p) for p in pairs if not ((pairs <= p).all(axis=1) & (pairs < p).any(axis=1)).any()}
    assert list(map(tuple, pairs[undominated(pairs)])) == sorted(unbeaten)


def test_the_recorded_command_repeats_the_search(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    epiwerk.Scenario(**sir()).save("mine.toml")
    result = epiwerk.optimize(
        "mine.toml",
        choose={"lockdown.from": {"low": 0, "high": 40, "step": 1}},
        constraints=["lockdown.days <= 20"],
        set={"gamma": 0.15},
        days=120,
        seed=3,
    )
    with pytest.raises(SystemExit, match="0"):
        main([*shlex.split(result.provenance.command)[1:], "--out", "best.toml"])
    assert_frame_equal(epiwerk.run("best.toml").tables["summary"], result.tables["summary"])
    assert best(result)["r0"] == pytest.approx(2)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"choose": {}}, "nothing to choose"),
        ({"choose": {"lockdown.form": (0, 1)}}, "Did you mean 'lockdown.from'"),
        ({"choose": {"gamma": (1, 0)}}, "leaves no choice"),
        ({"choose": {"gamma": 3}}, "not a range"),
        ({"choose": {"beta": (0, 1)}}, "is uncertain"),
        ({"choose": {"gamma": "0:1,every=1"}}, "at most 100"),
        ({"choose": {"lockdown.from": "0:9,every=50"}}, "cannot change over time"),
        ({"choose": {"lockdown.length": (0, 9), "lockdown.until": (0, 9)}}, "say the same"),
        ({"choose": {"gamma": (-2, -1)}}, "gamma"),
        ({"minimize": "total_cost"}, "Give a measure a 'cost'"),
        ({"minimize": "lockdown.dayz"}, "Did you mean 'lockdown.days'"),
        ({"minimize": "deaths < 3"}, "is a condition"),
        ({"minimize": "log(-infections)"}, "has no value"),
        ({"constraints": ["deaths"]}, "as a constraint"),
        ({"minimize": "deaths"}, "Nobody dies in this model"),
        ({"constraints": ["deaths < 9"]}, "Nobody dies in this model"),
        ({"risk": 5}, "risk"),
        ({"front": "deaths"}, "between two figures"),
    ],
)
def test_bad_questions_are_refused(options, words):
    file = sir(parameters=UNCERTAIN, days=150, solver={"runs": 2, "method": "euler"})
    with pytest.raises(InputError, match=words):
        epiwerk.optimize(file, **{"choose": {"lockdown.from": (0, 9)}} | options)


def test_what_cannot_be_written_into_the_answer_is_refused_at_once():
    until = {"distribution": "uniform", "low": 30, "high": 60}
    file = sir(scenarios={}, measures=[LOCKDOWN | {"until": until}])
    with pytest.raises(InputError, match="uncertain end"):
        epiwerk.optimize(file, choose={"lockdown.length": (0, 9)})
    file = sir(observations=[{"name": "cases", "of": "infection", "detection": 0.5}])
    with pytest.raises(InputError, match="has no input"):
        epiwerk.optimize(file, choose={"cases.detection": (0, 1)})


def test_the_command_records_age_groups_that_are_numbers():
    file = sir(model="sirdv", days=5, ages={"population": {1: 1, 2: 1, 3: 1}})
    result = epiwerk.optimize(file, choose={"priority.vaccination": [[1, 2], 3]})
    assert "priority.vaccination=1&2,3" in result.provenance.command


def test_a_scenario_that_looks_better_is_said_to_breach_the_constraints():
    question = {"minimize": "days_under_measures", "constraints": "peak_infected <= 2e5", "runs": 8}
    file = sir(LOCKDOWN | {"multiply": 0.6}, parameters=UNCERTAIN, days=120)
    text = said(epiwerk.optimize(file, choose={"lockdown.length": "0:100,step=10"}, **question))
    assert "But “nothing” and “plan” do not meet the constraints." in text
    assert "does better than" not in text


def test_the_chosen_file_is_the_same_in_every_language(pseudo, tmp_path):
    options = {"choose": {"lockdown.from": (0, 40)}, "constraints": ["peak_day >= 10", "infections >= 1"]}
    english, other = (epiwerk.optimize(sir(), **options, language=each) for each in ("en", pseudo))
    english.save(tmp_path / "english.toml")
    other.save(tmp_path / "other.toml")
    assert (tmp_path / "other.toml").read_bytes() == (tmp_path / "english.toml").read_bytes()
    answers = " ".join(finding.text for finding in other.findings if finding.level == "answer")
    assert untranslated(answers, ["lockdown", "nothing", "plan"]) == set()
