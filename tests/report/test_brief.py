"""The report's first page, the sender's words, and results that share a report."""

import io
import re
from dataclasses import replace

import drawn
import openpyxl
import polars as pl
import pytest
from every_result import PLAIN, cases, result_of

import epiwerk
from epiwerk.cli import main
from epiwerk.core.charts import Series, time_chart
from epiwerk.core.result import Finding
from epiwerk.report import as_html, as_workbook, composed, file_stem
from epiwerk.report.layout import layout_of
from epiwerk.report.wording import plain


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("No intervals. For those, give counts and --population.", "No intervals."),
        ("One is solved. --scenario picks another. It is long.", "One is solved. It is long."),
        ("The last 182 days; --until looks further back.", "The last 182 days."),
        ("The share from --r0 is high. Mind that.", "The share from “R0” is high. Mind that."),
        (
            "It is vague. It assumes 5 days without --disease.",
            "It is vague. It assumes 5 days without “disease”.",
        ),
        ("Offen seit dem 12. Mai ohne --window.", "Offen seit dem 12. Mai ohne “window”."),
    ],
)
def test_advice_on_flags_goes_and_the_caveat_stays(text, shown):
    assert plain(text) == shown


def test_every_warning_is_on_the_first_page_and_its_flags_only_at_the_end():
    warnings = [Finding("warning", f"Doubt {n} is {'very ' * 40}real. Give --window.") for n in range(12)]
    result = result_of("analyze")
    html = as_html(replace(result, charts={}, findings=[*result.findings, *warnings]))
    first, rest = html.partition("<body>")[2].split('<div class="details">')
    assert all(f"Doubt {n} is" in first for n in range(12))
    assert "--" not in first + rest.partition('id="repeat"')[0]
    assert all(each.text in first + rest for each in result.findings if each.level == "answer")
    assert rest.count("--window") >= 12


def test_key_figures_are_those_of_the_data():
    data = cases("A")
    figures = {each.name: each.value for each in epiwerk.analyze(data, column="cases").brief.figures}
    week = data["cases"].tail(7).sum()  # among 100,000 people
    assert (figures["cases_7d"], figures["incidence_7d"]) == (f"{week:,}", f"{week:,.1f}")


def test_the_command_puts_situation_and_forecast_under_the_senders_words(tmp_path):
    cases("A").write_csv(file := tmp_path / "cases.csv")
    words = ["--author", "<b>Office</b>", "--comment", "=1+1 {x} --until", "--forecast", "1"]
    outputs = ["--out", str(tmp_path / "r.html"), "--out", str(tmp_path / "r.xlsx")]
    with pytest.raises(SystemExit) as stop:
        main(["analyze", str(file), "--column", "cases", *words, *outputs])
    assert not stop.value.code
    html = (tmp_path / "r.html").read_text("utf-8")
    assert "<h1>A: epidemic situation and forecast</h1>" in html
    assert {"incidence_7d", "next_week"} <= set(re.findall(r'data-figure="(\w+)"', html))
    assert "&lt;b&gt;Office" in html
    assert "<p>=1+1 {x} --until</p>" in html
    book = openpyxl.load_workbook(tmp_path / "r.xlsx")
    assert {"latest", "forecast"} <= set(book.sheetnames)
    assert [c.data_type for c in book["About"]["B"] if c.value == "=1+1 {x} --until"] == ["s"]


@pytest.mark.parametrize("words", [{"title": 3}, {"comment": "x" * 3001}, {"also": "forecast"}])
def test_bad_words_are_refused_by_name(words, tmp_path):
    with pytest.raises(epiwerk.InputError) as refusal:
        result_of("calc sir").save(tmp_path / "r.html", **words)
    assert refusal.value.place.key == next(iter(words))


def test_a_files_name_tells_subject_date_and_content():
    result = composed(result_of("analyze"), title="Lage in Gießen/Süd")
    assert file_stem(result, "html") == "lage-in-giessen-sued-2021-03-28-report"


def test_a_head_in_the_workbook_holds_the_fixed_name_and_shows_a_label():
    result = result_of("analyze")
    heads = openpyxl.load_workbook(io.BytesIO(as_workbook(result)))["latest"][1]
    assert [cell.value for cell in heads] == result.tables["latest"].columns
    assert '"7-day incidence' in next(cell for cell in heads if cell.value == "incidence_7d").number_format


def test_lines_are_named_apart_and_told_in_words():
    lines = [
        Series(name, pl.DataFrame({"day": [0, 5, 10], "y": [0, 0, end]}), "day", "y")
        for name, end in {"low": 40, "near": 44, "high": 100}.items()
    ]
    spec = time_chart(lines, y_title="People")
    heights = {item["text"][0]: item["y"] for item in drawn.items(spec, "text")}
    assert heights["high"] < heights["near"] <= heights["low"] - 14
    assert not drawn.texts(spec, "legend-label")
    assert "near: at most 44 (day 10)" in spec["description"]


def test_scenario_charts_mark_events_and_leave_out_what_is_flat_or_repeated():
    event = {"name": "campaign", "from": "S", "to": "R", "share": 0.5, "day": 15}
    result = epiwerk.run(PLAIN | {"events": [event]})
    spec = result.charts["infected"].spec()
    (mark,) = (item for item in drawn.items(spec, "text") if item.get("text") == "campaign")
    assert mark["x"] == pytest.approx(spec["width"] / 2)
    assert {"Compartments: lockdown", "Phase plane"} <= set(layout_of(result).left_out)
    assert result.findings[1].text.startswith("The scenario “lockdown”")
    still = epiwerk.run(PLAIN | {"parameters": {"beta": 0.4, "gamma": 0}}).charts["compartments"].spec()
    assert sorted(drawn.names(still)) == ["Infected", "Susceptible"]


def test_the_first_page_prints_on_one_sheet_and_the_tooltip_has_all_series(browser, tmp_path):
    result = composed(epiwerk.run("three-strategies"), comment="A word.\n" * 6)
    (path := tmp_path / "brief.html").write_text(as_html(result, details=False), "utf-8")
    page = browser.new_page(viewport={"width": 1000, "height": 1800})
    page.goto(path.as_uri())
    chart = page.locator("[data-drawn] svg[role=img]")
    assert "shutdown: at most 282" in chart.get_attribute("aria-label")
    box = chart.bounding_box()
    page.mouse.move(box["x"] + 300, box["y"] + 150)
    page.mouse.move(box["x"] + 320, box["y"] + 150, steps=10)
    names = page.locator("#vg-tooltip-element.visible td:first-child")
    names.first.wait_for()
    assert {"ignore", "shutdown", "ignore-shutdown-relax"} <= set(names.all_inner_texts())
    assert len(re.findall(rb"/Type\s*/Page\b", page.pdf(prefer_css_page_size=True))) == 1
