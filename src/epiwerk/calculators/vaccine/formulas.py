"""Vaccine arithmetic. Efficacy is 1 minus a ratio of risks, rates or odds, and every interval covers 95%."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields

from epiwerk.core.stats.intervals import Z_95, clopper_pearson

_MOST_LOG_RATIO = 80.0  # the logarithm of a ratio beyond any that counts can give


def efficacy(vaccinated: float, unvaccinated: float) -> float:
    """From two risks or rates. NaN if the unvaccinated have none."""
    return 1 - vaccinated / unvaccinated if unvaccinated else math.nan


def vaccinated_share(coverage: float, efficacy: float) -> float:
    """The share of patients who are vaccinated."""
    left = 1 - coverage * efficacy
    return coverage * (1 - efficacy) / left if left else math.nan


@dataclass(frozen=True)
class Groups:
    """The cases of two groups, and their sizes: people, person-time, population shares, or controls."""

    vaccinated_cases: float
    unvaccinated_cases: float
    vaccinated: float
    unvaccinated: float

    @property
    def cases(self) -> float:
        return self.vaccinated_cases + self.unvaccinated_cases

    @property
    def size(self) -> float:
        return self.vaccinated + self.unvaccinated

    @property
    def unbounded(self) -> bool:
        """Whether the ratio is infinite, which leaves the efficacy an upper limit but no estimate."""
        return not self.unvaccinated_cases * self.vaccinated and self.vaccinated_cases * self.unvaccinated > 0

    @property
    def efficacy(self) -> float:
        return efficacy(self.vaccinated_cases * self.unvaccinated, self.unvaccinated_cases * self.vaccinated)

    def rate_interval(self, prior: tuple[float, float] | None = None) -> tuple[float, float]:
        """From the vaccinated share of the cases: Clopper and Pearson's limits, or a Beta posterior's."""
        least, most = map(float, clopper_pearson(self.vaccinated_cases, self.unvaccinated_cases, prior))
        low, high = (Groups(x, 1 - x, self.vaccinated, self.unvaccinated).efficacy for x in (most, least))
        return low, high

    def risk_interval(self) -> tuple[float, float]:
        """Koopman's score interval, which also holds where a group has no case. The sizes are people."""
        return self._limits(self._score)

    def odds_interval(self) -> tuple[float, float]:
        """Cornfield's score interval, without a continuity correction. The sizes are controls."""
        return self._limits(self._odds_score)

    def _limits(self, statistic: Callable[[float], float]) -> tuple[float, float]:
        low = self._limit(statistic, -Z_95) if self.unvaccinated_cases * self.vaccinated else math.nan
        return low, self._limit(statistic, Z_95) if self.vaccinated_cases * self.unvaccinated else 1.0

    def _odds_score(self, ratio: float) -> float:
        """The score statistic for an odds ratio, from the table that has it and the same margins.

        That table moves x from each of the cells a and d to b and c: (a - x)(d - x) = ratio (b + x)(c + x).
        """
        a, b, c, d = self.vaccinated_cases, self.unvaccinated_cases, self.vaccinated, self.unvaccinated
        linear, constant = a + d + ratio * (b + c), a * d - ratio * b * c
        root = (a - d) ** 2 + (ratio * (b - c)) ** 2 + 2 * ratio * ((a + d) * (b + c) + 2 * (a * d + b * c))
        x = 2 * constant / (linear + math.sqrt(root))
        return x * math.sqrt(sum(1 / max(cell, 1e-300) for cell in (a - x, b + x, c + x, d - x)))

    @staticmethod
    def _limit(statistic: Callable[[float], float], score: float) -> float:
        low, high = -_MOST_LOG_RATIO, _MOST_LOG_RATIO
        for _ in range(70):
            middle = (low + high) / 2
            low, high = (middle, high) if statistic(math.exp(middle)) > score else (low, middle)
        return -math.expm1(low)

    def _score(self, ratio: float) -> float:
        """The score statistic for a risk ratio, with the risks estimated under that ratio."""
        a, b, m, n = self.vaccinated_cases, self.unvaccinated_cases, self.vaccinated, self.unvaccinated
        linear = ratio * (m + b) + a + n
        risk = 2 * self.cases / (linear + math.sqrt(max(linear**2 - 4 * ratio * self.size * self.cases, 0)))
        variance = ratio * risk * ((1 - ratio * risk) / m + ratio * (1 - risk) / n)
        return (a / m - ratio * b / n) / math.sqrt(max(variance, 1e-300))


def pooled(strata: Sequence[Groups]) -> Groups:
    """The strata added up, as if they were one."""
    return Groups(*(sum(getattr(each, field.name) for each in strata) for field in fields(Groups)))


def homogeneity(strata: Sequence[Groups], *, people: bool, controls: bool) -> float:
    """The p-value of Woolf's test that the strata share one ratio. Half a case is added to each count."""
    from scipy.special import chdtrc

    terms = []
    for each in strata:
        if each.cases and each.vaccinated and each.unvaccinated:
            a, b = each.vaccinated_cases + 0.5, each.unvaccinated_cases + 0.5
            m, n = (size + controls / 2 + people for size in (each.vaccinated, each.unvaccinated))
            variance = 1 / a + 1 / b + (controls - people) * (1 / m + 1 / n)
            terms.append((math.log(a * n / (b * m)), 1 / max(variance, 1e-300)))
    if len(terms) < 2:
        return math.nan
    mean = sum(x * weight for x, weight in terms) / sum(weight for _, weight in terms)
    return float(chdtrc(len(terms) - 1, sum(weight * (x - mean) ** 2 for x, weight in terms)))


def standardised(strata: Sequence[Groups]) -> float:
    """The vaccinated's cases against those expected at each stratum's unvaccinated rate.

    This equals the crude efficacy unless the strata differ in both coverage and risk.
    """
    if not all(each.unvaccinated for each in strata):
        return math.nan
    expected = sum(each.vaccinated * each.unvaccinated_cases / each.unvaccinated for each in strata)
    return efficacy(sum(each.vaccinated_cases for each in strata), expected)


def adjusted_odds(strata: Sequence[Groups]) -> tuple[float, float, float]:
    """From Mantel and Haenszel's common odds ratio, with the interval of Robins, Breslow and Greenland."""
    terms = [
        (
            each.vaccinated_cases * each.unvaccinated / n,
            each.unvaccinated_cases * each.vaccinated / n,
            (each.vaccinated_cases + each.unvaccinated) / n,
        )
        for each in strata
        if (n := each.cases + each.size)
    ]
    top, bottom = sum(r for r, _, _ in terms), sum(s for _, s, _ in terms)
    if not top or not bottom:
        return efficacy(top, bottom), math.nan, math.nan
    variance = sum((p / top + (1 - p) / bottom) * (r / top + s / bottom) for r, s, p in terms) / 2
    factor = math.exp(min(Z_95 * math.sqrt(variance), _MOST_LOG_RATIO))
    return efficacy(top, bottom), efficacy(top * factor, bottom), efficacy(top / factor, bottom)


def adjusted(strata: Sequence[Groups], *, people: bool) -> tuple[float, float, float]:
    """Mantel and Haenszel's common efficacy, with Greenland and Robins's interval for risks or for rates."""
    top = sum(each.vaccinated_cases * each.unvaccinated / each.size for each in strata)
    bottom = sum(each.unvaccinated_cases * each.vaccinated / each.size for each in strata)
    if not top or not bottom:
        return efficacy(top, bottom), math.nan, math.nan
    variance = sum(
        each.vaccinated * each.unvaccinated * each.cases / each.size**2
        - people * each.vaccinated_cases * each.unvaccinated_cases / each.size
        for each in strata
    )
    factor = math.exp(min(Z_95 * math.sqrt(max(variance, 0) / top / bottom), _MOST_LOG_RATIO))
    return efficacy(top, bottom), efficacy(top * factor, bottom), efficacy(top / factor, bottom)
