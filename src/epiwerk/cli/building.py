"""From the declaration of a command to its flags, and from what was typed to a call of its function."""

import inspect
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Annotated, Any

import typer

import epiwerk
from epiwerk.cli.command import CommandLine, Group, SeveralFirst
from epiwerk.cli.output import OUTPUT, Output, print_exactly, tell_written
from epiwerk.core.errors import InputError, Place
from epiwerk.core.files import write_atomically
from epiwerk.core.options import Command, Option, flag
from epiwerk.core.text.messages import message
from epiwerk.forecasting.options import FORECAST
from epiwerk.report.options import WITH_FORECAST
from epiwerk.situation.options import ANALYZE

_TYPED_AS = {"one": str, "repeated": list[str], "pair": tuple[str, str], "switch": bool}


def add_command(app: typer.Typer, command: Command, above: Sequence[str] = ()) -> None:
    if command.subcommands:
        group = typer.Typer(cls=Group, name=command.name, help=command.help, no_args_is_help=True)
        for each in command.subcommands:
            add_command(group, each, [command.name])
        app.add_typer(group)
        return
    names = [*above, command.name]
    shown = OUTPUT if command.gives_result else ()
    joint = (WITH_FORECAST,) if command is ANALYZE else ()

    def invoke(**typed: Any) -> None:
        given = _values((*command.options, *joint), typed)
        required = [given.pop(option.name) for option in command.options if option.argument == "required"]
        _deliver(names[0], [*names[1:], *required], given, Output(**_values(shown, typed)))

    parameters = [
        parameter for option in (*command.options, *shown, *joint) for parameter in _parameters(option)
    ]
    invoke.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    invoke.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    text = inspect.cleandoc(command.help)
    several = any(option.argument and option.type.shape == "repeated" for option in command.options)
    kind = SeveralFirst if several else CommandLine
    app.command(command.name, cls=kind, help=text, short_help=command.summary)(invoke)


def _parameters(option: Option) -> Iterator[inspect.Parameter]:
    parameter = partial(inspect.Parameter, kind=inspect.Parameter.KEYWORD_ONLY)
    told: dict[str, Any] = {"help": option.help, "metavar": option.metavar or None}
    if option.argument:
        default = inspect.Parameter.empty if option.argument == "required" else None
        yield parameter(
            option.name, default=default, annotation=Annotated[str | None, typer.Argument(**told)]
        )
        return
    flags = [*map(flag, (option.name, *option.aliases)), *option.other_flags]
    if option.off and option.type.shape == "switch":  # one parameter, so that the later flag counts
        flags = [f"{flags[0]}/{flag('no_' + option.name)}"]
    declared = typer.Option(*flags, **told, rich_help_panel=option.heading)
    yield parameter(
        option.name, default=None, annotation=Annotated[_TYPED_AS[option.type.shape] | None, declared]
    )
    if option.off and option.type.shape != "switch":
        declared = typer.Option(flag(f"no_{option.name}"), help=option.off, rich_help_panel=option.heading)
        yield parameter(f"no_{option.name}", default=False, annotation=Annotated[bool, declared])


def _values(options: Sequence[Option], typed: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords for the options that were given."""
    given = {}
    for option in options:
        if typed.get(f"no_{option.name}"):
            given[option.name] = False
        elif typed[option.name] not in (None, []):
            try:
                given[option.name] = option.type.read(typed[option.name])
            except InputError as error:
                raise InputError(error.message, error.remedy, Place(key=flag(option.name))) from None
    return given


def _deliver(name: str, arguments: Sequence[Any], keywords: Mapping[str, Any], output: Output) -> None:
    keywords, further = dict(keywords), []
    if (weeks := keywords.pop(WITH_FORECAST.name, None)) is not None:
        if "-" in (*arguments, keywords.get("population")):
            raise InputError(
                message("cli.forecast_from_pipe", "Standard input can be read only once."),
                message("cli.forecast_from_pipe.remedy", "Save the data as a file and give its path."),
                Place(key=flag(WITH_FORECAST.name)),
            )
        shared = {key: value for key, value in keywords.items() if key in FORECAST.every_option()}
        further.append(partial(_forecast, *arguments, weeks=weeks, **shared))
    job = partial(getattr(epiwerk, name), *arguments, **keywords)
    copies = [path for path in output.out if path.lower().endswith(".toml")]
    if name == "serve":
        job()
    elif name == "examples" and keywords.get("name") and output == Output(out=copies):
        (text,) = job().provenance.texts.values()  # the example's own file, not a table about it
        if not copies:
            print_exactly(text)
        for path in copies:
            write_atomically(path, text.encode())
            tell_written(path)
    else:
        output.show(job, *further)


def _forecast(*arguments: Any, **keywords: Any) -> epiwerk.Result:
    """The forecast that shares a situation's report. Its horizon was typed under another flag."""
    try:
        return epiwerk.forecast(*arguments, **keywords)
    except InputError as error:
        if error.place.key == "--weeks":
            error.place = Place(key=flag(WITH_FORECAST.name))
        raise
