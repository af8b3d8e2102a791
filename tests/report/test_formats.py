import csv
import io
import json
import math
from datetime import date, datetime

import numpy as np
import polars as pl

from epiwerk.report import as_csv, as_json


def test_every_float_survives_exactly():
    values = np.random.default_rng(1).integers(0, 0x7FF0 << 48, 5000).view(np.float64).tolist()
    frame = pl.DataFrame({"x": values})
    assert [float(row["x"]) for row in csv.DictReader(io.StringIO(as_csv(frame)))] == values
    assert [row["x"] for row in json.loads(as_json(frame))] == values


def test_json_is_strict():
    row = {"a": math.inf, "b": math.nan, "c": date(2021, 3, 1), "d": datetime(2021, 3, 1, 12), "e": "01001"}
    [read] = json.loads(as_json(pl.DataFrame([row])))
    assert datetime.fromisoformat(read.pop("d")) == row["d"]
    assert read == {"a": None, "b": None, "c": "2021-03-01", "e": "01001"}


def test_csv_keeps_text_and_holds_lists():
    texts = ["01001", "=1+1", 'a,"b"\nü']
    rows = list(csv.DictReader(io.StringIO(as_csv(pl.DataFrame({"a": texts, "b": [[1, 2]] * 3})))))
    assert rows == [{"a": text, "b": "[1, 2]"} for text in texts]


def test_a_table_without_rows():
    frame = pl.DataFrame(schema={"day": pl.Int64})
    assert (as_csv(frame), json.loads(as_json(frame))) == ("day\n", [])
