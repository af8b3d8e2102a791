"""One forecast of cases and deaths: for 32 countries, 400 districts and ten times as many."""

import datetime as dt
import time

import numpy as np
import polars as pl

import epiwerk
from benchmarks._timing import seconds


def weekly(regions: int, weeks: int) -> pl.DataFrame:
    rng = np.random.default_rng(0)
    wave = np.sin(np.arange(weeks + 2) / 6 + rng.normal(0, 0.5, (regions, 1)))
    mean = 500 * np.exp(2 * wave + rng.normal(0, 0.1, wave.shape).cumsum(axis=1))
    days = np.datetime64(dt.date(2020, 3, 7)) + 7 * np.arange(weeks)
    table = {
        "date": np.tile(days, regions),
        "region": np.repeat([f"R{number}" for number in range(regions)], weeks),
        "cases": rng.poisson(mean[:, 2:]).ravel(),
        "deaths": rng.poisson(0.01 * mean[:, :-2]).ravel(),
    }
    return pl.DataFrame(table)


def main() -> None:
    for regions, weeks in ((32, 110), (400, 178), (4000, 178)):  # the first also pays for the imports
        table, start = weekly(regions, weeks), time.process_time()
        wall = seconds(lambda table=table: epiwerk.forecast(table, column=["cases", "deaths"]))
        print(
            f"{regions:>5,} regions x {weeks} weeks: {wall:.1f} s, {time.process_time() - start:.1f} s of CPU"
        )


if __name__ == "__main__":
    main()
