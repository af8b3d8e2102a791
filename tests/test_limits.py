"""Past each limit of docs/limits.md comes a refusal, in a process whose memory and time are capped."""

import gzip
import io
import json
import subprocess
import sys
import zipfile
from pathlib import Path

import polars as pl
import pytest
import xlsxwriter

import epiwerk

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the caps are those of Linux")
SIR = {"model": "sir", "days": 100, "population": 1e6, "initial": {"I": 10}}
SET = {"parameter": "beta", "set": 0.2}
UNIFORM = {"distribution": "uniform", "low": 0.1, "high": 0.3}


def named(count, value):
    return {f"x{i}": value for i in range(count)}


def model(**keys):
    return {"model": {"compartments": ["S", "I"], **keys}}


def stay(days):
    return model(flows={"end": {"from": "I", "to": "S", "stay": days}})


SCENARIOS = {  # what the refusal says, and the keys that cause it
    "days": ("100,000", {"days": 100_001}),
    "runs": ("10,000,000", {"solver": {"runs": 10_000_001}}),
    "steps": ("too short", {"days": 1000, "solver": {"method": "euler", "step": 9e-6}}),
    "stay": ("50,000", {"days": 100_000, **stay(10_000)}),
    "population": ("1e15", {"population": 2e15}),
    "compartments": ("2,000", {"model": {"compartments": list(named(2001, 0))}}),
    "auxiliary": ("2,000", model(auxiliary=named(2001, {"change": 1}))),
    "definitions": ("2,000", model(define=named(2001, 1))),
    "flows": ("10,000", model(flows=named(10_001, {"to": "S", "rate": 1}))),
    "scenarios": ("200", {"scenarios": named(201, {})}),
    "observations": ("1,000", {"observations": [{"of": "I"}] * 1001}),
    "measures": ("1,000", {"measures": [SET] * 1001}),
    "ramps": ("at most 50", {"measures": [SET] * 50 + [SET | {"ramp": 3}]}),
    "knots": ("200", {"days": 100_000, "parameters": {"beta": UNIFORM | {"every": 1}}}),
    "characters": ("10,000", {"parameters": {"beta": "1+" * 5000 + "1"}}),
    "depth": ("400", {"parameters": {"beta": "-" * 9999 + "1"}}),
    "brackets": ("200", {"parameters": {"beta": "(" * 201 + "1" + ")" * 201}}),
    "result": (
        "500,000,000",
        {"solver": {"runs": 10_000_000, "method": "binomial"}, "scenarios": named(200, {})},
    ),
    "ages": ("128", {"ages": {"population": {str(age): 1e6 / 200 for age in range(200)}}}),
    "strata": (
        "250,000",
        {
            "ages": {"population": {str(age): 1e4 for age in range(100)}},
            "regions": {"population": named(4000, 250)},
        },
    ),
    "events": ("at most 10,000,000,000 people", {"population": 1e15, "solver": {"method": "gillespie"}}),
    "agents": (
        "100,000,000",
        {"population": 1e9, "solver": {"method": "agents"}, "agents": {"groups": {"a": 5e8, "b": 5e8}}},
    ),
    "links": (
        "at most 400",
        {"solver": {"method": "agents"}, "agents": {"network": {"kind": "small-world", "contacts": 1000}}},
    ),
}
FILES = {
    "long.toml": "2,000,000",
    "long.csv": "1,000 MB",
    "packed.csv.gz": "1,000 MB",
    "packed.zip": "1,000 MB",
    "layers.gz": "too many times",
    "many.zip": "200",
    "wide.csv": "20,000",
    "stray.xlsx": "XFD1048576",
    "gaps.csv": "30",
    "sparse.csv": "20,000,000",
}


def write_files(folder):
    for name in ("long.toml", "long.csv"):
        with (folder / name).open("wb") as file:
            file.truncate(1_000_000_001)
    table = b"date,cases\n2021-03-01,1\n"
    (folder / "packed.csv.gz").write_bytes(gzip.compress(table * 1_000_000) * 42)
    (folder / "layers.gz").write_bytes(gzip.compress(gzip.compress(gzip.compress(gzip.compress(table)))))
    with zipfile.ZipFile(folder / "packed.zip", "w") as archive:
        archive.writestr("a.csv", table)
        archive.infolist()[0].file_size = 1_000_000_001
    with zipfile.ZipFile(folder / "many.zip", "w") as archive:
        for name in named(201, 0):
            archive.writestr(f"{name}.csv", table)
    (folder / "wide.csv").write_text(f"{','.join(named(20_001, 0))}\n" * 3)
    rows = (
        f"{day},r{i},{i % 7}\n" for i in range(2000) for day in ("1950-01-01", "1950-01-02", "2021-01-01")
    )
    (folder / "gaps.csv").write_text("date,region,cases\n" + "".join(rows))
    days = "2010-01-01", "2010-01-02", "2025-06-01"
    rows = (f"{day},r{i},{i % 7}\n" for i in range(4000) for day in days)
    (folder / "sparse.csv").write_text("date,region,new_cases\n" + "".join(rows))
    with xlsxwriter.Workbook(folder / "stray.xlsx") as book:
        pl.read_csv(io.BytesIO(table)).write_excel(book)
        book.worksheets()[0].write("XFD1048576", 1)


def refusal(function, given):
    """What is said, and the peak of memory on the way there, in MB."""
    Path("/proc/self/clear_refs").write_text("5")  # starts the peak afresh
    try:
        function(given)
        said = "It was accepted."
    except epiwerk.InputError as error:
        said = f"{error.message} {error.remedy}"
    return said, int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) // 1000


@pytest.fixture(scope="module")
def refusals(tmp_path_factory):
    write_files(folder := tmp_path_factory.mktemp("limits"))
    done = subprocess.run([sys.executable, __file__], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.mark.parametrize("case", [*SCENARIOS, *FILES])
def test_the_refusal_names_the_limit_and_takes_little_memory(refusals, case):
    said, megabytes = refusals[case]
    assert (FILES.get(case) or SCENARIOS[case][0]) in said
    assert megabytes < 500


def test_too_many_operations(monkeypatch):
    monkeypatch.setattr("epiwerk.core.engines.emitter.MOST_INSTRUCTIONS", 100)
    with pytest.raises(epiwerk.InputError, match="too large to compile"):
        epiwerk.run(SIR)


if __name__ == "__main__":
    import resource

    resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
    resource.setrlimit(resource.RLIMIT_DATA, (4 << 30, 4 << 30))
    found = {case: refusal(epiwerk.run, SIR | keys) for case, (_, keys) in SCENARIOS.items()}
    readers = {"long.toml": epiwerk.run, "sparse.csv": epiwerk.analyze}
    found |= {name: refusal(readers.get(name, epiwerk.data), name) for name in FILES}
    print(json.dumps(found))
