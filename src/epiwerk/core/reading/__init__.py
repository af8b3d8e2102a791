"""The reader of users' data files. Other packages import only from here.

- `read_series`: dated series by region. `series.py` calls the stages in their order.
- `read_table`, `read_sheet`: any other table, as a `DataTable`.
- `open_archive`: series as they were known on an earlier day.
- `read_reports`: reporting triangles and line lists.

Importing this loads Polars and all stages, so commands that may read no file import it only when they do.
"""

from epiwerk.core.reading import vocabulary
from epiwerk.core.reading.case_list import CaseList
from epiwerk.core.reading.data_table import DataTable, read_sheet, read_table
from epiwerk.core.reading.dated_rows import day_of
from epiwerk.core.reading.decoding import side_file_text
from epiwerk.core.reading.labels import overlapping_ages
from epiwerk.core.reading.options import (
    CHOICES,
    AmbiguityError,
    Counts,
    DataOptions,
    SideFileOptions,
    year_as_date,
)
from epiwerk.core.reading.parquet import one_decoder
from epiwerk.core.reading.periods import first_day_of
from epiwerk.core.reading.persons import ROWS
from epiwerk.core.reading.quantities import says_more, subject_of
from epiwerk.core.reading.questions import asking_once
from epiwerk.core.reading.regions import label_key, match_regions
from epiwerk.core.reading.reports import Reports, read_reports
from epiwerk.core.reading.series import read_series
from epiwerk.core.reading.sources import sharing_grids
from epiwerk.core.reading.surveillance import WHOLE, Quantity, Surveillance
from epiwerk.core.reading.totals import named_total
from epiwerk.core.reading.vintages import Archive, open_archive
from epiwerk.core.reading.wording import REGION_WORDS

__all__ = [
    "CHOICES",
    "REGION_WORDS",
    "ROWS",
    "WHOLE",
    "AmbiguityError",
    "Archive",
    "CaseList",
    "Counts",
    "DataOptions",
    "DataTable",
    "Quantity",
    "Reports",
    "SideFileOptions",
    "Surveillance",
    "asking_once",
    "day_of",
    "first_day_of",
    "label_key",
    "match_regions",
    "named_total",
    "one_decoder",
    "open_archive",
    "overlapping_ages",
    "read_reports",
    "read_series",
    "read_sheet",
    "read_table",
    "says_more",
    "sharing_grids",
    "side_file_text",
    "subject_of",
    "vocabulary",
    "year_as_date",
]
