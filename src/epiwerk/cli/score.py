"""`epiwerk score`."""

from typing import Annotated

from typer import Argument, Option

import epiwerk
from epiwerk.cli.data_options import Data
from epiwerk.cli.output import Output

Baseline = Annotated[
    str | None,
    Option(metavar="FILE", help="Forecasts to compare with. By default, a flat one from the truth."),
]
By = Annotated[
    list[str] | None,
    Option(
        metavar="NAME",
        help="Group by horizon, location, reference_date, target_end_date or only target. "
        "Repeatable. By default, horizon.",
    ),
]
Exclude = Annotated[
    str | None, Option(metavar="FILE", help="Weeks to leave out: dates, perhaps with location and target.")
]


def score(
    forecasts: Annotated[
        str, Argument(metavar="FORECASTS", help="Quantile forecasts of one or several models.")
    ],
    options: Data,
    output: Output,
    truth: Annotated[
        str | None, Argument(metavar="TRUTH", help="A surveillance file of what happened.")
    ] = None,
    baseline: Baseline = None,
    by: By = None,
    exclude: Exclude = None,
) -> None:
    """Score anyone's quantile forecasts: WIS, coverage, bias and skill.

    The options for reading apply to TRUTH. --baseline may also name one of the models in FORECASTS.
    """
    output.show(
        lambda: epiwerk.score(
            forecasts, truth, baseline=baseline, by=by, exclude=exclude, **options.keywords()
        )
    )
