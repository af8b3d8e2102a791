"""`epiwerk nowcast`."""

from typing import Annotated

from typer import Option

import epiwerk
from epiwerk.cli.arguments import SerialIntervalOption, whole
from epiwerk.cli.data_options import Data, FileArgument
from epiwerk.cli.output import Output


def nowcast(
    file: FileArgument,
    options: Data,
    output: Output,
    as_of: Annotated[
        str | None, Option(metavar="DATE", help="Look back: use only what had been reported by this day.")
    ] = None,
    report_column: Annotated[
        str | None, Option(metavar="NAME", help="The column of report dates, or of delays.")
    ] = None,
    max_delay: Annotated[
        int | None,
        Option(metavar="DAYS", parser=whole, help="The delay after which counts are taken as complete."),
    ] = None,
    serial_interval: SerialIntervalOption = None,
) -> None:
    """Correct the latest counts, and Rt, for reports still to come.

    FILE is a reporting triangle, or a list of cases with two dates.
    """
    output.show(
        lambda: epiwerk.nowcast(
            file,
            as_of=as_of,
            report_column=report_column,
            max_delay=max_delay,
            serial_interval=serial_interval,
            **options.keywords(),
        )
    )
