"""A fall that only the model foresees is called so."""

import polars as pl
import pytest

from epiwerk.fitting.wave.review import rise_before_fall


def rows(known, ahead):
    return pl.DataFrame(
        {
            "fitted": [True] * len(known) + [False] * len(ahead),
            "observed": [*known, *[None] * len(ahead)],
            "q50": [*known, *ahead],
        }
    )


def test_a_projected_fall_after_an_unbroken_rise_is_noticed():
    assert rise_before_fall(rows([900, 1000, 1200, 1500], [1400, 700]), 7) == pytest.approx(0.5)
    days = [100] * 7 + [120] * 7 + [150] * 7
    assert rise_before_fall(rows(days, [150] * 7 + [70] * 7), 1) == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("known", "ahead"),
    [
        ([1000, 1200, 1500], [1600, 1400]),  # no clear fall
        ([1000, 1500, 1480], [1200, 700]),  # the counts have turned
        ([4, 6, 9], [5, 2]),  # chance
        ([1000, None, 1500], [1200, 700]),
        ([1200, 1500], [700]),
    ],
)
def test_other_courses_draw_no_warning(known, ahead):
    assert rise_before_fall(rows(known, ahead), 7) is None
