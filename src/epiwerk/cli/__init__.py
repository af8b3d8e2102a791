"""The `epiwerk` command. Its subcommands are built from the declarations that `COMMANDS` lists."""

import atexit
import gc
import logging
import os
import shlex
import sys
import threading
from collections.abc import Sequence
from contextlib import suppress
from itertools import chain, pairwise
from pathlib import PurePath
from typing import Annotated, Any

import typer

from epiwerk import __version__
from epiwerk.calculators.options import CALC
from epiwerk.checking.options import CHECK
from epiwerk.cli.building import add_command
from epiwerk.cli.command import Group
from epiwerk.cli.output import tell, write_in_full
from epiwerk.core.errors import InputError, Place, error_text
from epiwerk.core.language import language_for, speaking
from epiwerk.core.text.catalogues import ENGLISH, in_language
from epiwerk.core.text.messages import message
from epiwerk.core.text.phrases import shorten
from epiwerk.decisions.options import OPTIMIZE, SWEEP
from epiwerk.effects.options import EFFECT
from epiwerk.fitting.options import FIT
from epiwerk.forecasting.options import BACKTEST, FORECAST, SCORE
from epiwerk.scenarios.options import EXAMPLES, RUN
from epiwerk.situation.options import ANALYZE, DATA, MAP, NOWCAST
from epiwerk.web.options import SERVE

COMMANDS = {  # not prose
    "Where are we?": [DATA, ANALYZE, MAP, NOWCAST],
    "What comes next?": [FORECAST, BACKTEST, SCORE, FIT],
    "What if we act?": [EXAMPLES, CHECK, RUN, SWEEP],
    "What should we do?": [OPTIMIZE],
    "Did it work?": [EFFECT],
    "Also": [CALC, SERVE],
}


class _ByQuestion(Group):
    """Lists the commands under the question that they answer."""

    def resolve_command(self, ctx: Any, args: list[str]) -> Any:
        if args[0] == "help":
            if not args[1:]:
                typer.echo(ctx.get_help())
                raise typer.Exit
            args = [*args[1:], "--help"]
        if ending := PurePath(args[0]).suffix.lower():
            verb = "run" if ending in (".toml", ".xml", ".sbml") else "analyze"
            command = f"{verb} {shlex.quote(shorten(args[0], 200))}"
            raise InputError(
                message("cli.no_command", "A command has to come before the file."),
                message("cli.no_command.remedy", "Try: epiwerk {command}", command=command),
            )
        return super().resolve_command(ctx, args)

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        width = max(len(name) for name in self.commands)
        for question, commands in COMMANDS.items():
            formatter.write(f"\n{question}\n")
            for name in (command.name for command in commands):
                formatter.write(f"  {name:<{width}}  {self.commands[name].get_short_help_str(200)}\n")


_EPILOG = (  # not prose
    "Try: epiwerk run three-strategies --open\n\nFor the options of a command: epiwerk run --help"
)
app = typer.Typer(
    cls=_ByQuestion,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,  # help and errors quote TOML and user text, where brackets are not markup
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog=_EPILOG,
)
for _command in chain.from_iterable(COMMANDS.values()):
    add_command(app, _command)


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
    """Shows on standard error what slow steps announce, and the traceback of a fault in the web server."""

    def emit(self, record: logging.LogRecord) -> None:
        tell(self.format(record))


def _language_in(words: Sequence[str]) -> str:
    """Looked for before parsing, so that a mistake in the command line is reported in that language too."""
    given = [
        word.partition("=")[2] or after
        for word, after in pairwise([*words, None])
        if word and word.partition("=")[0] == "--language"
    ]
    try:
        return language_for(given[-1] if given else None)
    except InputError as error:
        error.place = Place(key="--language") if given else error.place
        raise


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command line and exit: 0 when done, 2 on bad input, 130 when interrupted."""
    if arguments is not None:
        return _run(list(arguments))
    # The process is ours: spare it the collector's walks through Numba's many objects.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    write_in_full()
    try:
        _run(sys.argv[1:])
    except SystemExit as end:
        if threading.active_count() > 1:  # abandoned work, such as compiling, which Python would wait for
            for stream in (sys.stdout, sys.stderr):
                with suppress(OSError):
                    stream.flush()
            os._exit(int(end.code or 0))
        raise


def _run(words: list[str]) -> None:
    logger, progress = logging.getLogger("epiwerk"), _Progress()
    level = logger.level
    logger.addHandler(progress)
    logger.setLevel(logging.INFO)
    language = ENGLISH
    try:
        language = _language_in(words)
        with speaking(language):
            app(words, prog_name="epiwerk", windows_expand_args=False)  # `*` multiplies in --set
    except InputError as error:
        with in_language(language):
            tell(message("cli.error", "Error: {text}", text=error_text(error)))
        sys.exit(2)
    except KeyboardInterrupt:
        sys.exit(130)
    finally:
        logger.removeHandler(progress)
        logger.setLevel(level)
