"""Sample paths on the hubs' seasons: the correlation of errors, and whether stated chances come true."""

import numpy as np
import polars as pl
from scipy.special import ndtri

import epiwerk
from benchmarks._hub_seasons import HUBS, SEASONS
from epiwerk.core.stats.scores import HUB_LEVELS

WEEKS = 4
_BANDS = (0.05, 0.25, 0.5, 0.75, 0.95)


def outcomes(season: str) -> pl.DataFrame:
    """A row for each forecast series: its stated chances, the final values and their normal scores.

    It takes every round, since the regions of one round share their fate and so count for little.
    """
    versions = pl.read_parquet(HUBS / f"{season}_vintages.parquet").filter(
        ~pl.col("location").is_in(["US", "78"])
    )
    truth = pl.read_parquet(HUBS / f"{season}_truth.parquet").select(
        "location", target_end_date="date", final="value"
    )
    parts, rng = [], np.random.default_rng(0)
    history = [HUBS / f"history_{name}.parquet" for name in SEASONS[season]]
    signal = HUBS / f"{season}_ed_visits_vintages.parquet"
    related = {"history": history, "signal": signal if signal.exists() else None}
    for origin in versions["origin"].unique().sort():
        tables = epiwerk.forecast(
            versions, as_of_column="origin", until=origin, weeks=WEEKS, **related
        ).tables
        weeks = tables["forecast"].group_by("location", "target_end_date").agg(pl.col("value").sort())
        weeks = weeks.join(truth.drop_nulls(), on=["location", "target_end_date"]).sort(weeks.columns[:2])
        jittered = weeks["final"].to_numpy() + rng.uniform(-0.5, 0.5, weeks.height)  # counts have ties
        levels = [np.interp(y, q, HUB_LEVELS) for y, q in zip(jittered, weeks["value"], strict=True)]
        series = weeks.with_columns(z=ndtri(levels)).group_by("location").agg("final", "z")
        rise = tables["summary"].filter(horizon=2).select("location", "latest_settled", "chance_of_rise")
        series = series.filter(pl.col("z").list.len() == WEEKS).join(tables["peak"], on="location")
        parts.append(series.join(rise, on="location").with_columns(origin=origin, season=pl.lit(season)))
    return pl.concat(parts)


def correlations(rows: pl.DataFrame) -> tuple[float, float]:
    """The exponent of the correlation between weeks, and the correlation between regions."""
    z = np.array(rows["z"].to_list())
    i, j = np.triu_indices(WEEKS, 1)
    x, y = np.log((i + 1) / (j + 1)), np.log((z.T @ z / np.sqrt(np.outer(*[(z**2).sum(axis=0)] * 2)))[i, j])
    rounds = [np.array(part["z"].to_list()) for part in rows.partition_by("origin", "season")]
    pairs = sum((each.sum(axis=0) ** 2).sum() - (each**2).sum() for each in rounds)
    return float(x @ y / (x @ x)), float(pairs / sum((len(each) - 1) * (each**2).sum() for each in rounds))


def main() -> None:
    if not HUBS.exists():
        print("Skipped: the reference data are not in ../shared/data, beside the checkout.")
        return
    rows = pl.concat(outcomes(season) for season in SEASONS)
    print("season                  exponent  between regions")
    for name, part in [*((key, rows.filter(season=key)) for key in SEASONS), ("all", rows)]:
        print("{:<22}{:>10.2f}{:>17.2f}".format(name, *correlations(part)))
    final, top = pl.col("final"), pl.max_horizontal(pl.col("final").list.max(), "highest")
    events = {
        "chance_of_rise": final.list.get(1) > pl.col("latest_settled"),
        "chance_past": top == pl.col("highest"),
        "chance_later": (top > pl.col("highest")) & (final.list.arg_max() == WEEKS - 1),
    }
    for chance, happened in events.items():
        bands = rows.group_by(band=pl.sum_horizontal(pl.col(chance) > edge for edge in _BANDS)).agg(
            pl.len(), stated=pl.mean(chance), happened=happened.mean()
        )
        cells = (f"{stated:.0%}: {seen:.0%} of {n}" for _, n, stated, seen in bands.sort("stated").rows())
        print(f"{chance:<16}", " | ".join(cells))
    open_peaks = rows.filter(pl.col("chance_past") < 0.85)
    held = open_peaks.select(top.is_between("low", "high").mean()).item()
    print(f"The 95% interval of the highest week held in {held:.1%} of {open_peaks.height} open cases.")


if __name__ == "__main__":
    main()
