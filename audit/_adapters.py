"""The only place where the audit calls epiwerk."""

import datetime as dt

import numpy as np
import polars as pl

import epiwerk
from epiwerk.core.reading import CaseList
from epiwerk.situation.outbreak import with_fatality
from epiwerk.situation.outbreak_delays import delays_of, transmission_of
from epiwerk.situation.outbreak_fatality import fatality_to_come
from epiwerk.situation.parsing import read_death_delay

_FIRST_DAY = np.datetime64("2023-05-07")  # a Sunday, with no Christmas or Easter in the half year after


def _towns(days: np.ndarray, **columns: np.ndarray) -> pl.DataFrame:
    """Each replicate is a region, so that one call analyses them all. NaN has no row."""
    count = len(next(iter(columns.values())))
    names = pl.Series([f"Town {number:05d}" for number in range(count)])
    keys = {"date": np.tile(days, count), "region": names.gather(np.repeat(np.arange(count), len(days)))}
    return pl.DataFrame(keys | {name: values.ravel() for name, values in columns.items()}).drop_nans()


def situation(
    counts: np.ndarray,
    weights: np.ndarray,
    *,
    weekly: bool = False,
    delay: tuple[float, float] | None = None,
    plain: bool = False,
) -> dict[str, np.ndarray]:
    """Columns of `analyze`'s table `series`, as replicates x periods, and `trend`: 1, −1 or 0 at the end.

    `weights` is the serial interval by day from 0, and `delay` the mean and SD from infection to report.
    `plain` asks for Cori's own interval, of daily counts.
    """
    counts = np.rint(counts)  # an epidemic starts from expected values, and fractions would be read as rates
    days = _FIRST_DAY + np.arange(counts.shape[1]) * (7 if weekly else 1)
    frame = _towns(days, new_cases=counts)
    tables = epiwerk.analyze(
        frame, serial_interval=list(weights), report_delay=delay, rt_method="cori" if plain else None
    ).tables
    series, latest = tables["series"].sort("region", "date"), tables["latest"].sort("region")
    columns = ("rt", "rt_low", "rt_high", "growth_rate_low", "growth_rate_high")
    found = {name: series[name].to_numpy().reshape(counts.shape) for name in columns}
    return found | {
        "trend": latest["trend"].replace_strict({"rising": 1, "falling": -1}, default=0).to_numpy()
    }


def against_former_years(values: np.ndarray, last: dt.date, column: str) -> dict[str, dict[str, np.ndarray]]:
    """The tables of former years, for replicates x weeks. Each column has a row a replicate."""
    count, weeks = values.shape
    dates = pl.date_range(last - dt.timedelta(weeks=weeks - 1), last, "1w", eager=True)
    regions = pl.Series([f"place {row}" for row in range(count)])
    frame = pl.DataFrame(
        {
            "date": dates.gather(np.tile(np.arange(weeks), count)),
            "region": regions.gather(np.repeat(np.arange(count), weeks)),
            column: values.ravel(),
        }
    )
    tables = epiwerk.analyze(frame).tables
    return {
        name: {each.name: each.to_numpy().reshape(rows["region"].n_unique(), -1) for each in rows}
        for name in {"expected", "excess", "thresholds"} & set(tables)
        for rows in [tables[name].filter(pl.col("region").str.starts_with("place"))]
        if rows.height
    }


def verdicts(
    counts: np.ndarray, *, weekly: bool, header: str = "date", end: str = "2023-11-05"
) -> dict[str, np.ndarray]:
    """For each replicate, analysed alone: its `trend`, a last period `left_out`, and a fall `doubted`."""
    dates = np.datetime64(end) - np.arange(counts.shape[1])[::-1] * (7 if weekly else 1)
    results = [epiwerk.analyze(pl.DataFrame({header: dates, "new_cases": np.rint(row)})) for row in counts]
    latest = pl.concat(result.tables["latest"] for result in results)
    doubted = ["fall shows only with the latest" in result.findings[0].text for result in results]
    return {
        "trend": latest["trend"].to_numpy(),
        "left_out": latest["date"].to_numpy() < dates[-1],
        "doubted": np.array(doubted),
    }


def fatality_estimates(cases, deaths, recovered):
    """Estimate, low and high for each list."""
    groups = pl.DataFrame({"cases": cases, "deaths": deaths, "recovered": recovered})
    return with_fatality(groups, True, True).select("cfr", "cfr_low", "cfr_high").to_numpy().T


def line_list_estimates(onset, report, infector, last_day):
    """Estimate, low and high of each quantity that the list gives. `infector` is a row, or -1."""
    frame = pl.DataFrame({"infector": pl.Series(infector).replace(-1, None), "names_infector": infector >= 0})
    days = pl.DataFrame({"onset": onset, "report": report})
    cases = CaseList(frame, days, {name: name for name in days.columns}, "report", last_day)
    spread = transmission_of(cases)
    fits = {"report": delays_of(cases)[0].fit, "serial": spread.serial.fit}
    found = {name: (fit.mean, fit.low, fit.high) for name, fit in fits.items() if fit}
    if fit := spread.offspring:
        found |= {"r": (fit.r, fit.r_low, fit.r_high), "k": (fit.k, fit.k_low, fit.k_high)}
    return found


def adjusted_fatality(onset, death, last_day, delay=None):
    """Estimate, low and high, or None. `death` is NaN for those who have not died by the last day."""
    days = pl.DataFrame({"onset": onset, "death": pl.Series(death, nan_to_null=True).cast(pl.Int64)})
    frame = days.select(day="onset", outcome=pl.when(pl.col("death").is_not_null()).then(pl.lit("died")))
    cases = CaseList(frame, days, {name: name for name in days.columns}, "onset", last_day)
    found = fatality_to_come(cases, read_death_delay(delay))
    return found and (found.ratio, found.low, found.high)


def attack_rates(ill: np.ndarray, people: int) -> np.ndarray:
    """Low and high, for each town with enough of the `ill` to be shown."""
    towns = pl.Series([f"Town {number:05d}" for number in range(len(ill))])
    rows = np.arange(ill.sum())
    cases = {
        "case_id": rows,
        "onset": _FIRST_DAY + rows % 20,
        "region": towns.gather(np.repeat(np.arange(len(ill)), ill)),
    }
    population = pl.DataFrame({"region": towns, "population": people})
    table = epiwerk.analyze(pl.DataFrame(cases), population=population).tables["outbreak"]
    return table.filter(by="region").select("attack_rate_low", "attack_rate_high").to_numpy().T


def alerts_without_former_years(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The last week's alert and limit, for towns that joined a file of former years only lately."""
    values = np.full((len(counts) + 1, 210), np.nan)
    values[:-1, -counts.shape[1] :], values[-1] = counts, 1e6 + np.arange(210) % 7 * 1000
    frame = _towns(np.datetime64("2019-11-24") - 7 * np.arange(210)[::-1], cases=values)
    table = epiwerk.analyze(frame).tables["expected"].filter(pl.col("region").str.starts_with("Town"))
    table = table.filter(pl.col("date") == pl.max("date")).sort("region").head(-1)
    return table["alert"].to_numpy(), table["upper"].to_numpy()


def latest_of(values: np.ndarray, days: np.ndarray, column: str) -> dict[str, np.ndarray]:
    latest = epiwerk.analyze(_towns(days, **{column: values})).tables["latest"]
    return {name: latest[name].to_numpy() for name in ("growth_rate_low", "growth_rate_high")}


def percent_positive(positive: np.ndarray, tests: np.ndarray) -> np.ndarray:
    """Low and high in the last week."""
    frame = _towns(_FIRST_DAY + 7 * np.arange(tests.shape[1]), positives=positive, tests=tests)
    table = epiwerk.analyze(frame, column="positives").tables["latest_positivity"]
    return table.head(len(tests)).select("positivity_low", "positivity_high").to_numpy().T


def _reported_so_far(triangles: np.ndarray) -> pl.DataFrame:
    day, delay = np.indices(triangles.shape[1:]).reshape(2, -1)
    frame = _towns(
        _FIRST_DAY + day,
        report_date=np.tile(_FIRST_DAY + day + delay, (len(triangles), 1)),
        new_cases=triangles,
    )
    return frame.filter(pl.col("report_date") <= pl.max("date"))


def nowcast_within_analyze(triangles: np.ndarray, weights: np.ndarray) -> dict[str, np.ndarray]:
    """Each of replicates x days x delays alone, as a list of cases: regions would share their delays."""
    rows = []
    for triangle in triangles[triangles[:, -7:].any((1, 2))]:  # the others have died out
        cells = _reported_so_far(triangle[None])
        cases = cells[np.repeat(np.arange(cells.height), cells["new_cases"])].select(
            "report_date", onset_date="date"
        )
        result = epiwerk.analyze(
            cases.with_row_index("case_id"), date_column="onset_date", serial_interval=list(weights)
        )
        assert "nowcast" in result.tables
        rows.append(result.tables["latest"])
    return {column.name: column.to_numpy() for column in pl.concat(rows)}


def nowcast_rt(triangles: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Low and high on the last day."""
    series = epiwerk.nowcast(_reported_so_far(triangles), serial_interval=list(weights)).tables["series"]
    return series.filter(pl.col("date") == pl.max("date")).select("rt_low", "rt_high").to_numpy().T


def projected_wave(known: pl.DataFrame, population: int, disease: str) -> np.ndarray:
    """Weeks ahead x the five quantiles of `predictions`."""
    rows = epiwerk.fit(known, population=population, disease=disease).tables["predictions"]
    return rows.filter(~pl.col("fitted")).select("q025", "q25", "q50", "q75", "q975").to_numpy()


def fitted_wave(counts: np.ndarray, population: int) -> tuple[dict[str, tuple[float, float]], set[str]]:
    """For daily cases of COVID-19: the intervals of the table `derived`, and the codes of all findings."""
    frame = pl.DataFrame({"date": _FIRST_DAY + np.arange(len(counts)), "new_cases": counts})
    result = epiwerk.fit(frame, population=population, disease="covid-19")
    rows = result.tables["derived"].select("figure", "low", "high").rows()
    return {name: (low, high) for name, low, high in rows}, {each.code for each in result.findings}


def forecast_quantiles(known: pl.DataFrame, levels: np.ndarray) -> np.ndarray:
    rows = epiwerk.forecast(known).tables["forecast"].with_columns(level=pl.col("output_type_id").cast(float))
    rows = rows.filter(pl.col("level").is_in(levels.tolist())).sort("horizon", "level")
    return rows["value"].to_numpy().reshape(-1, len(levels))


def fitted_outbreak(
    onsets: np.ndarray, people: int, first: int | None, rates: tuple[float, float], method: str
) -> tuple[float, float, bool]:
    """R0's interval, and whether the fit says that chance matters."""
    scenario = {
        "model": "seir",
        "days": len(onsets),
        "population": people,
        "parameters": {"beta": {"distribution": "uniform", "low": 0.05, "high": 2}}
        | dict(zip(("sigma", "gamma"), rates, strict=True)),
        "initial": {"I": first or {"distribution": "loguniform", "low": 0.01, "high": 100}},
        "observations": [{"of": "onset", "points": list(enumerate(onsets.tolist(), 1))}],
    }
    result = epiwerk.fit(scenario, method=method)
    low, high = result.tables["derived"].filter(figure="r0").select("low", "high").row(0)
    return low, high, any(finding.code == "fit.chance_matters" for finding in result.findings)
