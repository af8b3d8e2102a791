"""`forecast` and `backtest` around the method: dates, layouts, and never looking ahead."""

import datetime as dt
import io
import pickle

import numpy as np
import polars as pl
import pytest

import epiwerk
from epiwerk.cli import main
from epiwerk.forecasting.history import History
from epiwerk.forecasting.origins import Origin, forecast_from

START = dt.date(2021, 1, 2)


def day(number):
    return START + dt.timedelta(number)


def series(values, step=1, name="cases", **labels):
    return pl.DataFrame({"date": [day(step * n) for n in range(len(values))], **labels, name: values})


def wave(length, step=1, seed=0):
    return np.random.default_rng(seed).poisson(step * 100 * np.exp(np.sin(step * np.arange(length) / 20)))


def said(result):
    return " ".join(map(str, result.findings))


def test_days_become_weeks_that_end_with_the_data():
    counts = wave(60)
    result = epiwerk.forecast(series(counts), weeks=3)
    table = result.tables["forecast"]
    names = "reference_date target horizon target_end_date location output_type output_type_id value"
    assert table.columns == names.split()
    assert table.height == 3 * 23
    assert table["reference_date"].unique().to_list() == [day(59)]
    assert table["target_end_date"].unique().sort().to_list() == [day(66), day(73), day(80)]
    assert result.tables["summary"]["latest"][0] == counts[-7:].sum()
    assert result.tables["weights"]["weight"].sum() == pytest.approx(1)
    assert all(chart.spec()["layer"] for chart in result.charts.values())


@pytest.mark.parametrize("across", [False, True])
def test_data_after_until_change_nothing(across):
    """The long rise would make the reader take the whole column for a running total."""
    known = 100 + 10 * np.arange(35) + 40 * (np.arange(35) == 20)
    tables = []
    for later in ([], wave(400), 500 + np.cumsum(wave(400))):
        frame = series(np.concatenate([known, later]).astype(int), region="A")
        frame = frame.pivot("date", index="region", values="cases") if across else frame
        tables.append(epiwerk.forecast(frame, until=day(34)).tables["forecast"])
    assert tables[0].equals(tables[1])
    assert tables[0].equals(tables[2])


def test_until_keeps_a_table_with_dates_across(shared_data):
    path, options = (
        shared_data / "germany" / "district_cases_2021-04-28.csv",
        {"region": "16053", "until": "2021-04-20"},
    )
    days = epiwerk.data(path, **options).tables["series"]["value"]
    assert epiwerk.forecast(path, **options).tables["summary"]["latest"][0] == days.tail(7).sum()


def test_an_incomplete_last_period_keeps_the_dates_but_not_its_value():
    weekly = epiwerk.forecast(series([700, 690, 710, 700, 705, 695, 700, 90], step=7))
    daily = epiwerk.forecast(series([100] * 49 + [5]))
    for result in (weekly, daily):
        first = result.tables["summary"].row(0, named=True)
        assert (first["latest"], first["target_end_date"]) == (700, day(56))
        assert first["median"] == pytest.approx(700, rel=0.1)
        assert "The incomplete last" in said(result)


def test_levels_rates_and_days_without_reports():
    def first(frame, **options):
        return epiwerk.forecast(frame, **options).tables["summary"].row(0, named=True)

    assert first(series([300] * 56), counts="current")["median"] == pytest.approx(300, rel=0.1)
    assert first(series([0.031, 0.029] * 8, step=7, name="positivity"))["median"] == pytest.approx(
        0.03, rel=0.2
    )
    assert first(series([None, None, 10, 10, 10, 10, 10] * 8))["latest"] == 50
    assert first(series([10] * 53 + [None, 10, 10]))["latest"] == 70


def test_all_targets_of_a_long_or_wide_file_are_forecast():
    wide = series(wave(14, 7), step=7).with_columns(deaths=wave(14, 7) // 50)
    long = wide.unpivot(index="date", variable_name="target")
    one, other = (epiwerk.forecast(frame).tables["forecast"] for frame in (wide, long))
    assert one["target"].unique(maintain_order=True).to_list() == ["cases", "deaths"]
    assert one.equals(other)


@pytest.mark.parametrize(
    ("frame", "options", "message"),
    [
        (series(wave(9)), {}, "at least 2 whole weeks"),
        (series(wave(60)), {"weeks": 0}, "from 1 to 26"),
        (series(wave(60)), {"until": "2020-01-01"}, "begin on 2021-01-02"),
        (pl.DataFrame({"month": ["2021-01", "2021-02", "2021-03"], "cases": [5, 3, 4]}), {}, "Monthly"),
    ],
)
def test_refusals(frame, options, message):
    with pytest.raises(epiwerk.InputError, match=message):
        epiwerk.forecast(frame, **options)


@pytest.mark.parametrize("dated", [True, False])
def test_a_backtest_is_forecast_and_score_at_each_origin(dated):
    frame = series(wave(100))
    frame = frame if dated else frame.select(day=pl.int_range(100), cases="cases")
    result = epiwerk.backtest(frame, origins=3, weeks=2)
    made = result.tables["forecast"]
    origins = made["reference_date"].unique().sort().to_list()
    assert origins == [day(n) if dated else n for n in (78, 85, 92)]
    alone = epiwerk.forecast(frame, until=origins[0], weeks=2).tables["forecast"]
    assert made.filter(reference_date=origins[0]).equals(alone)
    again = epiwerk.score(made, frame).tables["summary"]
    assert again["relative_wis"].to_list() == pytest.approx(
        result.tables["summary"]["relative_wis"].to_list()
    )


def test_each_origin_sees_its_own_version():
    counts = wave(15, 7)
    versions = [
        series([*counts[: weeks - 1], int(0.8 * counts[weeks - 1])], step=7, published=day(monday))
        for weeks, monday in ((12, 79), (12, 86), (15, 100))  # the second lacks its latest week
    ]
    made = epiwerk.backtest(pl.concat(versions), as_of_column="published").tables["forecast"]
    assert made["reference_date"].unique().sort().to_list() == [day(77), day(84), day(98)]
    first = epiwerk.forecast(versions[0].drop("published")).tables["forecast"]
    assert made.filter(reference_date=day(77)).equals(first)
    recognised = pl.concat(versions).rename({"published": "as_of"})
    assert epiwerk.forecast(recognised, until=day(80)).tables["forecast"].equals(first)


def test_an_origin_can_be_sent_to_another_process():
    origin = Origin(History({"cases": wave(12, 7)[None] * 1.0}, ["A"], 77, 7, False, {"cases": "new"}), 77, 2)
    assert forecast_from(pickle.loads(pickle.dumps(origin))).quantiles.equals(forecast_from(origin).quantiles)


def test_people_see_the_summary_and_programs_get_the_hubs_table(tmp_path, capsys):
    series(wave(12, 7), step=7).write_csv(path := tmp_path / "cases.csv")
    with pytest.raises(SystemExit):
        main(["forecast", str(path), "--weeks", "1", "--out", str(tmp_path / "hub.csv")])
    assert "Median" in capsys.readouterr().out
    hub = "reference_date target horizon target_end_date location output_type output_type_id value"
    assert pl.read_csv(tmp_path / "hub.csv").columns == hub.split()


def test_the_command_keeps_the_two_meanings_of_weeks_apart(tmp_path, capsys):
    series(wave(12, 7), step=7).write_csv(path := tmp_path / "cases.csv")
    with pytest.raises(SystemExit) as stop:
        main(["forecast", str(path), "--weeks", "1", "--week-kind", "starting", "--format", "csv"])
    assert stop.value.code == 0
    table = pl.read_csv(io.StringIO(capsys.readouterr().out), try_parse_dates=True)
    assert table["target_end_date"].unique().to_list() == [day(90)]
