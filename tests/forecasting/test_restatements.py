"""A version that restates the whole past is no backfill."""

import datetime as dt

import numpy as np
import polars as pl
import pytest

import epiwerk
from epiwerk.forecasting.method.backfill import backfilled

WEEKS, START = 32, dt.date(2024, 1, 6)


def versions_of(regions, restated, factor, since, shares=(0.9, 0.6)):
    """Those from `since` weeks back and before have the first regions on another scale."""
    final = np.random.default_rng(0).poisson(1000, (regions, WEEKS)).astype(float)
    versions = {}
    for back in range(14):
        values, end = final.copy(), WEEKS - back
        values[:, end - len(shares) : end] *= shares
        values[:, end:] = np.nan
        values[:restated] /= factor if back >= since else 1
        versions[back] = values.round()
    return final, versions


@pytest.mark.parametrize("factor", [0.5, 0.85, 1.15, 2])
@pytest.mark.parametrize("since", [1, 2, 8])
@pytest.mark.parametrize(("regions", "restated"), [(1, 1), (3, 1), (10, 10)])
def test_a_restatement_is_not_learnt_as_backfill(regions, restated, factor, since):
    final, versions = versions_of(regions, restated, factor, since)
    found = backfilled(versions.pop(0), versions)
    np.testing.assert_allclose(found.counts, final, rtol=0.06)
    assert found.restated.tolist() == [row < restated for row in range(regions)]
    assert not found.misled.any()


def test_slow_backfill_is_no_restatement():
    _, versions = versions_of(3, 0, 1, 0, shares=np.linspace(0.95, 0.3, 12))
    found = backfilled(versions.pop(0), versions)
    assert not found.restated.any()
    assert not found.misled.any()


def test_one_restated_region_of_many_is_named_and_right_alone():
    final, versions = versions_of(8, 1, 2, 2)
    rows = [
        (START + dt.timedelta(7 * week), f"R{row}", value, START + dt.timedelta(7 * (WEEKS - back) - 3))
        for back, values in versions.items()
        for (row, week), value in np.ndenumerate(values[:, : WEEKS - back])
    ]
    frame = pl.DataFrame(rows, schema=["date", "region", "cases", "as_of"], orient="row")
    said = {finding.code: finding.text for finding in epiwerk.forecast(frame).findings}
    assert " in R0. " in said["forecast.restated_region"]
    alone = epiwerk.forecast(frame, region="R0")
    assert "forecast.restated" in {finding.code for finding in alone.findings}
    assert alone.tables["summary"]["latest_settled"][0] == pytest.approx(final[0, -1], rel=0.06)


def test_the_baseline_may_be_a_models_folder(tmp_path):
    for model, value in (("ours", 11), ("theirs", 14)):
        (tmp_path / model).mkdir()
        for day in ("2024-01-06", "2024-01-13"):
            lines = [f"{day},cases,1,X,quantile,{level},{value},10" for level in (0.25, 0.5, 0.75)]
            header = "reference_date,target,horizon,location,output_type,output_type_id,value,observed"
            (tmp_path / model / f"{day}-{model}.csv").write_text("\n".join([header, *lines]))
    result = epiwerk.score(tmp_path / "ours", baseline=tmp_path / "theirs")
    assert result.tables["overall"]["relative_wis"].to_list() == pytest.approx([1 / 4])
