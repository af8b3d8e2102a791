"""Outcomes of units over periods, with each unit's start of treatment."""

from __future__ import annotations

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np
import polars as pl

from epiwerk.core.arrays import Floats, Indices, Mask
from epiwerk.core.text.phrases import EPOCH, day_text, first_few


@dataclass(frozen=True, eq=False)
class History:
    """The outcome in all periods read, before any sum or logarithm; per 100,000 if `people` are known."""

    values: Floats  # units x those periods
    columns: Indices  # of the panel's own periods among them
    week: int  # the number of periods in a week, if they are days or weeks; otherwise 0
    quantity: str


@dataclass(frozen=True, eq=False)
class Panel:
    """Rows of observations. A unit may have several rows in a period, or none."""

    unit: Indices
    period: Indices
    outcome: Floats  # NaN where missing
    weight: Floats
    covariates: Floats  # rows x covariates
    units: pl.Series  # their names
    times: pl.Series  # the periods in order: numbers, dates or words
    start: Floats  # each unit's first treated period; infinite for the untreated
    cluster: Indices  # of each unit
    quantity: str  # the outcome in words
    names: Mapping[str, str]  # of units that are codes
    groups_known: bool = True  # false if units had to go because their group could not be told
    history: History | None = None
    people: Floats | None = None  # of each unit, where populations are known
    codes: Mapping[str, str] = field(default_factory=dict)  # of units that are names
    neighbours: Mapping[str, Sequence[str]] = field(default_factory=dict)  # of the units on a map
    interval: str = ""  # of a surveillance file, whose dates are the last days of their "week" or "month"
    raw_counts: bool = False  # those of a surveillance file without populations
    added_up: bool = False  # outcomes are logarithms, and the effect is that on the treated units' total

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.units), len(self.times)

    @property
    def ever(self) -> Mask:
        """The units that are treated at some time."""
        return np.isfinite(self.start)

    @property
    def treated(self) -> Mask:
        """The rows under treatment."""
        return self.period >= self.start[self.unit]

    @cached_property
    def cohorts(self) -> list[int]:
        """The periods in which treatment starts."""
        return [int(start) for start in np.unique(self.start[self.ever])]

    @cached_property
    def cluster_counts(self) -> tuple[int, int]:
        """How many clusters hold treated units, and how many hold units that serve as controls."""
        control = self.start > self.cohorts[0]
        return len(np.unique(self.cluster[self.ever])), len(np.unique(self.cluster[control]))

    @cached_property
    def error_source(self) -> Literal["clusters", "placebos", "rows", "none"]:
        """What a difference-in-differences can take its uncertainty from."""
        treated, controls = self.cluster_counts
        if min(treated, controls) > 1:
            return "clusters"
        if len(self.cohorts) > 1:
            return "none"
        if treated == 1 and controls > 2:
            return "placebos"
        return "rows" if np.median(self.cell_rows) > 1 else "none"

    @property
    def never_negative(self) -> bool:
        """Whether the outcome seems to be a count or a rate. A few negative values may be corrections."""
        return bool((self.outcome < 0).mean() < 0.01)

    @cached_property
    def cell_rows(self) -> Floats:
        return self.cell_sums(np.ones(len(self.unit)))

    @cached_property
    def cell_weights(self) -> Floats:
        return self.cell_sums(self.weight)

    def cell_sums(self, values: Floats) -> Floats:
        """The sum of the rows' values in each cell, as units x periods."""
        units, periods = self.shape
        return sums(self.unit * periods + self.period, values, units * periods).reshape(self.shape)

    def cell_means(self, values: Floats) -> Floats:
        """Units x periods, weighted; NaN where there is no row."""
        return ratio(self.cell_sums(self.weight * values), self.cell_weights)

    def keep(self, rows: Mask) -> Panel:
        """These rows, without the units and periods that have none left."""
        units, unit = np.unique(self.unit[rows], return_inverse=True)
        periods, period = np.unique(self.period[rows], return_inverse=True)
        start = np.searchsorted(periods, self.start[units]).astype(float)
        past = self.history
        return replace(
            self,
            history=past and replace(past, values=past.values[units], columns=past.columns[periods]),
            people=None if self.people is None else self.people[units],
            unit=unit,
            period=period,
            outcome=self.outcome[rows],
            weight=self.weight[rows],
            covariates=self.covariates[rows],
            units=self.units.gather(units),
            times=self.times.gather(periods),
            start=np.where(start < len(periods), start, np.inf),
            cluster=np.unique(self.cluster[units], return_inverse=True)[1],
        )

    def opening(self, period: int) -> object:
        """The period for a sentence that says "from": its first day, where that is known."""
        time = self.times[period]
        if not isinstance(time, dt.date):
            return time
        if months := {"month": 1, "quarter": 3}.get(self.interval):
            return time.replace(month=time.month - (time.month - 1) % months, day=1)
        return time - dt.timedelta(6 if self.interval == "week" else 0)

    def named(self, units: Mask | Indices) -> str:
        """A few of these units, for a sentence."""
        chosen = self.units.gather(np.unique(np.arange(len(self.units))[units]))
        return some([self.label(unit) for unit in chosen])

    def label(self, unit: str) -> str:
        return f"{self.names[unit]} ({unit})" if unit in self.names else unit

    def with_names(self, frame: pl.DataFrame) -> pl.DataFrame:
        """Put the names, if any are known, beside a table's first column `unit`."""
        names = pl.Series("name", [self.names.get(unit) for unit in frame["unit"]], dtype=pl.String)
        return frame.clone().insert_column(1, names) if self.names else frame


def sums(index: Indices, values: Floats, size: int = 0) -> Floats:
    """The sum of the values under each index."""
    return np.bincount(index, values, size).astype(float, copy=False)


def ratio(above: Floats, below: Floats) -> Floats:
    """The quotient, or NaN where the divisor is zero."""
    return above / np.where(below == 0, np.nan, below)


def mean_of(values: Floats) -> Floats:
    """Along the last axis, without the NaNs; NaN where nothing is left."""
    return ratio(np.nansum(values, axis=-1), np.isfinite(values).sum(axis=-1))


def some(names: Sequence[object], most: int = 6) -> str:
    """A few units or periods, for a sentence."""
    return first_few(
        (day_text((n - EPOCH).days, dated=True) if isinstance(n, dt.date) else n for n in names), most
    )
