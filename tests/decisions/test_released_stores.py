"""Stores that a release wrote open. Add fixtures, but never edit or rewrite one.

In fixtures/sweep-stores, version 0.1.0 ran, with the further options of each design below:
epiwerk sweep scenario.toml --vary beta=0.2:0.5 --vary gamma=0.1,0.2 --store DESIGN
The stores `chance` and `example` are from the same version, with the arguments in their tests.
"""

import shutil
from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import epiwerk
from epiwerk.decisions.sweeps.solving import PointSolver

FOLDER = Path(__file__).parents[1] / "fixtures" / "sweep-stores"
VARY = {"beta": "0.2:0.5", "gamma": "0.1,0.2"}
DESIGNS = {"grid": {}, "sample": {"samples": 8}, "sobol": {"samples": 16, "sobol": True}}


@pytest.mark.parametrize("design", DESIGNS)
def test_a_finished_store_opens_without_solving(design, tmp_path, monkeypatch):
    monkeypatch.setattr(PointSolver, "__call__", lambda _, points: pytest.fail(f"Solved {points} again."))
    store = shutil.copytree(FOLDER / design, tmp_path / design)
    before = {path.name: path.read_bytes() for path in store.iterdir()}

    result = epiwerk.sweep(FOLDER / "scenario.toml", vary=VARY, store=store, **DESIGNS[design])

    rows = pl.read_parquet(store / "*.parquet")
    assert_frame_equal(result.tables["points"], rows, check_exact=True)
    assert any(f"{rows.height} of them were there already" in finding.text for finding in result.findings)
    assert {path.name: path.read_bytes() for path in store.iterdir()} == before


def test_chunks_with_ranges_and_points_that_cannot_run(tmp_path):
    store = shutil.copytree(FOLDER / "chance", tmp_path / "chance")
    result = epiwerk.sweep(
        FOLDER / "scenario.toml", vary={"initial.I": "1:1200:13"}, method="binomial", runs=300, store=store
    )
    assert len(list(store.glob("*.parquet"))) > 1
    assert_frame_equal(result.tables["points"], pl.read_parquet(store / "*.parquet"), check_exact=True)
    assert "sweep.invalid_points" in [finding.code for finding in result.findings]


def test_an_example_that_has_changed_since(tmp_path):
    store = shutil.copytree(FOLDER / "example", tmp_path / "example")
    result = epiwerk.sweep("germany-2021", vary={"initial.I": "1000,2000"}, runs=2, store=store)
    assert_frame_equal(result.tables["points"], pl.read_parquet(store / "*.parquet"), check_exact=True)
    assert "sweep.store.example_changed" in [finding.code for finding in result.findings]
