"""The `epiwerk` command. To add a command, write a module like `check.py` and list it in `_COMMANDS`."""

import atexit
import gc
import logging
import sys
from collections.abc import Callable, Sequence
from typing import Annotated

import typer

from epiwerk import __version__
from epiwerk.cli.analyze import analyze
from epiwerk.cli.backtest import backtest
from epiwerk.cli.calc import calc
from epiwerk.cli.check import check
from epiwerk.cli.data import data
from epiwerk.cli.effect import effect
from epiwerk.cli.examples import examples
from epiwerk.cli.fit import fit
from epiwerk.cli.forecast import forecast
from epiwerk.cli.groups import with_groups
from epiwerk.cli.map import map
from epiwerk.cli.nowcast import nowcast
from epiwerk.cli.optimize import optimize
from epiwerk.cli.output import tell
from epiwerk.cli.run import run
from epiwerk.cli.score import score
from epiwerk.cli.serve import serve
from epiwerk.cli.sweep import sweep
from epiwerk.errors import InputError

_COMMANDS: list[Callable[..., None]] = [
    run,
    check,
    examples,
    data,
    analyze,
    map,
    fit,
    optimize,
    sweep,
    nowcast,
    forecast,
    score,
    backtest,
    serve,
]

app = typer.Typer(
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,  # help and errors quote TOML and user text, where brackets are not markup
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="Try: epiwerk run three-strategies --open",
)
for _command in _COMMANDS:
    app.command()(with_groups(_command))
app.add_typer(effect, name="effect")
app.add_typer(calc, name="calc")


@app.callback(invoke_without_command=True)
def _start(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Print the version and exit.")] = False,
) -> None:
    """A workbench for epidemics."""
    if version or context.invoked_subcommand is None:
        typer.echo(f"epiwerk {__version__}" if version else context.get_help())
        raise typer.Exit


class _Progress(logging.Handler):
    """Shows on standard error what slow steps announce."""

    def emit(self, record: logging.LogRecord) -> None:
        tell(record.getMessage())


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command line and exit: 0 when done, 2 on bad input, 130 when interrupted."""
    if arguments is None:  # the process is ours: spare it the collector's walks through Numba's many objects
        gc.set_threshold(100_000)
        atexit.register(gc.freeze)
    logger, progress = logging.getLogger("epiwerk"), _Progress()
    level = logger.level
    logger.addHandler(progress)
    logger.setLevel(logging.INFO)
    try:
        app(arguments, prog_name="epiwerk", windows_expand_args=False)  # `*` multiplies in --set
    except InputError as error:
        tell(f"Error: {error}")
        sys.exit(2)
    except KeyboardInterrupt:
        sys.exit(130)
    finally:
        logger.removeHandler(progress)
        logger.setLevel(level)
