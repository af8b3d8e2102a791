"""What a hub's own files bring along: versions, task ids and regions under other names, unequal levels."""

import datetime as dt
import json

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from scipy.stats import norm

import epiwerk
from epiwerk.core.stats.scores import HUB_LEVELS

DAYS = [dt.date(2023, 9, 2) + dt.timedelta(weeks=week) for week in range(24)]


def waves(regions=("01", "06")):
    rows = [
        (day, region, round(size * (400 + 300 * np.sin(week / 2))))
        for size, region in enumerate(regions, 1)
        for week, day in enumerate(DAYS)
    ]
    return pl.DataFrame(rows, schema=["date", "location", "value"], orient="row")


def versions(header):
    late = pl.when(pl.col("date") == pl.col(header) - dt.timedelta(4)).then(0.8).otherwise(1)
    issued = pl.DataFrame({header: [day + dt.timedelta(4) for day in DAYS[14:]]})
    rows = issued.join(waves(), how="cross").filter(pl.col("date") < pl.col(header))
    return rows.with_columns((pl.col("value") * late).round())


def codes(result):
    return {finding.code for finding in result.findings}


@pytest.mark.parametrize("header", ["origin", "pulled"])
def test_versions_under_any_header_are_cut_at_the_day(header):
    until = DAYS[19] + dt.timedelta(4)
    known = epiwerk.forecast(versions("as_of").filter(pl.col("as_of") <= until))
    result = epiwerk.forecast(versions(header), until=until)
    assert_frame_equal(result.tables["forecast"], known.tables["forecast"])
    assert "backtest.origins_as_of" in codes(epiwerk.backtest(versions(header), origins=2))


def late_reports() -> pl.DataFrame:
    late = waves().with_columns(pl.col("value") // 10, report_date=pl.col("date") + dt.timedelta(7))
    return pl.concat([waves().with_columns(report_date="date"), late])


def case_list() -> pl.DataFrame:
    rng = np.random.default_rng(0)
    onset = np.datetime64(DAYS[0]) + rng.integers(0, 170, 3000)
    cases = pl.DataFrame({"onset_date": onset, "report_date": onset + rng.integers(0, 6, 3000)})
    return cases.with_row_index("case_id")


@pytest.mark.parametrize(
    ("make", "options"), [(late_reports, {}), (case_list, {"date_column": "onset_date"})]
)
def test_reports_after_the_day_are_not_counted(make, options):
    known = epiwerk.forecast(make().filter(pl.col("report_date") <= DAYS[19]), **options)
    result = epiwerk.forecast(make(), until=DAYS[19], **options)
    assert_frame_equal(result.tables["forecast"], known.tables["forecast"])
    assert "forecast.reported_later" in codes(result)
    assert "forecast.reported_later" not in codes(known)


def test_a_backtest_sees_only_the_reports_made_by_each_origin():
    past = epiwerk.backtest(late_reports(), until=DAYS[20], origins=1).tables["forecast"]
    then = epiwerk.forecast(late_reports(), until=DAYS[19]).tables["forecast"]
    assert_frame_equal(past, then, check_row_order=False)


def test_a_later_date_of_unknown_meaning_draws_a_warning():
    cases = case_list().rename({"report_date": "seen"})
    assert "forecast.hindsight" in codes(epiwerk.forecast(cases, date_column="onset_date", until=DAYS[19]))


def test_a_signal_by_code_serves_data_by_name():
    named = waves(("Alabama", "California"))
    by_code, by_name = (epiwerk.forecast(named, signal=each) for each in (waves(), named))
    assert "forecast.signal_used" in codes(by_code)
    assert_frame_equal(by_code.tables["forecast"], by_name.tables["forecast"])
    assert (by_code.tables["paths"]["value"] % 1 == 0).all()


def test_the_task_id_of_places_is_found_by_its_values(tmp_path):
    ids = {"origin_date": [str(DAYS[-1])], "horizon": [1], "age_group": ["all", "65+"], "geo": ["01", "06"]}
    task = {
        "task_ids": {name: {"optional": values} for name, values in ids.items()},
        "output_type": {"median": {"is_required": True}},
        "target_metadata": [
            {"target_id": name, "target_keys": {"pathogen": name, "outcome": "hosp"}}
            for name in ("flu", "rsv")
        ],
    }
    task["task_ids"] |= {"pathogen": {"optional": ["flu", "rsv"]}, "outcome": {"required": ["hosp"]}}
    only = {"round_id_from_variable": True, "round_id": "origin_date", "model_tasks": [task]}
    (hub := tmp_path / "tasks.json").write_text(json.dumps({"rounds": [only]}))
    data = waves().filter((pl.col("location") == "06") | (pl.col("date") < DAYS[-2]))
    result = epiwerk.forecast(data, hub=hub, target="rsv", task="age_group=65+")
    assert result.tables["forecast"].select("geo", "age_group").rows() == [("01", "65+"), ("06", "65+")]
    assert "hub.stale_locations" in codes(result)
    assert "hub.required_lacking" not in codes(result)


def model(name, levels):
    rows = [
        (name, "cases", "01", 1, day, float(level), 400 + 100 * norm.ppf(level))
        for day in DAYS[10:]
        for level in levels
    ]
    columns = ["model_id", "target", "location", "horizon", "target_end_date", "output_type_id", "value"]
    return pl.DataFrame(rows, schema=columns, orient="row")


def test_fewer_levels_do_not_win_a_ranking():
    few = [0.025, 0.5, 0.975]
    result = epiwerk.score(pl.concat([model("full", HUB_LEVELS), model("few", few)]), waves())
    assert "few" not in result.tables["ranking"]["model"]
    assert "score.unranked_levels" in codes(result)
    alone = epiwerk.score(model("few", few), waves()).tables["overall"]["relative_wis"].item()
    assert result.tables["overall"].filter(model="few")["relative_wis"].item() == pytest.approx(alone)


def test_more_levels_are_ranked_on_the_usual_ones():
    few = [0.025, 0.5, 0.975]
    result = epiwerk.score(pl.concat([model("full", HUB_LEVELS), model("a", few), model("b", few)]), waves())
    skills = result.tables["overall"]["relative_skill"].to_list()
    assert skills == pytest.approx([skills[0]] * 3)


def test_a_baseline_with_fewer_levels_draws_a_warning():
    result = epiwerk.score(model("full", HUB_LEVELS), waves(), baseline=model("few", [0.025, 0.5, 0.975]))
    assert "score.baseline_levels" in codes(result)
