"""The exact method's ways to be quick, against its plain way: they draw the same random numbers."""

import numpy as np
import pytest
from scipy import stats
from scipy.linalg import expm

import epiwerk
from epiwerk.core.engines import dependencies, lone_run, methods
from epiwerk.core.engines.dependencies import TooDenseError

EXACT = {"model": "sir", "days": 40, "solver": {"method": "gillespie"}, "initial": {"I": 60}}
DOSES = {
    "compartments": ["S", "E", "I", "R"],
    "infected": ["E", "I"],
    "parameters": {"beta": 0.5, "doses": 25},
    "counts": ["doses"],
    "flows": {
        "infection": {"from": "S", "to": "E", "rate": "beta * S * I / N"},
        "onset": {"from": "E", "to": "I", "rate": "E / 2"},
        "recovery": {"from": "I", "to": "R", "rate": "I / 5"},
        "vaccination": {"from": "S", "to": "R", "rate": "doses"},
    },
}
CUT = {"parameter": "beta", "multiply": 0.3}
ANYWHERE = {
    "measure": {"measures": [CUT | {"from": 10.5, "until": 20}]},
    "schedule": {"parameters": {"beta": {"points": [[0, 0.4], [9, 0.1], [15, 0.5]], "between": "step"}}},
    "trigger": {"measures": [CUT | {"when": "I > 150", "release": "I < 120", "min_days": 2}]},
    "incidence": {"measures": [CUT | {"when": "incidence_7d > 3000"}]},
    "event": {"events": [{"from": "I", "to": "R", "share": 0.5, "when": "I >= 130"}]},
    "supply": {"model": DOSES},
    "births": {"demography": {"birth_rate": 0.01, "death_rate": 0.01}},
}


@pytest.mark.parametrize("case", ANYWHERE)
def test_a_run_has_the_same_bits_alone_as_among_others(monkeypatch, case):
    file, kernels, compile_ = EXACT | {"population": 20_000} | ANYWHERE[case], [], lone_run.plain_events
    monkeypatch.setattr(lone_run, "WORTH_COMPILING", 0)
    monkeypatch.setattr(
        lone_run, "plain_events", lambda *given: kernels.append(compile_(*given)) or kernels[-1]
    )
    together = epiwerk.run(file, runs=32).tables["runs"]
    assert not kernels
    few = epiwerk.run(file, runs=3).tables["runs"]
    assert kernels[-1] is not None
    assert few.equals(together[:3])


@pytest.mark.parametrize("case", ANYWHERE)
def test_the_kernel_of_a_block_changes_no_bit(monkeypatch, case):
    file, kernels, compile_ = EXACT | {"population": 5_000} | ANYWHERE[case], [], lone_run.block_event
    monkeypatch.setattr(lone_run, "WORTH_COMPILING", 0)
    monkeypatch.setattr(lone_run, "block_event", lambda *given: None)
    plain = epiwerk.run(file, runs=50)
    monkeypatch.setattr(
        lone_run, "block_event", lambda *given: kernels.append(compile_(*given)) or kernels[-1]
    )
    quick = epiwerk.run(file, runs=50)
    assert kernels[-1] is not None
    for name, table in plain.tables.items():
        assert quick.tables[name].equals(table)


NAMES = [f"r{number}" for number in range(18)]
PLACES = np.random.default_rng(1).uniform(0, 5, (18, 2)).tolist()
REGIONS = {
    "population": {name: 100 + 20 * number for number, name in enumerate(NAMES)},
    "mobility": {"positions": dict(zip(NAMES, PLACES, strict=True)), "nearest": 2, "share": 0.3},
}
AGES = {"population": {"0-39": 0.5, "40-59": 0.3, "60+": 0.2}}
CONTACTS = {
    "contacts": {"home": [[0.6, 0.3, 0.1], [0.5, 0.5, 0.2], [0.25, 0.3, 0.4]], "school": np.eye(3) / 4}
}
IN_STRATA = ANYWHERE | {
    "contacts": {
        "ages": AGES | CONTACTS,
        "measures": [{"parameter": "contacts_school", "set": 0, "from": 9}],
    },
    "ages alone": {"ages": AGES | CONTACTS, "regions": None, "population": 3000},
    "local trigger": {"ages": AGES, "measures": [CUT | {"when": "I > 12", "each_region": True}]},
    "trigger on a flow": {"measures": [CUT | {"when": "infection > 33.3", "min_days": 3}]},
    "cordon": {
        "measures": [{"parameter": "mobility", "multiply": 0.1, "when": "I > 9", "each_region": True}]
    },
    "priority": {"model": DOSES, "ages": AGES, "priority": {"vaccination": ["60+", "40-59"]}},
    "beds": {"model": "seirh", "ages": AGES, "parameters": {"beds": 5, "hospital_share": 0.3}},
    "ageing": {"ages": AGES, "demography": {"birth_rate": 0.01, "ageing": {"0-39": 0.2, "40-59": 0.1}}},
    "ramp": {"measures": [CUT | {"from": 8, "ramp": 10, "regions": NAMES[:5]}]},
    "season": {"parameters": {"beta": "0.3 * (1 + 0.5 * sin(t / 20))"}, "days": 6},
}


def in_strata(keys, runs=2):
    file = {key: value for key, value in (EXACT | {"regions": REGIONS} | keys).items() if value is not None}
    return epiwerk.Scenario(**file).ensemble(outputs=["S", "I", "infection"], by="stratum", runs=runs)


def refuse(*_, **__):
    raise TooDenseError


@pytest.mark.parametrize("case", IN_STRATA)
def test_following_what_an_event_reaches_gives_the_paths_of_following_everything(monkeypatch, case):
    with monkeypatch.context() as patch:
        patch.setattr(dependencies, "WIDEST", 1)
        patch.setattr(methods.gillespie, "solve", refuse)
        found = in_strata(IN_STRATA[case])
    monkeypatch.setattr(methods, "Dependencies", refuse)
    expected = in_strata(IN_STRATA[case])
    assert expected["infection"].sum() > 100
    for name, paths in expected.items():
        np.testing.assert_array_equal(found[name], paths)


def test_peaks_count_every_event(monkeypatch):
    file = EXACT | {"regions": REGIONS} | ANYWHERE["event"]
    found = epiwerk.run(file, runs=2).tables["runs"]
    monkeypatch.setattr(methods, "Dependencies", refuse)
    expected = epiwerk.run(file, runs=2).tables["runs"]
    for figure in ("peak_infected", "peak_day"):
        np.testing.assert_allclose(found[figure], expected[figure], rtol=1e-9)


def test_migrants_end_up_as_the_markov_chain_says():
    rng = np.random.default_rng(2)
    rates = rng.uniform(0, 0.1, (40, 40)) * (rng.random((40, 40)) < 0.15) * (1 - np.eye(40))
    keys = {
        "days": 15,
        "parameters": {"beta": 0, "gamma": 0},
        "regions": {"population": {f"r{number}": 20 if number else 20_000 for number in range(40)}},
        "initial": {"I": {"by_region": {"r0": 20_000}}},
        "demography": {"migration": {"rates": rates.tolist()}},
        "measures": [{"parameter": "migration", "multiply": 0.25, "regions": "r7"}],
    }
    found = in_strata(keys, runs=1)["I"][0, -1].ravel()
    rates[7] *= 0.25
    rates[:, 7] *= 0.25
    expected = 20_000 * expm(15 * (rates - np.diag(rates.sum(axis=1))))[0]
    assert not found[expected < 1e-9].any()
    assert stats.chisquare(found[expected > 1e-9], expected[expected > 1e-9]).pvalue > 1e-3


def test_survival_under_a_changing_hazard_in_many_regions():
    """1,200 regions give the tree of clocks three levels."""
    keys = {
        "days": 10,
        "parameters": {"beta": 0, "gamma": "0.1 * (1 + sin(2 * pi * t / 5))"},
        "regions": {"population": {f"r{number}": 50 for number in range(1200)}},
        "initial": {"I": 60_000},
    }
    days = np.arange(11)
    left = np.exp(-0.1 * days - (1 - np.cos(2 * np.pi * days / 5)) / (4 * np.pi))
    found = in_strata(keys, runs=1)["I"].reshape(11, -1)
    np.testing.assert_array_less(
        abs(found.mean(axis=1) / 50 - left), 4 * np.sqrt(left * (1 - left) / 6e4) + 1e-9
    )
    assert found[-1].var() == pytest.approx(50 * left[-1] * (1 - left[-1]), rel=0.15)


def test_a_rate_that_turns_negative_in_a_stratum_is_explained():
    with pytest.raises(epiwerk.InputError, match="negative rate"):
        in_strata({"parameters": {"gamma": "0.1 - R / 5000"} | {"beta": 0.5}, "initial": {"I": 60, "R": 490}})
