"""Writes the made-up files of this folder. No place or person in them exists."""

import datetime as dt
import json
from pathlib import Path

import numpy as np
import polars as pl
from scipy import stats

FOLDER = Path(__file__).parent
COUNTIES = [
    f"{first}{last}"
    for first in ("Alder", "Brook", "Cinder", "Dun", "Elm", "Fern")
    for last in ("moor", "vale", "wick", "holt")
]
WEEKDAYS = np.array([1.0, 1.2, 1.2, 1.15, 1.05, 0.8, 0.6])


def days_from(first: str, count: int, step: int = 1) -> list[dt.date]:
    return [dt.date.fromisoformat(first) + dt.timedelta(step * day) for day in range(count)]


def counties(random: np.random.Generator) -> pl.DataFrame:
    """A summer lull and a new wave. From 28 July, masks lower R in Fernholt by 15%."""
    days, lead = days_from("2025-05-05", 112), 20
    serial = np.diff(stats.gamma.cdf(np.arange(lead + 1) + 0.5, 2.6, scale=1.8))
    people = random.integers(120, 480, len(COUNTIES)) * 1000
    r = np.tile(np.interp(np.arange(len(days)), [0, 35, 60], [0.95, 1.0, 1.17]), (len(COUNTIES), 1))
    r[COUNTIES.index("Fernholt"), days.index(dt.date(2025, 7, 28)) :] *= 0.85
    new = np.tile((people * random.uniform(4e-4, 7e-4, len(people)))[:, None], lead + len(days))
    for day in range(len(days)):
        new[:, lead + day] = random.poisson(
            r[:, day] * (new[:, day : lead + day] @ serial[::-1]) / serial.sum()
        )
    means = 0.25 * new[:, lead - 4 : -4] * np.resize(WEEKDAYS, len(days))
    cases = random.poisson(means * random.gamma(60, 1 / 60, means.shape))
    rows = [
        (day, name, int(people[row]), int(cases[row, column]))
        for row, name in enumerate(COUNTIES)
        for column, day in enumerate(days)
    ]
    return pl.DataFrame(rows, ["date", "county", "population", "new_cases"], orient="row")


def shapes() -> dict:
    """Hexagons, six to a row."""
    angles, features = np.radians(np.arange(30, 391, 60)), []
    for index, name in enumerate(COUNTIES):
        row, column = divmod(index, 6)
        ring = np.column_stack([np.cos(angles) + 3**0.5 * (column + row % 2 / 2), np.sin(angles) - 1.5 * row])
        geometry = {"type": "Polygon", "coordinates": [(0.1 * ring).round(4).tolist()]}
        features.append({"type": "Feature", "properties": {"name": name}, "geometry": geometry})
    return {"type": "FeatureCollection", "features": features}


def flu_seasons(random: np.random.Generator) -> pl.DataFrame:
    """Eight winters, of which the last has an early, high wave."""
    days = days_from("2011-07-10", 389, 7)
    weeks, means = np.arange(len(days)), np.full(len(days), 60.0)
    for season in range(8):
        peak, height = (23, 2600) if season == 7 else (random.normal(31, 1), random.lognormal(7.3, 0.2))
        means += height * np.exp(-(((weeks - 52.18 * season - peak) / 5.5) ** 2))
    return pl.DataFrame(
        {"date": days, "influenza_cases": random.poisson(means * random.gamma(80, 1 / 80, 389))}
    )


def line_list(random: np.random.Generator) -> pl.DataFrame:
    """An outbreak with superspreading that is brought under control after five weeks."""
    cases, first = [(None, float(day)) for day in range(5)], dt.date(2025, 5, 5)
    for number, (_, onset) in enumerate(cases, 1):
        offspring = random.poisson(random.gamma(0.6, (2.0 if onset < 35 else 0.5) / 0.6))
        cases += [(number, onset + gap) for gap in random.gamma(6, 1.5, offspring)]
    rows = [
        {
            "case_id": f"C{number:03}",
            "date_of_onset": first + dt.timedelta(int(onset)),
            "date_of_report": first + dt.timedelta(int(onset + random.gamma(3, 1.3))),
            "age": int(random.gamma(3, 12)) % 90,
            "sex": random.choice(["female", "male"]),
            "infector_id": infector and f"C{infector:03}",
            "outcome": "died" if random.random() < 0.08 else "recovered",
        }
        for number, (infector, onset) in enumerate(cases, 1)
    ]
    return pl.DataFrame(rows)


if __name__ == "__main__":
    counties(np.random.default_rng(1)).write_csv(FOLDER / "counties.csv")
    (FOLDER / "counties.geojson").write_text(json.dumps(shapes()) + "\n")
    flu_seasons(np.random.default_rng(1)).write_csv(FOLDER / "flu-seasons.csv")
    line_list(np.random.default_rng(2)).write_csv(FOLDER / "line-list.csv")
