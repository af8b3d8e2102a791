"""`analyze` on small tables whose right answers are plain."""

import datetime as dt
import json

import numpy as np
import polars as pl
import pytest
from drawn import names
from polars.testing import assert_frame_equal

import epiwerk
from epiwerk.cli import main
from epiwerk.report import as_text

START = dt.date(2021, 1, 3)
FIXED = "date region cases incidence_7d growth_rate doubling_time r_rki_4d r_rki_7d rt rt_low rt_high"
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def table(every=1, **columns):
    length = len(next(iter(columns.values())))
    dates = [START + dt.timedelta(every * period) for period in range(length)]
    return pl.DataFrame({"date": dates, **columns}, strict=False)


def regions(**series):
    return pl.concat(
        table(new_cases=values).with_columns(region=pl.lit(name)) for name, values in series.items()
    )


def latest(result):
    return result.tables["latest"].row(0, named=True)


def says(result, words):
    return any(words in finding.text for finding in result.findings)


def test_a_constant_series():
    result = epiwerk.analyze(table(cases=[100] * 60), serial_interval=(6.5, 4), population=1e6)
    series, row = result.tables["series"], latest(result)
    assert series.columns[:11] == FIXED.split()
    assert (row["incidence_7d"], row["incidence_14d"], row["trend"]) == (70, 140, "steady")
    assert row["doubling_time"] is None
    assert series["rt_early"][7]
    assert series["rt"][7] > 1.5
    assert (series.filter(~pl.col("rt_early"))["rt"] - 1).abs().max() < 0.06
    assert result.findings[0].text.startswith(
        "There were 700 new cases in the 7 days to 2021-03-03 (70.0 per"
    )


def test_weekly_data():
    row = latest(epiwerk.analyze(table(7, cases=[700] * 10), population=1e5))
    assert (row["rt"], row["incidence_7d"], row["r_rki_7d"]) == (pytest.approx(1, abs=0.01), 700, None)
    row = latest(epiwerk.analyze(table(7, new_cases=[10 * 2**week for week in range(8)])))
    assert (row["growth_rate"], row["doubling_time"]) == pytest.approx((0.0990, 7), abs=5e-5)
    assert row["trend"] == "rising"


def test_months_of_different_lengths_are_no_trend():
    frame = pl.DataFrame(
        {"month": [f"2021-0{m}" for m in range(1, 6)], "cases": [3100, 2800, 3100, 3000, 3100]}
    )
    result = epiwerk.analyze(frame)
    assert (latest(result)["growth_rate"], latest(result)["rt"]) == (pytest.approx(0, abs=1e-9), None)
    assert says(epiwerk.analyze(frame, disease="covid-19"), "not estimable from monthly data")
    assert latest(epiwerk.analyze(frame, serial_interval="measles"))["rt"] == pytest.approx(1, abs=0.01)


def test_rates_get_no_intervals():
    result = epiwerk.analyze(table(rate=[3.5, 7.2, 6.1, 5.5] * 6))
    assert latest(result)["growth_rate"] is not None
    assert result.tables["series"].select("rt_low", "growth_rate_low", "incidence_7d").count().row(0) == (
        0,
        0,
        0,
    )
    assert says(result, "no intervals")


def test_a_count_regression_uses_the_zeros():
    assert latest(epiwerk.analyze(table(cases=[0, 1, 0, 2, 3, 0, 6])))["growth_rate"] == pytest.approx(
        0.461638
    )


def test_missing_values_and_revisions_are_never_silent():
    result = epiwerk.analyze(table(cases=[10] * 20 + [None, 10, 10]), population=1e5)
    assert latest(result)["incidence_7d"] is None
    assert latest(result)["growth_rate"] == pytest.approx(0, abs=1e-9)
    assert says(result, "is missing too")
    result = epiwerk.analyze(table(cumulative_cases=[100, 110, 108, 120]))
    assert result.tables["series"]["cases"].to_list() == [None, 10, -2, 12]
    assert says(result, "Negative counts")


def test_gaps_in_a_running_total_are_no_peaks():
    totals = [None if day % 7 in (4, 5) else 10 * day for day in range(42)]
    result = epiwerk.analyze(table(cumulative_cases=totals))
    assert (latest(result)["cases_7d"], latest(result)["r_rki_4d"]) == (70, 1)
    assert result.tables["series"]["cases"].tail(3).to_list() == [None, None, 30]
    assert says(result, "spread evenly")


def test_prevalence():
    levels = np.round(1e6 * 1.05 ** np.arange(20))
    row = latest(epiwerk.analyze(table(ill=levels), counts="current", infectious_days=10))
    assert (row["r_prevalence"], row["growth_rate"]) == pytest.approx((1.5, np.log(1.05)), rel=1e-4)
    assert (row["rt"], row["cases_7d"]) == (None, None)


def test_a_total_leads_but_is_not_ranked():
    a, b = np.arange(30) % 5 + 10, np.arange(30) % 3 + 30
    result = epiwerk.analyze(regions(A=a, B=b, C=0 * a, Total=a + b))
    rows = result.tables["latest"]
    assert rows.select("region", "rank").rows() == [("Total", None), ("B", 1), ("A", 2), ("C", 3)]
    assert rows.select("trend", "rt", "growth_rate").row(3) == ("no cases", None, None)
    assert result.findings[0].text.startswith(f"There were {(a + b)[-7:].sum()} new cases")


def test_regions_are_ranked_per_head_and_summed_apart():
    frame = regions(A=[10] * 30, B=[30] * 30, C=[0] * 10)
    people = pl.DataFrame({"region": ["A", "B", "C"], "population": [1e4, 1e6, 1e3]})
    result = epiwerk.analyze(frame, population=people)
    assert result.tables["latest"].select("region", "rank").rows() == [("A", 1), ("B", 2), ("C", None)]
    assert result.tables["overall"]["cases_7d"].item() == 280
    assert says(result, "data end early (C)")


def test_the_corrected_fatality_ratio_finds_the_truth_during_growth():
    cases = 100 * 2 ** np.arange(20)
    frame = table(new_cases=cases, new_deaths=np.r_[0, 0, 0, cases[:-3] // 50])
    for choice in ({"column": ["new_deaths", "new_cases"]}, {"column": "new_cases", "deaths": "new_deaths"}):
        row = (
            epiwerk.analyze(frame, death_delay="3,0", ifr=0.005, **choice)
            .tables["severity"]
            .row(0, named=True)
        )
        assert (row["cfr"], row["cfr_adjusted"]) == pytest.approx((0.0025, 0.02), rel=1e-4)
        assert row["infections_per_case"] == pytest.approx(4)


def test_more_deaths_than_known_outcomes():
    frame = table(new_cases=[126, 0, 0, 200], new_deaths=[0, 0, 31, 100])
    result = epiwerk.analyze(frame, column="new_cases", deaths="new_deaths", death_delay=(2, 0))
    assert result.tables["severity"]["cfr_adjusted"].item() is None
    assert says(result, "131 deaths, but only 126 cases")


def test_loss_index():
    frame = table(new_cases=[10, 0, 0, 0], new_recovered=[0, 0, 8, 0], new_deaths=[0, 2, 0, 0])
    result = epiwerk.analyze(frame, column=frame.columns[1:], population=100)
    assert result.tables["severity"]["loss_index"].item() == pytest.approx((10 + 10 + 2 + 2) / 400)


def test_weekly_deaths_beside_daily_cases():
    result = epiwerk.analyze(table(new_cases=[100] * 32), deaths=table(7, new_deaths=[1, 2, 3, 4, 5]))
    row = result.tables["severity"].row(0, named=True)
    assert (row["date"], row["total_cases"], row["total_deaths"]) == (START + dt.timedelta(28), 2900, 15)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"serial_interval": "measels"}, "Did you mean 'measles'"),
        ({"serial_interval": "4,7,2,9"}, "MEAN,SD"),
        ({"serial_interval": 4}, "MEAN,SD"),
        ({"serial_interval": (0.5, 1)}, "mean above 1"),
        ({"serial_interval": [0.5, 0.3, 0.2]}, "day 0"),
        ({"serial_interval": {1: 0.5, 2: -1}}, "negative"),
        ({"serial_interval": "absent.csv"}, "absent.csv"),
        ({"window": 2}, "--window"),
        ({"ifr": 37}, "fraction"),
        ({"r0": float("nan")}, "--r0"),
        ({"column": ["cases", "visits"]}, "--deaths"),
        ({"deaths": table(cases=[1, 2, 1])}, "does not seem to hold deaths"),
        ({"deaths": "cases"}, "same series|--column"),
    ],
)
def test_bad_options(options, words):
    with pytest.raises(epiwerk.InputError, match=words):
        epiwerk.analyze(table(cases=[5, 3, 4] * 5, visits=[9, 8, 9] * 5), **{"column": "cases"} | options)


@pytest.mark.parametrize("seed", range(40))
def test_ragged_data_give_a_whole_report_without_nan(seed):
    rng = np.random.default_rng(seed)
    parts = []
    for name in "ABCDEFGH"[: rng.choice([1, 2, 8])]:
        values = rng.poisson(rng.choice([0, 0.2, 50]), rng.choice([2, 3, 9, 40])) - rng.binomial(1, 0.2)
        cases = [None if day > 1 and rng.random() < 0.1 else int(value) for day, value in enumerate(values)]
        frame = table(7 if seed % 3 == 0 else 1, cases=cases, new_deaths=rng.poisson(0.3, len(cases)))
        parts.append(frame.with_columns(region=pl.lit(name), population=1000))
    counts = ("new", "new", "cumulative", "current")[seed % 4]
    result = epiwerk.analyze(
        pl.concat(parts),
        column="cases",
        counts=counts,
        deaths="new_deaths",
        r0=3,
        window=[None, 28][seed % 5 == 0],
    )
    assert "nan" not in repr(result).lower().split()
    for frame in result.tables.values():
        assert all(column.is_finite().all() for column in frame if column.dtype.is_float())
    for chart in result.charts.values():
        json.dumps(chart.spec(), allow_nan=False)


def test_the_chart_of_many_regions_names_the_highest_five():
    result = epiwerk.analyze(regions(**{f"<b>{n}</b>": [n * n + 50] * 20 for n in range(16)}))
    assert names(result.charts["regions"].spec()) == [f"<b>{n}</b>" for n in range(15, 10, -1)]


def test_the_command(tmp_path, capsys):
    table(cases=[100] * 30).write_csv(path := tmp_path / "cases.csv")
    with pytest.raises(SystemExit) as stop:
        main(
            [
                "analyze",
                str(path),
                "--serial-interval",
                "influenza",
                "--population",
                "100000",
                "--format",
                "json",
            ]
        )
    (row,) = json.loads(capsys.readouterr().out)
    assert (stop.value.code, row["incidence_7d"], row["rt"]) == (0, 700, pytest.approx(1, abs=0.01))


def test_a_file_of_populations_names_the_codes():
    people = pl.DataFrame(
        {"ags": ["01001", "16053"], "name": ["Flensburg", "Jena"], "population": [9e4, 11e4]}
    )
    result = epiwerk.analyze(regions(**{"01001": [9] * 20, "16053": [22] * 20}), population=people)
    assert result.tables["latest"].select("region", "name").rows() == [
        ("16053", "Jena"),
        ("01001", "Flensburg"),
    ]


def many_regions():
    rows = [
        (
            dt.date(2021, 3, 1) + dt.timedelta(day),
            f"Mecklenburg-Vorpommern {n}",
            9000 * n + day**2 % 17,
            10**6,
            n,
        )
        for n in range(1, 9)
        for day in range(30)
    ]
    return pl.DataFrame(rows, ["date", "region", "cases", "population", "deaths"], orient="row")


def test_many_regions_fit_a_terminal_in_one_block():
    text = as_text(epiwerk.analyze(many_regions(), column="cases"), width=80)
    assert sum(line.startswith("─") for line in text.splitlines()) == 1
    assert max(map(len, text.splitlines())) <= 80


def test_blocks_of_regions_change_nothing(monkeypatch):
    whole = epiwerk.analyze(many_regions(), column=["cases", "deaths"]).tables
    monkeypatch.setattr("epiwerk.situation.panel._CELLS_AT_ONCE", 70)
    for name, table in epiwerk.analyze(many_regions(), column=["cases", "deaths"]).tables.items():
        assert_frame_equal(table, whole[name])
