"""One name for each place in all models' forecasts, which are compared only where they share it."""

from collections.abc import Mapping
from dataclasses import replace

import polars as pl

from epiwerk.core.reading import label_key, match_regions
from epiwerk.core.result import Log
from epiwerk.core.text.messages import joined, message
from epiwerk.core.text.phrases import first_few, shorten
from epiwerk.forecasting.submissions import KEYS, Forecasts


def with_one_spelling(
    made: Forecasts, baseline: Forecasts | None, rows: Mapping[str, int], log: Log
) -> tuple[Forecasts, Forecasts | None]:
    """Names mean one place if they share a row of the truth, or differ as `1` and `01` do.

    The commonest is kept. Names under which one model gives the same forecast twice stay apart.
    """
    counted = made.keys["location"].value_counts().sort("count", "location", descending=[True, False])
    places: dict[int | str, list[str]] = {}
    for name in counted["location"]:
        places.setdefault(rows.get(name, label_key(name)), []).append(name)
    same = {other: usual for usual, *others in places.values() for other in others}
    if same:
        merged = _renamed(made, same).keys.select(KEYS)
        clashing = set(merged.filter(merged.is_duplicated())["location"])
        same = {other: usual for other, usual in same.items() if usual not in clashing}
    if same:
        text = message(
            "score.one_spelling",
            "Locations that are written in several ways were taken as the same: {pairs}.",
            pairs=first_few(joined(*map(shorten, pair), by=" = ") for pair in same.items()),
        )
        log.note(text)
    if baseline is not None:
        ours = match_regions(baseline.keys["location"].unique(), counted["location"])
        baseline = _renamed(baseline, {theirs: same.get(name, name) for theirs, name in ours.items()})
    return _renamed(made, same), baseline


def _renamed(forecasts: Forecasts, names: Mapping[str, str]) -> Forecasts:
    return replace(forecasts, keys=forecasts.keys.with_columns(pl.col("location").replace(names)))
