"""Fixtures for all tests."""

import os
from pathlib import Path

import pytest

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(scope="session")
def shared_data() -> Path:
    """The folder of public reference data, which lies beside the checkout and is read in place."""
    if not SHARED_DATA.is_dir():
        reason = "the reference data are not in ../shared/data, beside the checkout"
        if os.environ.get("CI"):
            pytest.fail(f"{reason}, and CI must run the tests that read them", pytrace=False)
        pytest.skip(reason)
    return SHARED_DATA
