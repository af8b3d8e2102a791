import math
import random

import pytest

from epiwerk.report.numbers import write_column


@pytest.mark.parametrize(
    ("style", "values", "texts"),
    [
        ("count", [1234567.6, -0.2, None], ["1,234,568", "0", "–"]),
        ("number", [2.3, 0.92], ["2.30", "0.92"]),
        ("number", [2.3000000001, math.inf, math.nan], ["2.3", "∞", "–"]),
        ("number", [83e6, 0.142857, 1e-9, 0.0], ["83,000,000", "0.1429", "1e-09", "0"]),
        ("share", [0.5652, 0.00012, 0.9999, 1.0, 0.0], ["56.5%", "0.012%", ">99.9%", "100.0%", "0.0%"]),
        ("day", [60.0, 1200.0], ["60", "1200"]),
        ("day", [60.0, 84.26], ["60.0", "84.3"]),
        ("plain", [2021, 0.125], ["2021", "0.125"]),
    ],
)
def test_styles(style, values, texts):
    assert write_column(values, style) == texts


def test_numbers_of_any_size_keep_three_digits():
    draw = random.Random(1)
    for _ in range(2000):
        middle = draw.uniform(-300, 300) if draw.random() < 0.2 else draw.uniform(-7, 9)
        values = [draw.choice([-1, 1]) * 10 ** draw.gauss(middle, 1) for _ in range(3)]
        read = [float(text.replace(",", "")) for text in write_column(values, "number")]
        assert read == pytest.approx(values, rel=0.00501, abs=0)
