"""What a map and its correlation say, in sentences."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import polars as pl

from epiwerk.core.result import Finding
from epiwerk.core.spatial.field import SpatialField
from epiwerk.core.spatial.moran import COLD_SPOT, FEWEST, HOT_SPOT, LEVEL
from epiwerk.core.spatial.pooling import Pool
from epiwerk.core.text.messages import joined, message, plural
from epiwerk.core.text.phrases import first_few, shorten

MORAN = message("map.label.moran", "Moran's I")
VALUE = message("map.label.value", "Value")
CLUSTER = message("map.label.cluster", "Cluster")

# The cells of the column `problem` in the table `unmatched`.
PROBLEMS = NO_SHAPE, NO_DATA, NOT_LISTED, ONLY_LISTED, ALONE = (
    message("map.problem.no_shape", "no shape"),
    message("map.problem.no_data", "no data"),
    message("map.problem.not_listed", "not in list"),
    message("map.problem.only_listed", "only in list"),
    message("map.problem.no_neighbours", "no neighbours"),
)
_MOST_NAMED = 12
_SEE_TABLE = message("map.unmatched.see_table", "Table 'unmatched' has them all.")
_OTHER_BORDERS = message(
    "map.unmatched.other_borders", "If the borders have changed, use a map from the time of the data."
)


def capitalised(label: str) -> str:
    return label[:1].upper() + label[1:]


def answers(field: SpatialField, overall: pl.DataFrame, clusters: pl.DataFrame) -> list[Finding]:
    row, date = overall.row(field.focus, named=True), field.when(field.focus)
    if row["moran_i"] is None:
        return [Finding("warning", _not_computable(row["regions"], date))]
    return [Finding("answer", _likeness(row, date)), Finding("answer", _spots(clusters))]


def _not_computable(regions: int, date: str) -> str:
    reason = message("map.moran.all_alike", "all regions have the same value")
    if regions < FEWEST:
        reason = message("map.moran.too_few", "it needs {n} regions with a value and a neighbour", n=FEWEST)
    if date:
        return message(
            "map.moran.unknown_on",
            "Moran's I cannot be computed on {date}: {reason}.",
            date=date,
            reason=reason,
        )
    return message("map.moran.unknown", "Moran's I cannot be computed: {reason}.", reason=reason)


def _likeness(row: dict[str, Any], date: str) -> str:
    figures = message(
        "map.moran.figures",
        "Moran's I is {moran_i:.3f} over {regions:,} regions, "
        "where chance gives {expected:.3f} (p = {p_value:.3f})",
        **row,
    )
    values = {"figures": figures, "date": date}
    if row["p_value"] > LEVEL:
        if date:
            return message(
                "map.moran.unclear_on",
                "Neighbouring regions are not clearly more alike than any others on {date}: {figures}.",
                **values,
            )
        return message(
            "map.moran.unclear",
            "Neighbouring regions are not clearly more alike than any others: {figures}.",
            **values,
        )
    if row["moran_i"] > row["expected"]:
        if date:
            return message(
                "map.moran.alike_on", "Neighbouring regions are alike on {date}: {figures}.", **values
            )
        return message("map.moran.alike", "Neighbouring regions are alike: {figures}.", **values)
    if date:
        return message(
            "map.moran.unlike_on",
            "Neighbouring regions differ more than chance would have it on {date}: {figures}.",
            **values,
        )
    return message(
        "map.moran.unlike", "Neighbouring regions differ more than chance would have it: {figures}.", **values
    )


def _spots(clusters: pl.DataFrame) -> str:
    hot, cold = (clusters.filter(cluster=pl.lit(kind))["name"].to_list() for kind in (HOT_SPOT, COLD_SPOT))
    if not (hot or cold):
        return message(
            "map.spots.none", "No region is a hot or cold spot, once the number of tests is allowed for."
        )
    high = plural(
        "map.spots.hot",
        "{n:,} hot spot (high among high): {names}.",
        "{n:,} hot spots (high among high): {names}.",
        len(hot),
        names=first_few(hot, 3),
    )
    low = plural(
        "map.spots.cold",
        "{n:,} cold spot (low among low): {names}.",
        "{n:,} cold spots (low among low): {names}.",
        len(cold),
        names=first_few(cold[::-1], 3),
    )
    return joined(high if hot else "", low if cold else "")


def mismatches(problems: Sequence[tuple[str, str, str]]) -> Iterator[Finding]:
    """`problems` are the rows of the table `unmatched`."""
    for problem in PROBLEMS:
        if not (rows := [(region, name) for region, name, kind in problems if kind is problem]):
            continue
        names = [
            name if region == name or region in name else f"{name} ({region})"
            for region, name in dict.fromkeys(rows)
        ]
        text = joined(
            _mismatch(problem, len(rows), first_few(names, _MOST_NAMED)),
            _SEE_TABLE if len(names) > _MOST_NAMED else "",
            _OTHER_BORDERS if problem is NO_DATA else "",
        )
        yield Finding("warning", text)


def _mismatch(problem: str, n: int, names: str) -> str:
    return {
        NO_SHAPE: plural(
            "map.unmatched.no_shape",
            "The map has no shape for {n:,} region: {names}.",
            "The map has no shape for {n:,} regions: {names}.",
            n,
            names=names,
        ),
        NO_DATA: plural(
            "map.unmatched.no_data",
            "The data have nothing for {n:,} shape on the map, shown in grey: {names}.",
            "The data have nothing for {n:,} shapes on the map, shown in grey: {names}.",
            n,
            names=names,
        ),
        NOT_LISTED: plural(
            "map.unmatched.not_listed",
            "The list of neighbours lacks {n:,} region: {names}.",
            "The list of neighbours lacks {n:,} regions: {names}.",
            n,
            names=names,
        ),
        ONLY_LISTED: plural(
            "map.unmatched.only_listed",
            "The data lack {n:,} region of the list of neighbours: {names}.",
            "The data lack {n:,} regions of the list of neighbours: {names}.",
            n,
            names=names,
        ),
        ALONE: plural(
            "map.unmatched.no_neighbours",
            "Moran's I leaves out {n:,} region without neighbours: {names}.",
            "Moran's I leaves out {n:,} regions without neighbours: {names}.",
            n,
            names=names,
        ),
    }[problem]


def pooling(pools: list[Pool], added: list[Pool], names: Mapping[str, str], mean: bool) -> Iterator[Finding]:
    if added:
        use = message(
            "map.pooled.sum", "The map and Moran's I use their sum, and take them to fill the shape."
        )
        if mean:
            use = message(
                "map.pooled.mean",
                "The map and Moran's I use their mean, weighted by population, "
                "and take them to fill the shape.",
            )
        yield Finding("note", joined(_parts(added, names), use))
    if left := [pool for pool in pools if pool not in added]:
        remedy = message(
            "map.pooled.impossible",
            "Their values cannot be combined. Give one row with the shape's code, "
            "or analyse a series of counts with each part's population.",
        )
        yield Finding("warning", joined(_parts(left, {}), remedy))


def _parts(pools: Sequence[Pool], names: Mapping[str, str]) -> str:
    parts = first_few(
        message(
            "map.pooled.parts",
            "{n} ({first} to {last}) in {name}",
            n=len(pool.parts),
            first=shorten(pool.parts[0]),
            last=shorten(pool.parts[-1]),
            name=shorten(names.get(pool.code, pool.code)),
        )
        for pool in pools
    )
    return message("map.pooled", "By their codes, several regions lie in one shape: {parts}.", parts=parts)


def blanks(field: SpatialField, clusters: pl.DataFrame) -> Iterator[Finding]:
    if not len(names := clusters.filter(pl.col("value").is_null())["name"]):
        return
    values = {"names": first_few(names, 12), "date": field.when(field.focus)}
    if field.times is None:
        text = plural(
            "map.no_value",
            "There is no value to map for {n:,} region: {names}.",
            "There is no value to map for {n:,} regions: {names}.",
            len(names),
            **values,
        )
    else:
        text = plural(
            "map.no_value_on",
            "There is no value to map on {date} for {n:,} region: {names}.",
            "There is no value to map on {date} for {n:,} regions: {names}.",
            len(names),
            **values,
        )
    yield Finding("warning", text)


def united(names: Sequence[str], key: str) -> list[Finding]:
    text = plural(
        "map.united",
        "Several features share their {key}, and are drawn as one, for {n:,} region: {names}.",
        "Several features share their {key}, and are drawn as one, for {n:,} regions: {names}.",
        len(names),
        key=key,
        names=first_few(names),
    )
    remedy = message("map.united.remedy", "If they are namesakes, join by a code instead.")
    return [Finding("warning", joined(text, remedy))] if names else []


def thinning(field: SpatialField) -> list[Finding]:
    text = message(
        "map.thinned",
        "The slider and the permutation tests cover {shown} evenly spaced dates of {dates:,}. "
        "A shorter period shows more of them.",
        shown=len(field.frames),
        dates=len(field.values),
    )
    return [Finding("note", text)] if len(field.frames) < len(field.values) else []
