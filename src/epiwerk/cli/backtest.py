"""`epiwerk backtest`."""

from typing import Annotated

from typer import Option

import epiwerk
from epiwerk.cli.arguments import ClusterOption, whole
from epiwerk.cli.data_options import Data, FileArgument
from epiwerk.cli.forecast import AsOfColumn, Weeks
from epiwerk.cli.output import Output
from epiwerk.cli.score import Baseline, By, Exclude


def backtest(
    file: FileArgument,
    options: Data,
    output: Output,
    weeks: Weeks = 4,
    origins: Annotated[
        int | None,
        Option(
            metavar="N",
            parser=whole,
            help="Forecast from the last N weeks. By default, 26, or every version of the data.",
        ),
    ] = None,
    start: Annotated[str | None, Option(metavar="DATE", help="The first day to forecast from.")] = None,
    truth: Annotated[str | None, Option(metavar="FILE", help="Final values to score against.")] = None,
    baseline: Baseline = None,
    exclude: Exclude = None,
    by: By = None,
    as_of_column: AsOfColumn = None,
    cluster: ClusterOption = None,
) -> None:
    """Test the forecasts on a file's own past.

    One is made each week, from what was known then.
    """
    output.show(
        lambda: epiwerk.backtest(
            file,
            weeks=weeks,
            origins=origins,
            start=start,
            truth=truth,
            baseline=baseline,
            exclude=exclude,
            by=by,
            as_of_column=as_of_column,
            cluster=cluster,
            **options.keywords(),
        )
    )
