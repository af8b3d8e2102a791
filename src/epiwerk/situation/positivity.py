"""Percent positive, where the file also says how many were tested."""

from dataclasses import dataclass, replace

import numpy as np

from epiwerk.core.arrays import Floats
from epiwerk.core.errors import InputError
from epiwerk.core.files import Source
from epiwerk.core.reading import DataOptions, read_series, read_table
from epiwerk.core.reading import vocabulary as v
from epiwerk.core.stats.intervals import clopper_pearson
from epiwerk.core.stats.windows import WEEK, ratio, trailing_sum
from epiwerk.situation.indicators import FALLING, RISING, IndicatorSeries
from epiwerk.situation.panel import RegionSeries, region_series_of
from epiwerk.situation.sources import Signal

_TESTS = v.Meaning(
    "tests? tested getestete? testungen tamponi specimens samples swabs proben pruebas testes muestras"
)
_PLAIN = v.Meaning("number num no n of all anzahl zahl der total performed done processed")
_MOST_ABOVE = (
    0.05  # of the periods may have more positives than tests, before the column is taken for another
)
_HIDING = 0.2  # the least change of the tests, in logarithms, that may hide a trend
_BY_TESTING = 0.5  # of the positives' change, in logarithms


@dataclass(frozen=True)
class Testing:
    """How tests and positives have changed since a period, as fractions."""

    since: int
    tests: float
    positive: float
    hides: bool = False  # the counts show no trend, where the share of positives does


@dataclass(frozen=True, eq=False)
class Positivity:
    """Arrays are the panel's regions x periods. In daily data they are of the 7 days that end with each."""

    source: str  # the column or label of the tests
    tests: Floats
    positive: Floats
    impossible: int  # periods with more positives than tests, which have no share

    @property
    def share(self) -> Floats:
        return ratio(self.positive, self.tests)

    @property
    def interval(self) -> tuple[Floats, Floats]:
        low, high = clopper_pearson(self.positive, self.tests - self.positive)
        return np.where(self.tests > 0, low, np.nan), np.where(self.tests > 0, high, np.nan)


def trend_of_testing(indicators: IndicatorSeries, found: Positivity | None, row: int) -> Testing | None:
    """Where the tests account for most of a rise or fall over the trend's window, or may hide one."""
    if found is None or not indicators.panel.is_count or indicators.stale[row]:
        return None
    side = {RISING: 1, FALLING: -1}.get(indicators.trends()[row] or "", 0)
    end = int(indicators.period_of("growth_rate")[row])
    start = end - (
        max(indicators.window - WEEK, WEEK) if indicators.panel.period == "day" else indicators.window - 1
    )
    if start < 0 or not (found.positive[row, [start, end]] > 0).all():
        return None
    tests, positive = (float(each[row, end] / each[row, start]) for each in (found.tests, found.positive))
    if side * np.log(tests) > side * _BY_TESTING * np.log(positive) > 0:
        return Testing(start, tests - 1, positive - 1)
    low, high = (each[row] for each in found.interval)
    moved = int(low[end] > high[start]) - int(high[end] < low[start])
    if moved not in (0, side) and -moved * np.log(tests) > _HIDING:
        return Testing(start, tests - 1, positive - 1, hides=True)
    return None


def without_tests(options: DataOptions) -> DataOptions:
    """Given beside the positives, the column of tests is their denominator and no series of its own."""
    rest = tuple(name for name in options.column if not _counts_tests(name))
    return replace(options, column=rest) if rest else options


def positivity_of(panel: RegionSeries, file: Source, options: DataOptions) -> Positivity | None:
    """For counts of positives or cases, and for a share of positives. None unless the tests fit them."""
    quantity, read = panel.quantity, panel.read
    is_share = quantity.form == "share" and quantity.of == "detections" and quantity.per is not None
    if not (is_share or (panel.is_count and quantity.of in ("cases", "detections"))):
        return None
    if read.cases or read.dating.known_by or (isinstance(file, str) and file == "-"):
        return None
    try:
        if (chosen := _choice_of_tests(panel, file, options)) is None:
            return None
        other = read_series(file, chosen[1])
        tested = region_series_of({"cases": Signal(other, next(iter(other.counts)))}, cut=False)
    except InputError:
        return None
    if not tested.is_count or tested.period != panel.period:
        return None
    tests = np.full(panel.values.shape, np.nan)
    _, ours, theirs = np.intersect1d(panel.days, tested.days, return_indices=True)
    rows = {region: row for row, region in enumerate(tested.regions[: tested.file_rows])}
    for row, region in enumerate(panel.regions[: panel.file_rows]):
        if region in rows:
            tests[row, ours] = tested.values[rows[region], theirs]
    positive = np.rint(panel.values * tests / (quantity.per or 1)) if is_share else panel.values.copy()
    if panel.overall == panel.file_rows:  # of the regions that have both, so that the two sums match
        both = np.isfinite(positive + tests) & panel.is_part[:, None]
        for values in (positive, tests):
            values[-1] = np.where(both.any(0), np.where(both, values, 0).sum(0), np.nan)
    if panel.period == "day":
        positive, tests = trailing_sum(positive, WEEK), trailing_sum(tests, WEEK)
    usable, above = (positive >= 0) & (positive <= tests), positive > tests
    if not (usable & (positive < tests)).any() or above.sum() > max(1, _MOST_ABOVE * usable.sum()):
        return None
    return Positivity(
        chosen[0], np.where(usable, tests, np.nan), np.where(usable, positive, np.nan), int(above.sum())
    )


def _counts_tests(name: str) -> bool:
    """All tests, and not those of one kind, the positive ones or a rate."""
    plain = (_TESTS, _PLAIN, v.NEW, v.CUMULATIVE)
    return name in _TESTS and all(any(word in each for each in plain) for word in v.words(name).split())


def _choice_of_tests(
    panel: RegionSeries, file: Source, options: DataOptions
) -> tuple[str, DataOptions] | None:
    """A column of their own, or in a long table another label in a column that `where` chooses from."""
    table = read_table(file, replace(options, where={}))
    options = replace(options, population=None, counts=None if panel.is_rate else options.counts)
    if names := [name for name in table.names if _counts_tests(name)]:
        name = min(names, key=lambda name: (name not in v.NEW, name in v.CUMULATIVE))
        tells = name in v.NEW or name in v.CUMULATIVE
        return name, replace(options, column=(name,), counts=None if tells else options.counts)
    for key in options.where:
        labels = table.distinct(table.column(key))
        if len(found := [label for label in labels if _counts_tests(label)]) == 1:
            return found[0], replace(options, where={**options.where, key: (found[0],)})
    return None
