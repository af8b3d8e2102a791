import io
import math
from dataclasses import replace
from datetime import date, datetime

import openpyxl
import polars as pl
import pytest
from sample_results import comparison, result_of

from epiwerk.report import as_workbook, workbook


def opened(result):
    return openpyxl.load_workbook(io.BytesIO(as_workbook(result)))


def test_has_findings_provenance_and_a_sheet_for_each_table():
    book = opened(comparison())
    assert book.sheetnames == ["About", "summary", "series", "equations"]
    about = {value for row in book["About"].values for value in row}
    assert {"What lockdown does", "The answer is lockdown.", "epiwerk run lockdown"} <= about
    assert "title = 'lockdown'" in about
    summary = book["summary"]
    assert list(summary.values)[1] == ("baseline", 2.3, 12_345_678.9, 84.26, 701_234.5678, 0.8624, 1)
    assert (summary.freeze_panes, summary["F2"].number_format) == ("A2", "0.0%")
    assert book["series"]["C2"].value == datetime(2021, 1, 1)


@pytest.mark.parametrize("text", ["=1+1", "{=1+1}", "https://example.org", "01001", "<r>a & b</r>"])
def test_text_stays_text(text):
    book = opened(replace(result_of(pl.DataFrame({text: [text]})), title=text))
    for cell in (book["About"]["A1"], book["t"]["A1"], book["t"]["A2"]):
        assert (cell.value, cell.data_type, cell.hyperlink) == (text, "s", None)


def test_values_that_excel_lacks_become_text():
    frame = pl.DataFrame([{"a": math.inf, "b": math.nan, "c": date(1854, 8, 31), "d": 2**62 + 1}])
    assert list(opened(result_of(frame))["t"].values)[1] == ("inf", None, "1854-08-31", str(2**62 + 1))


def test_a_table_beyond_the_limits_continues_on_further_sheets(monkeypatch):
    monkeypatch.setattr(workbook, "MOST_ROWS", 4)
    monkeypatch.setattr(workbook, "MOST_COLUMNS", 2)
    book = opened(result_of(pl.DataFrame({"a": range(7), "b": range(7, 14), "c": range(14, 21)})))
    rows = [row for sheet in book.worksheets[1:] for row in list(sheet.values)[1:]]
    assert sorted(value for row in rows for value in row) == list(range(21))
    assert "rows 7 to 7 of 7" in str(list(book["About"].values))


def test_a_text_beyond_the_limit_is_reported():
    assert "Texts are cut" in str(
        list(opened(result_of(pl.DataFrame({"a": ["x" * 40_000]})))["About"].values)
    )


def test_any_table_name_makes_a_sheet():
    names = ["about", "History", "a/b", "a:b", "x" * 40, "x" * 41]
    result = replace(comparison(), tables=dict.fromkeys(names, pl.DataFrame({"a": [1]})))
    assert len(opened(result).sheetnames) == 1 + len(names)
