"""The bundled examples against the figures of the source studies.

The studies print few digits. The figures here were computed from their equations outside epiwerk, and
docs/validation.md sets them beside the published ones. `sirdk` solves one study's again in a plain loop.
"""

import tomllib
from functools import cache

import numpy as np
import polars as pl
import pytest

import epiwerk

STRATEGIES = ("ignore", "shutdown", "ignore-shutdown-relax")
LEAVING_RATE = 10 / 365 + 0.005  # the paper's omega: recovery and death


@cache
def tables(example):
    return epiwerk.run(example).tables


def rows(table, scenario, example="three-strategies"):
    return tables(example)[table].filter(pl.col("scenario") == scenario)


def path(variable, scenario, example="three-strategies"):
    return rows("series", scenario, example)[variable].to_numpy()


def printed(figure):
    """Equal to any number that rounds to the digits of this text."""
    decimals = len(figure.partition(".")[2])
    return pytest.approx(float(figure), abs=0.5 * 10**-decimals)


def for_each_strategy(*figures):
    return pytest.mark.parametrize(("strategy", "expected"), list(zip(STRATEGIES, figures, strict=True)))


def crossings(quantity, strategy):
    found = rows("crossings", strategy).filter(pl.col("quantity") == quantity)
    return found.select("direction", "day").rows()


def four_day_ratio(counts, day):
    """The RKI's estimate of R: the last four days over the four before."""
    return counts[day - 3 : day + 1].sum() / counts[day - 7 : day - 3].sum()


def sirdk(contacts):
    """Tödter's equations in Euler steps of a day, with the share of usual `contacts` on each day."""
    s, i, r, d, staff, gamma, days = 997, 3, 0, 0, 50, 10 / 365, []
    for day in range(201):
        days.append((s, i, r, d))
        new, dying = (
            contacts(day) * 100 / 365 * s * i / 1000,
            0.005 * i + 0.025 * max(i - 10 * min(40, staff), 0),
        )
        staff += gamma * (50 - staff) - 0.06 * i / 1000 * staff
        s, i, r, d = s - new, i + new - gamma * i - dying, r + gamma * i, d + dying
    return np.array(days).T


class TestThreeStrategies:
    @for_each_strategy(
        lambda day: 1,
        lambda day: 1 / 3,
        lambda day: 1 if day < 23 else np.interp(day, [50, 67], [1 / 3, 2 / 3]),
    )
    def test_every_day_equals_a_plain_loop(self, strategy, expected):
        assert np.array([path(name, strategy) for name in "SIRD"]) == pytest.approx(sirdk(expected), rel=1e-9)

    @pytest.mark.parametrize(
        ("column", "figures"),
        [
            ("peak_day", ("34.0", "111.0", "41.0")),
            ("peak_infected", ("612.7", "282.0", "380.8")),
            ("deaths", ("259.6", "131.8", "168.1")),
            ("capacity_deaths", ("125.0", "0.000", "19.7")),
            ("days_over_capacity", ("33", "0", "33")),
            ("loss_index", ("0.333", "0.186", "0.262")),
            ("final_S", ("0.4", "87.9", "11.4")),
            ("final_I", ("2.8", "58.4", "7.6")),
        ],
    )
    def test_summary(self, column, figures):
        summary = tables("three-strategies")["summary"]
        assert tuple(summary["scenario"]) == STRATEGIES
        assert summary[column].to_list() == [printed(figure) for figure in figures]

    def test_r0_counts_a_shutdown_from_day_0(self):
        assert rows("summary", "shutdown")["r0"].item() == printed("2.819")

    @for_each_strategy([("above", 26), ("below", 59)], [], [("above", 37), ("below", 70)])
    def test_days_over_capacity(self, strategy, expected):
        assert crossings("capacity", strategy) == expected

    @for_each_strategy(35, 111, 42)
    def test_first_day_with_r_below_1(self, strategy, expected):
        assert crossings("r_effective", strategy)[0] == ("below", expected)
        assert np.argmax(path("r_effective", strategy) < 1) == expected

    @for_each_strategy("14.0", "12.2", "38.9")
    def test_doubling_time_on_day_30(self, strategy, expected):
        assert path("doubling_time", strategy)[30] == printed(expected)

    @for_each_strategy((13, 13, 54, 20), (52, 13, 29, 5), (20, 15, 54, 11))
    def test_dwell_shares(self, strategy, expected):
        shares = dict(rows("dwell", strategy).select("compartment", "share").rows())
        assert tuple(round(100 * shares[compartment]) for compartment in "SIRD") == expected

    def test_capacity_wears_down_and_returns(self):
        assert np.flatnonzero(path("K", "ignore") < 400).tolist() == list(range(30, 119))

    def test_growth_gives_r_exactly_one_step_back(self):
        estimate = 1 + path("growth", "shutdown")[1:] / LEAVING_RATE
        np.testing.assert_allclose(estimate, path("r_effective", "shutdown")[:-1], rtol=1e-6)

    def test_four_day_ratio_falls_short_of_the_true_r(self):
        assert path("r_effective", "shutdown")[30] == printed("2.752")
        assert four_day_ratio(path("infections", "shutdown"), 30) == printed("1.24")

    def test_four_day_ratio_has_a_pole_on_prevalence_but_not_on_infections(self):
        changes = np.diff(path("I", "shutdown"), prepend=np.nan)
        infections = path("infections", "shutdown")
        assert [four_day_ratio(changes, day) for day in (117, 118)] == [printed("-9.94"), printed("6.72")]
        assert [four_day_ratio(infections, day) for day in (117, 118)] == [printed("0.898"), printed("0.895")]

    def test_undetected_share_is_the_immunised_share_when_nobody_is_confirmed(self):
        r0 = rows("summary", "shutdown")["r0"].item()
        undetected = 1 - path("r_effective", "shutdown") / r0
        np.testing.assert_allclose(undetected, path("immunised_share", "shutdown"), atol=1e-6)

    @pytest.mark.parametrize(("r0", "expected"), [(2, "0.648"), (3, "0.764")])
    def test_undetected_share_that_brings_r_down_to_0_7(self, r0, expected):
        population, confirmed = 83e6, 183_000
        scenario = {"model": "sir", "days": 1, "population": population}
        scenario["parameters"] = {"beta": r0 / 10, "gamma": 0.1}
        scenario["initial"] = {"I": 1, "R": population * (1 - 0.7 / r0) - 1}
        start = epiwerk.run(scenario).tables["series"].row(0, named=True)
        assert start["r_effective"] == pytest.approx(0.7)
        assert start["immunised_share"] - confirmed / population == printed(expected)

    def test_errors_of_a_diagnostic_test(self):
        prevalence = path("I", STRATEGIES[2]) / (1000 - path("D", STRATEGIES[2]))
        assert ((1 - 0.98) * (1 - prevalence)).min() == printed("0.01204")
        assert ((1 - 0.80) * prevalence).max() == printed("0.07956")


class TestGermanyAndEstonia:
    @pytest.mark.parametrize(
        ("example", "scenario", "deaths"),
        [
            ("germany-first-wave", "unchecked", "2105087"),
            ("germany-first-wave", "lockdown", "51745"),
            ("germany-first-wave", "later-lockdown", "60563"),
            ("germany-2021", "light-lockdown", "127460"),
            ("germany-2021", "lockdown", "45205"),
            ("germany-2021", "lockdown-and-vaccination", "32245"),
            ("germany-2021", "variant", "64368"),
            ("germany-2021", "variant-and-opening", "453449"),
            ("estonia-2021", "vaccination", "1464"),
            ("estonia-2021", "variant", "1904"),
            ("estonia-2021", "variant-and-faster-vaccination", "1595"),
        ],
    )
    def test_deaths(self, example, scenario, deaths):
        assert rows("summary", scenario, example)["deaths"].item() == printed(deaths)

    @pytest.mark.parametrize(
        ("example", "scenario", "weekly_rate", "peak"),
        [
            ("germany-first-wave", "unchecked", 2.3, 2.97e6),
            ("germany-2021", "variant-and-opening", 1.5, 180_586),
            ("estonia-2021", "vaccination", 1.2, 1_387),
            ("estonia-2021", "variant", 1.3, 1_788),
        ],
    )
    def test_peak_rate_of_infection(self, example, scenario, weekly_rate, peak):
        """The study gives the rate at an instant, which tops the count of any whole day."""
        s, i, r, v = (path(compartment, scenario, example)[70:] for compartment in "SIRV")
        assert (weekly_rate / 7 * s * i / (s + i + r + v)).max() == pytest.approx(peak, rel=1e-3)

    def test_faster_vaccination(self):
        """The study pairs it with a higher rate. The example does not, so that it shows what it achieves."""
        name = "variant-and-faster-vaccination"
        study = epiwerk.run("germany-2021", scenario=name, set={"variant.set": 1.26 / 7}).tables
        assert study["summary"]["deaths"].item() == printed("68351")
        s, i, r, v = (study["series"][compartment].to_numpy()[70:] for compartment in "SIRV")
        assert (1.26 / 7 * s * i / (s + i + r + v)).max() == pytest.approx(17_722, rel=1e-3)
        faster, usual = (rows("summary", each, "germany-2021")["deaths"].item() for each in (name, "variant"))
        assert faster < usual

    def test_end_of_the_unchecked_epidemic(self):
        summary = rows("summary", "unchecked", "germany-first-wave")
        assert summary["final_S"].item() / 1e6 == printed("11.01")
        assert summary["final_R"].item() / 1e6 == printed("70.48")

    def test_campaign_ends_during_day_277(self):
        immune = path("V", "lockdown-and-vaccination", "germany-2021")
        assert immune[277] < 0.6 * 83.6e6 <= immune[278] == immune[-1]

    def test_rebound_peaks_on_day_113(self):
        assert 63 + path("infections", "variant", "germany-2021")[63:].argmax() == 113

    def test_peak_incidence(self):
        assert rows("summary", "light-lockdown", "germany-2021")["peak_incidence_7d"].item() == printed("143")
        unchecked = rows("summary", "unchecked", "germany-first-wave")
        assert unchecked["peak_incidence_7d"].item() == printed("24101")

    def test_peak_incidence_when_the_week_may_end_at_any_step(self):
        """At a tenth of the speed, each day of output is one of the study's steps."""
        (text,) = epiwerk.examples("germany-first-wave").provenance.texts.values()
        slowed = tomllib.loads(text) | {"days": 1500, "solver": {"method": "euler", "step": 1}}
        slowed["parameters"] |= {"beta": 2.3 / 70, "gamma": 1 / 70}
        series = epiwerk.run(slowed).tables["series"].filter(pl.col("scenario") == "unchecked")
        assert series["infections"].rolling_sum(70).max() / 83.6e6 * 100_000 == printed("24135")

    def test_r0_leaves_out_immunity_at_the_start(self):
        assert rows("summary", "lockdown", "germany-2021")["r0"].item() == pytest.approx(0.96)


def test_the_emergency_brake_comes_on_repeatedly_and_saves_lives():
    assert rows("measures", "emergency-brake", "emergency-brake").height > 1
    assert rows("runs", "emergency-brake", "emergency-brake")["deaths_averted"].min() > 0
