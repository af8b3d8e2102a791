"""Sweeps and searches as jobs, and the form that leads to them."""

import tomllib

import pytest
from web_requests import HEAD, finish

import epiwerk
from epiwerk.core.simulation.bundled import example_names, read_example
from epiwerk.decisions.optimization.question import read_question
from epiwerk.web.decision_form import decision_json

TEXT = HEAD + (
    "[scenarios.open]\n[scenarios.closed]\n"
    'measures = [{ name = "lockdown", parameter = "beta", from = 10, until = 40, multiply = 0.4 }]\n'
)
SEARCH = {"choose": {"lockdown.from": {"low": 0, "high": 30, "step": 1}}, "minimize": "peak_infected"}
SWEEP = {"vary": {"lockdown.from": "0:30:4", "lockdown.multiply": [0.2, 0.6]}}


@pytest.mark.parametrize(
    ("command", "options", "table"), [("optimize", SEARCH, "policy"), ("sweep", SWEEP, "points")]
)
def test_a_job_gives_the_librarys_result(api, command, options, table):
    result = finish(api, command, text=TEXT, options=options)["result"]
    own = getattr(epiwerk, command)(tomllib.loads(TEXT), **options)
    assert [each["text"] for each in result["findings"]] == [each.text for each in own.findings]
    assert result["tables"][table]["rows"] == own.tables[table].to_dicts()
    if command == "optimize":
        assert list(tomllib.loads(result["scenario"])["scenarios"]) == ["open", "closed", "best"]


def test_a_heat_map_shows_a_factor_as_fewer_contacts(api):
    result = finish(api, "sweep", text=TEXT, options=SWEEP)["result"]
    lowest = min(result["tables"]["points"]["rows"], key=lambda row: row["infections"])
    assert f"Fewer contacts = {1 - lowest['lockdown.multiply']:.0%}" in result["findings"][0]["text"]
    assert "Fewer contacts" in next(iter(result["charts"].values()))["title"]


@pytest.mark.parametrize(
    ("command", "options", "code"),
    [
        ("sweep", SWEEP | {"store": "rows"}, "web.job.unknown_option"),
        ("sweep", SWEEP | {"cluster": "local"}, "web.job.unknown_option"),
        ("optimize", SEARCH | {"threads": 2}, "web.job.unknown_option"),
        ("sweep", {"vary": {"beta": "0.1:0.5:1000", "gamma": "0.1:0.5:1000"}}, "web.job.too_many_points"),
        (
            "sweep",
            {"vary": {"beta": "0.1:0.5"}, "method": "gillespie", "runs": 1000},
            "web.job.too_many_points",
        ),
        ("sweep", {"vary": dict.fromkeys("abcdefghijk", "0:1")}, "web.job.too_many_varied"),
        ("optimize", SEARCH | {"method": "gillespie"}, "web.job.search_too_long"),
        ("optimize", {"choose": {"beta": {"low": 0.1, "high": 0.3, "every": 2}}}, "web.job.too_many_chosen"),
        ("optimize", {}, "optimize.nothing_to_choose"),
    ],
)
def test_a_job_beyond_the_limits_is_refused_before_any_run(api, command, options, code):
    job = finish(api, command, text=TEXT, options=options)
    assert (job["state"], job["error"]["code"], job["stage"]) == ("failed", code, "")


@pytest.mark.parametrize(
    ("command", "options"),
    [("optimize", SEARCH | {"runs": 4000}), ("sweep", {"vary": {"beta": "0.1:0.5:9000"}})],
)
def test_a_job_is_cancelled(api, command, options):
    text = 'parameters.gamma = { distribution = "uniform", low = 0.1, high = 0.2 }\n' + TEXT
    job = api.post(
        "/api/jobs", json={"command": command, "text": text, "options": options | {"days": 800}}
    ).json()
    assert api.delete(f"/api/jobs/{job['id']}").json()["state"] == "cancelled"


def test_after_a_fit_its_warnings_travel_and_its_past_is_not_on_offer(api):
    text = HEAD + (
        'parameters.beta = { distribution = "uniform", low = 0.2, high = 0.4 }\n'
        'measures = [{ name = "masks", parameter = "beta", from = 30, until = 50, multiply = 0.8 }]\n'
        "[fitted]\nuntil = 20\ndraws.beta = [0.29, 0.3, 0.31, 0.3]\n"
        'warnings = [{ code = "fit.x", en = "Doubtful." }]\n'
    )
    offer = api.post("/api/decision", json={"text": text}).json()["scenarios"][0]
    assert [(each["name"], each["low"]) for each in offer["choices"]] == [
        ("masks.from", 20),
        ("masks.length", 0),
        ("masks.multiply", 0.2),
    ]
    assert offer["question"]["minimize"] == "projected_infections"
    jobs = {
        "optimize": {"choose": {"masks.from": "20:24,step=1"}},
        "sweep": {"vary": {"masks.from": "20:24"}},
    }
    for command, options in jobs.items():
        findings = finish(api, command, text=text, options=options)["result"]["findings"]
        assert ("warning", "fit.x") in [(each["level"], each["code"]) for each in findings]


@pytest.mark.parametrize("name", example_names())
def test_all_that_the_form_offers_can_be_asked(name):
    offers, study = decision_json(read_example(name).text), epiwerk.load(name)._study
    for offer in offers["scenarios"][-1:]:
        choose = {
            each["name"]: "all" if each["kind"] == "order" else [each["low"], each["high"]]
            for each in offer["choices"]
        }
        limits = [f"{each['name']} <= 1" for each in offer["figures"]][:50]
        asked = {
            "scenario": offer["name"],
            "choose": choose,
            "constraints": limits,
            "minimize": offer["question"]["minimize"],
        }
        question = read_question(study, asked, needs_choices=False)
        assert len(question.choices.numbers) + len(question.choices.orders) == len(choose)
