"""The Effects view in a real browser."""

import pytest

expect = pytest.importorskip("playwright.sync_api").expect
expect.set_options(timeout=60_000)


@pytest.fixture
def view(page):
    page.goto("/#effects")
    return page.locator("#view-effects")


def choose(view, text):
    view.get_by_label("Choose a file").set_input_files(
        {"name": "data.csv", "mimeType": "text/csv", "buffer": text.encode()}
    )


def estimate(view):
    return view.locator("[data-figure=estimate] .value")


def panel():
    """Parallel trends, and 5 more in state C from 2004."""
    rows = [
        (state, 10 * k, year, state == "C" and year >= 2004)
        for k, state in enumerate("ABCDE")
        for year in range(2000, 2008)
    ]
    return "state,year,sales,law\n" + "".join(
        f"{s},{year},{base + year - 1990 + 5 * on},{on:d}\n" for s, base, year, on in rows
    )


def test_a_panel_with_a_column_of_treatment_needs_no_choice(view):
    choose(view, panel())
    expect(estimate(view)).to_have_text("5")
    expect(view.get_by_label("Method")).to_have_value("did")
    expect(view.get_by_label("Outcome")).to_have_value("sales")


def test_errors_are_clustered_by_the_chosen_column(view):
    choose(view, panel())
    expect(estimate(view)).to_have_text("5")
    view.locator("details:has([data-key=cluster_by]) > summary").last.click()
    with view.page.expect_response("**/api/jobs?*") as started:
        view.get_by_label("Cluster errors by").select_option("state")
    assert started.value.request.post_data_json["options"]["cluster_by"] == "state"
    assert started.value.ok
    expect(view.locator(".answer")).not_to_have_attribute("aria-busy", "true")
    expect(estimate(view)).to_have_text("5")


def test_a_panels_unit_and_start_can_be_picked(view):
    choose(view, panel())
    view.get_by_label("Treatment", exact=True).select_option("")
    view.get_by_label("Treated region").select_option("C")
    view.get_by_label("Start", exact=True).select_option("2002")
    expect(estimate(view)).to_have_text("3.33")  # 5 in four of six years


def test_both_methods_find_a_step_in_a_surveillance_file(view):
    rows = (
        f"2021-03-{day:02},{town},{40 + 10 * k + day % 5 - 12 * (town == 'Jena' and day >= 20)}\n"
        for k, town in enumerate(["Erfurt", "Gera", "Jena", "Suhl", "Weimar"])
        for day in range(1, 31)
    )
    choose(view, "date,region,new_cases\n" + "".join(rows))
    view.get_by_label("Treated region").select_option("Jena")
    view.get_by_label("Start", exact=True).fill("20/3/2021")
    view.page.keyboard.press("Tab")
    expect(view.locator("[data-figure=estimate]")).to_contain_text("-12new_cases a day; synthetic control")
    view.get_by_label("Method").select_option("did")
    expect(view.locator("[data-figure=estimate]")).to_contain_text(
        "-12new_cases a day; two-way fixed effects"
    )
    view.page.reload()
    expect(view.get_by_label("Treated region")).to_have_value("Jena")
    expect(estimate(view)).to_have_text("-12")


def test_the_made_up_measure_is_found(view):
    view.get_by_role("button", name="A measure in one of 24 districts").click()
    expect(estimate(view)).to_contain_text("-")
    expect(view.locator("[data-figure=interval]")).to_contain_text("It excludes zero.")


def test_the_focus_stays_visible_when_its_button_goes(view):
    choose(view, panel())
    expect(estimate(view)).to_have_text("5")
    view.locator(".file-card button").press("Enter")
    expect(view.locator(":focus")).to_have_css("outline-style", "solid")
    view.page.keyboard.press("Tab")
    expect(view.get_by_label("Choose a file")).to_be_focused()
