"""Full disks, paths that cannot be written, Ctrl-C, and text that would steer a spreadsheet or a terminal."""

import csv
import io
import json
import os
import random
import signal
import subprocess
import sys
import time
import urllib.request

import polars as pl
import pytest

import epiwerk
from epiwerk import report
from epiwerk.cli import main
from epiwerk.core.reading import read_table

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="the limits and signals are those of Linux")
EPIWERK = [sys.executable, "-m", "epiwerk"]


def counts(folder, regions=("North", "South"), days=200):
    dates = pl.date_range(pl.date(2021, 5, 1), pl.date(2022, 5, 1), eager=True)[:days]
    rows = [
        (day, name, 50 + (7 * i + j) % 11) for j, name in enumerate(regions) for i, day in enumerate(dates)
    ]
    pl.DataFrame(rows, ["date", "region", "new_cases"], orient="row").write_csv(folder / "counts.csv")
    return str(folder / "counts.csv")


def on_a_small_disk(*words, **given):
    """No file may grow past 2,000 bytes."""
    import resource

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))

    environment = os.environ | {"PYTHONUNBUFFERED": "1", "PYTHONDONTWRITEBYTECODE": "1"}
    given = {"stdout": subprocess.DEVNULL} | given
    return subprocess.run(
        [*EPIWERK, *words], stderr=subprocess.PIPE, text=True, preexec_fn=limit, env=environment, **given
    )


@on_linux
def test_unbuffered_output_that_is_cut_short_is_an_error(tmp_path):
    with (tmp_path / "out.csv").open("wb") as file:
        done = on_a_small_disk("data", counts(tmp_path), "--table", "series", "--format", "csv", stdout=file)
    assert (done.returncode, done.stderr.startswith("Error: Cannot write the output")) == (2, True)


@on_linux
def test_a_workbook_on_a_full_disk_is_an_error_and_leaves_the_old_one(tmp_path):
    (old := tmp_path / "out.xlsx").write_bytes(b"old")
    done = on_a_small_disk("data", counts(tmp_path), "--out", str(old))
    assert done.returncode == 2
    assert "Make room" in done.stderr
    assert "Traceback" not in done.stderr
    assert old.read_bytes() == b"old"


@pytest.mark.parametrize("out", ["file/report.html", "file/", "folder.html", "x" * 300 + ".csv"])
def test_a_path_that_cannot_be_written_is_refused_before_the_work(tmp_path, monkeypatch, capsys, out):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "file").touch()
    (tmp_path / "folder.html").mkdir()
    with pytest.raises(SystemExit, match="2"):
        main(["run", "no-such-scenario.toml", "--out", "new/fine.html", "--out", out])
    assert "Cannot write this file" in capsys.readouterr().err
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["file", "folder.html"]


def test_names_stay_text_in_a_saved_table_and_come_back_whole(tmp_path):
    names = ["=1+1", "+North", "-West", "@South", "a;=2", "O'Hare"]
    result = epiwerk.data(counts(tmp_path, names, 20))
    result.save(saved := tmp_path / "saved.csv", table="series")
    cells = {cell for row in csv.reader(io.StringIO(saved.read_text())) for cell in row}
    assert cells >= {"'=1+1", "'+North", "'-West", "'@South", "a;'=2", "O'Hare"}
    assert "\n=1+1," in report.as_csv(result.tables["series"].select("region", "date"))
    assert set(epiwerk.data(saved).tables["series"]["region"]) == set(names)


def test_any_text_comes_back_and_numbers_stay_exact(tmp_path):
    draw = random.Random(1)
    texts = ["".join(draw.choices("'=+-@;a1", k=draw.randint(1, 5))) + "z" for _ in range(400)]
    frame = pl.DataFrame({"=name": texts, "kind": "-5", "value": [-1.5e-7 * n for n in range(400)]})
    (saved := tmp_path / "saved.csv").write_bytes(report.as_csv_file(frame))
    plain = pl.read_csv(saved, schema_overrides={"kind": pl.String})
    assert plain.columns == ["'=name", "kind", "value"]
    assert plain.drop("'=name").equals(frame.drop("=name"))
    assert not plain["'=name"].str.contains("(^|;)[-=+@]").any()
    assert read_table(saved).cells["=name"].to_list() == texts


def test_marks_that_reverse_text_do_not_reach_the_terminal(tmp_path, capsys):
    file = counts(tmp_path, ["North\u202e 91", "\u2067South", "می\u200cنا"], 30)
    for words in (["analyze", file], ["analyze", file, "--region", "\u202eWest"], ["run", "--\u202e"]):
        with pytest.raises(SystemExit):
            main(words)
    shown = "".join(capsys.readouterr())
    assert not set(shown) & set("\u202e\u2067")
    assert "North\\u202e" in shown
    assert "\u200c" in shown  # Persian needs it


@on_linux
def test_ctrl_c_stops_the_server_while_a_job_runs():
    server = subprocess.Popen(
        [*EPIWERK, "serve", "--port", "0", "--no-open"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )
    with server:
        try:
            address = server.stdout.readline().split()[-1]
            opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))

            def ask(path, body=None):
                data, headers = body and json.dumps(body).encode(), {"Content-Type": "application/json"}
                with opener.open(urllib.request.Request(address + path, data, headers)) as answer:
                    return json.load(answer)

            text = 'model = "sir"\ndays = 300\npopulation = 1e7\ninitial.I = 9\n'
            text += 'solver = { method = "gillespie", runs = 1000 }'
            job = ask("api/jobs", {"command": "run", "text": text})
            while job["state"] in ("waiting", "running") and job["share"] is None:
                time.sleep(0.1)
                job = ask(f"api/jobs/{job['id']}")
            assert job["state"] == "running"
            server.send_signal(signal.SIGINT)
            _, errors = server.communicate(timeout=60)  # the job would take far longer
        finally:
            server.kill()
    assert (server.returncode, "Traceback" in errors) == (0, False)
