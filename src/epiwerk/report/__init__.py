"""Views of any result: terminal text, the report, the workbook, tables and images. They compute nothing."""

from epiwerk.report.composing import composed, cover_words
from epiwerk.report.formats import as_csv, as_csv_file, as_json, pick_table
from epiwerk.report.images import as_image
from epiwerk.report.naming import file_stem, source_line
from epiwerk.report.page import as_html, as_notebook_html
from epiwerk.report.saving import REPORT_NAME, kind_of, save
from epiwerk.report.text import as_text, findings_as_text, printable
from epiwerk.report.workbook import as_workbook

__all__ = [
    "REPORT_NAME",
    "as_csv",
    "as_csv_file",
    "as_html",
    "as_image",
    "as_json",
    "as_notebook_html",
    "as_text",
    "as_workbook",
    "composed",
    "cover_words",
    "file_stem",
    "findings_as_text",
    "kind_of",
    "pick_table",
    "printable",
    "save",
    "source_line",
]
