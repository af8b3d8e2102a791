"""What a column holds decides the sentences, units and indicators of `analyze`."""

import datetime as dt

import numpy as np
import polars as pl
import pytest

import epiwerk
from epiwerk.core.reading import AmbiguityError, DataOptions, Quantity, read_series

WHOLE, FRACTIONAL = [120, 131, 118, 140, 126, 133], [12.5, 13.1, 11.8, 14.2, 12.6, 13.3]


def dates(offsets):
    return [dt.date(2031, 3, 2) + dt.timedelta(int(offset)) for offset in offsets]


def weekly(**columns):
    length = len(next(iter(columns.values())))
    return pl.DataFrame({"date": dates(range(0, 7 * length, 7))}).with_columns(
        **{
            name: pl.Series(cells) if isinstance(cells, list) else pl.lit(cells)
            for name, cells in columns.items()
        }
    )


def answer(result):
    return " ".join(finding.text for finding in result.findings if finding.level == "answer")


@pytest.mark.parametrize(
    ("file", "header", "values", "labels", "expected"),
    [
        ("a", "Todesfälle", WHOLE, {}, Quantity("count", "deaths")),
        ("a", "positive tests", WHOLE, {}, Quantity("count", "detections")),
        ("a", "value", WHOLE, {}, Quantity("count")),
        ("admissions", "value", WHOLE, {}, Quantity("count", "admissions")),
        ("cases_and_deaths", "value", WHOLE, {}, Quantity("count")),
        ("deaths", "calls", WHOLE, {}, Quantity("count")),
        ("deaths", "value", WHOLE, {"indicator": "tests"}, Quantity("count", "tests")),
        ("a", "value", WHOLE, {"Krankheit": "Ausschlag"}, Quantity("count", "cases", disease="Ausschlag")),
        ("a", "Konsultationsinzidenz", WHOLE, {}, Quantity("rate", "consultations", 100_000)),
        ("a", "deaths_per_million", FRACTIONAL, {}, Quantity("rate", "deaths", 1_000_000)),
        ("a", "incidence", FRACTIONAL, {}, Quantity("rate", "cases")),
        ("a", "value", WHOLE, {"unit": "per 1,000"}, Quantity("rate", None, 1000)),
        ("a", "value", FRACTIONAL, {"indicator": "positivity"}, Quantity("share", "detections", 100)),
        ("a", "value", WHOLE, {"unit": "copies/L"}, Quantity("concentration")),
        ("a", "temperature", FRACTIONAL, {}, Quantity("measurement")),
        ("a", "icu_patients", WHOLE, {}, Quantity("level")),
    ],
)
def test_the_quantity_follows_from_header_labels_and_name(tmp_path, file, header, values, labels, expected):
    weekly(**{header: values}, **labels).write_csv(path := tmp_path / f"{file}.csv")
    read = read_series(path)
    assert read.quantity(next(iter(read.counts))) == expected


def test_a_count_of_unknown_kind_goes_by_its_column_and_gets_rt_only_on_request():
    result = epiwerk.analyze(weekly(calls=WHOLE))
    assert answer(result).startswith("There was a count of 133 for calls in the week to 2031-04-06")
    assert "case" not in answer(result)
    assert "Rt" not in answer(result)
    assert result.charts["cases"].title == "calls per week"
    assert "Rt is" in answer(epiwerk.analyze(weekly(calls=WHOLE), serial_interval="influenza"))


@pytest.mark.parametrize(
    ("header", "values", "opening"),
    [
        (
            "viruslast",
            [1310.5, 1288.2, 1402.7, 1190.4, 1655.1, 2420.8, 1950.3],
            "The viral load (viruslast) was 1,950",
        ),
        ("percent_positive", FRACTIONAL, "The share of positive tests was 13.3% in the week"),
        ("deaths", WHOLE, "There were 133 new deaths in the week"),
    ],
)
def test_a_viral_load_a_share_and_all_deaths_have_no_rt(header, values, opening):
    result = epiwerk.analyze(weekly(**{header: values}))
    assert answer(result).startswith(opening)
    assert "Rt" not in answer(result)
    assert "reproduction" not in result.charts
    assert "rt" not in result.views["latest"].columns


def test_a_cumulative_share_is_told_as_printed_and_not_as_its_rise():
    text = answer(epiwerk.analyze(weekly(cumulative_percent=[10.5, 14.0, 19.5, 24.0, 27.5, 29.5])))
    assert text.startswith("The share (cumulative_percent) was 29.5% on 2031-04-06.")


def test_rt_names_the_disease_that_the_user_did_not_choose():
    assert "serial interval of COVID-19" in answer(epiwerk.analyze(weekly(covid_cases=WHOLE)))
    assert "Rt" not in answer(epiwerk.analyze(weekly(cases=WHOLE)))
    assert "COVID" not in answer(epiwerk.analyze(weekly(cases=WHOLE), serial_interval="measles"))
    assert "Rt" not in answer(epiwerk.analyze(weekly(campylobacter_cases=WHOLE)))


@pytest.mark.parametrize(
    ("column", "incidence"), [("number_cases", 800), ("cases_0-4", 2600), ("cases_65+", None)]
)
def test_the_population_is_that_of_the_group_counted(column, incidence):
    columns = {
        "number_cases": [410, 455, 520, 498, 430, 400],
        "population": [50100, 50900, 49800, 51200, 50400, 50000],
        "pop_0-4": [2400, 2450, 2380, 2500, 2410, 2000],
        "cases_0-4": [61, 70, 77, 66, 58, 52],
        "cases_65+": [31, 20, 27, 36, 28, 22],
    }
    latest = epiwerk.analyze(weekly(**columns), column=column).tables["latest"]
    assert latest["incidence_7d"][0] == (incidence and pytest.approx(incidence))


def test_a_printed_incidence_picks_the_population_and_gets_its_denominator():
    rates = [round(count / 40, 2) for count in WHOLE]
    frame = weekly(cases=WHOLE, pop=900_000, population_covered=40_000, incidence=rates)
    read = read_series(frame, DataOptions(column=("cases",)))
    assert read.population == {"all": 40_000}
    assert read_series(frame, DataOptions(column=("incidence",))).quantity("incidence").per == 1000


def test_counts_and_their_own_incidence_give_the_population():
    frame = weekly(cases=WHOLE, deaths=[3, 9, 4, 2, 8, 5], per_100k=[round(n / 2.5, 1) for n in WHOLE])
    assert read_series(frame, DataOptions(column=("cases",))).population == {"all": pytest.approx(250_000)}
    assert not read_series(frame, DataOptions(column=("deaths",))).population


def test_a_revised_running_total_is_not_taken_for_new_counts():
    days = np.cumsum([0, *[2, 1, 3, 1, 2, 4, 1] * 4])
    totals = [40, 55, 61, 90, 97, 120, 118, 160, 178, 230, 241, 270, 262, 340, 371, 420, 433, 470, 455]
    totals += [560, 590, 660, 672, 701, 770, 781, 815, 880, 893]
    frame = pl.DataFrame({"Date": dates(days), "Cases_Aland": totals})
    with pytest.raises(AmbiguityError) as doubt:
        epiwerk.analyze(frame)
    assert (doubt.value.option, doubt.value.choices[0]) == ("counts", "cumulative")
    text = answer(epiwerk.analyze(frame, counts="cumulative"))
    assert text.startswith("There were 112 new cases in the 7 days")
    assert "The running total is 893." in text


def test_a_long_revised_total_needs_no_question_and_nor_does_a_noisy_wave():
    random = np.random.default_rng(1)
    totals = 500 + np.cumsum(np.where(np.arange(100) % 9 == 8, -12, random.poisson(30, 100)))
    assert (
        read_series(pl.DataFrame({"date": dates(range(100)), "cases": totals})).counts["cases"]
        == "cumulative"
    )
    for _ in range(20):
        wave = random.poisson(20 * np.exp(0.1 * np.arange(40)) * random.gamma(25, 1 / 25, 40))
        assert read_series(pl.DataFrame({"date": dates(range(40)), "cases": wave})).counts["cases"] == "new"


def test_large_revisions_of_the_first_few_cases_leave_a_total_a_total():
    later = 20 + np.cumsum(np.where(np.arange(66) == 60, -10, np.random.default_rng(1).poisson(90, 66)))
    totals = [8, 3, 9, 4, 35, 13, 30, 12, *later.tolist()]
    assert (
        read_series(pl.DataFrame({"date": dates(range(74)), "cases": totals})).counts["cases"] == "cumulative"
    )


@pytest.mark.parametrize("kind", ["one large revision", "over, with small revisions", "over"])
def test_values_that_new_counts_would_not_give_draw_a_question(kind):
    steps = {
        "one large revision": np.r_[4, -2, 3, -2, 5, -2, np.resize([20, 45, 9, 60], 50), -500, [35, 70] * 9],
        "over, with small revisions": [1, 2, 1, 5, 4, 0, -1, 3, 1, 1, 4, 1, -1, 0, -1, *[0] * 19],
        "over": [1, 0, 0, 1, 0, 1, 1, 0, 1, 1, 1, 1, *[0] * 22],
    }[kind]
    with pytest.raises(AmbiguityError) as doubt:
        read_series(pl.DataFrame({"date": dates(range(len(steps))), "cases": np.cumsum(steps)}))
    assert doubt.value.choices[0] == "cumulative"


def test_few_new_cases_that_often_repeat_draw_none():
    random = np.random.default_rng(2)
    for level, rate in [(1, 0), (4, 0), (1, 0.04), (0.2, 0.1)] * 5:
        cases = random.poisson(level * np.exp(rate * np.arange(60)))
        assert read_series(pl.DataFrame({"date": dates(range(60)), "cases": cases})).counts["cases"] == "new"


SAMPLED = np.array([0, 6, 14, 19, 27, 33, 41, 47, 55])


@pytest.mark.parametrize("window", [42, None])
def test_irregular_samples_give_a_trend(window):
    loads = 1.25 ** np.arange(9)
    frame = pl.DataFrame(
        {
            "Date_measurement": dates([*SAMPLED, *SAMPLED + 1]),
            "region": ["Aadorp"] * 9 + ["Beedorp"] * 9,
            "RNA_flow_per_100000": [*9e12 * loads, *2e13 * loads],
        }
    )
    result = epiwerk.analyze(frame, window=window)
    assert result.tables["latest"]["growth_rate"].to_list() == pytest.approx([0.0325] * 2, abs=0.001)
    assert answer(result).count("The trend is rising") == 2


def test_the_interval_of_a_trend_in_samples_holds_the_truth():
    plants, random = 400, np.random.default_rng(2)
    days = np.tile(SAMPLED, plants)
    frame = pl.DataFrame(
        {
            "date": dates(days),
            "region": np.repeat([f"Plant {n}" for n in range(plants)], len(SAMPLED)),
            "viral_load": 1e4 * np.exp(0.02 * days + random.normal(0, 0.5, len(days))),
        }
    )
    latest = epiwerk.analyze(frame).tables["latest"]
    assert 0.92 < ((latest["growth_rate_low"] < 0.02) & (latest["growth_rate_high"] > 0.02)).mean() < 0.98


def test_weeks_without_cases_are_counted():
    text = answer(epiwerk.analyze(weekly(cases=[1, 0, 0, 2, 0, 3, 0, 0, 0, 0, 0, 0])))
    assert text.startswith(
        "There were no new cases in the week to 2031-05-18. None have been reported for 6 weeks."
    )


def test_a_series_that_ends_early_is_not_presented_as_the_latest():
    frame = pl.concat([weekly(cases=WHOLE * 2, region="Aland"), weekly(cases=WHOLE, region="Borduria")])
    text = answer(epiwerk.analyze(frame, region="Borduria"))
    assert text.startswith(
        "Nothing has been reported for Borduria since 2031-04-06, although the file runs to 2031-05-18."
    )
    assert "trend" not in text
    assert "Rt" not in text
    assert "1 has not reported lately" in answer(epiwerk.analyze(frame))


def test_regions_known_by_a_code_take_their_names_from_the_map(shared_data):
    frame = pl.concat(
        weekly(cases=[size * n for n in WHOLE], ags=code)
        for size, code in enumerate(["16053", "16055", "16071"], 1)
    )
    result = epiwerk.analyze(frame, map=shared_data / "germany" / "landkreise_simplify200.geojson")
    assert "Jena" in result.tables["latest"]["name"].to_list()
    assert "Jena (133)" in answer(result)
