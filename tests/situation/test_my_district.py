"""One chosen region among the others: its rank, what it is held against, and its place on the map."""

import datetime as dt

import numpy as np
import polars as pl
import pytest
from made_up_maps import geojson, grid

import epiwerk
from epiwerk.core.spatial.colours import scale_of

LEVELS = [10, 20, 30, 40, 50, 60, 70, 80, 900]


def districts(column, **more):
    days = [dt.date(2021, 3, 1) + dt.timedelta(day) for day in range(28)]
    rows = [
        {"date": day, "region": f"r{place}", column: level + n % 2, **more}
        for place, level in enumerate(LEVELS)
        for n, day in enumerate(days, 1)
    ]
    return pl.DataFrame(rows)


def param(chart, name):
    return next(each["value"] for each in chart.spec()["params"] if each["name"] == name)


def test_rates_without_a_whole_are_held_against_the_median_region():
    result = epiwerk.analyze(districts("7-day incidence"), region="r6")
    rank = next(figure for figure in result.brief.figures if figure.name == "rank")
    assert (rank.value, rank.detail) == ("3 of 9", "Median of the regions: 50.0")
    assert "Median of the regions" in str(result.charts["regions"].spec())


def test_a_chosen_region_is_marked_on_the_map_of_all():
    cases = districts("new_cases", population=100_000)
    one, every = (epiwerk.analyze(cases, map=geojson(grid(3)), **chosen) for chosen in ({"region": "r6"}, {}))
    assert (param(one.charts["map"], "marked"), param(every.charts["map"], "marked")) == ("r6", "")
    assert one.tables["clusters"].equals(every.tables["clusters"])
    assert one.tables["unmatched"].is_empty()
    assert next(iter(one.charts)) == "cases"
    assert {finding.level for finding in one.findings if finding.code.startswith("map.")} == {"note"}


@pytest.mark.parametrize("seed", range(5))
def test_one_towering_wave_does_not_leave_the_rest_in_one_colour(seed):
    waves = np.r_[np.geomspace(1, 200, 90), np.full(10, 3000)]
    values = (waves[:, None] * np.random.default_rng(seed).lognormal(0, 0.3, (100, 50))).ravel()
    assert np.bincount(scale_of(values).classes(values)).max() < 0.25 * len(values)


def test_a_region_with_only_a_code_is_found_by_its_name_among_the_populations():
    days = pl.date_range(pl.date(2021, 5, 1), pl.date(2021, 5, 20), eager=True)
    rows = [(day, code, 10 * n + day.day % 3) for n, code in enumerate(["16051", "16053"], 1) for day in days]
    cases = pl.DataFrame(rows, ["date", "district", "new_cases"], orient="row")
    people = pl.DataFrame({"id": ["16051", "16053"], "name": ["Erfurt", "Jena"], "population": [2e5, 1e5]})
    by_name, by_code = (epiwerk.analyze(cases, population=people, region=each) for each in ("jena", "16053"))
    assert by_name.tables["latest"].equals(by_code.tables["latest"])
    with pytest.raises(epiwerk.InputError, match="Did you mean 'Jena'"):
        epiwerk.analyze(cases, population=people, region="Jenna")
