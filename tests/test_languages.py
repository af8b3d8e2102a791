"""Every output in another language: nothing stays English, and no number or table changes."""

import datetime as dt
import io
import json
import math
import pickle
import re
import subprocess
import sys
from collections import Counter
from html import unescape

import openpyxl
import polars as pl
import pytest
from every_result import CALLS, PLAIN, cases, result_of
from polars.testing import assert_frame_equal
from pseudo_language import untranslated

import epiwerk
from epiwerk import report
from epiwerk.core.options import WHOLE
from epiwerk.core.simulation.bundled import example_names
from epiwerk.report import page

SMALL = {"superspreading": {"runs": 2, "days": 20}, "small-outbreak": {"runs": 40}}
EXAMPLES = {name: lambda name=name: epiwerk.run(name, **SMALL.get(name, {})) for name in example_names()}


def years_of(column):
    """Six years of weeks in two regions, of which one ends unusually high."""
    weeks = range(6 * 52)
    rows = [
        (
            dt.date(2013, 1, 6) + dt.timedelta(weeks=w),
            region,
            round(rise * (300 + 200 * math.cos(w / 8.3)) + w * 7 % 23),
        )
        for region in "AB"
        for w in weeks
        for rise in [2 if region == "A" and w > 307 else 1]
    ]
    return epiwerk.analyze(pl.DataFrame(rows, ["date", "region", column], orient="row"))


SEASONS = {f"years of {column}": lambda column=column: years_of(column) for column in ("cases", "deaths")}
ALL = CALLS | EXAMPLES | SEASONS
# Columns whose cells are the user's own names, or names that they type.
NAMING = "scenario region location unit parameter name of measure compartment input figure model target "
NAMING += "quantity variable age group stratum constraint equation written variant host dimension level"
# What is typed in a command or a file, the names in our own inputs, and those of people and currencies.
TYPED = "NAME csv ode euler binomial gillespie agents sir seir seirh sirdk sirdv seir_delays covid-19 "
TYPED += "baseline beta cases Cases deaths date region population value quantile Cori Nishiura et al EUR"
TYPED += " linear every when min_days"  # keys of the inputs in which scenarios differ


def own_words(result):
    words = {*TYPED.split(), *(name for name in result.provenance.texts if not name.startswith("built-in"))}
    for name, table in result.tables.items():
        words |= {name, *table.columns}
        view = result.views.get(name)
        for column in set(NAMING.split()) & set(table.columns):
            worded = view.columns[column].words if view and column in view.columns else ()
            words |= {str(cell) for cell in table[column].unique() if cell not in worded}
    return words


def text_in(markup):
    hidden = r"<(script|style|pre)\b.*?</\1>|<dd><code>.*?</code>|</?code[^>]*>"
    markup = re.sub(hidden, "", markup, flags=re.S)
    spoken = re.findall(r'(?:aria-label|alt|data-failed)="([^"]*)"', markup) if "<html" in markup else []
    return unescape(" ".join([re.sub(r"<[^>]*>", " ", markup), *spoken]))


def terminal(result, table=None):
    text = report.as_text(result, table=table, terminal=True, width=400)
    return " ".join(re.sub(r"\x1b\[\dm", "", text).split())


def outputs(result):
    """All that a person gets to see, by where it is."""
    yield "terminal", terminal(result)
    for name in result.views:
        yield f"table {name}", terminal(result, name)
    yield "report", text_in(report.as_html(result))
    small = {name: table.head(1) for name, table in result.tables.items()}
    provenance = type(result.provenance)(settings=result.provenance.settings, labels=result.provenance.labels)
    about = type(result)(**vars(result) | {"tables": small, "provenance": provenance})
    sheet = openpyxl.load_workbook(io.BytesIO(report.as_workbook(about))).worksheets[0]
    yield "workbook", " ".join([sheet.title, *(cell or "" for row in sheet.values for cell in row)])
    for name, chart in result.charts.items():
        yield f"chart {name}", text_in(report.as_image(chart, "svg").decode())
        spec = json.dumps(chart.spec(), default=str, ensure_ascii=False)
        expressions = " ".join(
            re.findall(r'"(?:expr|calculate|input": "\w+", "name)": "((?:\\.|[^"\\])*)"', spec)
        )
        yield f"tooltips of {name}", " ".join(re.findall(r"(?<![\w.%])[A-Z][a-z]{2,}\b", expressions))


@pytest.mark.parametrize("call", ALL)
def test_nothing_stays_untranslated(pseudo, monkeypatch, call):
    monkeypatch.setenv("EPIWERK_LANGUAGE", pseudo)
    monkeypatch.setattr(page, "_data_address", lambda spec: "")  # the picture of a chart
    result = ALL[call]()
    own = own_words(result)
    wrapped = own | {word for name in own for word in re.split(r"[ -]", name)}  # as the labels of lines are
    left = {
        where: untranslated(text, wrapped if "chart" in where else own) for where, text in outputs(result)
    }
    assert {where: words for where, words in left.items() if words} == {}


def test_english_would_be_noticed():
    assert untranslated("Рт 1,5 in North, 2.5 --out", ["North"]) == {"in", "2.5"}


def numbers(text, decimal):
    """The numbers of a text in their order, with dates as their three parts."""
    text = re.sub(r"\b(\d\d)\.(\d\d)\.(\d{4})\b", r"\3-\2-\1", text) if decimal == "," else text
    return Counter(re.sub(r"\D", "", each) for each in re.findall(r"\d+(?:[.,]\d+)*", text))


@pytest.mark.parametrize("call", ALL)
def test_german_holds_the_same_numbers_and_tables(monkeypatch, call):
    english = result_of(call) if call in CALLS else ALL[call]()
    monkeypatch.setenv("EPIWERK_LANGUAGE", "de")
    german = ALL[call]()
    assert list(german.tables) == list(english.tables)
    for name, table in english.tables.items():
        assert_frame_equal(german.tables[name], table, check_exact=True)
    assert list(german.provenance.settings) == list(english.provenance.settings)
    for one, other in zip(english.findings, german.findings, strict=True):
        assert one.code
        assert (other.level, other.code, type(other.text), type(one.text)) == (one.level, one.code, str, str)
        assert other.text != one.text
        assert numbers(other.text, ",") == numbers(one.text, "."), one.text


def test_german_has_its_own_marks():
    (answer, *_) = epiwerk.run(PLAIN, set={"initial.I": 1500}, language="de").findings
    english = epiwerk.run(PLAIN, set={"initial.I": 1500}).findings[0].text
    assert re.findall(r"\d,\d{3}", english)
    assert [each.replace(",", ".") for each in re.findall(r"\d,\d{3}", english)] == re.findall(
        r"\d\.\d{3}", answer.text
    )


def test_the_option_comes_before_the_variable(monkeypatch):
    monkeypatch.setenv("EPIWERK_LANGUAGE", "de_DE.UTF-8")
    assert epiwerk.calc("sir", r0=2).provenance.command == "epiwerk calc sir --r0 2 --language de"
    assert epiwerk.calc("sir", r0=2, language="en").language == "en"
    monkeypatch.setenv("EPIWERK_LANGUAGE", "xx")
    with pytest.raises(epiwerk.InputError, match="EPIWERK_LANGUAGE: epiwerk does not speak 'xx'"):
        epiwerk.calc("sir", r0=2)


def test_a_result_keeps_its_language_and_its_files_for_programs(tmp_path, monkeypatch):
    german, english = (epiwerk.analyze(cases(), column="cases", language=each) for each in ("de", "en"))
    monkeypatch.setenv("EPIWERK_LANGUAGE", "en")
    assert "Weitere Tabellen" in repr(german)
    for name, result in (("de", german), ("en", english)):
        result.save(tmp_path / f"{name}.csv")
    assert (tmp_path / "de.csv").read_bytes() == (tmp_path / "en.csv").read_bytes()
    with pytest.raises(epiwerk.InputError, match="Endung"):
        german.save(tmp_path / "a.doc")


def test_an_error_has_one_code_and_one_place_in_every_language(tmp_path):
    (file := tmp_path / "a.toml").write_text('model = "sir"\ndays = 0\npopulation = 9\n')
    errors = []
    for language in ("en", "de"):
        with pytest.raises(epiwerk.InputError) as refusal:
            epiwerk.load(file, language=language)
        errors.append(pickle.loads(pickle.dumps(refusal.value)))
    english, german = errors
    assert english.code
    assert (german.code, german.place, type(german.message)) == (english.code, english.place, str)
    assert german.message != english.message
    assert "Zeile 2, days: " in str(german)


def test_english_needs_no_babel():
    code = "import sys, epiwerk; repr(epiwerk.calc('sir', r0=2)); assert 'babel' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_marks_that_a_german_may_mean_otherwise_are_not_taken_in_silence():
    def notes(language):
        return [each.code for each in epiwerk.calc("sir", r0="2,5", language=language).findings]

    assert notes("de") == [*notes("en"), "option.comma"]
    with pytest.raises(epiwerk.InputError, match="thousands or decimals"):
        epiwerk.calc("sir", r0=2, population="83.200")
    with pytest.raises(epiwerk.InputError, match="not a whole number"):
        WHOLE.read("1.000")
