"""Which language a request gets, and what stays the same in all."""

import tomllib

import httpx
import pytest
from web_requests import CASES, DAYS, HEAD, finish, upload

import epiwerk
from epiwerk.core.files import Upload
from epiwerk.core.text.catalogues import in_language
from epiwerk.report.wording import plain

GERMAN = {"language": "de"}


def findings(result):
    with in_language(result.language):
        return [
            {"level": each.level, "text": each.text, "code": each.code, "plain": plain(each.text)}
            for each in result.findings
        ]


def test_a_result_is_the_librarys_in_each_language_without_a_second_job(api):
    files = upload(api, "cases.csv", CASES)
    job = finish(api, "analyze", files=files, options={"file": "cases.csv", "window": 10, **GERMAN})
    at = f"/api/results/{job['result']['id']}"
    english = api.get(at, params={"language": "en"}).json()
    for language, answer in (("de", job["result"]), ("de", api.get(at).json()), ("en", english)):
        expected = epiwerk.analyze(Upload("cases.csv", CASES.encode()), window=10, language=language)
        assert (answer["language"], answer["findings"]) == (language, findings(expected))
        assert (answer["command"], answer["labels"]) == (
            expected.provenance.command,
            expected.provenance.labels,
        )
    assert api.get(f"/api/jobs/{job['id']}?language=en").json()["result"] == english
    latest = job["result"]["tables"]["latest"]
    assert latest["rows"] == english["tables"]["latest"]["rows"]
    assert next(c["words"] for c in latest["columns"] if c["name"] == "trend")["rising"] == "steigend"
    for query, language in (("", "de"), ("&language=en", "en")):
        assert f'lang="{language}"' in api.get(f"{at}/download?format=html{query}").text
    assert len({api.get(f"{at}/download?format=csv&language={code}").text for code in ("en", "de")}) == 1


def test_sliders_in_two_languages_share_their_programs_and_numbers(api):
    german, english = (
        api.post("/api/scenario", params=query, json={"text": HEAD}).json() for query in (GERMAN, {})
    )
    scenario = tomllib.loads(HEAD)
    assert german["result"]["findings"] == findings(epiwerk.run(scenario, language="de"))
    assert english["result"]["findings"] == findings(epiwerk.run(scenario))
    beta, same = german["form"]["parameters"][0], english["form"]["parameters"][0]
    assert beta["label"] == "Übertragungsrate"
    assert beta | {"label": "", "unit": ""} == same | {"label": "", "unit": ""}


def test_an_error_changes_only_its_words(api):
    job = finish(api, "run", text=HEAD + "initial.Ii = 1")
    english, german = job["error"], api.get(f"/api/jobs/{job['id']}", params=GERMAN).json()["error"]
    assert {key for key in english if english[key] != german[key]} == {"message", "remedy", "place"}
    assert english["code"]
    assert german["place"] == "scenario.toml, Zeile 6, initial.Ii"


@pytest.mark.parametrize(
    ("route", "content", "code"),
    [
        ("/api/nothing", "{}", "web.not_found"),
        ("/api/start", "{}", "web.wrong_method"),
        ("/api/scenario", "{", "web.body.not_json_at"),
        ("/api/scenario", "{}", "web.body.missing"),
        ("/api/scenario", "[]", "web.body.not_an_object"),
        ("/api/scenario", '{"text": "", "txet": 1}', "web.body.unknown_key"),
        ("/api/scenario", '{"text": "", "edits": [{"path": [1,1,1,1,1,1,1,1,1,1,1]}]}', "web.body.too_long"),
        ("/api/jobs", '{"command": "serve"}', "web.body.unknown_command"),
        ("/api/jobs", '{"command": "calc", "options": {"language": "xx"}}', "language.unknown"),
    ],
)
def test_refusals_have_a_code_and_follow_the_query_but_not_the_browser(api, route, content, code):
    headers = {"content-type": "application/json", "accept-language": "de"}
    english, german = (
        api.post(route, params=query, content=content, headers=headers).json()["error"]
        for query in ({}, GERMAN)
    )
    assert english["code"] == german["code"] == code
    assert english["message"] != german["message"]


def test_the_servers_language_is_the_default(api, serving):
    assert api.get("/api/start?language=xx").status_code == 400
    assert api.get("/api/languages").json()["preferred"] is None
    with (
        serving("--language", "de") as address,
        httpx.Client(base_url=address, trust_env=False, timeout=120) as own,
    ):
        assert own.get("/api/languages").json()["preferred"] == "de"
        assert own.get("/api/jobs/none").json() == api.get("/api/jobs/none", params=GERMAN).json()
        assert own.get("/api/jobs/none?language=en").json() == api.get("/api/jobs/none").json()


@pytest.mark.parametrize(
    ("name", "column", "people", "found"),
    [
        ("a.csv", "new_cases", "", (True, None, None)),
        ("masern.csv", "new_cases", ",9000", (True, 18_000, "measles")),
        ("a.csv", "Inzidenz_7_Tage", ",9000", (False, None, None)),
    ],
)
def test_the_page_learns_as_data_what_a_fit_lacks(api, name, column, people, found):
    rows = "".join(f"{day},{place},{50 + day.day % 7}{people}\n" for day in DAYS for place in "AB")
    files = upload(api, name, f"date,district,{column}{',population' * bool(people)}\n{rows}")
    answer = api.post("/api/wave", params=GERMAN, json={"files": files, "options": {"file": name}}).json()
    assert answer == dict(zip(("one_place", "population", "disease"), found, strict=True))
