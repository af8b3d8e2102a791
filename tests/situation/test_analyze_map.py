import datetime as dt

import polars as pl
import pytest
from made_up_maps import feature, geojson, grid, square

import epiwerk
from epiwerk.core.spatial.colours import NO_DATA
from epiwerk.report.images import as_image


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


PEOPLE = {"10041": 100, "10042": 100, "12051": 100, "12052": 100, "11001": 100, "11002": 300}


def city_in_parts(codes=("10041", "10042", "12051", "12052", "11000"), column="cases", **options):
    rows = [
        (dt.date(2021, 1, 1 + day), code, people, None if (code, day) == ("11002", 0) else 1 + i)
        for i, (code, people) in enumerate(PEOPLE.items())
        for day in range(9)
    ]
    frame = pl.DataFrame(rows, schema=["date", "district", "people", column], orient="row")
    shapes = geojson([feature(square(i, 0), code=code) for i, code in enumerate(codes)])
    result = epiwerk.analyze(frame, map=shapes, column=column, **options)
    return result, dict(result.tables["clusters"].select("region", "value").rows())


def test_regions_that_the_map_draws_as_one_are_added_up():
    result, values = city_in_parts(population="people")
    assert values["11000"] == pytest.approx(1e5 * 7 * (5 + 6) / 400)
    assert result.tables["moran"]["regions"].to_list() == [4, 5, 5]  # no sum while a part is missing
    assert result.tables["unmatched"].is_empty()
    assert any("2 (11001 to 11002) in 11000" in finding.text for finding in result.findings)
    assert city_in_parts()[1]["11000"] == 7 * (5 + 6)
    assert "11" in city_in_parts(codes=("10041", "10042", "12051", "12052", "11"))[1]


def test_regions_are_not_added_up_where_that_would_be_a_guess():
    result, values = city_in_parts(column="positivity_rate", population="people")
    assert "11000" not in values
    assert any("cannot be combined" in finding.text for finding in result.findings)
    assert "11000" not in city_in_parts(codes=("10041", "10042", "12051", "12052", "11000", "11003"))[1]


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
    assert result.tables["unmatched"].select("region", "problem").rows() == [("16056", "no data")]
    assert result.provenance.settings["Seas and lakes"] == "30 areas, not drawn"
    assert result.tables["moran"]["regions"][-1] == 400
    boroughs = result.tables["latest"].filter(pl.col("region").str.starts_with("110"))
    berlin = result.tables["clusters"].filter(name="Berlin")["value"].item()
    assert berlin == pytest.approx(1e5 * boroughs["cases_7d"].sum() / boroughs["population"].sum())
    hot = result.tables["clusters"].filter(cluster="hot spot")
    assert hot["name"][0] == "Rottal-Inn"
