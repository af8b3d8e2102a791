"""From the start page to a brief that can be sent, as an analyst who does not program goes about it."""

import re

import pytest
from page_steps import drop_on, press, regions

from epiwerk.core.text.glossary import TERMS

expect = pytest.importorskip("playwright.sync_api").expect
expect.set_options(timeout=60_000)


def made_up(page, question="indicators"):
    page.goto("/")
    page.locator(f"[data-question={question}] button").click()
    view = page.locator("#view-situation")
    expect(view.locator(".answers")).to_be_visible()
    return view


def saved(view, kind):
    with view.page.expect_download() as download:
        view.locator(f".menu[open] [data-format={kind}]").click()
    return download.value.suggested_filename, download.value.path().read_text("utf-8")


def test_from_rkis_district_file_to_a_one_page_brief_on_jena_in_german(page, shared_data):
    workbook = shared_data / "offices" / "Fallzahlen_Kum_Tab_2021-04-28.xlsx"
    page.goto("/")
    page.get_by_role("button", name="Deutsch").click()
    expect(page.get_by_role("heading", name="Was möchten Sie wissen?")).to_be_visible()
    drop_on(page.locator(".masthead"), workbook.name, workbook.read_bytes())
    view = page.locator("#view-situation")
    press(view, "LK_7-Tage-Inzidenz")
    view.get_by_label("Region suchen").fill("jena")
    press(view, "SK Jena")
    expect(view.locator("[data-figure=incidence_7d] .value")).to_have_text("136,5")
    expect(view.locator("[data-figure=rank] .value")).to_have_text("255 von 412")
    expect(view.locator(".pinned [aria-current]")).to_contain_text("SK Jena")

    view.locator(".downloads summary").click()
    view.get_by_label("Verfasst von").fill("Gesundheitsamt Jena")
    view.get_by_label("Kommentar").fill("Zur Sitzung des Krisenstabs.")
    name, report = saved(view, "brief")
    assert re.fullmatch(r".*jena.*-2021-04-28-.*\.html", name)

    sheet = page.context.new_page()
    sheet.set_content(report)
    brief = sheet.locator(".brief")
    expect(brief.locator("h1")).to_contain_text("Jena")
    expect(brief.locator("figure svg")).to_be_visible()
    for words in ("136,5", "255 von 412", "Gesundheitsamt Jena", "Zur Sitzung", workbook.name):
        expect(brief).to_contain_text(words)
    assert not re.search(r"--[a-z]", brief.inner_text())
    assert len(re.findall(rb"/Type\s*/Page\b", sheet.pdf(format="A4", prefer_css_page_size=True))) == 1


def test_regions_are_searched_sorted_and_chosen(page):
    names = ["Münster", *(f"Town {n}" for n in range(1, 20))]
    page.goto("/#glossary")
    drop_on(page.locator(".terms"), "cases.csv", regions(*names))
    view = page.locator("#view-situation")
    rows = view.locator(".ranking tbody:not(.pinned) th")
    expect(rows.first).to_have_text("Town 19")
    press(view, "In 7 days")
    press(view, "In 7 days")
    expect(rows.first).to_have_text("Münster")
    press(view, "Region")
    expect(rows).to_have_text(names[:10])  # Town 2 comes before Town 10
    view.get_by_label("Find a region").fill("muenster")
    page.keyboard.press("Enter")
    expect(view.get_by_role("heading", name="Münster", exact=True)).to_be_focused()
    expect(view.locator(".pinned th")).to_have_text(["Münster", "All regions"])
    expect(view.locator(".pinned [data-column=rank]").first).to_have_text("20")


def test_a_click_on_the_map_marks_a_region_and_the_report_holds_its_forecast(page):
    view = made_up(page)
    expect(view.locator(".made-up")).to_contain_text("made up")
    press(view, "Map")
    shapes = view.locator("[data-chart=map]")
    shapes.get_by_role("slider").fill("-7")
    shapes.locator(".mark-shape path").nth(8).click()
    expect(view.locator(".pinned [aria-current] th")).to_have_text("Elmbridge")
    expect(shapes.locator("svg")).to_contain_text("Elmbridge")
    expect(shapes.get_by_role("slider")).to_have_value("-7")
    shapes.locator("summary").click()
    name, drawing = saved(view, "svg")
    assert "elmbridge" in name
    assert "made-up-cases.csv" in drawing

    press(view, "Indicators for Elmbridge")
    expect(view.locator("[data-figure=rank]")).to_be_visible()
    view.locator(".downloads summary").click()
    view.get_by_label("Title of the report").fill("Week 24")
    view.get_by_label("With the forecast").check()
    name, report = saved(view, "html")
    assert name.startswith("week-24")
    assert all(words in report for words in ("epiwerk analyze", "epiwerk forecast", "These data are made up"))


def test_charts_out_of_sight_are_drawn_for_print_and_described(page):
    view = made_up(page)
    charts = view.locator("figure")
    assert charts.count() > 2
    expect(view.locator("figure svg[role=img]")).to_have_count(charts.count())
    for chart in charts.all():
        title = chart.locator("h3").text_content()
        assert len(chart.locator("svg").get_attribute("aria-label").removeprefix(title)) > 20
    page.emulate_media(media="print")
    expect(charts.last.locator("svg")).to_be_visible()
    expect(view.locator("select:visible, .menu:visible")).to_have_count(0)


def test_seasons_groups_and_an_outbreak(page):
    page.goto("/#situation")
    view = page.locator("#view-situation")
    press(view, "Eight winters of influenza")
    expect(view.locator("[data-table=alerts] tbody th")).to_have_text(["Elmbridge"])
    view.get_by_label("Compare by").select_option("age group")
    expect(view.locator("[data-table=groups] tbody th")).to_have_text(["0-14", "65+", "15-64"])
    view.get_by_label("Years left out").select_option("2018")
    expect(view.locator(".notes")).to_contain_text("2014, 2015, 2016, 2017 and 2019")
    press(view, "Close")
    press(view, "The case list of an outbreak")
    expect(view.locator("[data-part=outbreak] [data-chart=epidemic_curve]")).to_be_visible()
    view.get_by_label("Disease").select_option("COVID-19")
    view.get_by_text("More on the analysis").click()
    view.get_by_label("Delay (days)").fill("8")
    view.get_by_label("Its spread (days)").fill("3")
    with page.expect_request(lambda sent: '"report_delay":[8,3]' in (sent.post_data or "")):
        page.keyboard.press("Tab")
    expect(view.locator(".answers")).to_contain_text(re.compile(r"Rt.*infect"))


def test_a_forecast_takes_a_signal_and_goes_on_without_a_bad_one(page):
    view = made_up(page, "forecast")
    expect(view.locator("h1")).to_have_text("What comes next?")
    view.get_by_label("Region", exact=True).select_option("Oakford")
    expect(view.locator("[data-table=summary] tbody tr")).to_have_count(4)
    signal = {"name": "visits.csv", "mimeType": "text/csv", "buffer": regions("Gera", "Jena").encode()}
    view.get_by_label("Add an early signal").set_input_files(signal)
    expect(view.get_by_role("alert")).to_contain_text("The signal has none of the data's regions.")
    press(view, "Go on without visits.csv")
    expect(view.locator("[data-table=summary]")).to_be_visible()


def test_each_field_has_help_that_leads_to_the_glossary(page):
    view = made_up(page)
    page.goto("/#effects")
    press(page, "A measure in one of 24 districts")
    page.wait_for_selector("#view-effects .key-figures")
    page.goto("/#calculators")
    page.wait_for_selector("#view-calculators .key-figures")
    assert page.locator(".panel .field:not(:has(.help, .explain))").all_text_contents() == []

    page.goto("/#situation")
    press(view, "Help: Disease")
    view.get_by_role("link", name="Serial interval").click()
    expect(page.locator("[data-term=serial_interval]")).to_be_focused()
    expect(page.locator("[data-term]")).to_have_count(len(TERMS))
    page.get_by_label("Find a term").fill("line list")
    expect(page.locator("[data-term]:visible dt")).to_have_text(["Case list"])


def test_the_first_tab_offers_to_skip_the_navigation(page):
    page.goto("/#calculators")
    page.wait_for_selector(".key-figures")
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    page.keyboard.press("Tab")
    expect(page.get_by_role("button", name="Vaccine", exact=True)).to_be_focused()
