"""Damaged bytes and odd shapes in every format. For a long search: `python THIS_FILE FIRST LAST`."""

import bz2
import datetime as dt
import gzip
import io
import lzma
import random
import sys
import traceback
import zipfile
from contextlib import suppress
from functools import cache

import polars as pl
import pytest

import epiwerk
from epiwerk import InputError
from epiwerk.core.files import Upload
from epiwerk.core.reading import DataOptions, read_series, read_table

DAYS = [dt.date(2021, 3, 13) + dt.timedelta(day) for day in range(6)]
LONG = [["date", "region", "cases"], *([str(d), r, str(d.day % 5)] for d in DAYS for r in "AB")]
WIDE = [["region", *(f"{d:%d.%m.%Y}" for d in DAYS)], ["A", *"314159"], ["B", *"271828"]]
WEEKS = [["year", "week", "cases"], *(["2020", str(week), str(week % 7)] for week in range(48, 54))]
NUMBERED = [["day", "cases"], *([str(day), str(day % 3)] for day in range(6))]
LONGER = [DAYS[0] + dt.timedelta(day) for day in range(24)]
LAYOUTS = {
    "list of cases": [
        ["id", "onset", "reported", "age", "sex", "infector", "outcome"],
        *(
            [f"C{n}", str(d), str(d + dt.timedelta(n % 4)), str(7 * n % 80), "fm"[n % 2], f"C{n // 2}", end]
            for n, d in enumerate(sorted(LONGER[:14] + LONGER[4:]))
            for end in ["died" if n % 6 == 0 else "recovered"]
        ),
    ],
    "subgroups": [
        ["date", "state", "age", "cases", "tests", "population"],
        *(
            [str(d), state, age, str(size * (3 + d.day % 5)), str(40 * size), str(9000 * size)]
            for d in LONGER[:10]
            for state in ("Bremen", "Hamburg")
            for age, size in (("0-59", 1), ("60+", 1), ("total", 2))
        ),
    ],
    "versions": [
        ["as_of", "date", "cases"],
        *([str(v), str(d), str(9 + d.day % 4 + (v > d))] for v in LONGER[8:12] for d in LONGER if d <= v),
    ],
    "triangle": [
        ["date", "value_0d", "value_1d", "value_>1d"],
        *(
            [str(d), *(str(n + d.day % 3) if i + n < 24 else "" for n in range(3))]
            for i, d in enumerate(LONGER)
        ),
    ],
    "two headers": [
        ["", "Bremen", "", "Hamburg", ""],
        ["date", "cases", "deaths", "cases", "deaths"],
        *([str(d), str(20 + d.day), "1", str(50 - d.day), "2"] for d in LONGER[:10]),
    ],
    "years across": [
        ["week", "2018", "2019", "2020", "2021"],
        *([str(week), *(str(20 + week * year % 9) for year in range(1, 5))] for week in range(1, 53)),
    ],
    "samples": [
        ["date", "site", "viral load (gc/L)"],
        *([str(d), site, f"{d.day * 1.37e4:.1f}"] for d in LONGER[::3] for site in ("North", "South")),
    ],
}
CELLS = [
    "",
    "nan",
    "inf",
    "-1",
    "1e308",
    "1e999",
    "9" * 40,
    "0",
    "0001-01-01",
    "9999-12-31",
    "2021-02-30",
    "*",
]
CELLS += [
    "2021-W60",
    "1,5",
    "\0",
    "^.*$",
    "date",
    "cases",
    "value",
    "region",
    "total",
    "٣",
    "²",
    "1e18",
    "(",
    '"',
]


def zipped(members):
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content)
    return packed.getvalue()


@cache
def whole_files():
    frame = pl.DataFrame({"date": DAYS, "cases": [3, 1, 4, 1, 5, 9]})
    text, workbook, parquet = frame.write_csv().encode(), io.BytesIO(), io.BytesIO()
    frame.write_excel(workbook)
    frame.write_parquet(parquet)
    return {
        "a.csv": text.decode().encode("utf-16"),
        "a.json": frame.write_json().encode(),
        "a.xlsx": workbook.getvalue(),
        "a.parquet": parquet.getvalue(),
        "a.csv.gz": gzip.compress(text, mtime=0),
        "a.csv.bz2": bz2.compress(text),
        "a.csv.xz": lzma.compress(text),
        "a.zip": zipped({"a.csv": text}),
    }


def with_other_bytes(content, rng):
    at = rng.randrange(len(content))
    rest = content[at + rng.choice([0, 1, 1, 1, 1, 9, len(content)]) :]
    return content[:at] + rng.choice([b"", b"\0", b"\xff", b"9", rng.randbytes(1), rng.randbytes(1)]) + rest


def damaged(rng):
    name, content = rng.choice(list(whole_files().items()))
    if name == "a.xlsx" and rng.random() < 0.8:  # within the archive, past its checksums
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = {member: archive.read(member) for member in archive.namelist()}
        member = rng.choice(["xl/worksheets/sheet1.xml"] * 3 + ["xl/workbook.xml", "xl/sharedStrings.xml"])
        return Upload(name, zipped(members | {member: with_other_bytes(members[member], rng)}))
    return Upload(name, with_other_bytes(content, rng))


def misshapen(rng, layouts=(LONG, WIDE, WEEKS, NUMBERED)):
    rows = [list(row) for row in rng.choice(layouts)]
    for _ in range(rng.randint(1, 3)):
        row, column, cell = rng.choice(rows), rng.randrange(len(rows[0])), rng.choice(CELLS)
        match rng.randrange(8):
            case 0:
                rows = rows[: rng.randint(1, 3)]
            case 1:
                rows = [[*each, each[min(column, len(each) - 1)]] for each in rows]
            case 2:
                rows = [list(each) for each in zip(*rows, strict=False)]
            case 3:
                rows.insert(rng.randrange(len(rows)), row[: column + 1])
            case 4:
                for each in rows[1:]:
                    each[column : column + 1] = [cell]
            case _:
                row[column : column + 1] = [cell]
    return Upload("a.csv", "\n".join(map(rng.choice(",;\t").join, rows)).encode())


def is_read(seed):
    upload = (damaged if seed % 2 else misshapen)(random.Random(seed))
    with suppress(InputError):
        read_table(upload).typed()
    with suppress(InputError):
        return read_series(upload, DataOptions.of()).frame.height > 0
    return False


def is_answered(seed):
    """The further layouts go through the commands, whose analyses read them again in their own ways."""
    name = list(LAYOUTS)[seed % len(LAYOUTS)]
    upload, answered = misshapen(random.Random(seed), [LAYOUTS[name]]), False
    options = {"subgroups": {"by": "age", "column": "cases"}, "two headers": {"column": "Bremen cases"}}.get(
        name, {}
    )
    with suppress(InputError):
        answered = bool(str(epiwerk.analyze(upload, **options)))
    if name in ("list of cases", "versions", "triangle"):
        with suppress(InputError):
            answered = bool(str(epiwerk.nowcast(upload)))
    return answered


def test_lists_versions_triangles_and_subgroups_are_answered_or_refused():
    assert {is_answered(seed) for seed in [*range(28), 514]} == {True, False}


def test_a_value_that_would_overflow_is_refused():
    with pytest.raises(InputError, match="beyond 1e30"):
        epiwerk.analyze(pl.DataFrame({"date": DAYS, "new_cases": [3.0, 1, 4, 1e308, 5, 9]}))


def test_files_are_read_or_refused():
    """The last seeds lead out of a zip file, and make the Parquet decoder panic and abort."""
    assert {is_read(seed) for seed in [*range(50), 237, 2327, 4393]} == {True, False}


if __name__ == "__main__":
    for seed in range(int(sys.argv[1]), int(sys.argv[2])):
        print(seed, "", flush=True)
        try:
            is_read(seed)
            is_answered(seed)
        except (Exception, pl.exceptions.PanicException):
            print("FAULT", seed, traceback.format_exc(-4), flush=True)
