"""What the sender of a report may add to it: flags of every command, and keywords of `Result.save`."""

from functools import partial

from epiwerk.core.options import WHOLE, Option

_option = partial(Option, heading="Output", web=True, shapes_result=False)
COVER = (
    _option("title", "TEXT", "The title of the report and the workbook. By default, one is worded for you."),
    _option("author", "TEXT", "Who sends the report, such as a name or an office."),
    _option("comment", "TEXT", "Your own words, which the report shows on its first page."),
)
WITH_FORECAST = Option(
    "forecast",
    "WEEKS",
    "Add a forecast of so many weeks to the same report.",
    WHOLE,
    heading="Output",
)
