"""People's terms and the form of a model, against closed forms and the library's own figures."""

import tomllib

import pytest

import epiwerk
from epiwerk.core.simulation.bundled import read_example
from epiwerk.web import live, results
from epiwerk.web.bodies import ScenarioBody

BENCH = live.Workbench()


@pytest.fixture(autouse=True)
def _time_to_compile(monkeypatch):
    monkeypatch.setattr(live, "MOST_SECONDS", 600)


def starter(model, more=""):
    return f'model = "{model}"  # mine\ndays = 60\npopulation = 1e6\ninitial.I = 100\n{more}'


def ask(text, *edits, files=None, **model):
    edits = [{"path": path, "value": value, "remove": value is None} for path, value in edits]
    body = ScenarioBody.model_validate({"text": text, "edits": edits, "model": model or None})
    return live.answer(body, files or {}, results.Results(), BENCH)


def terms(section):
    return {each["name"]: each["value"] for each in section["terms"]}


def r0_of(answer):
    assert answer["error"] is None
    return [row["r0"] for row in answer["result"]["tables"]["summary"]["rows"]]


def test_each_term_is_set_while_the_others_hold():
    answer = ask(starter("sird"))
    expected = {"r0": 0.3 / 0.102, "days_I": 1 / 0.102, "deaths_I": 0.002 / 0.102}
    for name, value in {"days_I": 4, "deaths_I": 0.25, "r0": 6}.items():
        assert terms(answer["form"]) == pytest.approx(expected, rel=1e-4)
        answer, expected[name] = ask(answer["text"], (["terms", name], value)), value
    written = tomllib.loads(answer["text"])["parameters"]
    assert written == pytest.approx({"beta": 1.5, "gamma": 0.1875, "mu": 0.0625}, rel=1e-5)
    assert r0_of(answer) == pytest.approx([6], rel=1e-5)
    assert all(each["raw"] for each in answer["form"]["parameters"])
    assert "# mine" in answer["text"]


@pytest.mark.parametrize(
    "text",
    [
        starter("seir", 'parameters.beta = "2.5 * gamma"'),
        starter("seir", 'parameters = { R0 = 2, beta = "R0 * gamma", days_ill = 5, gamma = "1 / days_ill" }'),
        starter("seir_delays"),
        read_example("dengue").text,
    ],
)
def test_r0_is_the_librarys_however_the_model_is_written(text):
    answer = ask(text, (["terms", "r0"], 3.3))
    assert r0_of(answer)[0] == pytest.approx(3.3, rel=1e-5)
    if "days_I" in terms(answer["form"]):
        assert r0_of(ask(answer["text"], (["terms", "days_I"], 12))) == pytest.approx([3.3], rel=1e-5)


def test_a_term_is_absent_where_it_is_not_one_number():
    uncertain = 'solver.runs = 5\nparameters.gamma = { distribution = "uniform", low = 0.1, high = 0.2 }'
    assert terms(ask(starter("seir", uncertain))["form"]) == {"days_E": 3}
    assert terms(ask(starter("si"))["form"]) == {}
    assert ask(starter("si"), (["terms", "r0"], 2))["error"]["code"] == "web.edit.misfit"
    assert ask(starter("sird"), (["terms", "deaths_I"], 1.5))["error"]["code"] == "web.term.out_of_reach"


def test_scenarios_and_measures_keep_their_own_r0_and_a_term_can_be_reset():
    text = starter("sir", "[scenarios.a]\n[scenarios.b]\nparameters.beta = 0.2\n[scenarios.c]\n")
    answer = ask(text + 'measures = [{ parameter = "beta", set = 0.15 }]\n', (["terms", "days_I"], 4))
    assert r0_of(answer) == pytest.approx([3, 2, 1.5])
    during = answer["form"]["scenarios"][2]["measures"][0]["plain"]
    answer = ask(answer["text"], (during["path"], 0.8), (["scenarios", "b", "terms", "r0"], None))
    assert r0_of(answer) == pytest.approx([3, 3, 0.8])
    assert not tomllib.loads(answer["text"])["scenarios"]["b"]["parameters"]


def test_only_a_factor_on_transmission_alone_is_called_contacts_and_absurd_values_get_a_remark():
    measures = 'measures = [{ parameter = "beta", multiply = 0.7 }, { parameter = "gamma", multiply = 2 }]'
    answer = ask(starter("sir", measures))
    cut, rise = (each["plain"] for each in answer["form"]["measures"])
    assert (cut["value"], cut["contacts"], rise["value"], rise["contacts"]) == (0.3, True, 1, False)
    assert not any(each["remark"] for each in (cut, *answer["form"]["terms"]))
    answer = ask(answer["text"], (cut["path"], 0.99), (["terms", "r0"], 80), (["terms", "days_I"], 0.1))
    assert tomllib.loads(answer["text"])["measures"][0]["multiply"] == 0.01
    assert all(each["remark"] for each in (answer["form"]["measures"][0]["plain"], *answer["form"]["terms"]))


def test_variants_have_an_r0_each_and_events_their_days():
    form = ask(read_example("variant-takeover").text, (["terms", "r0_delta"], 4))["form"]
    assert terms(form) == {"r0_alpha": 1.5, "r0_delta": 4, "days_I": 5, "days_E": 3}
    assert [(each["seeds"], each["days"]) for each in form["events"]] == [("delta", [59])]
    pulses = 'events = [{ from = "S", to = "R", share = 0.1, day = -5, every = 20, until = 50 }]'
    assert ask(starter("sir", pulses))["form"]["events"][0]["days"] == [15, 35]


def test_a_compartment_that_infects_gives_the_textbook_r0_and_can_be_taken_back():
    new = {"label": "Asymptomatic", "role": "infectious", "infectiousness": 0.5}
    text = ask(starter("seir"), add_compartment=new)["text"]
    text = ask(text, add_flow={"from": "E", "to": "A", "kind": "share", "amount": 0.3})["text"]
    answer = ask(text, add_flow={"from": "A", "to": "R", "kind": "days", "amount": 4})
    assert r0_of(answer) == pytest.approx([0.4 * (0.7 * 7 + 0.3 * 0.5 * 4)])
    text = ask(answer["text"], (["parameters", "days_A_to_R"], 6), (["initial", "A"], 5))["text"]
    back = tomllib.loads(ask(text, remove_compartment="A")["text"])
    assert set(back["model"]["parameters"]) == {"beta", "sigma", "gamma"}
    before = epiwerk.run(tomllib.loads(starter("seir"))).tables["summary"]["infections"][0]
    assert epiwerk.run(back).tables["summary"]["infections"][0] == pytest.approx(before)


def test_a_leaky_vaccine_from_the_form():
    text = ask(starter("sir"), add_compartment={"label": "Vaccinated"})["text"]
    text = ask(text, add_flow={"from": "S", "to": "V", "kind": "people", "amount": 1000})["text"]
    answer = ask(text, add_flow={"from": "V", "to": "I", "kind": "infection", "amount": 0.2})
    assert answer["form"]["structure"]["flows"][-1]["rate"] == "risk_V_to_I * beta * V * I / N"
    assert answer["result"]["tables"]["summary"]["rows"][0]["total_S_to_V"] == pytest.approx(60_000)


@pytest.mark.parametrize(
    ("change", "code"),
    [
        ({"add_compartment": {"label": "Recovered"}}, "web.model.label_taken"),
        (
            {"add_flow": {"from": "R", "to": "S", "kind": "share", "amount": 0.5}},
            "web.model.nothing_to_share",
        ),
        (
            {"add_flow": {"from": "I", "to": "R", "kind": "infection", "amount": 1}},
            "web.model.not_an_infection",
        ),
        ({"add_flow": {"to": "S", "kind": "days", "amount": 3}}, "web.model.from_outside"),
        ({"remove_compartment": "I"}, "web.model.still_used"),
        ({"remove_flow": "nothing"}, "model.no_flow"),
    ],
)
def test_a_change_that_makes_no_sense_is_refused_and_leaves_the_text(change, code):
    answer = ask(starter("seir"), **change)
    assert (answer["error"]["code"], answer["text"]) == (code, starter("seir"))


def test_an_sbml_file_has_terms_and_becomes_ones_own_model(tmp_path):
    pytest.importorskip("libsbml")
    epiwerk.Scenario(**tomllib.loads(starter("sir"))).save(tmp_path / "m.xml")
    files = {"m.xml": (tmp_path / "m.xml").read_bytes()}
    answer = ask('model = "m.xml"\n[scenarios.baseline]\n', (["terms", "r0"], 2), files=files)
    assert r0_of(answer) == pytest.approx([2])
    text = ask(answer["text"], files=files, add_flow={"from": "R", "to": "S", "kind": "days", "amount": 90})[
        "text"
    ]
    assert terms(ask(text)["form"])["r0"] == 2  # without the file
