"""A fall that only the model foresees is called so."""

import polars as pl
import pytest

from epiwerk.fitting.wave.review import rise_before_fall, steepens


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


@pytest.mark.parametrize(
    ("known", "ahead", "steeper"),
    [
        ([4000, 4000, 3900], [2500, 1100, 400, 100], True),
        ([4000, 2000, 1000], [500, 250, 120, 60, 20, 2], False),  # the fall goes on as it was
        ([4000, 6000, 9000], [11000, 12000, 11000, 9000], False),
        ([20, 20, 20], [10, 5, 2, 1], False),  # chance
        ([4000, None, 3900], [2500, 1100, 400, 100], False),
    ],
)
def test_a_fall_far_steeper_than_that_of_the_counts_is_noticed(known, ahead, steeper):
    assert steepens(rows(known, ahead), 7) is steeper
