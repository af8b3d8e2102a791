"""The Calculators view in a real browser."""

import pytest

expect = pytest.importorskip("playwright.sync_api").expect
expect.set_options(timeout=60_000)


@pytest.fixture
def view(page):
    page.goto("/#calculators")
    return page.locator("#view-calculators")


def figure(view, name):
    return view.locator(f"[data-figure={name}] .value")


def test_the_efficacy_of_a_trial_and_a_change_to_it(view):
    """8 cases in 2,214 person-years against 162 in 2,222: 1 - (8 / 2214) / (162 / 2222) is 95.04%."""
    expect(view.get_by_label("Person-years of the vaccinated")).to_have_value("2214")
    expect(figure(view, "efficacy")).to_have_text("95.0%")
    view.get_by_label("Cases among the vaccinated").fill("81")
    view.get_by_label("Person-years of the vaccinated").fill("2,222")
    expect(figure(view, "efficacy")).to_have_text("50.0%")


def test_decimal_commas_answer_while_typing_and_outlive_a_reload(view):
    view.get_by_role("button", name="Herd immunity").click()
    view.get_by_role("textbox", name="R0").fill("2,5")
    expect(figure(view, "herd_threshold")).to_have_text("60.0%")
    expect(view.get_by_role("textbox", name="R0")).to_be_focused()
    view.page.reload()
    view.page.get_by_role("button", name="Deutsch").click()
    expect(figure(view, "coverage_needed")).to_have_text("66,7 %")
    expect(view.locator(".answers")).to_contain_text("23,3 %")


def test_a_share_over_100_is_refused_at_its_field(view):
    view.get_by_role("button", name="Test", exact=True).click()
    expect(figure(view, "ppv")).to_have_text("28.8%")  # 0.008 / (0.008 + 0.0198)
    view.get_by_label("Sensitivity (%)").fill("120")
    expect(view.get_by_label("Sensitivity (%)")).to_have_accessible_description("Enter at most 100.")
    view.get_by_label("Sensitivity (%)").fill("99 %")
    expect(figure(view, "ppv")).to_have_text("33.3%")


def test_every_question_answers_with_its_defaults(view):
    subjects = view.locator(".pages button")
    expect(subjects).to_have_count(6)
    for subject in subjects.all():
        subject.click()
        menu = view.get_by_label("Question")
        for index in range(menu.locator("option").count() or 1):
            if index:
                menu.select_option(index=index)
            expect(view.locator(".key-figures")).to_be_visible()
