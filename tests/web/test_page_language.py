"""Every view of the page in a pseudo-language, in which any Latin word on show was not translated.

The files here are Cyrillic too, so that little is left to excuse as the user's own.
"""

import datetime as dt
import json
import re

import pytest
from extraction import SOURCE, messages
from made_up_maps import feature, square
from pseudo_language import PSEUDO, untranslated

expect = pytest.importorskip("playwright.sync_api").expect
expect.set_options(timeout=60_000)

# Hidden parts count too, such as closed menus. Code, the editor and a quoted line of a file are the user's.
TEXTS = """() => {
  const texts = [document.title];
  const names = ["title", "aria-label", "aria-valuetext", "placeholder", "label", "alt"];
  for (const element of document.body.querySelectorAll("*")) {
    if (element.closest("noscript, style, code, pre, textarea, .languages button")) continue;
    texts.push(...names.map((name) => element.getAttribute(name)));
    texts.push(...[...element.childNodes].filter((node) => node instanceof Text).map((node) => node.data));
    if (element.matches("input[type=text]")) texts.push(element.value);
  }
  return [...new Set(texts.filter(Boolean))];
}"""
ENDINGS = [f".{ending}" for ending in ("toml", "html", "xlsx", "csv", "png", "svg", "pdf", "geojson")]
TYPED = [*ENDINGS, "1,234.5", "1.234,5", "utf-8", "utf-16", "cp1252", "cp1250", "cp1251", "cp850", "UTF-8"]
REGIONS = ["Юг", "Яр", "Бор", "Дол", "Луг", "Мыс"]
DAYS = [dt.date(2021, 3, 1) + dt.timedelta(day) for day in range(70)]
CASES = "date,region,cases,population\n" + "".join(
    f"{date},{name},{round((40 + 9 * k) * 1.02**day) + (day * (k + 3)) % 11},{100_000 + 10_000 * k}\n"
    for k, name in enumerate(REGIONS)
    for day, date in enumerate(DAYS)
)
COLUMNS = ["date", "region", "cases", "Cases", "population"]  # an axis starts with a capital
TOWN = """\
title = "Город"
model = "sird"
start = 2020-03-01
days = 200
population = 1_000_000
initial.I = 50
parameters.gamma = { distribution = "uniform", low = 0.09, high = 0.11 }
solver.runs = 5

[scenarios."да"]

[scenarios."нет"]
measures = [
  { name = "щит", parameter = "beta", from = 2020-03-22, until = 2020-05-01, multiply = 0.4 },
  { name = "стоп", parameter = "beta", when = "I > 0.009 * N", multiply = 0.5 },
]
"""
SYMBOLS = ["beta", "gamma", "sigma", "mu"]


@pytest.fixture(scope="module")
def server(serving, pseudo_catalogues):
    with serving("--language", PSEUDO, locales=pseudo_catalogues) as address:
        yield address


@pytest.fixture
def check(page):
    """`check(*own)` looks at the page at rest. The test fails at its end, with all that was found."""
    found = {}

    def look(*own):
        expect(page.locator("[aria-busy=true], [data-busy=true], .stale:not(.outcome)")).to_have_count(0)
        page.locator("body").dispatch_event("keydown", {"key": "Tab"})  # draws every chart
        expect(page.locator(".chart.waiting:visible")).to_have_count(0)
        for text in page.evaluate(TEXTS):
            if words := untranslated(text, [*TYPED, *own]):
                found[text] = words

    yield look
    if found:
        pytest.fail("\n".join(f"{sorted(words)} in {text!r}" for text, words in found.items()), pytrace=False)


def give(page, files, chooser=".drop input[type=file]"):
    chosen = [
        {"name": name, "mimeType": "text/plain", "buffer": text.encode()} for name, text in files.items()
    ]
    page.locator(chooser).first.set_input_files(chosen)


def test_the_situation_with_all_its_pages(page, check):
    page.goto("/#situation")
    page.wait_for_selector(".drop")
    check()
    shapes = [feature(square(place, 0), name=name) for place, name in enumerate(REGIONS)]
    give(page, {"а.csv": CASES, "б.geojson": json.dumps({"type": "FeatureCollection", "features": shapes})})
    page.wait_for_selector(".key-figures")
    page.locator(".downloads summary").click()
    check(*COLUMNS, "Cori", "covid-19, Nishiura et al.")
    page.keyboard.press("Escape")
    for name, part in (
        ("map", "[data-chart=map]"),
        ("forecast", "[data-key=horizon]"),
        ("data", "[data-table=understood]"),
        ("model", "[data-key=fit]"),
    ):
        page.locator(f"[data-page={name}]").click()
        page.wait_for_selector(part)
        check(*COLUMNS, "name", "covid-19, Nishiura et al.")
    page.locator("[data-key=fit-disease]").select_option("covid-19")
    page.locator("[data-key=fit]").click()
    page.wait_for_selector("[data-table=projection]", timeout=300_000)
    check(*COLUMNS, "covid-19", "Nishiura et al.", "latent_days", "infectious_days", "reported", "immune")


def test_the_start_and_the_glossary(page, check):
    for view, part in (("start", ".questions"), ("glossary", ".terms")):
        page.goto(f"/#{view}")
        page.wait_for_selector(part)
    check()


def test_a_question_of_the_reader_and_an_error(page, check):
    page.goto("/#situation")
    give(page, {"а.csv": "date,юг,яр\n01/02/2021,5,1\n03/05/2021,7,2\n04/09/2021,2,3\n"})
    page.wait_for_selector(".question")
    check("date")
    give(page, {"б.csv": CASES.replace(",40,", ",много,", 1)}, ".file-card input")
    page.wait_for_selector(".problem")
    check(*COLUMNS)


def test_scenarios_with_form_timeline_details_and_editor(page, check):
    own = [*SYMBOLS, "uniform", "low", "high", "measures", "from", "until", "when"]  # keys of the file
    page.goto("/#scenarios")
    page.wait_for_selector(".stage .chart[data-drawn]")
    give(page, {"а.toml": TOWN}, ".toolbar input[type=file]")
    expect(page.locator("[data-table=summary]")).to_contain_text("нет")
    for summary in page.locator(".folded summary").all():
        summary.click()
    expect(page.locator(".folded details:not(:has(.scroll))")).to_have_count(0)
    check(*own)
    page.locator(".card").last.click()
    page.wait_for_selector(".measure")
    names = [
        tab.get_attribute("data-key") for tab in page.locator(".tabs button:not([aria-pressed=true])").all()
    ]
    for name in [*names, *(each.get_attribute("value") for each in page.locator(".tabs option").all()[1:])]:
        drawn = page.locator(".stage .chart").get_attribute("data-drawn")
        if name in names:
            page.locator(f'[data-key="{name}"]').click()
        else:
            page.locator(".tabs select").select_option(name)
        expect(page.locator(".stage .chart")).not_to_have_attribute("data-drawn", drawn)
        check(*own)
    give(page, {"б.csv": CASES}, ".toolbar input[type=file]")
    page.locator(".draft .primary").click()
    page.wait_for_selector(".draft .problem select")
    check(*own)
    page.locator("button[value=text]").click()
    page.locator(".editor textarea").fill(TOWN.replace("initial.I", "initial.Ii"))
    page.wait_for_selector("#scenario-problem .problem")
    check(*own, "initial.Ii", "Ii")


def test_effects(page, check):
    page.goto("/#effects")
    page.wait_for_selector(".drop")
    check()
    give(page, {"а.csv": CASES})
    page.wait_for_selector("[data-table=understood]")
    check(*COLUMNS)
    page.locator("[data-key=unit-0]").select_option(REGIONS[2])
    page.locator("[data-key=start-0]").fill("20 апреля 2021 г.")
    page.keyboard.press("Tab")
    page.wait_for_selector(".key-figures")
    check(*COLUMNS)
    expect(page.locator("[data-key=start-0]")).to_have_value(re.compile(r"20 апр\. 2021"))
    for key, value in (("method", "did"), ("layout", "panel")):
        page.locator(f"[data-key={key}]").select_option(value)
        check(*COLUMNS)


def test_each_calculator(page, check):
    page.goto("/#calculators")
    expect(page.locator(".pages button")).to_have_count(6)
    for subject in page.locator(".pages button").all():
        subject.click()
        menu = page.locator("[data-key=question]")
        for index in range(menu.locator("option").count() or 1):
            if index:
                menu.select_option(index=index)
            page.wait_for_selector(".key-figures")
            check()
    page.locator("[name=r_effective]").fill("3")
    page.wait_for_selector(".problem")
    page.locator(".result").evaluate("answer => answer.classList.remove('stale')")
    check()


def test_every_message_of_the_page_is_extracted():
    """Babel passes over a call that stands within another, or that has no literals."""
    scripts = [path.read_text("utf-8") for path in (SOURCE / "web").rglob("*.js")]
    called = [code for text in scripts for code in re.findall(r'\b(?:message|plural)\("?([^",)]*)', text)]
    assert sorted(called) == sorted(code for file, code, _ in messages() if re.fullmatch(r"web/.*\.js", file))
    assert all(code.startswith("page.") for code in called)
