"""Sweeps against single runs, and what they say of bad input."""

import json
import shlex

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from pseudo_language import untranslated

import epiwerk
from epiwerk.cli import main
from epiwerk.decisions.sweeps import stats

SIR = {
    "model": "sir",
    "start": "2021-01-01",
    "days": 120,
    "population": 2000,
    "parameters": {"beta": 0.3, "gamma": 0.1},
    "initial": {"I": 5},
    "scenarios": {
        "open": {},
        "closed": {"measures": [{"name": "lock", "parameter": "beta", "from": 20, "multiply": 0.3}]},
    },
}
UNSURE = SIR | {"parameters": {"beta": 0.3, "gamma": {"distribution": "uniform", "low": 0.08, "high": 0.2}}}


def text(result):
    return " ".join(finding.text for finding in result.findings)


def test_each_point_is_what_run_gives():
    vary = {"lock.from": "2021-01-11,2021-01-31", "lock.length": [14, 40], "beta": "0.25:0.4:2"}
    points = epiwerk.sweep(SIR, vary=vary, figure="infections_averted").tables["points"]
    assert points["lock.from"].to_list() == [10] * 4 + [30] * 4
    for row in points[::3].iter_rows(named=True):
        changes = {name: row[name] for name in ("beta", "lock.from")}
        changes["lock.until"] = row["lock.from"] + row["lock.length"]
        summary = epiwerk.run(SIR, set=changes).tables["summary"].row(1, named=True)
        del summary["scenario"]
        assert {name: row[name] for name in summary} == pytest.approx(summary, rel=1e-5, abs=1e-4)


def test_an_input_of_one_scenario_leaves_the_reference_alone():
    points = epiwerk.sweep(SIR, vary={"closed.beta": [0.2, 0.5]}, figure="infections_averted").tables[
        "points"
    ]
    reference = epiwerk.run(SIR).tables["summary"]["infections"][0]
    np.testing.assert_allclose(points["infections"] + points["infections_averted"], reference, rtol=1e-5)


def test_final_sizes_follow_the_closed_form():
    scenario = SIR | {"days": 2000, "initial": {"I": 1e-4}}
    points = epiwerk.sweep(scenario, vary={"beta": "0.15:0.6"}, samples=50).tables["points"]
    share = points["infections"].to_numpy() / 2000
    np.testing.assert_allclose(1 - np.exp(-points["beta"].to_numpy() / 0.1 * share), share, rtol=1e-5)


@pytest.mark.parametrize("method", ["ode", "binomial"])
def test_points_share_the_draws_of_run(method):
    result = epiwerk.sweep(UNSURE, vary={"beta": [0.2, 0.35]}, method=method, runs=30)
    runs = epiwerk.run(UNSURE, set={"beta": 0.35}, method=method, runs=30).tables["runs"]
    sizes, row = runs.filter(scenario="open")["infections"].to_numpy(), result.tables["points"][1]
    found = row.select("infections", "infections_low", "infections_high").row(0)
    np.testing.assert_allclose(found, [sizes.mean(), *np.quantile(sizes, [0.025, 0.975])], rtol=1e-5)
    assert "mean of 30 runs" in text(result)


def test_a_length_follows_an_uncertain_start():
    lock = {"name": "lock", "parameter": "beta", "multiply": 0}
    lock["from"] = {"distribution": "uniform", "low": 5, "high": 50}
    model = {"compartments": ["S", "Y"], "flows": {"f": {"to": "Y", "rate": "beta"}}}
    scenario = {"model": model, "days": 100, "population": 1, "parameters": {"beta": 1}, "measures": [lock]}
    points = epiwerk.sweep(scenario, vary={"lock.length": [10, 30]}, figure="final_Y").tables["points"]
    np.testing.assert_allclose(points["final_Y"], [90, 70])


def test_stiff_points_are_solved_among_others():
    scenario = SIR | {"model": "seir"}
    points = epiwerk.sweep(scenario, vary={"sigma": [0.2, 0.3, 0.5, 1e6]}).tables["points"]
    assert points["infections"][3] == pytest.approx(
        epiwerk.run(SIR).tables["summary"]["infections"][0], rel=1e-4
    )


def test_invalid_points_are_counted_and_explained():
    result = epiwerk.sweep(SIR, vary={"lock.until": [10, 60], "gamma": [-0.1, 0.1]})
    points = result.tables["points"]
    assert points["infections"].is_null().to_list() == [True, True, True, False]
    assert points["problem"].is_null().to_list() == [False, False, False, True]
    assert "2 of 4 points (50%) cannot be run" in text(result)
    assert "would end on day 10" in text(result)
    assert "recovery" in text(result)


def test_aggregates_are_those_of_the_rows_also_when_these_are_not_kept(monkeypatch, tmp_path):
    monkeypatch.setattr("epiwerk.core.scaling.chunks._MOST_RUNS", 64)
    vary = {"shutdown.from": "0:60:7", "shutdown.multiply": "0.2:0.8:5", "theta": "5:20:9"}
    whole = epiwerk.sweep("three-strategies", vary=vary).tables
    points = whole["points"]
    assert whole["extremes"].filter(end="lowest")["point"].to_list() == (
        points.sort("deaths", "point")["point"][:5].to_list()
    )
    cells = whole["cells"].filter(x_input="shutdown.from", y_input="shutdown.multiply")
    means = points.group_by("shutdown.from", "shutdown.multiply", maintain_order=True).agg(
        pl.col("deaths").mean()
    )
    np.testing.assert_allclose(cells.select("x", "y", "mean"), means.select(*list(vary)[:2], "deaths"))
    along = points.group_by("theta", maintain_order=True).agg(pl.col("deaths").max())
    np.testing.assert_allclose(whole["effects"].filter(input="theta").select("value", "high"), along)
    assert whole["summary"].filter(figure="peak_day")["mean"][0] == pytest.approx(points["peak_day"].mean())

    monkeypatch.setattr(stats, "MOST_ROWS", 100)
    large = epiwerk.sweep("three-strategies", vary=vary, store=tmp_path, threads=1)
    assert "points" not in large.tables
    for name, table in large.tables.items():
        assert_frame_equal(table, whole[name], check_exact=True)
    assert str(tmp_path) in text(large)
    assert_frame_equal(pl.read_parquet(tmp_path / "*.parquet"), points, check_exact=True)


def test_samples_are_binned_into_small_charts():
    vary = {"shutdown.from": "0:60", "shutdown.multiply": "0:1"}
    result = epiwerk.sweep("three-strategies", vary=vary, samples=20_000)
    assert max(len(json.dumps(chart.spec())) for chart in result.charts.values()) < 30_000
    cell = result.tables["cells"].row(40, named=True)
    inside = result.tables["points"].filter(
        (pl.col("shutdown.from") - cell["x"]).abs() < 60 / 64,
        (pl.col("shutdown.multiply") - cell["y"]).abs() < 1 / 64,
    )
    assert (cell["points"], cell["mean"]) == (inside.height, pytest.approx(inside["deaths"].mean()))


def test_charts_draw_and_keep_names_as_text(tmp_path):
    import vl_convert

    name = "a'b\"]<c>"
    scenario = SIR | {"measures": [{"name": n, "parameter": "beta", "multiply": 0.5} for n in (name, "b")]}
    result = epiwerk.sweep(scenario, vary={f"{name}.from": "0:40", "beta": "0.2:0.4"}, sobol=True, samples=64)
    for chart in list(result.charts.values())[:2]:
        assert "&lt;c&gt;" in vl_convert.vegalite_to_svg(chart.spec())


def test_an_input_named_like_a_figure_keeps_its_own_column():
    scenario = SIR | {"parameters": {"r0": 2, "gamma": 0.1, "beta": "2 * r0 * gamma"}}
    points = epiwerk.sweep(scenario, vary={"r0": [1, 2]}).tables["points"]
    np.testing.assert_allclose(points.select("input.r0", "r0"), [[1, 2], [2, 4]])


def test_the_recorded_command_repeats_the_sweep(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    epiwerk.Scenario(**UNSURE).save("s.toml")
    vary = {
        "gamma": None,
        "lock.from": np.array([10, 20]),
        "beta": {"distribution": "loguniform", "low": 0.2, "high": 1},
    }
    result = epiwerk.sweep("s.toml", vary=vary, samples=8, set={"initial.I": 9}, seed=4)
    with pytest.raises(SystemExit, match="0"):
        main([*shlex.split(result.provenance.command)[1:], "--format", "json"])
    assert json.loads(capsys.readouterr().out) == result.tables["points"].to_dicts()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "nothing to vary"),
        ({"vary": {"bta": "0:1"}}, "Did you mean 'beta'"),
        ({"vary": {"beta": "1:0"}}, "does not rise"),
        ({"vary": {"beta": "0:1:0.1"}}, "not a step"),
        ({"vary": {"beta": "0,1:0,5"}}, "Decimals take a point"),
        ({"vary": {"beta": "0.1,,0.2"}}, "none may be empty"),
        ({"vary": {"beta": [float("nan")]}}, "not a usable number"),
        ({"vary": {"beta": "2021-01-01:2021-02-01"}}, "Cannot use 2021-01-01"),
        ({"vary": {"beta": None}}, "no independent distribution"),
        ({"vary": {"beta": "-2:-1:3"}}, "No point of the sweep can be run"),
        ({"vary": {"beta": "0:1", "closed.beta": "0:1"}}, "varied twice"),
        ({"vary": {"lock.length": "0:9", "lock.until": "0:9"}}, "fixes its end"),
        ({"vary": {"lock.from": "0:9"}, "scenario": "open"}, "Use --scenario closed"),
        ({"vary": {"beta": "0:1"}, "figure": "infection"}, "Did you mean 'infections'"),
        ({"vary": {"beta": "0:1"}, "figure": "deaths_averted"}, "averts nothing"),
        ({"vary": {"beta": "0:1"}, "sobol": True}, "two or more"),
        ({"vary": {"beta": "0:1"}, "samples": 0}, "Cannot take 0 samples"),
        ({"vary": {"beta": "0:1"}, "samples": 10**12}, "at most 1,000,000,000 points"),
        ({"vary": {"beta": "0:1:99999", "gamma": "0:1:99999"}}, "at most 1,000,000,000 points"),
        ({"vary": {"beta": "0:1"}, "method": "binomial", "runs": 10**6}, "runs at a point"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(epiwerk.InputError, match=message):
        epiwerk.sweep(SIR, **options)


def test_a_store_is_the_same_in_every_language(pseudo, tmp_path):
    vary = {"lock.until": [10, 15, 40]}  # the measure starts on day 20
    english = epiwerk.sweep(SIR, vary=vary, store=tmp_path / "english")
    other = epiwerk.sweep(SIR, vary=vary, store=tmp_path / "other", language=pseudo)
    stores = [{p.name: p.read_bytes() for p in (tmp_path / name).iterdir()} for name in ("english", "other")]
    assert stores[0] == stores[1]
    assert_frame_equal(english.tables["points"], other.tables["points"])

    cell = other.tables["points"]["problem"][0]
    assert "before it starts" in cell
    assert untranslated(other.views["points"].columns["problem"].words[cell], [cell.split(":")[0]]) == set()
    with pytest.raises(epiwerk.InputError) as raised:
        epiwerk.sweep(SIR, vary={"lock.until": [40]}, store=tmp_path / "english", language=pseudo)
    assert untranslated(raised.value.message) == set()
