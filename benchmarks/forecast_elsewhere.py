"""Forecasts of other periods, diseases and sizes, against the flat baseline of `score`."""

import datetime as dt
import io
import zipfile
from collections.abc import Iterator

import numpy as np
import polars as pl

import epiwerk
from benchmarks.hub import HUB

DATA = HUB.parent
Columns = dict[str, np.ndarray]  # regions x weeks


def countries() -> Columns:
    """The 60 with the most cases, in weeks from 26 January 2020."""
    found = {}
    for name, file in (("cases", "confirmed"), ("deaths", "deaths")):
        table = pl.read_csv(DATA / "international" / f"time_series_covid19_{file}_global.csv")
        table = table.drop("Province/State", "Lat", "Long").group_by("Country/Region").sum()
        found[name] = np.diff(table.sort("Country/Region")[:, 1:].to_numpy()[:, 3::7])
    largest = np.argsort(-found["cases"].sum(axis=1))[:60]
    return {name: values[largest] for name, values in found.items()}


def districts() -> Columns:
    """Every fifth, in weeks from 5 January 2020."""
    files = {n: DATA / "germany" / f"district_cumulative_{n}_2020-2023.csv.gz" for n in ("cases", "deaths")}
    return {name: np.diff(pl.read_csv(file)[:, 1:].to_numpy()[2::7, ::5].T) for name, file in files.items()}


def disease(name: str) -> Columns:
    """In weeks from 2001."""
    with zipfile.ZipFile(DATA / "offices" / "survstat_FallzahlKrankheit_Jahrwoche_Deutschland.zip") as file:
        lines = io.StringIO(file.read("Data.csv").decode("utf-16").replace('"', ""))
    cells = next(line for line in lines if line.startswith(name + "\t")).rstrip("\r\n").split("\t")
    return {"cases": np.array([[int(cell or 0) for cell in cells[1:]]])}


def frame(columns: Columns, first: int, end: int) -> pl.DataFrame:
    """The dates only number the weeks."""
    regions = len(columns["cases"])
    days = np.datetime64(dt.date(2000, 1, 1)) + 7 * np.arange(first, end)
    names = np.repeat([f"R{number}" for number in range(regions)], end - first)
    values = {name: array[:, first:end].ravel() for name, array in columns.items()}
    return pl.DataFrame({"date": np.tile(days, regions), "region": names, **values})


def forecasts(columns: Columns, origins: range, window: int | None) -> Iterator[pl.DataFrame]:
    """With a window, each region is forecast alone from so many weeks."""
    for end in origins:
        known = frame(columns, end - window if window else 0, end)
        for part in known.partition_by("region") if window else [known]:
            yield epiwerk.forecast(part, column=list(columns), counts="new").tables["forecast"]


def report(title: str, columns: Columns, origins: range, window: int | None = None) -> None:
    made = pl.concat(forecasts(columns, origins, window))
    truth = frame(columns, 0, columns["cases"].shape[1])
    for row in epiwerk.score(made, truth, counts="new").tables["overall"].iter_rows(named=True):
        print(
            f"{title:<30}{row['target']:<8}{row['forecasts']:>9,}{row['relative_wis']:>7.2f}"
            f"{row['relative_wis_log']:>7.2f}{row['coverage_95']:>8.0%}",
            flush=True,
        )


def main() -> None:
    if not DATA.exists():
        print("Skipped: the reference data are not in ../shared/data, beside the checkout.")
        return
    print(f"{'':<38}forecasts    WIS    log  in 95%")
    world = countries()
    report("60 countries, 2020", world, range(10, 54, 4))
    report("60 countries, 2022-23", world, range(110, 158, 5))
    report("12 countries alone, 8 weeks", {"cases": world["cases"][::5]}, range(20, 150, 13), window=8)
    report("83 German districts", districts(), range(18, 170, 15))
    for name in ("Influenza", "Norovirus-Gastroenteritis", "Masern"):
        report(name, disease(name), range(500, 975, 11))


if __name__ == "__main__":
    main()
