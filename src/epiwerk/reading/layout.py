"""What each column is for: labels, values or population. The result is one long frame of records."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import polars as pl

from epiwerk.errors import InputError, shorten, suggest
from epiwerk.reading import vocabulary as v
from epiwerk.reading.grid import LINE
from epiwerk.reading.header import Table
from epiwerk.reading.log import Log, listed
from epiwerk.reading.numbers import parse_numbers, without_sentinels
from epiwerk.reading.options import AmbiguityError, DataOptions
from epiwerk.reading.regions import Regions, find_regions, label_key, match_regions, tidy_labels
from epiwerk.reading.timeline import DAY, Timeline

REGION, VALUE, PEOPLE = "\0region", "\0value", "\0people"
ROWS = "rows"
"""The name under which the rows of a case list are counted."""
EVERY = "*"
_RUNNING = v.Meaning(r"cum\w* kum\w* total tot gesamt insgesamt sum summe")


@dataclass(frozen=True)
class Records:
    """The chosen rows, with `LINE`, `DAY`, `REGION`, perhaps `PEOPLE`, and the columns in `labels`."""

    frame: pl.DataFrame
    values: Mapping[str, pl.Series]  # by name, for each row of the frame
    labels: list[str]
    table: Table
    regions: Regions
    context: str  # what the title and the labels say about values whose own header says nothing
    is_list: bool = False  # rows are cases or small batches of them, so a day without rows had none
    measure: str | None = None  # the label that tells which rows belong to which of the values
    blank_is_zero: bool = False


def find_records(timeline: Timeline, options: DataOptions, log: Log) -> Records:
    table, days = timeline.table, timeline.days
    names = [name for name in table.names if name not in timeline.columns]
    population = _population_column(table, names, options)
    chosen = [name for name in map(table.find, options.column) if name]
    labels = [
        name
        for name in names
        if name not in (population, timeline.value, *chosen) and _is_label(timeline, name, options)
    ]
    numeric = (
        [timeline.value]
        if timeline.value
        else [
            name
            for name in names
            if table.kinds[name] == "number"
            and name not in (population, *labels)
            and not _is_aside(table, name)
        ]
    )
    if _has_regions_across(table, numeric, labels, options):
        log.understood["Layout"] = "a column for each region"
        return find_records(_regions_down(timeline, numeric, labels, log), options, log)

    rows = rows_where(table, options)
    is_list = timeline.value is None and _is_list(timeline, numeric, labels)
    regions = find_regions(table, labels, days, options, log)
    measure = _measure(table, labels, options, is_list)
    if measure:
        options = replace(options, column=tuple(chosen))
    columns = _value_columns(table, numeric, options, is_list, log)
    if columns == [ROWS] and ROWS not in table.names:
        is_list, values = True, {ROWS: pl.repeat(1.0, int(rows.sum()), eager=True)}
    else:
        values = {
            name: without_sentinels(parse_numbers(table, name, options, log, rows), log) for name in columns
        }

    others = [name for name in numeric if name not in columns and not v.names_quantity(name)][:8]
    labels = [name for name in labels if name != regions.column] + others * (not is_list)
    frame = table.cells.select(LINE, days, regions.rows.alias(REGION), *labels)
    frame = frame if rows.all() else frame.filter(rows)
    if population:
        frame = frame.with_columns(parse_numbers(table, population, options, log, rows).alias(PEOPLE))
        log.understood["Population"] = f"column {population}"
    said = [str(frame[name][0]) for name in labels if name in v.MEASURE and frame[name].n_unique() == 1]
    if timeline.value and said and not options.column:
        values = {said[0]: values[timeline.value]}
    kind = (
        "one row for each case"
        if ROWS in values
        else "a list of reports"
        if is_list
        else "a row for each date"
    )
    log.understood.setdefault("Layout", "a column for each date" if timeline.value else kind)
    context = " ".join(said or [table.grid.sheet, table.title])
    pivoted = timeline.value is not None and _never_writes_zero(table.cells[timeline.value])
    return Records(frame, values, labels, table, regions, context, is_list, measure, pivoted)


def _population_column(table: Table, names: list[str], options: DataOptions) -> str | None:
    if options.population is not None:
        return table.find(options.population) if isinstance(options.population, str) else None
    found = [name for name in names if _is_population(name) and table.kinds[name] == "number"]
    return min(found, key=len, default=None)


def _is_population(name: str) -> bool:
    rest = v.GENERIC.removed_from(name).removeprefix("anz")
    return name in v.POPULATION and not v.names_quantity(rest) and "density" not in rest


def _is_aside(table: Table, name: str) -> bool:
    """Numbers that are no observations: coordinates, years and running numbers."""
    if (
        v.COORDINATE.is_all_of(name)
        or v.RECORD.is_all_of(name)
        or v.YEAR.is_all_of(name)
        or _is_population(name)
    ):
        return True
    if table.headers[name] or name != table.names[0]:
        return False
    return set(table.text(name).head(50).cast(pl.Int64, strict=False).diff().drop_nulls()) == {1}


def _is_label(timeline: Timeline, name: str, options: DataOptions) -> bool:
    table = timeline.table
    if any(table.find(given) == name for given in (options.region_column or "", *options.where) if given):
        return True
    if table.kinds[name] != "number":
        return table.kinds[name] != "blank" or (
            v.region_level(name) is not None and table.cells[name].count() > 0
        )
    if timeline.value is not None:  # beside dates across, numbers are codes or sums
        first = name == table.names[0] and not any(table.kinds[other] == "text" for other in table.names)
        is_code = (
            v.region_level(name) is not None
            or name in v.AGE
            or (name in v.CODE and not v.RECORD.is_all_of(name))
        )
        return first or is_code
    splits = v.region_level(name) is not None or name in v.AGE or name in v.PART or name in v.CODE
    if not splits or v.RECORD.is_all_of(name) or (v.names_quantity(name) and name not in v.CODE):
        return v.RECORD.is_all_of(name) and table.cells[name].n_unique() <= table.cells.height / 2
    if (
        timeline.days.n_unique() > 0.9 * len(timeline.days)
        and len(set(map(label_key, table.sample(name)))) > 1
    ):
        return v.AGE.is_all_of(name) or name in v.CODE  # one row a day leaves nothing to split
    return True


def _has_regions_across(table: Table, numeric: list[str], labels: list[str], options: DataOptions) -> bool:
    if options.column or options.region_column or len(numeric) < 2:
        return False
    if any(v.region_level(name) is not None and table.cells[name].n_unique() > 1 for name in labels):
        return False
    if options.region and len(match_regions(options.region, numeric)) == len(options.region):
        return True
    quantities = sum(v.names_quantity(name) or name in v.AGE or name in v.PART for name in numeric)
    named = all(table.headers[name] for name in numeric) and any(len(name) > 1 for name in numeric)
    return named and quantities <= len(numeric) / 8


def _regions_down(timeline: Timeline, across: list[str], labels: list[str], log: Log) -> Timeline:
    table = timeline.table
    labels = [name for name in labels if v.region_level(name) is None and name != "value"]
    names = dict(zip(across, tidy_labels(pl.Series(across), "", log), strict=True))
    cells = (
        table.cells.select(LINE, timeline.days, *labels, pl.col(across).cast(pl.String))
        .rename({name: f"\0{name}" for name in across})
        .unpivot(index=[LINE, DAY, *labels], variable_name="region", value_name="value")
        .with_columns(pl.col("region").replace({f"\0{name}": label for name, label in names.items()}))
    )
    table = replace(
        table, cells=cells.drop(DAY), headers={name: name for name in [*labels, "region", "value"]}
    )
    return replace(timeline, table=table, days=cells[DAY], columns=(), value="value")


def rows_where(table: Table, options: DataOptions) -> pl.Series:
    rows = pl.repeat(True, table.cells.height, eager=True)
    for given, wanted in options.where.items():
        name = table.column(given)
        if wanted == (EVERY,):
            continue
        present = table.distinct(name)
        matches = match_regions(wanted, present)
        keep = []
        for item in filter(None, wanted):
            alike = [cell for cell in present if label_key(cell) == label_key(matches.get(item, item))]
            if not alike:
                remedy = suggest(item, present, "values")
                raise InputError(f"No row holds '{shorten(item)}'.", remedy, table.place(key=name))
            keep += alike
        rows &= table.text(name).is_in(keep).fill_null("" in wanted)
    if not rows.any():
        raise InputError("No row meets all the conditions.", "Give fewer with --where.", table.place())
    return rows


def _is_list(timeline: Timeline, numeric: list[str], labels: list[str]) -> bool:
    """Whether a row is one case or a small batch, and not the count of a whole period."""
    table = timeline.table
    if not numeric:
        return True
    counts = [name for name in numeric if name in v.COUNT or name in v.GENERIC]
    if not counts:
        keys = [table.cells[name] for name in labels if v.is_known(name) and table.kinds[name] != "date"]
        return pl.DataFrame([timeline.days, *keys]).n_unique() < 0.8 * table.cells.height and any(
            v.RECORD.is_all_of(name) or name in v.AGE for name in table.names
        )
    if timeline.days.n_unique() > 0.8 * len(timeline.days):
        return False
    places = [table.cells[name] for name in labels if v.region_level(name) is not None]
    for name in counts:
        cells = table.text(name)
        if (cells == "1").sum() >= 0.3 * len(cells) and not (cells == "0").any():
            return pl.DataFrame([timeline.days, *places]).n_unique() < 0.9 * len(cells)
    return False


def _measure(table: Table, labels: list[str], options: DataOptions, is_list: bool) -> str | None:
    """The column in whose cells --column's names stand, if they are no headers."""
    unknown = [name for name in options.column if table.find(name) is None and name != ROWS]
    if not unknown:
        return None
    for label in labels:
        if len(match_regions(unknown, table.distinct(label)[:5000])) == len(unknown):
            return label
    offered = [name for name in table.names if table.kinds[name] == "number"] + [ROWS] * is_list
    offered += [cell for label in labels if label in v.MEASURE for cell in table.distinct(label)[:200]]
    raise InputError(
        f"There is no column '{shorten(unknown[0])}'.", suggest(unknown[0], offered, "columns"), table.place()
    )


def _value_columns(
    table: Table, numeric: list[str], options: DataOptions, is_list: bool, log: Log
) -> list[str]:
    if options.column:
        if ROWS in options.column and ROWS not in table.names:
            if len(options.column) > 1:
                raise InputError("Rows cannot be counted together with other columns.", "Give one --column.")
            return [ROWS]
        return list(dict.fromkeys(map(table.column, options.column)))
    if not numeric:
        for name in table.names:  # a column of counts that is empty or spoilt is no reason to count rows
            if table.kinds[name] != "date" and _says_count(name):
                cell = next(iter(table.sample(name)), None)
                raise InputError(
                    f"The column holds no numbers{f', but text such as {shorten(cell)!r}' if cell else ''}.",
                    f"Fill it with numbers. If each row is one case, give --column {ROWS}.",
                    table.place_of(name, cell) if cell else table.place(key=name),
                )
        return [ROWS]
    if is_list and not any(name in v.COUNT or name in v.GENERIC for name in numeric):
        raise AmbiguityError(
            "Each row may be one case, or hold a count.", "column", [ROWS, *numeric], table.place()
        )
    if len(numeric) == 1:
        return numeric
    derived = (v.RATE, v.INCIDENCE, v.ROLLING, v.BOUND)
    plain = [name for name in numeric if not any(name in meaning for meaning in derived)]
    if len(plain) == 2 and len({_subject(name) for name in plain}) == 1:
        plain = [name for name in plain if name not in v.CUMULATIVE and name not in v.SUMMED] or plain
    if len(plain) > 1 and all(len(name) > 1 for name in plain) and not any(name in v.TOTAL for name in plain):
        plain = [name for name in plain if v.names_quantity(name)]
    if len(plain) == 1 and v.names_quantity(plain[0]):
        log.note(
            f"Read {plain[0]}. With --column there is also {listed(n for n in numeric if n != plain[0])}."
        )
        return plain
    raise AmbiguityError("Several columns hold numbers.", "column", numeric, table.place())


def _says_count(name: str) -> bool:
    subject = _subject(name)
    return v.GENERIC.is_all_of(subject) or subject in (
        "cases",
        "faelle",
        "deaths",
        "todesfaelle",
        "fallzahl",
        "i",
    )


def _subject(name: str) -> str:
    for meaning in (_RUNNING, v.NEW):
        name = meaning.removed_from(name)
    return name


def _never_writes_zero(cells: pl.Series) -> bool:
    """Pivot tables leave a cell empty where they counted nothing: 1 is their commonest entry, and 0 "
    "is absent."""
    if cells.count() < 50 or not cells.has_nulls():
        return False
    text = cells.drop_nulls().cast(pl.String)
    return not text.str.contains(r"^0").any() and text.mode().to_list() == ["1"]
