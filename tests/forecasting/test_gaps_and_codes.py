"""A series that has stopped, the location NA, a column that the user names, and folders of Parquet files."""

import datetime as dt
import json
import subprocess
from types import SimpleNamespace

import numpy as np
import polars as pl
import pytest

import epiwerk
from epiwerk.core.files import Upload
from epiwerk.forecasting.hub.config import Allowed
from epiwerk.forecasting.paths import Peak
from epiwerk.forecasting.present.outlook import _on_peak

DAYS = [dt.date(2023, 1, 7) + dt.timedelta(weeks=week) for week in range(24)]


def regions(length=20, **sizes):
    shape = 0.05 + np.exp(-((np.arange(length) - 22) ** 2) / 60)
    return pl.concat(
        pl.DataFrame({"date": DAYS[:length], "location": name, "cases": (size * shape).astype(int)})
        for name, size in sizes.items()
    )


def said(result):
    return {finding.code: finding.text for finding in result.findings}


@pytest.mark.parametrize(("gap", "weeks"), [(1, 1), (3, 4)])
def test_the_last_value_of_a_stopped_series_is_dated(gap, weeks):
    data = regions(DE=9000, AT=500, NO=300)
    data = data.filter((pl.col("location") != "DE") | (pl.col("date") <= DAYS[19 - gap]))
    result = epiwerk.forecast(data, counts="new", weeks=weeks)
    answers = " ".join(finding.text for finding in result.findings if finding.level == "answer")
    last = data.filter(location="DE")["cases"][-1]
    assert f"that to {DAYS[19 - gap]}, with {last:,}." in answers
    assert "in the last week" not in answers
    assert ("may hold the peak, so none is given" in answers) == (gap > 1)


@pytest.mark.parametrize(
    ("given", "values"),
    [
        ({"required": ["NA"]}, []),
        ({"optional": [1, 2, "NA", None]}, [1, 2]),
        ({"required": ["NA"], "optional": ["ZA"]}, ["NA", "ZA"]),
    ],
)
def test_na_is_a_value_only_among_codes(given, values):
    assert Allowed.model_validate(given).values == values


def test_a_submission_holds_namibia_and_is_scored_against_a_named_column():
    ids = {
        "origin_date": [str(DAYS[19])],
        "target": ["inc hosp"],
        "target_end_date": [str(day) for day in DAYS[20:22]],
        "location": ["NA", "ZA"],
    }
    task = {
        "task_ids": {name: {"required": values} for name, values in ids.items()},
        "output_type": {"quantile": {"output_type_id": {"required": [0.25, 0.5, 0.75]}}},
        "target_metadata": [
            {
                "target_id": "inc hosp",
                "target_keys": {"target": "inc hosp"},
                "is_step_ahead": True,
                "time_unit": "week",
            }
        ],
    }
    rounds = [{"round_id_from_variable": True, "round_id": "origin_date", "model_tasks": [task]}]
    hub = Upload("tasks.json", json.dumps({"rounds": rounds}).encode())
    result = epiwerk.forecast(regions(NA=500, ZA=3000), hub=hub, counts="new")
    submission, truth = result.tables["forecast"], regions(24, NA=500, ZA=3000)
    assert set(submission["location"]) == {"NA", "ZA"}
    text = " ".join(said(result).values())
    assert "The only one, cases, is submitted" in text
    assert "horizon" not in text

    assert epiwerk.score(submission, truth, column="cases", counts="new").tables["scores"].height == 4
    with pytest.raises(epiwerk.InputError, match="lacks the target"):
        epiwerk.score(submission, truth, counts="new")
    with pytest.raises(epiwerk.InputError, match="lacks the target"):
        epiwerk.score(submission, truth.with_columns(pl.col("cases") * 20), column="cases", counts="new")


def test_parquet_files_share_a_decoder_until_one_is_damaged(tmp_path, monkeypatch):
    for index, name in enumerate("abcde"):
        row = {"target_end_date": DAYS[0], "horizon": 1, "q0.5": 10.0 + index, "observed": 10}
        pl.DataFrame(row).write_parquet(tmp_path / f"{name}.parquet")
    content = (tmp_path / "c.parquet").read_bytes()
    (tmp_path / "c.parquet").write_bytes(content[:40] + content[-8:])
    started, start = [], subprocess.Popen

    def noting(*args, **keywords):
        started.append(start(*args, **keywords))
        return started[-1]

    monkeypatch.setattr(subprocess, "Popen", noting)
    result = epiwerk.score(tmp_path)
    assert dict(result.tables["overall"].select("model", "wis").rows()) == {"a": 0, "b": 1, "d": 3, "e": 4}
    assert any("c.parquet is left out" in text and "damaged" in text for text in said(result).values())
    assert [process.returncode is not None for process in started] == [True, True]


def test_the_weeks_of_a_peak_stay_within_the_forecast():
    chances, size = np.array([0, 0.1, 0.1, 0.1, 0.1, 0.1, 0.3, 0.2]), np.array([100.0, 50, 200])
    weekly = SimpleNamespace(end=(DAYS[0] - dt.date(1970, 1, 1)).days, dated=True)
    text = _on_peak(Peak(-9, 0, 40, chances, size, size, True), 40, weekly)
    assert f"between those to {DAYS[2]} and {DAYS[6]}," in text


def test_zeros_in_a_triangles_future_are_no_pause():
    counts = np.random.default_rng(0).poisson([200, 120, 50, 30], (24, 4))
    counts[np.add.outer(np.arange(24), np.arange(4)) >= 24] = 0
    triangle = pl.DataFrame({"date": DAYS} | {f"value_{delay}w": counts[:, delay] for delay in range(4)})
    result = epiwerk.nowcast(triangle)
    assert {"nowcast.none_after_end", "nowcast.in_pause"} & set(said(result)) == {"nowcast.none_after_end"}
    assert result.tables["latest"]["nowcast"][-1] == pytest.approx(400, rel=0.15)
