"""Submissions to hubs, sample paths and peaks."""

import datetime as dt
import json

import numpy as np
import polars as pl
import pytest
from hub_rules import faults
from scipy import stats

import epiwerk
from epiwerk.core.files import Upload
from epiwerk.core.stats.scores import HUB_LEVELS
from epiwerk.forecasting.paths import at_levels, many_paths, peak_of, sample_paths

SUNDAY = dt.date(2024, 10, 13)
QUANTILE = {
    "output_type_id": {"required": [0.05, 0.33, 0.5, 0.995]},
    "value": {"type": "double", "minimum": 0},
}


def weeks(first, count):
    return [str(first + dt.timedelta(weeks=n)) for n in range(count)]


def series(regions=("Germany", "Österreich"), end=SUNDAY, step=7, length=12):
    days = [end - dt.timedelta(step * n) for n in range(length)]
    rows = [(day, name, 300 * (i + 1) + day.day) for i, name in enumerate(regions) for day in days]
    return pl.DataFrame(rows, schema=["date", "country", "cases"], orient="row")


def config(types=None, **changes):
    """Rounds on Wednesdays, whose horizon 1 is the week to the Sunday before."""
    ids = {
        "origin_date": {"required": None, "optional": weeks(dt.date(2024, 10, 16), 5)},
        "target": {"required": ["ILI cases"], "optional": None},
        "horizon": {"required": None, "optional": [0, 1, 2, 3]},
        "location": {"required": None, "optional": ["AT", "DE", "FR"]},
        "target_end_date": {"required": None, "optional": weeks(dt.date(2024, 10, 6), 8)},
    } | changes
    about = {"target_id": "ILI cases", "target_keys": {"target": "ILI cases"}, "target_units": "count"}
    task = {"task_ids": ids, "output_type": types or {"quantile": QUANTILE}, "target_metadata": [about]}
    due = {"relative_to": "origin_date", "start": -4, "end": 0}
    current = {"round_id_from_variable": True, "round_id": "origin_date", "submissions_due": due}
    return {"rounds": [current | {"model_tasks": [task]}]}


def submit(data, tasks, **options):
    return epiwerk.forecast(data, hub=Upload("tasks.json", json.dumps(tasks).encode()), **options)


def said(result):
    return {finding.code: finding.text for finding in result.findings}


def test_a_written_flusight_submission_is_valid(shared_data, tmp_path):
    hubs, day = shared_data / "hubs", dt.date(2024, 1, 6)
    names = pl.read_parquet(hubs / "us_locations.parquet").select("location", state="location_name")
    data = pl.read_parquet(hubs / "flusight_2023_24_vintages.parquet").filter(origin=day)
    data = data.join(names, on="location").select("date", "state", "value")
    result = epiwerk.forecast(data, hub=hubs / "flusight_tasks.json", target="wk inc flu hosp")
    result.save(tmp_path / "round.csv")
    text, tasks = (tmp_path / "round.csv").read_text(), json.loads((hubs / "flusight_tasks.json").read_text())
    assert faults(text, tasks, "2024-01-06") == []
    table = result.tables["forecast"]
    assert table.height == 53 * 4 * (23 + 100)
    ours = table.filter(location="06", horizon=0, output_type="quantile", output_type_id="0.5")["value"]
    assert ours[0] == pytest.approx(result.tables["summary"].filter(location="California")["median"][0])
    assert {"hub.horizon_known", "hub.submission", "hub.optional_lacking"} <= set(said(result))
    # The checker does find faults.
    assert faults(text.replace(",06,", ",6,"), tasks, "2024-01-06")
    assert faults(text.replace("2024-01-13", "2024-01-20"), tasks, "2024-01-06") == ["end date"]
    assert faults(table.slice(1).write_csv(), tasks, "2024-01-06") == ["quantile ids"]


def test_the_seasons_peak_needs_a_forecast_to_its_end(shared_data):
    path = shared_data / "hubs" / "flusight_tasks.json"
    days = weeks(dt.date(2025, 11, 1), 24)
    counts = np.round(20 + 900 * np.exp(-(((np.arange(24) - 12) / 4) ** 2)))
    data = pl.DataFrame({"date": days, "state": "TX", "admissions": counts})
    assert (
        "--weeks 6"
        in said(epiwerk.forecast(data, hub=path, target="wk inc flu hosp"))["hub.peak_needs_weeks"]
    )
    table = epiwerk.forecast(data, hub=path, target="wk inc flu hosp", weeks=6).tables["forecast"]
    assert faults(table.write_csv(), json.loads(path.read_text()), "2026-04-18") == []
    assert table.filter(output_type="pmf", output_type_id=days[12])["value"].item() > 0.9
    assert table.filter(target="peak inc flu hosp", output_type_id="0.5")["value"].item() == 920


def test_another_hub_with_every_output_type():
    share, count = {"type": "double", "minimum": 0, "maximum": 1}, {"type": "integer", "minimum": 0}
    draws = {"min_samples_per_task": 20, "max_samples_per_task": 30, "compound_taskid_set": ["origin_date"]}
    types = {
        "quantile": QUANTILE,
        "mean": {"output_type_id": {"required": None}, "is_required": True, "value": count},
        "median": {"output_type_id": {"required": None}, "value": count},
        "cdf": {"output_type_id": {"required": [100, 450, 5000]}, "value": share},
        "pmf": {"output_type_id": {"required": ["[0,450)", "[450,Inf)"]}, "value": share},
        "sample": {"output_type_id_params": draws, "value": count},
    }
    tasks = config(types, age={"required": None, "optional": ["0-17", "18+"]})
    with pytest.raises(epiwerk.InputError, match="--task: age=0-17"):
        submit(series(), tasks)
    result = submit(
        series(("Germany", "Österreich", "Atlantis")), tasks, task="age=18+", reference_date="2024-10-23"
    )
    table = result.tables["forecast"]
    assert faults(table.write_csv(), tasks, "2024-10-23") == []
    assert set(table["output_type"]) == set(types)
    assert table.filter(horizon=1)["target_end_date"][0] == dt.date(2024, 10, 20)
    assert table.filter(location="AT", output_type="median")["value"].mean() == pytest.approx(615, rel=0.1)
    assert table.filter(output_type="sample")["output_type_id"].n_unique() == 30
    assert "Atlantis" in said(result)["hub.regions_left"]
    assert "FR" in said(result)["hub.locations_lacking"]


def test_days_are_summed_into_the_hubs_weeks_and_required_tasks_are_minded():
    tasks = config(horizon={"required": [0, 1, 2, 3]}, location={"required": ["AT", "DE", "FR"]})
    data = series(("DEU", "AUT"), SUNDAY + dt.timedelta(2), step=1, length=60)
    result = submit(data, tasks)
    table = result.tables["forecast"]
    assert faults(table.write_csv(), tasks, "2024-10-16") == ["required tasks"]
    assert "location FR" in said(result)["hub.required_lacking"]
    assert set(table.filter(location="DE", horizon=1)["value"]) == {7 * 310}


@pytest.mark.parametrize(
    ("data", "tasks", "options", "problem"),
    [
        (series(end=dt.date(2024, 10, 12)), config(), {}, "another weekday"),
        (series(end=dt.date(2024, 10, 20)), config(), {"reference_date": "2024-10-16"}, "--until 2024-10-16"),
        (series(end=dt.date(2025, 10, 19)), config(), {}, "no round of the hub follows"),
        (series(), config(), {"reference_date": "2024-10-17"}, "2024-10-16, 2024-10-23"),
        (series(), config(), {"target": "ILI case"}, "Did you mean 'ILI cases'"),
        (series(), config(), {"task": "age=5"}, "no task id 'age'"),
        (series(("Mu", "Thule")), config(), {}, "None of the file's regions"),
        (series(), config({"quantile": QUANTILE | {"value": {"maximum": 1}}}), {}, "at most 1"),
        (series(), {"rounds": [{"round_id": "a"}]}, {}, "no hubverse tasks.json"),
        (series(), [1], {}, "no hubverse tasks.json"),
    ],
    ids=range(10),
)
def test_refusals(data, tasks, options, problem):
    with pytest.raises(epiwerk.InputError, match=problem):
        submit(data, tasks, **options)


def lognormal(medians, sd=0.2):
    return np.array(medians)[:, None] * np.exp(sd * stats.norm.ppf(HUB_LEVELS))


def test_paths_have_the_quantiles_as_margins_and_the_stated_correlation():
    quantiles = lognormal([100, 120, 150, 130])
    levels = np.array([0.001, 0.33, 0.999])
    assert at_levels(quantiles, levels)[0] == pytest.approx(
        100 * np.exp(0.2 * stats.norm.ppf(levels)), rel=1e-3
    )
    paths = many_paths(quantiles)
    assert pytest.approx(quantiles, rel=0.005) == np.quantile(paths, HUB_LEVELS, axis=1).T
    assert np.corrcoef(np.log(paths))[0] == pytest.approx(np.arange(1, 5) ** -0.5, abs=0.04)
    both = np.stack([quantiles, 3 * quantiles])
    assert np.array_equal(sample_paths(both, 50), sample_paths(both[::-1], 50)[::-1])


def test_the_chance_that_the_peak_is_past_is_a_normal_orthant():
    peak = peak_of(np.array([40.0, 70, 100, 90]), lognormal([100, 100]), whole=False)
    assert (peak.highest, peak.highest_week) == (100, -1)
    assert peak.chances[0] == pytest.approx(0.25 + np.arcsin(0.5**0.5) / (2 * np.pi), abs=0.02)


def test_a_former_wave_is_not_the_peak_of_a_new_one():
    past = np.array([900.0, 1000, 600, 200, 60, 40, 45, 80, 130, 200])
    peak = peak_of(past, lognormal([300, 500, 800], 0.1), whole=True)
    assert (peak.highest, peak.chances.argmax()) == (200, 3)


@pytest.mark.parametrize(
    ("growth", "words"), [(1.4, "or later, where the forecast cannot"), (0.8, "is under 5%")]
)
def test_the_answer_says_where_the_peak_is(growth, words):
    data = pl.DataFrame(
        {"date": weeks(dt.date(2024, 3, 2), 14), "cases": np.round(3000 * growth ** np.arange(14))}
    )
    assert words in said(epiwerk.forecast(data))["forecast.chance_of_rise"]
