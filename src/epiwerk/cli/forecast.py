"""`epiwerk forecast`."""

from dataclasses import dataclass, replace
from typing import Annotated, Any

from typer import Option

import epiwerk
from epiwerk.cli.data_options import Data, FileArgument
from epiwerk.cli.output import Output
from epiwerk.result import Result

Weeks = Annotated[int, Option("--weeks", metavar="N", help="How many weeks to forecast.")]
AsOfColumn = Annotated[
    str | None, Option(metavar="NAME", help="The column that dates each version of the data, if not as_of.")
]


@dataclass(frozen=True)
class ForecastData(Data):
    """The data options, where `--weeks` is taken by the number of weeks to forecast."""

    weeks: Annotated[
        str | None,
        Option(
            "--week-kind",
            metavar="KIND",
            help="Numbered weeks: iso or mmwr. Dated weeks: starting or ending.",
        ),
    ] = None

    def renamed(self) -> dict[str, Any]:
        return {"week_kind" if key == "weeks" else key: value for key, value in self.keywords().items()}


@dataclass(frozen=True)
class ForecastOutput(Output):
    """People see the summary first, since 23 quantiles a week are for programs."""

    def _print(self, result: Result) -> None:
        if self.format is None:
            result = replace(result, tables={"summary": result.tables["summary"], **result.tables})
        super()._print(result)


def forecast(
    file: FileArgument,
    options: ForecastData,
    output: ForecastOutput,
    ahead: Weeks = 4,
    as_of_column: AsOfColumn = None,
) -> None:
    """Forecast the next weeks of every series in a daily or weekly file.

    For a forecast hub: --format csv
    """
    output.show(lambda: epiwerk.forecast(file, weeks=ahead, as_of_column=as_of_column, **options.renamed()))
