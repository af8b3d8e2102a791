"""Fixtures for all tests."""

import os
import shutil
from pathlib import Path

import pytest
import text_guard
from browsers import BROWSERS
from pseudo_language import pseudo, pseudo_catalogues  # noqa: F401 (fixtures)

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"

os.environ.pop("EPIWERK_LANGUAGE", None)
text_guard.install()


@pytest.fixture(scope="session")
def shared_data() -> Path:
    """The folder of public reference data, which lies beside the checkout and is read in place."""
    if not SHARED_DATA.is_dir():
        reason = "the reference data are not in ../shared/data, beside the checkout"
        if os.environ.get("CI"):
            pytest.fail(f"{reason}, and CI must run the tests that read them", pytrace=False)
        pytest.skip(reason)
    return SHARED_DATA


@pytest.fixture(autouse=True)
def _all_text_can_be_translated():
    yield
    faults, text_guard.faults[:] = sorted(set(text_guard.faults)), []
    if faults:
        pytest.fail("\n".join(faults), pytrace=False)


def _lacking(reason):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


@pytest.fixture(scope="module")
def browser():
    """For one module at a time, since Playwright occupies the thread's event loop."""
    path = next(filter(None, map(shutil.which, BROWSERS)), None)
    if path is None:
        _lacking(f"No browser on the PATH: install one of {', '.join(BROWSERS)}.")
    try:
        from playwright.sync_api import sync_playwright
    except ImportError:
        _lacking("Playwright is not installed: pip install playwright.")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)
