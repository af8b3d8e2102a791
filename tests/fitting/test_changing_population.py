"""A wave's population is that of the fitted weeks, where the file's changes from row to row."""

from datetime import date, timedelta

import pytest

from epiwerk.core.reading import DataOptions
from epiwerk.fitting.wave.building import find_wave

CASES = [120, 180, 260, 410, 590, 800, 760, 610, 400, 150]
WATCHED = [250_000] * 9 + [120_000]


@pytest.mark.parametrize(
    ("options", "population", "warned"),
    [
        ({"until": date(2025, 2, 23)}, 250_000, False),
        ({}, 120_000, True),
        ({"population": 300_000}, 300_000, False),
    ],
)
def test_the_population_is_that_of_the_end_of_the_fit(tmp_path, options, population, warned):
    days = (date(2025, 1, 5) + timedelta(7 * week) for week in range(10))
    lines = (",".join(map(str, row)) for row in zip(days, CASES, WATCHED, strict=True))
    (file := tmp_path / "sentinel.csv").write_text("\n".join(["week_ending,cases,population", *lines]))
    wave = find_wave(file, DataOptions(**options), "influenza", 4, None, {})
    assert wave.reports.population == population
    assert ("fit.wave.population_changes" in [each.code for each in wave.findings]) is warned
