"""What R0 and the sentences make of vaccination, repeated campaigns and endless stays."""

import math

import pytest

import epiwerk

TOWN = {"model": "sir", "days": 40, "population": 100_000, "initial": {"I": 100}}
AGES = {"population": {"young": 40_000, "old": 60_000}}


def vaccinating(move, beta=0.3, **more):
    dimension = {
        "levels": ["no", "yes"],
        "unprotected": "no",
        "susceptibility": {"yes": 0.5},
        "infectiousness": {"yes": 0.2},
        "moves": {
            "dose": {"from": "no", "to": "yes", **move},
            "waning": {"from": "yes", "to": "no", "rate": 0.01},
        },
    }
    return TOWN | {"parameters": {"beta": beta, "gamma": 0.1}, "dimensions": {"vaccine": dimension}} | more


def summary(keys):
    return epiwerk.run(keys).tables["summary"].row(0, named=True)


def told(keys):
    return " ".join(finding.text for finding in epiwerk.run(keys).findings)


@pytest.mark.parametrize(
    "keys",
    [
        vaccinating({"rate": 0.1}),
        vaccinating({"supply": 5_000}, model="seir"),
        vaccinating({"supply": 5_000}, ages=AGES, priority={"dose": ["old"]}),
        vaccinating({"rate": 0.1}, 0.7, ages=AGES, r0=3),
        vaccinating({"rate": 0.1}, variants={"names": ["a", "b"], "cross_immunity": 0.5}),
        vaccinating({"rate": 0.1}, "0.3 * (1 + 0.5 * sin(2 * pi * t / 20))"),
    ],
)
def test_vaccination_of_the_infected_stops_in_r0(keys):
    row = summary(keys)
    assert (row["r0"], row.get("r0_b", 3), row["herd_threshold"]) == pytest.approx((3, 3, 2 / 3), rel=1e-4)


def test_treatment_of_the_infected_alone_stays_in_r0():
    days = (0.11 + 0.2 * 0.1) / (0.2 * 0.11 - 0.1 * 0.01)  # untreated, and a fifth of those treated
    assert summary(vaccinating({"rate": 0.1, "compartments": ["I"]}))["r0"] == pytest.approx(0.3 * days)


CYCLIC = {"parameter": "beta", "multiply": 0.15, "from": 4, "until": 14, "every": 14}


@pytest.mark.parametrize(
    "keys",
    [
        vaccinating({"rate": 0.1}),
        vaccinating({"supply": 5_000}),
        TOWN | {"measures": [CYCLIC]},
        TOWN | {"measures": [CYCLIC | {"ramp": 3}]},
    ],
)
def test_sbml_is_read_back_with_the_same_threshold(keys, tmp_path):
    pytest.importorskip("libsbml")
    epiwerk.check(keys).save(tmp_path / "model.xml")
    written, read = summary(keys), summary(tmp_path / "model.xml")
    for name in ("r0", "periodic_r0", "herd_threshold", "infections"):
        assert read.get(name, 0) == pytest.approx(written.get(name, 0), rel=1e-4)


def treating(**event):
    keys = {"model": "sis", "days": 1800, "parameters": {"beta": 0.009, "gamma": 0.006}}
    event = {"name": "drugs", "from": "I", "to": "S", "share": 0.8, "day": 100, "every": 182.5} | event
    return TOWN | keys | {"events": [event]}


def test_a_rise_between_rounds_that_end_the_disease_is_no_warning():
    text = told(treating())
    assert "still rising" not in text
    assert "removed again and again by “drugs”" in text


@pytest.mark.parametrize("event", [{"share": 0.1}, {"times": 4}])
def test_a_rise_that_the_rounds_do_not_hold_is_one(event):
    assert "still rising" in told(treating(**event))


@pytest.mark.parametrize(
    ("beta", "gamma", "r0"),
    [(0, 0, 0), (1e-6, 0, math.inf), ({"by_region": [0, 0.2]}, {"by_region": [0, 0.1]}, 2)],
)
def test_an_endless_stay_makes_r0_infinite_only_where_it_infects(beta, gamma, r0):
    keys = TOWN | {"parameters": {"beta": beta, "gamma": gamma}, "regions": {"population": {"A": 1, "B": 2}}}
    assert summary(keys)["r0"] == pytest.approx(r0)


def test_an_infinite_r0_of_a_variant_is_no_program_text():
    assert "(R0 ∞)" in told(TOWN | {"parameters": {"gamma": 0}, "variants": ["a", "b"]})


def test_a_run_says_how_often_an_event_was_triggered():
    event = {"name": "ring", "from": "I", "to": "R", "share": 0.5, "when": "I > 200", "times": 3}
    assert "'ring' is triggered 3 times" in told(TOWN | {"events": [event]})
