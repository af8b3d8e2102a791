"""A real scheduler and two worker processes, started here on loopback."""

import os
import pickle
import random
import socket
import subprocess
import sys
import time
from collections import Counter
from functools import partial

import numpy as np
import polars as pl
import pytest
from distributed import Client, LocalCluster
from polars.testing import assert_frame_equal

import epiwerk
from epiwerk.core.model.expression import symbol
from epiwerk.core.progress import listener
from epiwerk.core.scaling import cluster, connection
from epiwerk.core.scaling.workers import workers_at

VARY = {"shutdown.from": "0:60", "shutdown.length": "0:120", "shutdown.multiply": "0.1:1"}
SIR = {"model": "sir", "days": 40, "population": 300, "initial": {"I": 3}}
UNSURE = {"parameters": {"beta": {"distribution": "uniform", "low": 0.2, "high": 0.5}}}


def loopback(workers):
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        silence_logs=50,
    )


@pytest.fixture(scope="module")
def client():
    with loopback(2) as machines, Client(machines, set_as_default=False) as client:
        yield client


@pytest.fixture
def small_chunks(monkeypatch):
    monkeypatch.setattr("epiwerk.core.scaling.chunks._MOST_RUNS", 28)


def assert_same(result, expected):
    assert list(result.tables) == list(expected.tables)
    for name, table in expected.tables.items():
        assert_frame_equal(result.tables[name], table, check_exact=True)


def test_sobol_indices_equal_the_local_ones(client):
    sweep = partial(epiwerk.sweep, "three-strategies", vary=VARY, sobol=True, samples=2**13)
    assert_same(sweep(cluster=client.scheduler.address), sweep())


def test_workers_need_no_files(client, small_chunks, tmp_path):
    (data := tmp_path / "gamma.csv").write_text("day,gamma\n0,0.1\n1,0.2\n2,0.15\n")
    scenario = SIR | {"parameters": {"gamma": {"file": str(data)}}}
    sweep = partial(epiwerk.sweep, scenario, vary={"beta": "0.1:0.5:9"}, method="binomial", runs=7)
    expected, solve = sweep(), cluster.DaskWorkers.solve
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(cluster.DaskWorkers, "solve", lambda *given: data.unlink() or solve(*given))
        assert_same(sweep(cluster=client), expected)
    assert not data.exists()
    assert client.status == "running"


@pytest.mark.parametrize(
    "scenario",
    [
        SIR | UNSURE,
        SIR | {"solver": {"method": "binomial"}},
        SIR | UNSURE | {"solver": {"method": "agents"}},
        "local-lockdowns",
    ],
    ids=["uncertain", "binomial", "agents", "regions"],
)
def test_ensembles_equal_the_local_ones(client, small_chunks, scenario, monkeypatch):
    monkeypatch.setattr("epiwerk.core.simulation.solving.solved._FEWEST_PATHS", 24)
    monkeypatch.setattr("epiwerk.core.simulation.solving.solved._PATH_NUMBERS", 1)
    options = {"runs": 30, "days": 40}
    if scenario == "local-lockdowns":
        options |= {"runs": 9, "method": "binomial"}
    assert_same(epiwerk.run(scenario, **options, cluster=client), epiwerk.run(scenario, **options))


def test_a_fault_on_a_worker_reads_as_it_does_here(client, small_chunks):
    scenario = SIR | {"parameters": {"gamma": {"distribution": "uniform", "low": -0.01, "high": 0.3}}}
    with pytest.raises(epiwerk.InputError) as here:
        epiwerk.run(scenario, runs=200, threads=1)
    with pytest.raises(epiwerk.InputError) as there:
        epiwerk.run(scenario, runs=200, cluster=client)
    assert str(there.value) == str(here.value)


def test_a_backtest_equals_the_local_one(client):
    dates = pl.date_range(pl.date(2021, 1, 2), pl.date(2021, 4, 3), "1w", eager=True)
    frame = pl.DataFrame({"date": dates, "cases": np.random.default_rng(1).poisson(300, len(dates))})
    backtest = partial(epiwerk.backtest, frame, origins=2, weeks=1)
    assert_same(backtest(cluster=client), backtest())


def test_few_tasks_are_in_flight_and_each_worker_builds_once(client):
    taken, answers = [], []
    tasks = (taken.append(number) or 64 for number in range(40))
    with workers_at(client) as workers:
        for answer in workers.solve(partial(getattr, random.Random(1), "getrandbits"), tasks):
            answers.append(answer)
            assert len(taken) <= len(answers) + 6
    assert len(answers) == 40
    assert max(Counter(answers).values()) <= 2  # a generator built anew would repeat its first number


def test_other_versions_are_refused(client, monkeypatch):
    monkeypatch.setattr(cluster, "versions", lambda: connection.versions() | {"numba": "0.1"})
    with pytest.raises(epiwerk.InputError, match=r"other versions than this machine: numba [\d.]+, not 0\.1"):
        epiwerk.sweep(SIR, vary={"beta": "0.1:0.5"}, cluster=client)


def test_a_killed_client_resumes(client, tmp_path):
    flags = [word for name, values in VARY.items() for word in ("--vary", f"{name}={values}")]
    flags += ["--samples", "200000", "--store", str(tmp_path), "--cluster", client.scheduler.address]
    command = [sys.executable, "-m", "epiwerk", "sweep", "three-strategies", *flags]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        while len(list(tmp_path.glob("*.parquet"))) < 2 and process.poll() is None:
            time.sleep(0.005)
        process.kill()
    written = {path: path.stat().st_mtime_ns for path in tmp_path.glob("*.parquet")}
    sweep = partial(epiwerk.sweep, "three-strategies", vary=VARY, samples=200_000)
    resumed, expected = sweep(store=tmp_path, cluster=client), sweep()
    assert 2 <= len(written) < len(list(tmp_path.glob("*.parquet")))
    assert written == {path: path.stat().st_mtime_ns for path in written}
    assert_same(resumed, expected)
    assert_frame_equal(pl.read_parquet(tmp_path / "*.parquet"), expected.tables["points"], check_exact=True)


def test_a_worker_killed_midway_changes_nothing(client, small_chunks):
    sweep = partial(epiwerk.sweep, "three-strategies", vary=VARY, samples=280)
    victims = [next(iter(client.run(os.getpid).values()))]

    def kill(_, share):
        if share > 0.3 and victims:
            os.kill(victims.pop(), 9)

    token = listener.set(kill)
    try:
        result = sweep(cluster=client)
    finally:
        listener.reset(token)
    assert not victims
    assert_same(result, sweep())


def test_a_scheduler_that_goes_away(monkeypatch):
    monkeypatch.setattr(connection, "CONNECT_SECONDS", 3)  # for so long, Dask tries to reconnect
    with loopback(0) as machines:
        token = listener.set(lambda *_: machines.close())
        try:
            with pytest.raises(epiwerk.InputError, match="scheduler has gone"):
                epiwerk.sweep(SIR, vary={"beta": "0.1:0.5"}, cluster=machines.scheduler_address)
        finally:
            listener.reset(token)


def test_the_command_loses_its_scheduler_without_a_traceback():
    quick = "from epiwerk.core.scaling import connection; connection.CONNECT_SECONDS = 3"
    with loopback(0) as machines:
        words = [
            "sweep",
            "three-strategies",
            "--vary",
            "beta=0.1:0.5",
            "--cluster",
            machines.scheduler_address,
        ]
        command = [sys.executable, "-c", f"{quick}; from epiwerk.cli import main; main()", *words]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
            assert "no workers" in process.stderr.readline()
            machines.close()
            said = process.stderr.read()
    assert (process.returncode, said.startswith("Error:"), "Traceback" in said) == (2, True, False)


def test_an_unreachable_scheduler(monkeypatch):
    monkeypatch.setattr(connection, "CONNECT_SECONDS", 0.3)
    with socket.socket() as held:  # bound, so that nobody else has the port, but not listening
        held.bind(("127.0.0.1", 0))
        with pytest.raises(epiwerk.InputError, match="No Dask scheduler answers"):
            epiwerk.run(SIR, cluster=f"tcp://127.0.0.1:{held.getsockname()[1]}")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cluster": ""}, "no address"),
        ({"cluster": 5}, "no address"),
        ({"cluster": "", "threads": 2}, "Leave out"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(epiwerk.InputError, match=message):
        epiwerk.run(SIR, **options)


def test_without_dask(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(epiwerk.InputError, match="Dask is not installed"):
        epiwerk.run(SIR, cluster="")


def test_a_deep_expression_travels():
    tree = symbol("x")
    for step in range(3000):
        tree = tree * symbol("y") + step
    assert pickle.loads(cluster.packed({"tree": tree}))["tree"] is tree
