"""A real `epiwerk serve` on a free port, a client for its API, and a page in the system's Chromium."""

import contextlib
import os
import shutil
import subprocess
import sys

import httpx
import pytest

BROWSERS = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable", "chrome")


@contextlib.contextmanager
def _serving(*arguments):
    command = [sys.executable, "-m", "epiwerk", "serve", *map(str, arguments), "--port", "0", "--no-open"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            line = process.stdout.readline()
            assert "http://127.0.0.1:" in line, "epiwerk serve did not start"
            yield line.split()[-1].rstrip("/")
        finally:
            process.terminate()


@pytest.fixture(scope="session")
def serving():
    """`with serving(path) as address:` starts a server of its own on that scenario."""
    return _serving


@pytest.fixture(scope="session")
def server():
    """The address of a warm server, with no slash at its end."""
    with _serving() as address:
        httpx.post(f"{address}/api/scenario", json={"text": ""}, timeout=600, trust_env=False)
        yield address


@pytest.fixture
def api(server):
    with httpx.Client(base_url=server, timeout=120, trust_env=False) as client:
        yield client


def _lacking(reason):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


@pytest.fixture(scope="session")
def browser():
    path = next(filter(None, map(shutil.which, BROWSERS)), None)
    if path is None:
        _lacking(f"No browser on the PATH: install one of {', '.join(BROWSERS)}.")
    try:
        from playwright.sync_api import sync_playwright
    except ImportError:
        _lacking("Playwright is not installed: pip install playwright.")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def page(browser, server):
    """A blank page with fresh storage; `page.goto("/")` opens epiwerk.

    The test fails if a script throws or a request tries to leave the origin.
    """
    context = browser.new_context(base_url=server, locale="en-GB", viewport={"width": 1280, "height": 900})
    context.set_default_timeout(60_000)
    page, faults = context.new_page(), []

    def leaves(address):
        return not address.startswith(("http://127.0.0.1:", "data:", "blob:"))

    context.on("request", lambda request: leaves(request.url) and faults.append(request.url))
    page.on("console", lambda line: "Content Security Policy" in line.text and faults.append(line.text))
    page.on("pageerror", lambda error: faults.append(str(error)))
    yield page
    context.close()
    assert not faults
