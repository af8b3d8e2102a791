"""With chance, a wave's steps are short enough for the R that it states, or it knows the error."""

import numpy as np
import pytest

from epiwerk.core.reading import DataOptions
from epiwerk.fitting.wave.building import find_wave


@pytest.mark.parametrize(
    ("disease", "days", "most"),
    [("influenza", 18, 0.03), ("covid-19", 21, 0.022), ("measles", 21, 0.02), ("influenza", 126, 0.11)],
)
def test_the_error_of_r_is_that_of_a_geometric_stay(tmp_path, disease, days, most):
    (file := tmp_path / "home.csv").write_text(
        "day,cases\n" + "".join(f"{d},{d % 4}\n" for d in range(1, days + 1))
    )
    wave = find_wave(file, DataOptions(population=6000, since=1), disease, 4, "binomial", {})
    staying = np.exp(-wave.step / wave.assumed.infectious) ** np.arange(5000)
    assert wave.r_excess == pytest.approx(wave.step * staying.sum() / wave.assumed.infectious - 1)
    assert wave.r_excess < most
    assert (wave.end - wave.origin) / wave.step <= 800
