"""Reading long tables and a case list, beside Polars parsing the same bytes. Linux and macOS."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks._timing import best_seconds
from epiwerk.reading.series import read_series

DISTRICTS, DAYS, CASES = 411, 1247, 5_000_000
FIRST_DAY = 18_263  # 2020-01-02
MEASURE_MEMORY = """
import sys
from benchmarks.memory import peak_megabytes
from epiwerk.reading.series import read_series
assert read_series(sys.argv[1]).frame["value"].sum() == int(sys.argv[2])
print(f"{peak_megabytes():,.0f}")
"""


def dates(days: np.ndarray) -> pl.Series:
    return pl.Series(days + FIRST_DAY, dtype=pl.Int32).cast(pl.Date)


def write_cases(path: str) -> None:
    rng = np.random.default_rng(0)
    cases = {
        "id": np.arange(CASES),
        "date": dates(rng.integers(DAYS, size=CASES)),
        "district": 10_000 + rng.integers(DISTRICTS, size=CASES),
        "age": rng.integers(100, size=CASES),
        "sex": pl.Series(["f", "m"]).gather(rng.integers(2, size=CASES)),
    }
    pl.DataFrame(cases).write_csv(path)


def main() -> None:
    rng = np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "data.csv")
        # In processes of their own, and first: a child starts with its parent's peak memory on record.
        write = f"from benchmarks.reading import write_cases; write_cases({str(path)!r})"
        subprocess.run([sys.executable, "-c", write], check=True)
        peak = subprocess.check_output([sys.executable, "-c", MEASURE_MEMORY, path, str(CASES)], text=True)
        print(f"{CASES:,} cases, one a row: peak {peak.strip()} MB")

        for regions in (DISTRICTS, 10 * DISTRICTS):
            table = {
                "date": dates(np.repeat(np.arange(DAYS), regions)),
                "district": np.tile(10_000 + np.arange(regions), DAYS),
                "cases": rng.poisson(30, regions * DAYS),
            }
            pl.DataFrame(table).write_csv(path)
            ours = best_seconds(lambda: read_series(path), repeats=2)
            bare = best_seconds(lambda: pl.read_csv(path, try_parse_dates=True), repeats=2)
            print(f"{regions:>5,} regions x {DAYS:,} days: {ours:.2f} s, {ours / bare:.0f} times read_csv")
