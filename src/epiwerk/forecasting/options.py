"""The commands of this question, and their options."""

from dataclasses import replace

from epiwerk.core.common_options import CLUSTER, DATA, DAY, FILE
from epiwerk.core.options import TEXTS, WHOLE, Command, Option

_WEEKS = Option("weeks", "N", "How many weeks to forecast. By default, 4.", WHOLE, web=True)
_AS_OF_COLUMN = Option(
    "as_of_column", "NAME", "The column that dates each version of the data. By default, as_of.", web=True
)
_RELATED = (
    Option(
        "history", "FILE", "Former seasons of any related signal, to learn from. Repeatable.", TEXTS, web=True
    ),
    Option(
        "signal",
        "FILE",
        "A present signal for the same regions that may lead, such as emergency visits.",
        web=True,
    ),
)
_HUB = (
    Option("hub", "TASKS_JSON", "Write a submission for the hub that this tasks.json describes."),
    Option("reference_date", "DATE", "The hub's round. By default, the first that the data allow.", DAY),
    Option("target", "NAME", "The hub's target, if it has several."),
    Option("task", "NAME=VALUE", "The value of another of the hub's task ids. Repeatable.", TEXTS),
)
_SCORING = (
    Option("baseline", "FILE", "Forecasts to compare with. By default, a flat one from the truth."),
    Option(
        "by",
        "NAME",
        "Group by horizon, location, reference_date, target_end_date or only target. Repeatable. "
        "By default, horizon.",
        TEXTS,
    ),
    Option("exclude", "FILE", "Weeks to leave out: dates, perhaps with location and target."),
)

FORECAST = Command(
    "forecast",
    """Forecast the next weeks of every series in a file.

    FILE is daily or weekly. For a forecast hub: --hub tasks.json --out FILE.csv""",
    [FILE, _WEEKS, *_RELATED, *_HUB, _AS_OF_COLUMN, *DATA],
)
BACKTEST = Command(
    "backtest",
    """Test the forecasts on a file's own past.

    One is made each week, from what was known then.""",
    [
        FILE,
        _WEEKS,
        *_RELATED,
        Option(
            "origins",
            "N",
            "Forecast from the last N weeks. By default, 26, or every version of the data.",
            WHOLE,
        ),
        Option("start", "DATE", "The first day to forecast from.", DAY),
        Option("truth", "FILE", "Final values to score against."),
        *(*_SCORING, _AS_OF_COLUMN, CLUSTER, *DATA),
    ],
)
SCORE = Command(
    "score",
    """Score anyone's quantile forecasts: WIS, coverage, bias and skill.

    The options for reading apply to TRUTH. --baseline may also name one of the models in FORECASTS.""",
    [
        replace(
            FILE,
            name="forecasts",
            metavar="FORECASTS",
            type=TEXTS,
            help="Quantile forecasts: a file, several, or a hub's model-output folder.",
        ),
        Option("truth", "TRUTH", "A surveillance file of what happened.", argument="optional"),
        *(*_SCORING, *DATA),
    ],
)
