"""From data to the best policy, and to a model of one's own: in German, and without editing any text."""

import re
import tomllib

import pytest
from page_steps import drop_on, press

import epiwerk

expect = pytest.importorskip("playwright.sync_api").expect
expect.set_options(timeout=60_000)


def control(page, key):
    return page.locator(f'.view:not([hidden]) [data-key="{key}"]')


def scenario(page):
    page.wait_for_selector('#view-scenarios[data-busy="false"]')
    return tomllib.loads(page.locator(".editor textarea").input_value())


def enter(field, text):
    field.fill(text)
    field.press("Tab")


def in_german(page):
    page.goto("/")
    page.get_by_role("button", name="Deutsch").click()
    expect(page.get_by_role("heading", name="Was möchten Sie wissen?")).to_be_visible()


def test_from_rkis_district_file_to_a_fit_a_comparison_and_the_best_policy(page, shared_data):
    workbook = shared_data / "offices" / "Fallzahlen_Kum_Tab_2021-04-28.xlsx"
    page.set_default_timeout(180_000)
    in_german(page)
    drop_on(page.locator(".masthead"), workbook.name, workbook.read_bytes())
    view = page.locator("#view-situation")
    view.get_by_role("button", name="LK_7-Tage-Fall").click()
    view.get_by_label("Region suchen").fill("jena")
    press(view, "SK Jena")
    expect(view.locator(".pinned [aria-current]")).to_contain_text("SK Jena")
    press(view, "Modell")
    view.locator("form.assumptions [data-key=people]").fill("111000")
    control(page, "fit-disease").select_option("covid-19")
    control(page, "fit").click()
    press(view, "Damit Szenarien vergleichen")

    view = page.locator("#view-scenarios")
    expect(view.get_by_role("textbox", name="Ansteckende Tage")).to_be_disabled()
    enter(view.get_by_role("textbox", name="Weniger Kontakte"), "30")
    expect(view.locator(".lane")).to_contain_text("30 % weniger Kontakte")
    view.locator(".lane .bar").press("Home")  # it stops where the data end
    assert str(scenario(page)["scenarios"]["weniger Kontakte"]["measures"][0]["from"]) == "2021-04-28"
    press(view, "Entsperren")
    enter(view.get_by_role("textbox", name="Ansteckende Tage"), "6")
    expect(view.locator(".on-fit")).to_contain_text("worauf die Anpassung beruht")
    press(view, "Neu anpassen")
    control(page, "refit").wait_for(state="hidden")
    expect(view.get_by_role("textbox", name="Ansteckende Tage")).to_be_disabled()
    expect(view.locator(".on-fit")).not_to_contain_text("worauf die Anpassung beruht")
    assert scenario(page)["parameters"]["infectious_days"] == 6
    assert scenario(page)["fitted"]["files"] == [workbook.name]

    page.get_by_role("link", name="Entscheidungen").click()
    view = page.locator("#view-decisions")
    view.get_by_role("checkbox", name="Dauer in Tagen").uncheck()
    enter(view.get_by_label("Frühestens"), "1.5.2021")
    enter(view.get_by_label("Spätestens"), "4.5.2021")
    press(view, "Beste Strategie suchen")
    control(page, "take-over").wait_for()
    expect(view.locator("[data-figure='Maßnahme.from'] .value")).to_have_text(re.compile(r"0[1-4]\.05\.2021"))
    expect(view.locator("[data-chart=front] svg[role=img]")).to_contain_text("best")
    shown = view.locator("[data-figure=objective] .value").text_content()
    press(view, "Als Szenario übernehmen")
    expect(control(page, "card:best")).to_have_attribute("aria-pressed", "true")
    runs = epiwerk.run(scenario(page)).tables["runs"]
    means = dict(runs.group_by("scenario").agg(runs["projected_infections"].name).rows())
    best, as_now = (sum(means[name]) / len(means[name]) for name in ("best", "wie bisher"))
    assert int(shown.replace(".", "")) == pytest.approx(best, rel=0.15)  # the page's are the fresh runs alone
    assert best < 0.8 * as_now


def test_a_new_model_from_a_template_on_a_phone(page):
    page.set_viewport_size({"width": 390, "height": 780})
    in_german(page)
    page.get_by_role("link", name="Szenarien").click()
    view = page.locator("#view-scenarios")
    press(view, "Modell")
    control(page, "template").select_option("seir")
    expect(view.locator("[data-figure=r0]")).to_have_text("2,80")
    view.get_by_text("Kompartiment hinzufügen").click()
    control(page, "compartment.label").fill("Quarantäne")
    view.get_by_label("Die Personen darin sind").select_option(label="infiziert, aber nicht ansteckend")
    press(view, "Hinzufügen")
    expect(view.locator(".stage svg")).to_contain_text("Quarantäne")
    for name, days, ends in (("Absonderung", "7", ("I", "Q")), ("Entlassung", "10", ("Q", "R"))):
        view.get_by_text("Übergang hinzufügen").click()
        assert (control(page, "flow.from").input_value(), control(page, "flow.to").input_value()) == ends
        view.get_by_label("Mittlere Zahl der Tage").fill(days)
        control(page, "flow.label").fill(name)
        press(view, "Hinzufügen")
        expect(view.locator(".stage svg")).to_contain_text(name)
    expect(view.locator("[data-figure=r0]")).to_have_text("1,40")  # 0.4 / (1/7 + 1/7)
    control(page, "remove:I").click()
    expect(view.get_by_role("alert")).to_contain_text("hängt von „Ansteckende“ ab")

    press(view, "Formular")
    slider = view.get_by_role("slider", name="R0")
    slider.evaluate("slider => slider.scrollIntoView()")
    slider.fill("2.5")
    expect(view.locator("[data-figure=r0]")).to_have_text("2,50")
    expect(view.locator(".stage .chart")).to_be_in_viewport(ratio=1)
    chart, below = view.locator(".stage .chart").bounding_box(), slider.bounding_box()
    assert chart["y"] + chart["height"] <= below["y"] < 780 - below["height"]
    assert epiwerk.run(scenario(page)).tables["summary"]["r0"][0] == pytest.approx(2.5, rel=1e-5)

    press(view, "Ereignis hinzufügen")
    expect(view.locator(".lane")).to_contain_text("20 % von „Empfängliche“ nach „Genesene“")
    control(page, "events.0.every").select_option(label="alle 4 Wochen")
    expect(view.locator(".lane .mark")).to_have_count(12)  # days 55 to 363
    page.get_by_role("link", name="Entscheidungen").click()
    press(page, "Heatmap")
    press(page, "Heatmap zeichnen")
    page.wait_for_selector("[data-chart=infections_map_1]")
    expect(page.locator("[data-chart=infections_map_1] svg[role=img]")).to_contain_text("Anteil der Personen")
