"""A sweep's folder: resuming, and never mixing two jobs."""

import pytest
from polars.testing import assert_frame_equal

import epiwerk
from epiwerk.core.progress import listener
from epiwerk.decisions.sweeps.solving import PointSolver

SCENARIO = """
model = "sir"
start = 2021-01-01
days = 30
population = 1000
initial = { I = 5 }
parameters = { gamma = { file = "gamma.csv" } }
"""
GAMMA = "date,gamma\n2021-01-01,0.1\n2021-01-02,0.2\n2021-01-03,0.15\n"


@pytest.fixture
def sweep(tmp_path, monkeypatch):
    monkeypatch.setattr("epiwerk.core.scaling.chunks._MOST_RUNS", 40)  # ten chunks
    (tmp_path / "s.toml").write_text(SCENARIO)
    (tmp_path / "gamma.csv").write_text(GAMMA)
    usual = {"vary": {"beta": "0.1:0.9:100"}, "store": tmp_path / "rows [1]"}
    return lambda **options: epiwerk.sweep(tmp_path / "s.toml", **usual | options)


@pytest.fixture
def solved(monkeypatch):
    points, solve = [], PointSolver.__call__
    monkeypatch.setattr(PointSolver, "__call__", lambda self, some: points.extend(some) or solve(self, some))
    return points


def test_an_interrupted_job_solves_only_the_rest(sweep, solved, tmp_path):
    def stop(_, share):
        if len(list(tmp_path.glob("*/*.parquet"))) == 4:
            raise KeyboardInterrupt

    token = listener.set(stop)
    with pytest.raises(KeyboardInterrupt):
        sweep()
    listener.reset(token)
    resumed = sweep()
    assert solved == list(range(100))
    assert any("40 of them were there already" in finding.text for finding in resumed.findings)
    for name, table in sweep(store=None).tables.items():
        assert_frame_equal(resumed.tables[name], table, check_exact=True)


def test_missing_and_damaged_chunks_are_solved_again(sweep, solved, tmp_path):
    before = sweep()
    chunks = sorted(tmp_path.glob("*/*.parquet"))
    chunks[2].unlink()
    chunks[5].write_bytes(chunks[5].read_bytes()[:300])
    after = sweep()
    assert solved[100:] == [*range(20, 30), *range(50, 60)]
    assert_frame_equal(after.tables["points"], before.tables["points"], check_exact=True)
    assert any("Damaged chunks were solved again: 1" in finding.text for finding in after.findings)


def test_comments_threads_and_another_figure_need_no_new_runs(sweep, solved, tmp_path):
    sweep()
    (tmp_path / "s.toml").write_text(f'# a comment\ntitle = "New"{SCENARIO}')
    assert "peak_day_line_1" in sweep(figure="peak_day", threads=1).charts
    assert len(solved) == 100


@pytest.mark.parametrize(
    ("file", "text", "options", "part"),
    [
        ("s.toml", SCENARIO.replace("I = 5", "I = 6"), {}, "the scenario"),
        ("gamma.csv", GAMMA.replace("0.15", "0.16"), {}, "the data files"),
        ("s.toml", SCENARIO, {"set": {"initial.I": 6}}, "the scenario"),
        ("s.toml", SCENARIO, {"vary": {"beta": "0.1:0.8:100"}}, "the points"),
        ("s.toml", SCENARIO, {"samples": 100}, "the points"),
        ("s.toml", SCENARIO, {"days": 31}, "the settings"),
        ("s.toml", SCENARIO, {"method": "euler"}, "the settings"),
    ],
)
def test_a_changed_job_is_refused(sweep, tmp_path, file, text, options, part):
    sweep()
    (tmp_path / file).write_text(text)
    with pytest.raises(epiwerk.InputError, match=f"another job, which differs in {part}\\."):
        sweep(**options)


def test_another_version_opens_a_finished_store_however_it_would_cut_the_job(sweep, solved, monkeypatch):
    before = sweep()
    monkeypatch.setattr("epiwerk.decisions.sweep.__version__", "99")
    monkeypatch.setattr("epiwerk.core.scaling.chunks._MOST_RUNS", 90)
    monkeypatch.setattr("epiwerk.decisions.sweep.figure_names", lambda *_: ["infections", "of_the_future"])
    after = sweep()
    assert len(solved) == 100
    assert_frame_equal(after.tables["points"], before.tables["points"], check_exact=True)
    assert "sweep.store.other_version" in [finding.code for finding in after.findings]
    with pytest.raises(epiwerk.InputError, match="no figure 'of_the_future'"):
        sweep(figure="of_the_future")
    with pytest.raises(epiwerk.InputError, match="differs in the settings"):
        sweep(method="euler")


@pytest.mark.parametrize("lost", [0, 4, 9])
def test_another_version_leaves_an_unfinished_store_as_it_is(sweep, monkeypatch, tmp_path, lost):
    sweep()
    sorted(tmp_path.glob("*/*.parquet"))[lost].unlink()
    before = {path: path.read_bytes() for path in tmp_path.glob("*/*")}
    monkeypatch.setattr("epiwerk.decisions.sweep.__version__", "99")
    with pytest.raises(epiwerk.InputError, match="must not be mixed"):
        sweep()
    assert {path: path.read_bytes() for path in tmp_path.glob("*/*")} == before


def test_other_files_are_left_alone(sweep, tmp_path):
    (tmp_path / "mine.parquet").write_text("mine")
    with pytest.raises(epiwerk.InputError, match="holds Parquet files"):
        sweep(store=tmp_path)
    with pytest.raises(epiwerk.InputError, match="a file stands where a folder is needed"):
        sweep(store=tmp_path / "mine.parquet")
    assert (tmp_path / "mine.parquet").read_text() == "mine"
