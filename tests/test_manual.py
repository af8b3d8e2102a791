"""The manual's links, code and site."""

import re
import subprocess
import sys

import pytest
from manual import BLOCK, DOCS, PAGES, ROOT, Page

import epiwerk

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def prose(page):
    return re.sub(BLOCK, "", page.read_text(encoding="utf-8"), flags=re.MULTILINE)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


@each_page
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose(page)):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_every_page_and_public_name_is_listed():
    links = [f"({page.relative_to(ROOT).as_posix()})" for page in PAGES[1:]]
    assert [link for link in links if link not in prose(PAGES[0])] == []
    reference = prose(DOCS / "python.md")
    assert [name for name in epiwerk.__all__ if not re.search(f"`{name}`|## {name}", reference)] == []


def test_the_citation_is_of_this_version():
    assert f"\nversion: {epiwerk.__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")


@each_page
def test_code_runs_and_gives_what_the_page_shows(page, tmp_path):
    """Last digits depend on the processor, so only words are compared. `make pictures` mends a failure."""

    def words(text):
        return re.sub(r"[-+−]?\d[\d.,]*", "0", text).splitlines()

    assert words(Page(page, tmp_path).text) == words(page.read_text(encoding="utf-8"))


def test_the_site_is_built_and_searched_without_a_network(browser, tmp_path):
    command = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", tmp_path]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    tab, asked = browser.new_page(), []
    tab.route(re.compile("^https?:"), lambda route: asked.append(route.request.url) or route.abort())
    tab.goto((tmp_path / "index.html").as_uri())
    terms = (
        "intervention,incubation,herd immunity,case fatality,line list,Bayesian,calibration,Pareto,ensemble"
    )
    for term in terms.split(","):
        tab.locator("[data-md-component=search-query]").fill("")
        tab.keyboard.type(term)
        tab.locator(".md-search-result__item mark", has_text=term.split()[-1]).first.wait_for(
            state="attached"
        )
    tab.goto((tmp_path / "reference.html").as_uri())
    assert [name for name in epiwerk.__all__ if not tab.locator(f"h2#{name.lower()}").count()] == []
    assert asked == []
