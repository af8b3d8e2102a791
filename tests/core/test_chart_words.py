"""Numbers in the description of a chart."""

from epiwerk.core.charts.description import value_in_words


def test_the_tail_of_a_wave_is_not_written_out_in_zeros():
    assert value_in_words(1.57e-46, False) == "1.57e-46"
    assert value_in_words(2e-12, True) == "2e-10%"
    assert [value_in_words(value, False) for value in (0, 0.0012)] == ["0", "0.0012"]
