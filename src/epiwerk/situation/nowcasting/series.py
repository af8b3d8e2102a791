"""From a nowcast's draws to daily values, 7-day sums and Rt, each with its interval."""

from dataclasses import replace

import numpy as np
import polars as pl

from epiwerk.core.arrays import Floats
from epiwerk.core.progress import Progress
from epiwerk.core.stats import dispersion
from epiwerk.core.stats.reproduction import Rt, cori, cori_by_period
from epiwerk.core.stats.rt import daily_rt, period_rt
from epiwerk.core.stats.scores import HUB_LEVELS
from epiwerk.core.stats.windows import WEEK, trailing_sum
from epiwerk.core.text.messages import message
from epiwerk.situation.nowcasting.chain_ladder import Nowcast, nowcast_of
from epiwerk.situation.nowcasting.triangle import Triangles
from epiwerk.situation.transmission import Transmission

NOWCAST_LABEL = message("nowcast.label.nowcast", "Nowcast")
_LEVELS = (0.5, 0.025, 0.975)
_RT_PATHS = 500
_LEAST_NOISE_KEPT = 0.5  # of its variance


def nowcast_regions(
    triangles: Triangles, step: int, transmission: Transmission
) -> tuple[dict[str, Nowcast], pl.DataFrame]:
    """Each region's nowcast, largest first, and a row for each region and period."""
    nowcasts, parts, progress = {}, [], Progress(NOWCAST_LABEL)
    for region, triangle in sorted(triangles.by_region.items(), key=lambda item: -item[1].counts.sum()):
        rng = np.random.default_rng(0)
        nowcasts[region] = nowcast_of(triangle, rng)
        values = _series(triangle.counts.sum(axis=1), nowcasts[region], step, transmission, rng)
        rows = pl.DataFrame({"date": triangles.days, "region": region})
        rows = rows.hstack(values.head(rows.height))
        if triangles.later:
            rows = rows.with_columns(final=triangles.later[region])
            rows = rows.with_columns(final_7d=pl.col("final").rolling_sum(WEEK)) if step == 1 else rows
        parts.append(rows)
        progress(len(parts) / len(triangles.by_region))
    return nowcasts, pl.concat(parts)


def quantiles_of(nowcasts: dict[str, Nowcast], triangles: Triangles) -> pl.DataFrame:
    """A row for each region, open period and level of the forecast hubs."""
    parts = []
    for region, nowcast in nowcasts.items():
        first = len(nowcast.expected) - nowcast.draws.shape[1]
        days = triangles.days[first:]
        values = np.quantile(nowcast.draws[:, : len(days)], HUB_LEVELS, axis=0).T
        columns = {
            "date": np.repeat(np.array(days, dtype=np.int64), len(HUB_LEVELS)),
            "quantile": np.tile(HUB_LEVELS, len(days)),
            "value": values.ravel(),
        }
        parts.append(pl.DataFrame(columns).insert_column(1, pl.lit(region).alias("region")))
    return pl.concat(parts)


def _series(
    reported: Floats, nowcast: Nowcast, step: int, transmission: Transmission, rng: np.random.Generator
) -> pl.DataFrame:
    """A row for each period. Sums and Rt are taken along each draw, and only then reduced to quantiles."""
    draws, weights = nowcast.draws, transmission.serial_interval.weights
    open_rows = draws.shape[1]
    lookback = int(np.searchsorted(np.cumsum(weights), 0.9999)) // step + 2 * WEEK  # periods that Rt needs
    complete = reported[:-open_rows][-lookback:]
    paths = np.hstack([np.tile(complete, (len(draws), 1)), draws])

    def rt_of(cases: Floats) -> Rt:
        if step == 1:
            return cori(cases, weights)
        return cori_by_period(cases, np.full(cases.shape[-1], step), weights)

    def with_interval(name: str, before: tuple[Floats, ...], values: Floats) -> dict[str, Floats]:
        ends = np.quantile(values[:, -open_rows:], _LEVELS, axis=0)
        return {
            name + suffix: np.concatenate([known[:-open_rows], end])
            for suffix, known, end in zip(("", "_low", "_high"), before, ends, strict=True)
        }

    columns = {"reported": reported, **with_interval("nowcast", (reported,) * 3, paths)}
    if step == 1:
        sums = trailing_sum(reported, WEEK)
        columns |= {
            "reported_7d": sums,
            **with_interval("nowcast_7d", (sums,) * 3, trailing_sum(paths, WEEK)),
        }
    raw, by_draw = rt_of(reported), rt_of(paths[:_RT_PATHS])
    mean, variance = (np.tile(a, (len(draws) // _RT_PATHS, 1)) for a in (by_draw.mean, by_draw.sd**2))
    posterior = rng.standard_gamma(np.nan_to_num(mean**2 / variance, nan=1)) * variance / mean
    known = raw
    if not transmission.plain:  # the noise is that of the counts as they will probably end up
        counts, noise = columns["nowcast"][None], dispersion.measure(columns["nowcast"][None], step)
        lengths = np.full(len(reported), step)
        wide = daily_rt(counts, weights, noise) if step == 1 else period_rt(counts, lengths, weights, noise)
        known = replace(raw, low=wide.low[0], high=wide.high[0])
        # Cases that are filled in from the week's level have no noise of their own. Theirs is in both the
        # interval for complete counts and the draws, and the two errors cancel by twice that covariance.
        window = WEEK if step == 1 else 1
        borrowed = np.nan_to_num(trailing_sum(nowcast.borrowed, window)) / window
        kept = np.sqrt(np.maximum(1 - 2 * borrowed, _LEAST_NOISE_KEPT))
        stretch = (kept * wide.sd / rt_of(counts).sd)[0, -mean.shape[1] :]
        posterior = mean * np.exp(np.minimum(np.log(np.maximum(posterior / mean, 1e-300)) * stretch, 50))
    rt = with_interval("rt", (known.mean, known.low, known.high), posterior) | {"rt_reported": raw.mean}
    if not transmission.plain:  # stretching would move the middle of a skewed posterior
        rt["rt"][-open_rows:] = np.median(by_draw.mean[:, -open_rows:], axis=0)
    columns |= {name: np.where(raw.early, np.nan, values) for name, values in rt.items()}
    if nowcast.paused[-1] and not (reported % 1).any():  # what is carried forward has fractions of cases
        columns |= {name: values.round() for name, values in columns.items() if name.startswith("nowcast")}
    return pl.DataFrame(columns, nan_to_null=True)
