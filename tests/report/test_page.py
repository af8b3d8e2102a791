from dataclasses import replace

import polars as pl
from sample_results import MARKUP, comparison

from epiwerk.core.charts import Series, time_chart
from epiwerk.core.result import Chart, Finding
from epiwerk.report import as_html


def test_the_answer_comes_first_and_the_inputs_last():
    html = as_html(comparison())
    parts = ["<h1>", "The answer", "Curves", "A warning", "<nav", "701,235", "A note", "<summary>my.toml"]
    places = [html.index(part) for part in parts]
    assert places == sorted(places)


def test_a_report_without_charts_has_no_script():
    html = as_html(replace(comparison(MARKUP), charts={}))
    assert "<script" not in html
    assert "script-src 'none'" in html


def test_the_notebook_view_escapes_user_text():
    html = comparison(MARKUP)._repr_html_()
    assert "&lt;b&gt;x" in html
    assert "<b>" not in html
    assert "data:image/png" in html


def test_a_flag_stays_whole_in_the_report_and_gets_its_keyword_in_a_notebook():
    result = replace(comparison(), charts={}, findings=[Finding("note", "For <b> give --week-kind.")])
    assert 'For &lt;b&gt; give <code class="short">--week-kind</code>.' in as_html(result)
    assert "week_kind=… for --week-kind" in result._repr_html_()


def test_a_notebook_shows_a_chart_at_its_own_size():
    png, size = comparison().charts["curves"]._repr_png_()
    assert png.startswith(b"\x89PNG")
    assert 720 < size["width"] < 1000


def test_the_report_works_offline_at_any_width(browser, tmp_path):
    path = tmp_path / "report.html"
    comparison(MARKUP).save(path)
    page = browser.new_page(viewport={"width": 1200, "height": 800}, offline=True)
    requests, errors = [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("pageerror", lambda error: errors.append(error))
    page.on("console", lambda message: message.type == "error" and errors.append(message.text))
    page.goto(path.as_uri())

    def widths():
        room = page.locator(".chart").first.evaluate("box => box.clientWidth")
        for box in page.locator(".chart").all():
            box.scroll_into_view_if_needed()
            page.wait_for_function(f"box => box.dataset.drawn == {room}", arg=box.element_handle())
        return room, *(float(svg.get_attribute("width")) for svg in page.locator(".chart svg").all())

    room, curves, diagram = widths()
    assert room - 30 <= curves <= room
    assert diagram < 0.8 * room
    page.locator("input").first.check()

    page.set_viewport_size({"width": 375, "height": 700})
    room, curves, _ = widths()
    assert room - 30 <= curves <= room < 375
    assert page.evaluate("document.documentElement.scrollWidth") == 375
    assert page.locator("input").first.is_checked()

    assert page.title() == page.inner_text("h1") == f"What {MARKUP} does"
    assert page.locator("b").count() == 0
    assert (requests, errors) == ([path.as_uri()], [])


def test_the_pointer_brings_up_the_nearest_value(browser, tmp_path):
    """This rests on Vega-Lite handing a parameter's `on` to Vega, which its schema does not promise."""
    frame = pl.DataFrame({"day": range(101), "y": [1234.0] * 101})
    chart = Chart("Level", "", lambda: time_chart([Series("Flat", frame, "day", "y")], y_title="y"))
    replace(comparison(), charts={"level": chart}).save(tmp_path / "report.html")
    page = browser.new_page()
    page.goto((tmp_path / "report.html").as_uri())
    page.locator(".chart").scroll_into_view_if_needed()
    box = page.locator("[data-drawn] svg").bounding_box()
    page.mouse.move(box["x"] + 300, box["y"] + 50)
    page.mouse.move(box["x"] + 310, box["y"] + 50, steps=10)
    assert "1,234" in page.locator("#vg-tooltip-element.visible").inner_text()


def test_charts_wait_until_they_are_seen_or_printed(browser, tmp_path):
    result = comparison()
    chart = next(iter(result.charts.values()))
    replace(result, charts=dict.fromkeys("abcde", chart)).save(tmp_path / "report.html")
    page = browser.new_page(viewport={"width": 1000, "height": 900})
    page.goto((tmp_path / "report.html").as_uri())
    page.wait_for_selector("[data-drawn]")
    assert page.locator(".chart svg").count() < 4
    page.evaluate(
        "addEventListener('beforeprint', () => window.ready = document.querySelectorAll('svg').length)"
    )
    page.pdf()
    assert page.evaluate("window.ready") == 5
