"""Uploads and jobs, and that neither reaches a file of the server."""

import datetime as dt
import inspect
import json

import httpx
import pytest
from web_requests import CASES, DAYS, HEAD, finish, upload

import epiwerk
from epiwerk.calculators.topics import TOPICS
from epiwerk.core.common_options import DataKeywords
from epiwerk.core.files import Upload
from epiwerk.report import as_json
from epiwerk.web.commands import _JOBS, _NEEDED

PEOPLE = "region,population\nNorth,500000\n<b>South</b>,100000\nWest,200000\n"
OBSERVED = '[[observations]]\nof = "infection"\nfile = "cases.csv"\nregion = "North"\n'
UNCERTAIN = 'parameters.beta = { distribution = "uniform", low = 0.05, high = 0.5 }\n'


@pytest.fixture
def files(api):
    return upload(api, "cases.csv", CASES) | upload(api, "people.csv", PEOPLE)


@pytest.mark.parametrize(
    ("command", "options"),
    [
        ("data", {}),
        ("analyze", {"population": "people.csv"}),
        ("effect", {"method": "did", "treated": {"North": "2021-02-15"}}),
        ("forecast", {"weeks": 1, "region": "North"}),
    ],
)
def test_a_job_gives_what_the_library_gives(api, files, tmp_path, monkeypatch, command, options):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "cases.csv").write_text(CASES)
    (tmp_path / "people.csv").write_text(PEOPLE)
    job = finish(api, command, files=files, options={"file": "cases.csv", **options})
    name, frame = next(iter(getattr(epiwerk, command)(file="cases.csv", **options).tables.items()))
    assert job["error"] is None
    assert job["result"]["tables"][name]["rows"] == json.loads(as_json(frame.head(500)))


@pytest.mark.parametrize("command", [name for name in _JOBS if name != "calc"])
def test_a_job_has_the_options_of_its_function(command):
    taken = set()
    for each in inspect.signature(getattr(epiwerk, command)).parameters.values():
        if each.kind is not each.VAR_KEYWORD:
            taken.add(each.name)
        elif "Keywords" in str(each.annotation):
            taken.update(DataKeywords.__annotations__)
    withheld = {"threads", "cluster", "store", *["file"] * (command in ("run", "sweep", "optimize"))}
    withheld |= {"hub", "reference_date", "target", "task"}  # for a hub's folder on disk
    options = [option for option in _JOBS[command].every_option().values() if option.web]
    allowed = {name for option in options for name in (option.name, *option.aliases)}
    assert allowed | {*_NEEDED.get(command, ["file"])} - withheld == taken - withheld


def test_the_public_routes_keep_their_keys(api):
    """What docs/api.md promises. An addition passes."""

    def has(answer, keys):
        assert set(keys.split()) <= set(answer)
        return answer

    binary = {"content-type": "application/octet-stream"}
    sent = has(api.post("/api/uploads?name=a.csv", content=CASES, headers=binary).json(), "id name size")
    job = finish(api, "run", text=HEAD + OBSERVED, files={"cases.csv": sent["id"]}, options={"days": 90})
    assert has(job, "id state stage share result error")["state"] == "done"
    assert api.delete(f"/api/jobs/{job['id']}").json()["state"] == "done"
    result = has(
        job["result"], "id title description command settings labels language findings tables charts scenario"
    )
    at = f"/api/results/{result['id']}"
    assert api.get(at).json() == result
    has(result["findings"][0], "level text code")
    assert (
        has(result["charts"]["infected"], "title caption spec")["spec"]
        == api.get(f"{at}/charts/infected").json()
    )
    for table, first in (
        (result["tables"]["series"], 0),
        (api.get(f"{at}/tables/series?offset=7").json(), 7),
    ):
        has(has(table, "title caption columns total rows")["columns"][0], "name label words")
        assert (table["total"], table["rows"][0]["day"]) == (91, first)
    starts = {
        "html": b"<!doc",
        "xlsx": b"PK",
        "toml": b"model",
        "png": b"\x89PNG",
        "svg": b"<svg",
        "pdf": b"%PDF",
    }
    for kind, start in starts.items():
        assert api.get(f"{at}/download?format={kind}").content.lstrip().startswith(start)
    assert api.get(f"{at}/download?format=csv&name=series").text.startswith("scenario,day,")
    for error in (finish(api, "run", text="days = ?")["error"], api.get("/api/jobs/none").json()["error"]):
        has(error, "message remedy file line key text option choices code place")


def test_an_uploaded_map_is_drawn(api, files):
    def square(x, name):
        ring = [[x, 50], [x + 1, 50], [x + 1, 51], [x, 51], [x, 50]]
        shape = {"type": "Polygon", "coordinates": [ring]}
        return {"type": "Feature", "properties": {"name": name}, "geometry": shape}

    features = [square(x, name) for x, name in enumerate(("North", "<b>South</b>", "West"))]
    files |= upload(api, "land.geojson", json.dumps({"type": "FeatureCollection", "features": features}))
    options = {"file": "cases.csv", "population": "people.csv", "map": "land.geojson"}
    result = finish(api, "analyze", files=files, options=options)["result"]
    assert "geoshape" in api.get(f"/api/results/{result['id']}/charts/map").text


def test_a_nowcast_is_the_librarys(api):
    rows = [f"{day},{day + dt.timedelta(late)},10" for day in DAYS for late in range(3)]
    files = upload(api, "late.csv", "\n".join(["date,report_date,cases", *rows]))
    job = finish(api, "nowcast", files=files, options={"file": "late.csv", "as_of": str(DAYS[-1])})
    expected = epiwerk.nowcast(
        Upload("late.csv", "\n".join(["date,report_date,cases", *rows]).encode()), as_of=DAYS[-1]
    )
    assert job["result"]["tables"]["latest"]["rows"] == json.loads(as_json(expected.tables["latest"]))


def test_each_calculator_answers_its_example(api):
    for name, topic in TOPICS.items():
        words = topic.example.split()
        options = {flag[2:].replace("-", "_"): v for flag, v in zip(words[::2], words[1::2], strict=True)}
        assert finish(api, "calc", options={"topic": name, **options})["result"]["title"] == topic.title


def test_columns_for_pickers(api, files):
    table = api.get(f"/api/uploads/{files['cases.csv']}").json()
    date, region, cases = table["columns"]
    assert (table["rows"], date["min"], cases["type"]) == (252, "2021-01-01", "number")
    assert region["values"] == ["<b>South</b>", "North", "West"]


def test_a_doubt_comes_with_its_choices(api):
    files = upload(
        api, "two.csv", "date,region,apples,pears\n2021-01-01,A,5,2\n2021-01-01,B,3,4\n2021-01-02,A,4,1\n"
    )
    error = finish(api, "data", files=files, options={"file": "two.csv"})["error"]
    assert (error["option"], error["choices"]) == ("column", ["apples", "pears"])


def test_a_dropped_file_is_fitted_and_carried_to_the_sliders(api, files):
    fitted = finish(api, "fit", text=HEAD + UNCERTAIN + OBSERVED, files=files)["result"]["scenario"]
    edits = [{"path": ["measures", -1], "value": {"parameter": "beta", "from": 80, "multiply": 0.5}}]
    answer = api.post("/api/scenario", json={"text": fitted, "files": files, "edits": edits}).json()
    assert answer["error"] is None
    assert answer["text"].endswith(fitted[fitted.index("[fitted]") :])
    assert answer["result"]["tables"]["observations"]["total"] == 80


def test_a_file_of_counts_is_fitted_as_by_the_library(api, tmp_path):
    text = "date,cases\n" + "".join(f"2021-03-{1 + 7 * n:02},{round(900 * 1.3**n)}\n" for n in range(5))
    (path := tmp_path / "a.csv").write_text(text)
    options = {"population": 900_000, "disease": "covid-19", "weeks": 2, "set": {"reported": 0.4}}
    job = finish(api, "fit", files=upload(api, "a.csv", text), options={"file": "a.csv", **options})
    own = epiwerk.fit(path, **options)
    assert [each["text"] for each in job["result"]["findings"]] == [each.text for each in own.findings]
    assert job["result"]["command"].startswith("epiwerk fit a.csv ")
    assert "reported = 0.4" in job["result"]["scenario"]


@pytest.mark.parametrize(
    ("options", "code"),
    [
        ({"file": "fit-outbreak"}, "files.not_uploaded"),
        ({"file": "DISK"}, "files.not_uploaded"),
        ({"file": 3}, "web.job.option_needed"),
        ({"days": 30_000}, "web.job.needs_scenario"),
        ({"set": {"solver.runs": 1e6}}, "web.job.set_of_file"),
        ({"set": {"reported": {"file": "a.csv"}}}, "web.job.set_of_file"),
        ({"weeks": 500}, "fit.bad_count"),
    ],
)
def test_the_fit_of_a_file_keeps_to_uploads_and_limits(api, files, tmp_path, options, code):
    (path := tmp_path / "own.csv").write_text(CASES)
    options = {"file": "cases.csv"} | {k: str(path) if v == "DISK" else v for k, v in options.items()}
    assert finish(api, "fit", files=files, options=options)["error"]["code"] == code


def test_sliders_try_the_fit_again_only_if_they_touch_its_days(api, files):
    fitted = finish(api, "fit", text=HEAD + UNCERTAIN + OBSERVED, files=files)["result"]["scenario"]

    def warns(start):
        edits = [{"path": ["measures", -1], "value": {"parameter": "beta", "from": start, "multiply": 0.5}}]
        answer = api.post("/api/scenario", json={"text": fitted, "files": files, "edits": edits}).json()
        return "study.leaves_fit.early" in [each["code"] for each in answer["result"]["findings"]]

    assert [warns(start) for start in (85, 90, 20, 20, 85)] == [False, False, True, True, False]


def test_a_long_job_tells_its_progress_and_stops_while_sliders_move(api):
    text = HEAD + UNCERTAIN + 'solver = { method = "euler", step = 0.00001, runs = 10000 }'
    job = api.post("/api/jobs", json={"command": "run", "text": text}).json()
    try:
        while job["share"] is None and job["state"] in ("waiting", "running"):
            job = api.get(f"/api/jobs/{job['id']}").json()
        assert (job["state"], job["stage"]) == ("running", "Running 'baseline'")
        assert api.post("/api/scenario", json={"text": HEAD}).json()["result"]
    finally:
        assert api.delete(f"/api/jobs/{job['id']}").json()["state"] == "cancelled"


@pytest.mark.parametrize(
    ("body", "words"),
    [
        (
            {"command": "run", "text": HEAD + UNCERTAIN, "options": {"runs": 10_000_000}},
            "more than 50,000,000",
        ),
        ({"command": "run", "text": HEAD, "options": {"cluster": 0}}, "no option 'cluster'"),
        ({"command": "run", "text": HEAD, "options": {"threads": 999}}, "no option 'threads'"),
        ({"command": "run"}, "A scenario goes with"),
        ({"command": "data"}, "needs 'file'"),
    ],
)
def test_jobs_that_are_refused(api, body, words):
    assert words in finish(api, **body)["error"]["message"]


@pytest.mark.parametrize(
    ("command", "option"),
    [
        *((command, "file") for command in ("data", "analyze", "forecast", "nowcast", "effect")),
        *(("analyze", option) for option in ("population", "deaths", "recovered", "map", "neighbours")),
        *(("analyze", option) for option in ("serial_interval", "death_delay")),
        ("nowcast", "serial_interval"),
        ("forecast", "population"),
        ("effect", "map"),
        ("calc", "file"),
    ],
)
def test_no_option_names_a_file_of_the_server(api, files, tmp_path, command, option):
    (path := tmp_path / "private.csv").write_text(CASES)
    needed = {"effect": {"method": "did", "treated": {"North": "2021-02-15"}}, "calc": {"topic": "vaccine"}}
    options = {"file": "cases.csv", **needed.get(command, {}), option: str(path)}
    assert "was uploaded" in finish(api, command, files=files, options=options)["error"]["message"]


@pytest.mark.parametrize(
    "text",
    [
        HEAD.replace('"sir"', "PATH"),
        HEAD + "parameters.beta = { file = PATH }",
        HEAD + OBSERVED.replace('"cases.csv"', "PATH"),
        HEAD + OBSERVED + "population = PATH",
        HEAD + "[regions]\npopulation = { file = PATH }",
        HEAD + 'solver.method = "agents"\n[agents]\nnetwork = { file = PATH }',
    ],
)
def test_no_scenario_names_a_file_of_the_server(api, files, tmp_path, text):
    (path := tmp_path / "private.csv").write_text(PEOPLE)
    text = text.replace("PATH", json.dumps(str(path)))
    assert (
        "was uploaded"
        in api.post("/api/scenario", json={"text": text, "files": files}).json()["error"]["message"]
    )
    assert "was uploaded" in finish(api, "run", text=text, files=files)["error"]["message"]


def test_the_served_scenario_brings_its_own_files_and_no_others(serving, tmp_path):
    for name, text in (("cases.csv", CASES), ("other.csv", CASES), ("mine.toml", HEAD + OBSERVED)):
        (tmp_path / name).write_text(text)
    with serving(tmp_path / "mine.toml") as address, httpx.Client(timeout=120, trust_env=False) as api:
        opened = api.get(f"{address}/api/start").json()["opened"]
        own, other = (
            api.post(f"{address}/api/scenario", json={"text": text, "files": opened["files"]}).json()
            for text in (opened["text"], opened["text"].replace("cases.csv", "other.csv"))
        )
    assert (opened["name"], list(opened["files"])) == ("mine.toml", ["cases.csv"])
    assert own["result"]["tables"]["observations"]["total"] == 80
    assert other["error"]["message"] == "No file 'other.csv' was uploaded."
