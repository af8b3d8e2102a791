"""All indicators for every German district, for ten times as many, and from a case list. Linux and macOS."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl

import epiwerk
from benchmarks._timing import best_seconds
from benchmarks.reading import DAYS, DISTRICTS, dates, print_peak_for_cases


def cases_analysed(path: Path) -> float:
    return epiwerk.analyze(path).tables["series"]["cases"].sum()


def write_districts(path: Path, regions: int) -> None:
    rng = np.random.default_rng(0)
    day = np.repeat(np.arange(DAYS), regions)
    people = np.tile(rng.integers(40_000, 400_000, regions), DAYS)
    cases = rng.poisson(people * 1e-4 * np.exp(3 * np.sin(day / 40)) * np.where(day % 7 < 2, 0.5, 1.2))
    table = {
        "date": dates(day),
        "district": np.tile(10_000 + np.arange(regions), DAYS),
        "population": people,
        "cases": cases,
        "deaths": rng.binomial(cases, 0.005),
    }
    pl.DataFrame(table).write_csv(path)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "data.csv")
        print_peak_for_cases(cases_analysed, path)
        times = []
        for regions in (DISTRICTS, 10 * DISTRICTS):
            write_districts(path, regions)
            work = partial(epiwerk.analyze, path, column=["cases", "deaths"], r0=3, ifr=0.003)
            times.append(best_seconds(work, repeats=2 if regions == DISTRICTS else 1))
            bare = best_seconds(partial(pl.read_csv, path, try_parse_dates=True), repeats=2)
            print(f"{regions:>5,} x {DAYS:,} days: {times[-1]:.2f} s, {times[-1] / bare:.0f} times read_csv")
        print(f"ten times the rows take {times[1] / times[0]:.1f} times as long")


if __name__ == "__main__":
    main()
