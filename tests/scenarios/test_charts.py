import datetime as dt

import drawn
import pytest

import epiwerk
from epiwerk.core.charts.theme import HEIGHT

LOCKDOWN = {"name": "lockdown", "parameter": "beta", "from": 25, "until": 50, "multiply": 0.4}


def run(**keys):
    return epiwerk.run({"model": "sir", "days": 100, "population": 1000, "initial": {"I": 1}} | keys)


def curves(spec):
    """The records of the series in a chart, by name."""
    records = (record for layer in spec["layer"] for record in layer["data"]["values"])
    return {record["name"]: record for record in records if "style" in record}


@pytest.mark.parametrize("name", epiwerk.examples().tables["examples"]["name"])
def test_every_chart_of_every_example_draws(name):
    charts = epiwerk.run(name, days=130).charts
    asked_for = {
        "germany-march-2020": "regression",
        "r-estimators": "estimators",
        "test-errors": "test_errors",
        "testing": "reported",
    }
    assert next(iter(charts)) == asked_for.get(name, "infected")
    for key, chart in charts.items():
        if not key.startswith("compartments_"):
            bars = key.startswith(("costs", "attack_rate_by", "deaths_by", "life_years_lost_by"))
        assert drawn.items(
            chart.spec(), "rect" if bars else "symbol" if key.startswith("tree") else "line"
        ), key


def test_the_main_chart_holds_each_scenario_and_its_capacity():
    result = epiwerk.run("three-strategies")
    lines = curves(result.charts["infected"].spec())
    for (name,), rows in result.tables["series"].group_by("scenario"):
        assert lines[name]["y"] == pytest.approx(rows["I"].to_list(), rel=1e-5)
        assert lines[f"Capacity: {name}"]["y"] == pytest.approx(rows["K"].to_list(), rel=1e-5)
        assert lines[f"Capacity: {name}"]["colour"] == lines[name]["colour"]
    assert "capacity" not in result.charts


@pytest.mark.parametrize("start", [{}, {"start": dt.date(2021, 1, 1)}])
def test_a_measure_is_marked_under_its_days(start):
    spec = run(measures=[LOCKDOWN], **start).charts["infected"].spec()
    (bar,), line = drawn.items(spec, "rect"), drawn.items(spec, "line")
    assert (bar["x"], bar["x"] + bar["width"]) == pytest.approx((line[25]["x"], line[50]["x"]))
    assert bar["y"] > HEIGHT


def test_a_measure_of_all_scenarios_is_marked_once():
    scenarios = {"a.b": {}, "<b>x</b>": {"measures": [LOCKDOWN | {"name": "more", "from": 60, "until": 70}]}}
    spec = run(measures=[LOCKDOWN], scenarios=scenarios).charts["infected"].spec()
    assert drawn.names(spec) == ["a.b", "<b>x</b>"]
    assert drawn.texts(spec, "mark") == [
        "lockdown: beta × 0.4",
        "more: beta × 0.4",
        "All scenarios",
        "<b>x</b>",
    ]


def test_overlapping_measures_show_their_combined_path():
    measures = [LOCKDOWN, LOCKDOWN | {"name": "masks", "from": 40, "until": 60, "multiply": 0.6}]
    spec = run(parameters={"beta": 1}, measures=measures).charts["parameter_beta"].spec()
    assert [curves(spec)["baseline"]["y"][day] for day in (0, 30, 45, 55, 70)] == [1, 0.4, 0.24, 0.6, 1]


def test_an_ensemble_has_bands_and_a_capacity_chart_of_its_own():
    spec = epiwerk.run("emergency-brake", runs=20).charts["capacity"].spec()
    line = curves(spec)["no-action"]
    assert line["low0"][100] < line["low1"][100] < line["y"][100] < line["high1"][100] < line["high0"][100]
    assert "Capacity" in drawn.texts(spec, "mark")
    assert len(drawn.items(spec, "rect")) > 2  # the brake comes on more than once


def test_reported_data_come_second():
    charts = run(observations=[{"name": "Cases", "of": "I", "points": [[10, 5], [20, 40]]}]).charts
    assert list(charts)[:2] == ["infected", "observations"]
    reported = curves(charts["observations"].spec())["Reported"]
    assert (reported["x"], reported["y"]) == ([10, 20], [5, 40])


def test_incidence_starts_with_the_first_full_week():
    spec = run(summary={"thresholds": [5000]}).charts["incidence"].spec()
    assert curves(spec)["baseline"]["x"][0] == 7
    assert "5,000" in drawn.texts(spec, "mark")


def test_charts_with_nothing_to_show_are_left_out():
    assert list(run(model="si", days=3).charts) == ["infected", "compartments", "phase_plane", "flows"]


def test_thresholds_far_above_the_incidence_are_left_out():
    spec = run(summary={"thresholds": [5000, 1e7]}).charts["incidence"].spec()
    assert drawn.texts(spec, "mark") == ["5,000"]


def test_compartments_are_coloured_by_their_roles():
    sir, seirh = (curves(run(model=name).charts["compartments"].spec()) for name in ("sir", "seirh"))
    assert sir["Recovered"]["colour"] == seirh["Recovered"]["colour"]
    assert len({line["colour"] for line in seirh.values()}) == 7
