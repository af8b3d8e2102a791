"""What the lead sentence counts, whom it names, and studies with small units or many starts."""

import datetime as dt
import sys
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import epiwerk
from epiwerk.effects import group_time
from epiwerk.effects.inference import inferences

sys.path.append(str(Path(__file__).parents[2]))

from audit._effect_adapters import answer
from audit._studies import Noise

MONDAY = dt.date(2021, 1, 4)


def town(number):
    return f"Town {chr(65 + number % 26)}{chr(97 + number // 26)}"


def file_of(counts, step=1):
    dates = np.datetime64(MONDAY) + step * np.arange(counts.shape[1]) + step - 1
    frame = pl.DataFrame({"date": dates, **{town(n): row for n, row in enumerate(counts)}})
    return frame.unpivot(index="date", variable_name="region", value_name="new_cases")


def starts(*days):
    return {town(n): MONDAY + dt.timedelta(day) for n, day in enumerate(days)}


def noisy(mean, units=20, periods=100):
    return np.random.default_rng(1).poisson(np.broadcast_to(mean, (units, periods)))


def lead(result):
    return result.tables["first_weeks"].row(0, named=True)


def test_an_effect_that_grows_is_a_ratio_of_totals():
    counts, days = np.full((20, 100), 80), (40, 43, 52)
    for unit, day in enumerate(days):
        counts[unit, day : day + 28] = np.repeat([80, 40, 8, 0], 7)
    early = lead(epiwerk.effect("did", file_of(counts), treated=starts(*days)))
    assert (early["observed"], early["expected"]) == pytest.approx((3 * 7 * 128, 3 * 28 * 80))


def test_regions_that_start_late_are_named():
    counts = noisy(50)
    result = epiwerk.effect("did", file_of(counts), treated=starts(40, 90, 97))
    assert lead(result)["observed"] == counts[0, 40:68].sum() + counts[1, 90:97].sum()
    text = result.findings[0].text
    assert "in Town Aa, Town Ba came" in text
    assert "compared for Town Ba," in text
    assert text.endswith("after the start: Town Ca.")


def test_where_all_are_treated_only_days_with_controls_count():
    counts = noisy(50, 12)
    result = epiwerk.effect("did", file_of(counts), treated=starts(40, 40, 50, *[60] * 9))
    assert lead(result)["days"] == 14
    assert lead(result)["observed"] == counts[:2, 40:54].sum() + counts[2, 50:57].sum()


def test_current_levels_are_averaged():
    counts = noisy(300)
    counts[0, :40] = 300
    result = epiwerk.effect("did", file_of(counts), treated=starts(40), counts="current")
    assert result.findings[0].code == "effect.first_weeks.mean"
    assert lead(result)["observed"] == pytest.approx(counts[0, 40:68].mean())


def test_weeks_are_counted_from_their_first_day():
    result = epiwerk.effect("did", file_of(noisy(50, periods=16), 7), treated=starts(58))
    assert sum("from 2021-03-01" in each.text for each in result.findings) == 2


def test_a_large_region_is_not_called_hard_hit():
    mean = np.geomspace(5, 200, 100) * np.array([30, *[1] * 19])[:, None]
    result = epiwerk.effect("synth", file_of(noisy(mean)), treated=starts(60))
    assert "or are large" in result.findings[0].text
    assert "--population" in result.findings[0].text
    assert not [each for each in result.findings if each.code.endswith(".assumptions")]


@pytest.mark.parametrize("method", ["did", "synth"])
def test_noise_alone_seldom_bars_a_conclusion(method):
    rng, design = np.random.default_rng(0), Noise(size=0.1, levels=0.2)
    assert sum(not answer(design(rng), method).conclusive for _ in range(50)) <= 6


def test_many_starts_in_two_years_of_days():
    counts, days = noisy(50, 60, 730), range(60, 690, 14)
    cells = epiwerk.effect("did", file_of(counts), treated=starts(*days)).tables["group_time"]
    change = counts[:, -1] - counts[:, days[-1] - 1]
    assert cells.height == 45 * 729
    assert cells["estimate"][-1] == pytest.approx(change[44] - change[45:].mean())
    assert ((cells["low"] < 0) & (cells["high"] > 0)).mean() == pytest.approx(0.95, abs=0.03)


def test_intervals_are_the_same_alone_and_together(monkeypatch):
    seen = []
    monkeypatch.setattr(
        "epiwerk.effects.present.tables.inferences",
        lambda many: inferences(seen.append(x) or x for x in many),
    )
    epiwerk.effect("did", file_of(noisy(50, periods=30)), treated=starts(12, 12, 20))
    assert np.array(list(inferences(seen))) == pytest.approx(np.array([each.inference for each in seen]))


def test_too_many_effects_are_refused_before_any_is_worked_out(monkeypatch):
    monkeypatch.setattr(group_time, "MOST_EFFECTS", 199)
    monkeypatch.setattr("epiwerk.effects.analysis.noise_model", None)
    with pytest.raises(epiwerk.InputError, match="limit is 199"):
        epiwerk.effect("did", file_of(noisy(50)), treated=starts(40, 50))


def test_a_cohort_that_counts_nothing_on_its_last_untreated_day_still_counts():
    counts = np.full((20, 68), 80) + noisy(2, periods=68)
    counts[0, 38], counts[0, 39], counts[0, 40:] = 164, 0, 41
    result = epiwerk.effect("did", file_of(counts), treated=starts(40, 47), scale="poisson")
    assert lead(result)["observed"] == counts[0, 40:].sum() + counts[1, 47:].sum()
    assert lead(result)["expected"] == pytest.approx(49 * 82, rel=0.02)
    warnings = [each.text for each in result.findings if each.level == "warning"]
    assert any(text.startswith("The summary leaves out Town Aa:") for text in warnings)


@pytest.mark.parametrize(("step", "level"), [(1, "warning"), (2, "note")])
def test_an_earlier_trend_is_a_warning_if_the_effect_goes_its_way(step, level):
    mean = np.full((40, 84), 300.0)
    mean[0] *= np.exp(-0.004 * np.arange(84)) * np.where(np.arange(84) < 56, 1, step)
    result = epiwerk.effect("did", file_of(noisy(mean, 40, 84)), treated=starts(56))
    assert [each.level for each in result.findings if "were not parallel" in each.text] == [level]
