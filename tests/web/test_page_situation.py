"""The Situation view in a real browser."""

import datetime as dt
import json
import re
import tomllib

import pytest
from made_up_maps import geojson, grid
from page_steps import days, drop_on, press, regions

import epiwerk

expect = pytest.importorskip("playwright.sync_api").expect
expect.set_options(timeout=60_000)


@pytest.fixture
def view(page):
    page.goto("/#situation")
    return page.locator("#view-situation")


def drop(view, name, content):
    drop_on(view.locator(".drop"), name, content)


def enter(view, label, text):
    view.get_by_label(label, exact=True).fill(text)
    view.page.keyboard.press("Tab")


def figure(view, name):
    return view.locator(f"[data-figure={name}] .value")


def town(count=56):
    return "date,new_cases\n" + "".join(
        f"{day},{100 + 2 * n + 9 * (n % 3)}\n" for n, day in enumerate(days(count))
    )


def test_rkis_workbook_gives_jenas_incidence(view, shared_data):
    workbook = shared_data / "offices" / "Fallzahlen_Kum_Tab_2021-04-28.xlsx"
    drop(view, workbook.name, workbook.read_bytes())
    press(view, "LK_7-Tage-Inzidenz")
    expect(view.locator("[data-table=latest] tbody tr").first).to_contain_text("375.3")
    view.get_by_label("Region", exact=True).select_option("SK Jena")
    expect(figure(view, "incidence_7d")).to_have_text("136.5")


def test_a_bad_file_names_its_line_and_a_good_one_can_follow(view):
    drop(view, "cases.csv", town().replace("2021-03-04,106", "2021-03-04,many"))
    problem = view.get_by_role("alert")
    expect(problem).to_contain_text("cases.csv, line 5")
    expect(problem).to_contain_text("'many' is not a number")
    mended = {"name": "cases.csv", "mimeType": "text/csv", "buffer": town().encode()}
    view.get_by_label("Another file").set_input_files(mended)
    expect(figure(view, "cases_7d")).to_have_text("1,491")


def test_an_ambiguity_is_settled_by_a_click_and_outlives_a_reload(view):
    drop(
        view,
        "two.csv",
        "date,cases,deaths\n" + "".join(f"{d},{50 + n % 7},{n % 7}\n" for n, d in enumerate(days(28))),
    )
    expect(view.get_by_role("heading", name="Which column holds the values?")).to_be_visible()
    press(view, "deaths")
    expect(figure(view, "cases_7d")).to_have_text("21")
    view.page.reload()
    expect(figure(view, "cases_7d")).to_have_text("21")
    view.get_by_label("Column of values").select_option("cases")
    expect(figure(view, "cases_7d")).to_have_text("371")


def test_german_numbers_and_dates_give_the_librarys_figures(view, tmp_path):
    (file := tmp_path / "town.csv").write_text(town())
    drop(view, file.name, town())
    view.get_by_label("Disease").select_option("other")
    view.page.get_by_role("button", name="Deutsch").click()
    enter(view, "Einwohnerzahl", "250.000")
    enter(view, "Mittelwert (Tage)", "9,5")
    enter(view, "Bis", "11.4.2021")
    result = epiwerk.analyze(file, population=250_000, serial_interval=(9.5, 2.9), until="2021-04-11")
    row = result.tables["latest"].row(0, named=True)
    expect(figure(view, "incidence_7d")).to_have_text(f"{row['incidence_7d']:.1f}".replace(".", ","))
    expect(figure(view, "rt")).to_have_text(f"{row['rt']:.2f}".replace(".", ","))


def test_markup_in_a_regions_name_stays_text(view):
    name = "<b id=bold>Jena</b>"
    drop(view, "<i>cases.csv", regions("Gera", name))
    expect(view.locator("[data-table=latest] tbody th").first).to_have_text(name)
    view.get_by_label("Region", exact=True).select_option(name)
    expect(view.get_by_role("heading", name=name, exact=True)).to_be_visible()
    expect(view.locator(".chart svg").first).to_be_visible()
    expect(view.locator("b, i, #bold")).to_have_count(0)


def test_a_file_of_populations_and_a_dropped_map(view):
    names = ["Gera", "Jena", "Suhl", "Weimar"]
    drop(view, "cases.csv", regions(*names))
    people = "region,population\n" + "".join(f"{name},50000\n" for name in names)
    view.get_by_label("Add a file of populations").set_input_files(
        {"name": "people.csv", "mimeType": "text/csv", "buffer": people.encode()}
    )
    expect(figure(view, "incidence_7d")).to_have_text("374.0")  # 4 * (175 + 12) cases in 200,000 people
    press(view, "Map")
    squares = [
        {
            "type": "Feature",
            "properties": {"name": name},
            "geometry": {
                "type": "Polygon",
                "coordinates": [[[x, 0], [x + 1, 0], [x + 1, 1], [x, 1], [x, 0]]],
            },
        }
        for x, name in enumerate([*names, "Erfurt"])
    ]
    drop(view, "towns.geojson", json.dumps({"type": "FeatureCollection", "features": squares}))
    expect(view.locator("[data-chart=map] svg")).to_be_visible()
    expect(view.locator("[data-table=unmatched]")).to_contain_text("Erfurt")


def test_a_total_can_be_chosen_though_the_map_has_no_shape_for_it(view):
    totals = "".join(f"{day},Total,{100 + 4 * (n % 4)}\n" for n, day in enumerate(days(28)))
    drop(view, "cases.csv", regions("r0", "r1", "r2", "r3") + totals)
    press(view, "Map")
    drop(view, "towns.geojson", geojson(grid(2)).content)
    press(view, "Total")
    press(view, "Indicators for Total")
    expect(figure(view, "cases_7d")).to_have_text("748")


def test_a_forecast_has_a_row_for_each_week_asked_for(view):
    drop(view, "town.csv", town())
    press(view, "Forecast")
    view.get_by_label("Weeks ahead").select_option("6")
    rows = view.locator("[data-table=summary] tbody tr")
    expect(rows).to_have_count(6)
    expect(rows.last).to_contain_text("6 Jun 2021")


def weekly(counts):
    first = dt.date(2021, 3, 7)
    return "date,cases\n" + "".join(f"{first + dt.timedelta(7 * n)},{c}\n" for n, c in enumerate(counts))


def test_a_note_names_the_field_and_the_choice_in_place_of_a_flag(view):
    drop(view, "town.csv", weekly([400, 560, 700, 980, 1300, 1650]))
    expect(view.locator(".notes")).to_contain_text("“Weeks: Starting on the date”")


def test_a_fit_asks_for_what_is_missing_and_arrives_in_the_scenarios_view(view):
    drop(view, "town.csv", weekly([400, 560, 700, 980, 1300, 1650]))
    press(view, "Model")
    form = view.locator("form.assumptions")
    expect(form.locator("label:visible")).to_have_text(["Population", "Disease"])
    enter(form, "Population", "500000")
    form.get_by_label("Disease").select_option("COVID-19")
    form.get_by_text("Assumptions", exact=True).click()
    enter(form, "Infections reported (%)", "40")
    press(view, "Fit the model")
    expect(view.locator("[data-table=projection] tbody tr")).to_have_count(4)
    with view.page.expect_response("**/api/scenario?*") as answered:
        press(view, "Compare scenarios with it")
    assert "reported = 0.4" in answered.value.request.post_data_json["text"]
    scenarios = view.page.locator("#view-scenarios")
    card = scenarios.locator(".card", has_text="fewer contacts")
    expect(card).to_contain_text("Infections after 11 April 2021")
    share = re.search(r"(\d+)% fewer", scenarios.locator(".answers").text_content())[1]
    assert float(re.search(r"−([\d.]+)%", card.text_content())[1]) == pytest.approx(int(share), abs=0.51)
    expect(scenarios.locator("[data-key='chart:infected']")).to_have_attribute("aria-pressed", "true")
    expect(view.page.get_by_role("link", name="Scenarios")).to_be_focused()
    expect(scenarios.locator(".on-fit")).not_to_contain_text("rested on")
    scenarios.locator("[data-key=unlock]").click()
    scenarios.get_by_role("textbox", name="Latent days").fill("4")
    view.page.keyboard.press("Tab")
    expect(scenarios.locator(".on-fit")).to_contain_text("“latent_days” is not what the fit rested on")
    expect(scenarios.get_by_text("is not what the fit rested on")).to_have_count(1)


def test_a_fit_with_chance_is_carried_in_german(view):
    view.page.get_by_role("button", name="Deutsch").click()
    drop(view, "masern.csv", weekly([1, 2, 4, 3, 7]))
    press(view, "Modell")
    form = view.locator("form.assumptions")
    expect(form.locator("label:visible")).to_have_count(1)  # the file's name gives the disease
    form.locator("[data-key=people]").fill("2000")
    form.locator("[data-key=fit]").click()
    carry = view.get_by_role("button", name="Damit Szenarien vergleichen")
    carry.wait_for(timeout=300_000)
    with view.page.expect_response("**/api/scenario?*") as answered:
        carry.click()
    assert answered.value.json()["form"]["method"] == "binomial"
    scenarios = view.page.locator("#view-scenarios")
    expect(scenarios.locator(".card", has_text="weniger Kontakte")).to_be_visible()
    expect(scenarios.locator(".answers")).to_contain_text("an dem die Daten enden")


def test_a_fit_is_cancelled(view, api):
    press(view, "Districts with a map")
    press(view, "Model")
    view.locator("[data-key=fit-disease]").select_option("COVID-19")
    view.get_by_text("Assumptions", exact=True).click()
    enter(view, "Weeks ahead", "24")
    press(view, "Fit the model")
    expect(view.locator(".job progress[value]")).to_be_visible()
    with view.page.expect_response(lambda response: response.request.method == "DELETE") as deleted:
        press(view, "Cancel")
    assert api.get(deleted.value.url).json()["state"] == "cancelled"
    expect(view.locator(".job")).to_have_text("Cancelled.")
    expect(view.get_by_label("Weeks ahead")).to_have_value("24")


def test_a_dropped_scenario_opens_in_its_own_view_and_german_answers_are_the_librarys(view):
    text = (
        'title = "Mine"\nmodel = "sir"\ndays = 99\npopulation = 7_654_321\ninitial.I = 1000\n'
        'solver.runs = 9\nparameters.beta = { distribution = "uniform", low = 0.5, high = 0.6 }\n'
    )
    drop(view, "mine.toml", text)
    scenarios = view.page.locator("#view-scenarios")
    expect(scenarios.locator("h1")).to_have_text("Mine")
    findings = epiwerk.run(tomllib.loads(text), language="de").findings
    view.page.get_by_role("button", name="Deutsch").click()
    expect(scenarios.locator(".answers p")).to_have_text([f.text for f in findings if f.level == "answer"])


def test_a_switch_of_language_neither_stops_nor_repeats_a_fit(view):
    fits = []
    view.page.on(
        "request", lambda sent: '"command":"fit"' in str(sent.post_data_buffer) and fits.append(sent)
    )
    press(view, "Districts with a map")
    press(view, "Model")
    view.locator("[data-key=fit-disease]").select_option("COVID-19")
    with view.page.expect_request(lambda _: bool(fits)):
        press(view, "Fit the model")
    view.page.get_by_role("button", name="Deutsch").click()
    expect(view.get_by_role("button", name="Damit Szenarien vergleichen")).to_be_visible()
    german = view.locator(".answers").text_content()
    view.page.get_by_role("button", name="English").click()
    expect(view.get_by_role("button", name="Compare scenarios with it")).to_be_visible()
    assert view.locator(".answers").text_content() != german
    assert len(fits) == 1


def test_several_questions_are_answered_together(view):
    rows = [f"2021-03-{n:02},{name},{10 + n % 3},1" for n in range(1, 22) for name in ("measles", "mumps")]
    drop(view, "two.csv", "\n".join(["date,disease,cases,deaths", *rows]))
    questions = view.get_by_role("alert")
    questions.get_by_label("Only rows with").select_option("disease=mumps")
    expect(questions.get_by_label("Column of values")).to_have_value("cases")
    press(view, "Use these")
    expect(view.get_by_text("76 new cases").first).to_be_visible()
