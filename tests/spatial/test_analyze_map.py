import datetime as dt

import polars as pl
import pytest
from made_up_maps import geojson, grid

import epiwerk
from epiwerk.report.images import as_image
from epiwerk.spatial.colours import NO_DATA


def cases(days):
    start = dt.date(2021, 1, 1)
    rows = [(start + dt.timedelta(d), f"r{i}", 5 + i + d % 5) for i in range(15) for d in range(days)]
    return pl.DataFrame(rows, schema=["date", "region", "cases"], orient="row")


def test_a_long_series_is_thinned_to_weeks_and_the_picture_shows_the_latest_date():
    result = epiwerk.analyze(cases(300), map=geojson(grid(4)), counts="new")
    overall = result.tables["moran"]
    assert overall["moran_i"].count() == 294
    assert overall.drop_nulls("p_value")["date"].diff().drop_nulls().unique().to_list() == [dt.timedelta(7)]
    picture = as_image(next(iter(result.charts.values())), "svg").decode()
    assert ">2021-10-27<" in picture
    assert ">No data<" in picture
    assert NO_DATA in picture
    assert any("where people live" in finding.text for finding in result.findings)


def test_a_map_needs_regions():
    with pytest.raises(epiwerk.InputError, match="names no regions"):
        epiwerk.analyze(cases(20).filter(region="r1").drop("region"), map=geojson(grid(2)))


def test_german_districts(shared_data):
    folder = shared_data / "germany"
    result = epiwerk.analyze(
        folder / "district_cumulative_cases_2020-2023.csv.gz",
        population=folder / "ref-de-districts.tsv",
        since="2021-11-01",
        until="2021-11-10",
        map=folder / "landkreise_simplify200.geojson",
    )
    unmatched = dict(result.tables["unmatched"].group_by("problem").agg("region").rows())
    assert unmatched.pop("no shape") == [str(code) for code in range(11001, 11013)]
    assert unmatched.pop("no data") == ["11000", "16056"]
    assert {problem: len(regions) for problem, regions in unmatched.items()} == {"water": 30}
    assert result.tables["moran"]["regions"][-1] == 399
    hot = result.tables["clusters"].filter(cluster="hot spot")
    assert hot["name"][0] == "Rottal-Inn"
