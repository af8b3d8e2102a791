"""What is built on a fit says what the fit assumed and which data it used, on a page that can be sent on."""

import datetime as dt
import re
from dataclasses import replace

import pytest

import epiwerk
from epiwerk import report
from epiwerk.report.layout import layout_of

ASSUMED = "rest on the assumption that “cases” counts 5% to 80% of them"
SOURCE = "Data: town.csv, up to 13 December 2026."


@pytest.fixture
def fitted():
    measure = {"name": "masks", "parameter": "beta", "from": 25, "until": 40, "multiply": 0.8}
    draws = {"reported": [0.1, 0.7, 0.2, 0.4] * 2, "beta": [0.3] * 8}
    table = {"until": 20, "files": ["town.csv"], "course": {"cases": [1.0]}, "draws": draws}
    return {
        "format": 1,
        "model": "sir",
        "population": 100_000,
        "start": dt.date(2026, 11, 23),
        "days": 50,
        "initial": {"I": 10},
        "parameters": {
            "beta": {"distribution": "uniform", "low": 0.1, "high": 1},
            "reported": {"distribution": "loguniform", "low": 0.05, "high": 0.8},
        },
        "observations": [{"name": "cases", "of": "infection * reported"}],
        "scenarios": {"as now": {}, "less": {"measures": [measure]}},
        "fitted": table,
    }


def first_page(result):
    page = layout_of(result)
    return " ".join([*page.answers, report.source_line(result)])


def test_the_best_policy_names_its_measure_its_assumption_and_its_source(fitted):
    page = first_page(
        epiwerk.optimize(
            fitted,
            scenario="less",
            choose={"masks.from": "22:23,step=1"},
            minimize="projected_infections",
            runs=4,
        )
    )
    assert "“masks” cuts contacts by 20%" in page
    assert "compared with “as now”" in page
    assert ASSUMED in page
    assert SOURCE in page


def test_a_sweep_names_the_assumption_and_the_source(fitted):
    vary = {"masks.multiply": [0.5, 1]}
    page = first_page(epiwerk.sweep(fitted, vary=vary, scenario="less", runs=4))
    assert page.count(ASSUMED) == 1
    assert SOURCE in page


def test_a_long_file_is_in_the_report_whole_but_not_on_paper(fitted):
    result = epiwerk.run(fitted, runs=4)
    assert SOURCE in first_page(result)
    text = "".join(f"line {number}\n" for number in range(1000))
    long = replace(result, charts={}, provenance=replace(result.provenance, texts={"fitted.toml": text}))
    parts = re.search(
        r'(?s)<pre>\n(.*)<span class="on-screen">(.*)</span></pre>', report.as_html(long)
    ).groups()
    assert "".join(parts) == text
    assert parts[0].count("\n") == 120
