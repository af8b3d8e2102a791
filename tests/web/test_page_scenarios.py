"""The Scenarios view, as a user drives it in Chromium."""

import json
import subprocess
import sys
import tomllib

import pytest

import epiwerk

expect = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed.").expect
expect.set_options(timeout=30_000)

TOWN = """\
title = "A town"
model = "sird"
start = 2020-03-01
days = 200
population = 1_000_000

[parameters]
beta = 0.3  # a guess

[initial]
I = 50

[scenarios.open]

[scenarios.closed]
measures = [{ name = "lockdown", parameter = "beta", from = 2020-03-22, until = 2020-05-01, multiply = 0.4 }]
"""
CASES = "date;cases;tests\n" + "".join(f"{day:02}.03.2020;{10 * day};{900 + day}\n" for day in range(2, 22))
FIRST_MEASURE = "scenarios.closed.measures.0"


def control(page, key):
    return page.locator(f'#view-scenarios [data-key="{key}"]')


def unfolded(page, key):
    """A control, with the groups around it opened."""
    control(page, key).evaluate("c => { while (c = c.parentElement.closest('details')) c.open = true }")
    return control(page, key)


def rest(page):
    page.wait_for_selector('#view-scenarios[data-busy="false"]')


def visit(page, address="/#scenarios"):
    page.goto(address)
    page.wait_for_selector(".stage .chart[data-drawn]")
    rest(page)


def choose(page, files):
    chosen = [
        {"name": name, "mimeType": "text/plain", "buffer": text.encode()} for name, text in files.items()
    ]
    page.locator(".toolbar input[type=file]").set_input_files(chosen)


def open_town(page, text=TOWN, address="/#scenarios", **more):
    visit(page, address)
    choose(page, {"town.toml": text} | more)
    expect(page.locator("h1")).to_have_text(tomllib.loads(text)["title"])
    rest(page)


def enter(page, key, text):
    unfolded(page, key).fill(text)
    control(page, key).press("Enter")
    rest(page)


def scenario(page):
    rest(page)
    return tomllib.loads(page.locator(".editor textarea").input_value())


def lockdown(page):
    measure = scenario(page)["scenarios"]["closed"]["measures"][0]
    return str(measure["from"]), str(measure.get("until"))


def deaths(page):
    return page.locator(".cards [data-figure=deaths]")


def written(values):
    return [f"{value:,.0f}" for value in values]


def library_deaths(source, **values):
    return written(epiwerk.run(source, set=values).tables["summary"]["deaths"])


def download(page, kind, folder):
    page.locator(".toolbar summary").click()
    with page.expect_download() as started:
        page.locator(f".toolbar [data-format={kind}]").click()
    path = folder / started.value.suggested_filename
    started.value.save_as(path)
    return path


def test_a_slider_changes_the_deaths_to_the_librarys_value(page):
    visit(page)
    expect(deaths(page)).to_have_text(library_deaths("three-strategies"))
    unfolded(page, "slider:parameters.beta").fill("0.15")
    expected = library_deaths("three-strategies", beta=0.15)
    assert expected != library_deaths("three-strategies")
    expect(deaths(page)).to_have_text(expected)
    expect(page.locator("[data-table=summary] [data-column=deaths]")).to_have_text(expected)
    assert page.locator("[data-table=summary] [data-column=herd_threshold]").count() == 0


def test_a_chart_is_updated_in_place_to_what_a_fresh_one_shows(page):
    def picture():
        labels = page.locator(".stage .role-axis-label text").all_text_contents()
        return labels, page.locator(".stage .mark-line path").first.get_attribute("d").count("L")

    open_town(page)
    expect(page.locator(".stage svg")).to_contain_text("closed")
    before, drawing = picture(), page.locator(".stage svg").element_handle()
    unfolded(page, "slider:parameters.beta").fill("0.14")
    expect(page.locator(".stage svg")).not_to_contain_text(before[0][-1])
    assert drawing.evaluate("svg => svg.isConnected")
    page.wait_for_timeout(1500)  # a chart at rest gets back the points that it did without in motion
    updated = picture()
    page.reload()
    page.wait_for_selector(".stage .chart[data-drawn]")
    assert picture() == updated


def test_one_request_is_in_flight_and_the_latest_value_wins(page):
    visit(page)
    sent = []
    page.on("request", lambda request: "/api/scenario" in request.url and sent.append(request))
    control(page, "slider:parameters.beta").evaluate("""slider => {
        for (let step = 10; step <= 40; step++) {
            slider.value = step / 100;
            slider.dispatchEvent(new Event("input"));
        }
    }""")
    expect(deaths(page)).to_have_text(library_deaths("three-strategies", beta=0.4))
    assert [request.post_data_json["edits"][0]["value"] for request in sent] == [0.1, 0.4]
    page.get_by_role("button", name="Undo").click()
    expect(deaths(page)).to_have_text(library_deaths("three-strategies"))


def test_a_downloaded_scenario_gives_the_same_numbers_on_the_command_line(page, tmp_path):
    open_town(page)
    enter(page, "box:parameters.beta", "0.35")
    page.locator(".card", has_text="closed").click()
    enter(page, f"box:{FIRST_MEASURE}.multiply", "0.2")
    path = download(page, "toml", tmp_path)
    assert "beta = 0.35  # a guess" in path.read_text()
    command = [sys.executable, "-m", "epiwerk", "run", path, "--format", "json"]
    rows = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    expect(deaths(page)).to_have_text(written(row["deaths"] for row in rows))
    assert download(page, "xlsx", tmp_path).read_bytes().startswith(b"PK")
    assert "lockdown" in download(page, "svg", tmp_path).read_text()


def test_a_link_and_a_reload_restore_the_state(page):
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    open_town(page)
    enter(page, "box:parameters.beta", "0.42")
    page.locator(".card", has_text="closed").click()
    page.get_by_role("button", name="Incidence", exact=True).click()
    expected = library_deaths(tomllib.loads(TOWN), beta=0.42)
    page.get_by_role("button", name="Copy link").click()
    expect(page.get_by_text("Link copied.")).to_be_visible()
    link = page.evaluate("navigator.clipboard.readText()")
    other = page.context.new_page()
    other.goto(link)
    page.reload()
    for each in (other, page):
        expect(deaths(each)).to_have_text(expected)
        expect(control(each, "scope")).to_have_value("closed")
        expect(each.locator(".stage svg")).to_contain_text("Infections in 7 days")
    page.get_by_role("button", name="Undo").click()
    expect(deaths(page)).to_have_text(library_deaths(tomllib.loads(TOWN)))
    other.goto(link[:-40])
    expect(other.get_by_role("alert")).to_contain_text("This link is damaged.")


def test_an_error_stands_at_its_line_beside_the_last_good_result(page):
    open_town(page)
    good = deaths(page).all_text_contents()
    page.get_by_role("button", name="Text", exact=True).click()
    page.locator(".editor textarea").fill(TOWN.replace("I = 50", "Infectd = 50"))
    line = TOWN.splitlines().index("I = 50") + 1
    expect(page.get_by_role("alert")).to_contain_text(f"line {line}")
    expect(page.get_by_role("alert")).to_contain_text("Infectd")
    expect(page.locator(".editor .mark")).to_have_attribute("data-line", str(line))
    expect(deaths(page)).to_have_text(good)
    expect(page.locator(".stage svg")).to_be_visible()
    page.get_by_role("button", name="Deutsch").click()
    expect(page.get_by_role("alert")).to_contain_text(f"Zeile {line}")
    expect(deaths(page)).to_have_text([each.replace(",", ".") for each in good])
    page.locator(".editor textarea").fill(TOWN)
    expect(page.get_by_role("alert")).to_have_count(0)


def test_a_refused_value_can_be_mended_in_the_form(page):
    open_town(page)
    enter(page, "box:parameters.gamma", "-1")
    expect(page.get_by_role("alert")).to_contain_text("negative rate")
    assert page.get_by_role("button", name="Go to line").count() == 0  # that line is the built-in model's
    enter(page, "box:parameters.gamma", "0.2")
    expect(page.get_by_role("alert")).to_have_count(0)
    expect(deaths(page)).to_have_text(library_deaths(tomllib.loads(TOWN), gamma=0.2))


def test_decimal_commas_are_taken_and_german_is_written(page):
    open_town(page)
    enter(page, "box:parameters.beta", "0,25")
    enter(page, "box:population", "2,000,000")
    assert (scenario(page)["parameters"]["beta"], scenario(page)["population"]) == (0.25, 2_000_000)
    enter(page, "box:parameters.beta", "2,1 / week")
    assert scenario(page)["parameters"]["beta"] == "2.1 / week"
    enter(page, "box:parameters.beta", "1,2,3")
    expect(control(page, "box:parameters.beta")).to_have_attribute("aria-invalid", "true")
    page.get_by_role("button", name="Deutsch").click()
    expect(page.get_by_role("slider", name="Ansteckende Tage")).to_be_visible()
    expect(control(page, "box:parameters.beta")).to_have_value("0,3")
    expect(page.locator(".slider code", has_text="beta")).to_have_text("beta = 2,1 / week")
    enter(page, "box:population", "1.000.000")
    expected = [text.replace(",", ".") for text in library_deaths(tomllib.loads(TOWN))]
    expect(deaths(page)).to_have_text(expected)
    german = epiwerk.run(scenario(page), language="de")
    expect(page.locator(".answers p")).to_have_text([f.text for f in german.findings if f.level == "answer"])
    averted = german.views["summary"].columns["deaths_averted"].label
    expect(page.locator("[data-table=summary] thead")).to_contain_text(averted)
    expect(page.locator(".stage svg")).to_contain_text("Infiziert")


def test_people_may_be_thousands_wherever_their_slider_ends(page):
    open_town(page)
    page.get_by_role("button", name="Deutsch").click()
    expect(page.get_by_role("slider", name="Ansteckende Tage")).to_be_visible()
    enter(page, "box:initial.I", "1.000")
    assert scenario(page)["initial"]["I"] == 1000
    enter(page, "box:initial.I", "2 * 1.000,5")
    assert scenario(page)["initial"]["I"] == "2 * 1000.5"


def test_numbers_and_dates_are_read_by_language(page):
    visit(page)
    read = """async ([code, parser, texts]) => {
        await (await import("/static/lib/language.js")).setLanguage(code);
        const format = await import("/static/lib/format.js");
        return texts.map((text) => String(format[parser](text)));
    }"""
    numbers = {"0,125": "0.125", "0.125": "0.125", "1.234,5": "1234.5", "1,234.5": "1234.5", "2,9 %": "0.029"}
    numbers |= {"1e-3": "0.001", "83 000 000": "83000000", "": "NaN", "1,2,3": "NaN", "0x10": "NaN"}
    dates = dict.fromkeys(
        ["2021-03-04", "4.3.2021", "04/03/2021", "4 Mar 2021", "4 march 2021"], "2021-03-04"
    )
    dates |= dict.fromkeys(["30.2.2021", "4.3.21", "4 Foo 2021", "4 Ju 2021", ""], "null")
    expressions = {"0.5 * a1.2 + 12.25": "0,5 * a1.2 + 12,25", "max(1,2.5)": "max(1,2.5)"}
    assert page.evaluate(read, ["de", "formatExpression", list(expressions)]) == list(expressions.values())
    assert page.evaluate(read, ["de", "parseExpression", list(expressions.values())]) == list(expressions)
    for code, own, own_dates in (
        ("en", {"1,250": "1250", "1.250": "1.25"}, {"4 Sept 2021": "2021-09-04"}),
        ("de", {"1,250": "1.25", "1.250": "1250"}, {"4. März 2021": "2021-03-04"}),
    ):
        for parser, cases in {"parseNumber": numbers | own, "parseDate": dates | own_dates}.items():
            assert page.evaluate(read, [code, parser, list(cases)]) == list(cases.values())


def test_measures_move_by_pointer_and_keyboard_and_come_and_go(page):
    open_town(page)
    bar = page.get_by_role("slider", name="Move lockdown")
    bar.press("ArrowRight")
    bar.press("Shift+ArrowRight")
    assert lockdown(page) == ("2020-03-30", "2020-05-09")
    end = page.get_by_role("slider", name="End of lockdown")
    end.hover()
    box, day = end.bounding_box(), page.locator(".lane").bounding_box()["width"] / 200
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] / 2 + 20 * day, box["y"], steps=4)
    page.mouse.up()
    assert lockdown(page) == ("2020-03-30", "2020-05-29")
    end.press("End")
    assert lockdown(page) == ("2020-03-30", "None")
    bar.press("Delete")
    expect(page.locator(".lane")).to_have_count(0)
    control(page, "add-measure").click()
    expect(page.locator(".lane")).to_have_count(1)
    assert scenario(page)["measures"][0]["multiply"] == 0.5
    expect(deaths(page)).to_have_text(library_deaths(scenario(page)))


def test_scenarios_are_added_changed_renamed_and_removed(page):
    open_town(page, TOWN.partition("[scenarios.open]")[0])
    control(page, "add-scenario").click()
    enter(page, "rename", "careful")
    unfolded(page, "slider:scenarios.careful.parameters.beta").fill("0.2")
    assert scenario(page)["scenarios"] == {"baseline": {}, "careful": {"parameters": {"beta": 0.2}}}
    expect(deaths(page)).to_have_text(library_deaths(scenario(page)))
    page.get_by_role("button", name="Reset Transmission rate").click()
    assert not scenario(page)["scenarios"]["careful"].get("parameters")
    control(page, "remove-scenario").click()
    assert list(scenario(page)["scenarios"]) == ["baseline"]


def test_a_scenario_opens_with_its_data_file(page):
    entry = '[[observations]]\nof = "infection"\nfile = "data/cases.csv"\ncolumn = "cases"\n'
    open_town(page, TOWN + entry, **{"cases.csv": CASES})
    expect(page.locator(".stage svg")).to_contain_text("Reported")
    expect(page.locator(".stage .mark-symbol.role-mark path")).to_have_count(20)


def test_reported_data_are_added_and_an_ambiguity_is_settled(page):
    open_town(page)
    choose(page, {"counts.csv": CASES.replace("cases;tests", "north;south")})
    page.get_by_role("button", name="Draw it").click()
    page.get_by_role("alert").get_by_role("combobox").select_option("north")
    expect(page.locator(".stage .mark-symbol.role-mark path")).to_have_count(20)
    page.get_by_role("button", name="Remove north").click()
    assert not scenario(page).get("observations")


def test_a_long_run_goes_to_a_job(page):
    text = TOWN.replace("0.3  # a guess", '{ distribution = "uniform", low = 0.2, high = 0.4 }')
    text += "[solver]\nruns = 2000\n"
    with page.expect_request("**/api/jobs?*"):
        open_town(page, text)
    expected = library_deaths(tomllib.loads(text))
    expect(deaths(page)).to_have_text(expected)
    jobs = []
    page.on("request", lambda request: "/api/jobs" in request.url and jobs.append(request))
    page.get_by_role("button", name="Deutsch").click()
    expect(deaths(page)).to_have_text([each.replace(",", ".") for each in expected])
    rest(page)
    expect(page.locator(".outcome")).to_have_class("outcome")
    assert not jobs  # the result is translated, and not worked out again


def test_markup_in_a_name_stays_text(page):
    name = "<img src=x onerror=alert(1)><b>x</b>"
    text = TOWN.replace("A town", name).replace("scenarios.closed", f'scenarios."{name}"')
    open_town(page, text.replace("lockdown", name))
    page.locator(".card").last.click()
    for place in (".cards", ".timeline", ".stage svg", "[data-table=summary]", ".answers", ".scope"):
        expect(page.locator(place)).to_contain_text(name)
    assert page.locator("main img, main b").count() == 0


@pytest.mark.parametrize("zone", ["America/Los_Angeles", "Asia/Tokyo"])
def test_dates_are_the_same_in_every_time_zone(browser, server, zone):
    with browser.new_context(base_url=server, locale="en-GB", timezone_id=zone) as context:
        page = context.new_page()
        open_town(page)
        page.locator(".card", has_text="closed").click()
        expect(page.locator(".lane .dates")).to_have_text("22 Mar 2020 – 1 May 2020")
        expect(control(page, f"{FIRST_MEASURE}.from")).to_have_value("22 Mar 2020")
        expect(page.locator(".stage .role-axis-label text").first).to_have_text("1 Mar 2020")
        enter(page, f"{FIRST_MEASURE}.from", "29.3.2020")
        assert lockdown(page)[0] == "2020-03-29"


def test_no_request_leaves_the_origin_and_a_phone_needs_no_sideways_scrolling(page, server):
    asked = []
    page.on("request", lambda request: asked.append(request.url))
    page.set_viewport_size({"width": 360, "height": 740})
    visit(page)
    page.get_by_role("button", name="Deutsch").click()
    page.get_by_label("Beispiel wählen").select_option(label=epiwerk.run("germany-2021", language="de").title)
    expect(page.locator(".cards")).to_contain_text("light-lockdown")
    expect(page.locator("[data-table=summary]")).to_contain_text("light-lockdown")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert f"{server}/vega.js" in asked
    assert all(address.startswith(f"{server}/") for address in asked)


def test_data_may_come_before_or_after_their_scenario(page):
    text = TOWN + '\n[[observations]]\nof = "infection"\nfile = "cases.csv"\ncolumn = "cases"\n'
    visit(page)
    choose(page, {"cases.csv": CASES})
    expect(page.get_by_role("button", name="Draw it")).to_be_visible()
    choose(page, {"town.toml": text})
    expect(control(page, "chart:observations")).to_be_visible()
    choose(page, {"other.toml": text.replace("A town", "Another")})  # whose cases.csv may be another file
    file = {"name": "cases.csv", "mimeType": "text/csv", "buffer": CASES.encode()}
    page.locator("#scenario-problem input[type=file]").set_input_files(file)
    expect(page.locator("h1")).to_have_text("Another")
