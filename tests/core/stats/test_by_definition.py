"""Published methods against plain loops written from their definitions. These need no outside files."""

import math
import statistics

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from epiwerk.core.stats import (
    aberrations,
    baseline,
    delays,
    growth,
    intervals,
    moving_epidemic,
    reproduction,
    scores,
)
from epiwerk.core.stats.censored_delays import FittedDelay
from epiwerk.core.stats.offspring import fit_offspring

seeded = pytest.mark.parametrize("seed", range(4))


@seeded
def test_coris_posterior_has_a_gamma_prior_of_mean_5_and_sd_5(seed):
    cases, weights = np.random.default_rng(seed).poisson(3, 25).astype(float), np.array([0, 0.2, 0.5, 0.3])
    found = reproduction.cori(cases, weights)
    for end in range(7, 25):
        week = range(end - 6, end + 1)
        pressure = sum(weights[lag] * cases[day - lag] for day in week for lag in range(min(day, 3) + 1))
        posterior = stats.gamma(1 + sum(cases[week]), scale=1 / (1 / 5 + pressure))
        assert [each[end] for each in (found.mean, found.sd, found.low, found.high)] == pytest.approx(
            [posterior.mean(), posterior.std(), *posterior.interval(0.95)]
        )
    assert np.isnan(found.mean[:7]).all()


def test_a_serial_interval_is_a_day_plus_a_gamma_variable_split_between_days():
    density = stats.gamma((1.6 / 1.5) ** 2, scale=1.5**2 / 1.6, loc=1).pdf
    expected = [
        integrate.quad(lambda x, day=day: density(x) * (1 - abs(x - day)), day - 1, day + 1, points=[day])[0]
        for day in range(8)
    ]
    assert delays.gamma_weights(2.6, 1.5)[:8] == pytest.approx(expected, abs=1e-7)


def test_rkis_two_ratios():
    x = np.random.default_rng(0).poisson(50, 20).astype(float)
    assert reproduction.rki_4d(x)[12] == pytest.approx(sum(x[9:13]) / sum(x[5:9]))
    assert reproduction.rki_7d(x)[12] == pytest.approx(sum(x[7:14]) / sum(x[3:10]))


def test_ears_c1():
    x = np.random.default_rng(0).poisson(9, 30).astype(float)
    found = aberrations.ears_c1(x, 0.05)
    limits = [statistics.mean(x[t - 7 : t]) + 1.644854 * statistics.stdev(x[t - 7 : t]) for t in range(7, 30)]
    assert found.upper[7:] == pytest.approx(limits)
    assert found.alarm[7:].tolist() == (x[7:] > limits).tolist()


def quasi_poisson(y, x, weights):
    """By a general root finder: coefficients, means, Pearson's dispersion and the unscaled covariance."""
    start = [math.log(y.mean()), 0][: x.shape[1]]
    beta = optimize.fsolve(lambda b: x.T @ (weights * (y - np.exp(x @ b))), start, xtol=1e-10)
    mean = np.exp(x @ beta)
    dispersion = (weights * (y - mean) ** 2 / mean).sum() / (len(y) - x.shape[1])
    return beta, mean, dispersion, np.linalg.inv(x.T @ np.diag(weights * mean) @ x)


def farrington_limit(counts, week):
    lags = np.array([side - back for back in (52, 104, 157) for side in range(-3, 4)])
    y = counts[week + lags]
    for x in (np.column_stack([np.ones(21), lags]), np.ones((21, 1))):
        _, mean, dispersion, covariance = quasi_poisson(y, x, np.ones(21))
        leverage = np.diag(x @ covariance @ x.T) * mean
        anscombe = 1.5 * (y ** (2 / 3) - mean ** (2 / 3)) / mean ** (1 / 6)
        anscombe /= np.sqrt(max(dispersion, 1) * (1 - leverage))
        weights = np.array([each**-2 if each > 2.58 else 1 for each in anscombe])
        beta, _, dispersion, covariance = quasi_poisson(y, x, weights / weights.mean())
        expected = math.exp(beta[0])
        p = 2 * stats.t.sf(abs(beta[-1]) / math.sqrt(dispersion * covariance[-1, -1]), 21 - x.shape[1])
        if p < 0.05 and expected <= y.max():
            break
    tau = max(dispersion, 1) + dispersion * expected * covariance[0, 0]
    return expected * (1 + 2 / 3 * stats.norm.ppf(0.99) * math.sqrt(tau / expected)) ** 1.5


@pytest.mark.parametrize(("level", "trend"), [(1, 0), (20, 0), (20, 0.003), (60, -0.002), (3, 0.015)])
def test_farrington_with_former_outbreaks_and_trends(level, trend):
    random, weeks = np.random.default_rng(1), np.arange(160, 230)
    means = level * np.exp(trend * np.arange(230)) * random.choice([1, 2.5], 230, p=[0.95, 0.05])
    counts = random.poisson(means).astype(float)
    found, limits = aberrations.farrington(counts, weeks), [farrington_limit(counts, week) for week in weeks]
    assert found.upper == pytest.approx(limits, rel=1e-5)
    pairs = zip(weeks, limits, strict=True)
    assert found.alarm.tolist() == [counts[t] > up and sum(counts[t - 3 : t + 1]) >= 5 for t, up in pairs]


def test_no_alarm_for_fewer_than_five_cases_in_four_weeks():
    counts = np.resize([1.0, 0, 0, 0, 0, 0, 0], 200)
    alarms = []
    for recent in ([1, 0, 0, 0, 4], [0, 1, 0, 0, 4]):
        counts[-5:] = recent
        alarms += aberrations.farrington(counts, np.array([199])).alarm.tolist()
    assert alarms == [False, True]


def epidemic_of(season):
    """The weeks that hold most of a season, up to the length at which one more adds less than 2.8%."""
    lengths = np.arange(len(season) + 1)
    runs = [[sum(season[first : first + n]) for first in range(len(season) - n + 1)] for n in lengths]
    shares = np.array([max(each) for each in runs]) / sum(season)
    smooth = [np.polyfit(lengths - n, shares, 1, w=np.exp(-((lengths - n) ** 2) / 4))[1] for n in lengths]
    length = next(n for n in lengths if smooth[n + 1] - smooth[n] < 0.028)
    return int(np.argmax(runs[length])), length


@seeded
def test_the_moving_epidemic_method(seed):
    random, week = np.random.default_rng(seed), np.arange(33)
    seasons = np.array(
        [
            random.gamma(30, 1 / 30, 33)
            * (15 + random.uniform(100, 600) * np.exp(-((week - peak) ** 2) / 20))
            for peak in random.uniform(14, 22, 6)
        ]
    )
    before, within = [], []
    for season in seasons:
        first, length = epidemic_of(season)
        before += sorted(season[:first])[-5:]  # 30 values from six seasons
        within += sorted(np.log(season[first : first + length]))[-5:]
    epidemic = statistics.NormalDist.from_samples(before).inv_cdf(0.95)
    levels = [math.exp(statistics.NormalDist.from_samples(within).inv_cdf(p)) for p in (0.4, 0.9, 0.975)]
    assert moving_epidemic.thresholds(seasons) == pytest.approx([epidemic, *levels])


@pytest.mark.parametrize("observed", [-3.0, 0.2, 1.1, 9.0])
def test_the_weighted_interval_score_is_brachers_sum_of_interval_scores(observed):
    alphas, total = [0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9], abs(observed) / 2
    for alpha in alphas:
        low, high = stats.norm.interval(1 - alpha)
        total += alpha / 2 * (high - low + 2 / alpha * (max(low - observed, 0) + max(observed - high, 0)))
    found = scores.weighted_interval_score(observed, stats.norm.ppf(scores.HUB_LEVELS), scores.HUB_LEVELS)
    assert found == pytest.approx(total / (len(alphas) + 0.5))


@pytest.mark.parametrize("successes", [0, 3, 19, 20])
def test_binomial_intervals_equal_scipys(successes):
    test = stats.binomtest(successes, 20)
    assert intervals.clopper_pearson(successes, 20 - successes) == pytest.approx(tuple(test.proportion_ci()))
    centre, half = intervals.wilson(successes, 20)
    assert (centre - half, centre + half) == pytest.approx(test.proportion_ci(method="wilson"), abs=1e-4)


def test_the_epidemics_of_many_noisy_seasons():
    random, week = np.random.default_rng(5), np.arange(30)
    seasons = random.gamma(4, 1, (25, 30)) * (
        1 + 30 * np.exp(-((week - 15) ** 2) / random.uniform(3, 60, (25, 1)))
    )
    assert list(zip(*moving_epidemic.epidemic_periods(seasons), strict=True)) == list(
        map(epidemic_of, seasons)
    )


def gamma_delay(mean, sd):
    return FittedDelay("gamma", np.log([mean, sd / mean]), np.zeros((2, 2)), 0, mean, mean)


def test_a_delay_between_two_dates_starts_at_any_time_of_its_day():
    cdf, days = stats.gamma((5 / 2) ** 2, scale=2**2 / 5).cdf, np.arange(12.0)
    expected = [integrate.quad(cdf, day, day + 1)[0] for day in days]
    assert gamma_delay(5, 2).seen_within(days) == pytest.approx(expected, abs=1e-9)


def test_r_and_k_of_offspring_have_profile_likelihood_intervals():
    secondary = np.random.default_rng(0).negative_binomial(0.5, 0.5 / (0.5 + 1.5), 150)
    found = fit_offspring(secondary, np.full(150, 300), gamma_delay(5, 2))

    def height(r, k):
        return stats.nbinom.logpmf(secondary, k, k / (k + r)).sum()

    def profile(r):
        return -optimize.minimize_scalar(lambda k: -height(r, k), bounds=(0.05, 20)).fun

    top = profile(secondary.mean())
    assert found.r == pytest.approx(secondary.mean(), rel=1e-4)
    assert height(found.r, found.k) == pytest.approx(top, abs=0.01)
    assert [top - profile(found.r_low), top - profile(found.r_high)] == pytest.approx([1.92, 1.92], abs=0.02)
    assert all(1.92 <= top - height(found.r, k) < 2.4 for k in (found.k_low, found.k_high))  # a grid's step


def test_expected_deaths_carry_on_the_whole_trend_of_five_years():
    deaths = 2000 * 1.04 ** (np.arange(313)[None] / 52.18)
    found = baseline.seasonal_baseline(deaths, np.ones(313, dtype=bool), plain=True)
    assert found.expected[0, -1] == pytest.approx(deaths[0, -1], rel=1e-3)


def test_a_count_doubles_in_its_doubling_time():
    rates = np.array([0.1, -0.03])
    assert np.exp(rates * growth.doubling_time(rates)) == pytest.approx([2, 2])
