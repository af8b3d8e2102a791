"""Past nowcasts of the German hospitalisation triangle, against the counts after 40 days."""

import datetime as dt
import time
from pathlib import Path

import polars as pl

import epiwerk

TRIANGLE = (
    Path(__file__).parents[2] / "shared" / "data" / "germany" / "hospitalisation_reporting_triangle.csv.gz"
)
FIRST, LAST = dt.date(2021, 7, 1), dt.date(2022, 6, 29)


def last_weeks(triangle: pl.DataFrame, every: int) -> pl.DataFrame:
    """The last 7 days of each nowcast."""
    days = pl.date_range(FIRST, LAST, f"{every}d", eager=True)
    return pl.concat(epiwerk.nowcast(triangle, as_of=day).tables["latest"] for day in days)


def accuracy(rows: pl.DataFrame, suffix: str = "") -> tuple[float, float]:
    """The absolute error as a share of that of the uncorrected counts, and the 95% intervals' coverage."""
    final, name = rows["final" + suffix], "nowcast" + suffix
    error, uncorrected = ((rows[column] - final).abs().sum() for column in (name, "reported" + suffix))
    return error / uncorrected, final.is_between(rows[f"{name}_low"], rows[f"{name}_high"]).mean()


def main() -> None:
    if not TRIANGLE.exists():
        print("Skipped: the reference data are not in ../shared/data, beside the checkout.")
        return
    print("age     days: error, coverage   7-day sum: error, coverage   seconds a nowcast")
    for (age,), triangle in pl.read_csv(TRIANGLE).group_by("age_group", maintain_order=True):
        start = time.perf_counter()
        rows = last_weeks(triangle, 3 if age == "00+" else 13)
        seconds = (time.perf_counter() - start) / (rows.height / 7)
        days, sums = accuracy(rows), accuracy(rows.gather_every(7, offset=6), "_7d")
        print(f"{age:<6}{days[0]:>13.2f}{days[1]:>10.0%}{sums[0]:>19.2f}{sums[1]:>10.0%}{seconds:>20.2f}")


if __name__ == "__main__":
    main()
