"""axe-core finds nothing serious on any view or report, at the width of a desktop and of a phone."""

from importlib.resources import files

import pytest
from made_up_maps import geojson, grid
from page_steps import regions

import epiwerk
from epiwerk import report
from epiwerk.core.files import Upload

pytest.importorskip("axe_playwright_python")
expect = pytest.importorskip("playwright.sync_api").expect
expect.set_options(timeout=60_000)

AXE = files("axe_playwright_python").joinpath("axe.min.js").read_text("utf-8")
SERIOUS = """async () => (await axe.run({ resultTypes: ["violations"] })).violations
    .filter(({ impact }) => ["serious", "critical"].includes(impact))
    .map(({ id, nodes }) => `${id}: ${nodes.length} like ${nodes[0].html.slice(0, 160)}`)"""
TOO_WIDE = "document.documentElement.scrollWidth > innerWidth"
DESKTOP, PHONE = {"width": 1280, "height": 900}, {"width": 375, "height": 760}


@pytest.fixture
def check(page):
    """`check(name)` looks at the page at rest. The test fails at its end, with all that was found."""
    found = []

    def look(name, sizes=(DESKTOP,)):
        for size in sizes:
            page.set_viewport_size(size)
            expect(page.locator("[aria-busy=true], [data-busy=true], .stale:not(.outcome)")).to_have_count(0)
            page.locator("body").dispatch_event("keydown", {"key": "Tab"})  # draws the page's charts
            page.evaluate("dispatchEvent(new Event('beforeprint'))")  # and those of a report
            expect(page.locator(".chart.waiting:visible")).to_have_count(0)
            page.evaluate("dispatchEvent(new Event('afterprint'))")
            page.evaluate("Promise.allSettled(document.getAnimations().map(({ finished }) => finished))")
            if not page.evaluate("Boolean(window.axe)"):
                page.evaluate(AXE)
            faults = [*page.evaluate(SERIOUS), *["wider than the screen"] * page.evaluate(TOO_WIDE)]
            found.extend(f"{name} at {size['width']}: {fault}" for fault in faults)

    yield look
    if found:
        pytest.fail("\n".join(found), pytrace=False)


def test_the_views_that_need_no_file(page, check):
    for view, part in {
        "start": ".questions",
        "glossary": ".terms",
        "calculators": ".key-figures",
        "scenarios": ".chart[data-drawn]",
        "decisions": "button.primary",
    }.items():
        page.goto(f"/#{view}")
        page.wait_for_selector(f"#view-{view} {part}")
        check(view, (PHONE, DESKTOP))


def test_ones_own_model_and_the_best_policy(page, check):
    page.goto("/#scenarios?model")
    page.locator("[data-key=flow]").click()
    check("model", (PHONE, DESKTOP))
    page.goto("/#decisions")
    page.locator("[data-key=run]").click()
    page.wait_for_selector("[data-key=take-over]")
    check("best policy", (DESKTOP, PHONE))


def test_the_views_of_a_file(page, check):
    page.goto("/#situation")
    page.wait_for_selector(".welcome")
    check("welcome")
    page.locator(".welcome .row button").first.click()
    page.get_by_role("button", name="Oakford").click()
    page.wait_for_selector(".pinned")
    page.locator(".panel .explain").first.click()
    page.locator(".downloads summary").click()
    check("indicators", (PHONE, DESKTOP))
    page.keyboard.press("Escape")
    for name, part in {
        "map": "[data-chart=map]",
        "forecast": "[data-key=horizon]",
        "model": "[data-key=fit]",
        "data": "[data-table=understood]",
    }.items():
        page.locator(f"[data-page={name}]").click()
        page.wait_for_selector(part)
        check(name, (PHONE if name == "map" else DESKTOP,))
    page.goto("/#effects")
    page.locator("#view-effects .welcome .row button").click()
    page.wait_for_selector("#view-effects .key-figures")
    check("effects", (PHONE,))


def test_reports(page, check):
    """All reports come from one template. These have each of its parts between them."""
    cases = Upload("cases.csv", regions(*(f"r{n}" for n in range(9))).encode())
    situation = epiwerk.analyze(cases, map=geojson(grid(3)), language="de")
    forecast = epiwerk.forecast(cases, region="r8", language="de")
    for name, result in {
        "situation": report.composed(situation, forecast, author="Amt", comment="Zur Sitzung."),
        "scenarios": epiwerk.run("three-strategies"),
    }.items():
        page.goto("about:blank")
        page.set_content(report.as_html(result))
        page.wait_for_selector("figure svg")
        check(name, (PHONE, DESKTOP))
