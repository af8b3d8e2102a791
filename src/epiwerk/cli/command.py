"""What every command does alike: the layout of its help, and errors that name its flags."""

import re
from dataclasses import replace
from difflib import get_close_matches
from os.path import isfile
from typing import Any

from typer.core import TyperCommand, TyperGroup

from epiwerk.core.errors import InputError, Place, suggest
from epiwerk.core.text.messages import joined, message, plural
from epiwerk.core.text.phrases import quoted_list, shorten

# What people try, from other programs, and the flag that does it here.
_GUESSES = {
    "--since": "--from --start --after",
    "--until": "--to --end --before --date",
    "--region": "--country --state --district --county --location",
    "--out": "-o --output --save --report",
    "--weeks": "--horizon",
    "--set": "--param --parameter",
    "--minimize": "--objective",
    "--threads": "--jobs --workers --cores",
}
_COMMANDS = message("cli.commands", "commands")


def _is_file(word: str) -> bool:
    return isfile(word)  # noqa: PTH113 (Path.is_file raises for a word that is too long for a name)


class Group(TyperGroup):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        try:
            return super().parse_args(ctx, args)
        except Exception as error:
            if not (tried := getattr(error, "option_name", None)):
                raise
            problem = message("cli.option_first", "A command has to come before {flag}.", flag=shorten(tried))
            raise InputError(
                problem,
                message(
                    "cli.see_commands", "`{command} --help` lists the commands.", command=ctx.command_path
                ),
            ) from None

    def resolve_command(self, ctx: Any, args: list[str]) -> Any:
        if args[0] not in self.commands:
            problem = message("cli.unknown_command", "There is no command '{name}'.", name=shorten(args[0]))
            remedy = suggest(args[0], self.commands, _COMMANDS)
            if _is_file(args[0]):
                remedy = joined(
                    message("cli.file_first.remedy", "The command comes before the file."), remedy
                )
            raise InputError(problem, remedy)
        return super().resolve_command(ctx, args)


class CommandLine(TyperCommand):
    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        arguments = [each for each in self.params if each.param_type_name == "argument"]
        return [
            *(f"{each.metavar}" if each.required else f"[{each.metavar}]" for each in arguments),
            "[OPTIONS]",
        ]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        """The arguments and the command's own options, then those that it shares, under their headings."""
        sections: dict[str, list[tuple[str, str]]] = {"Arguments": [], "Options": []}
        for each in self.params:
            if each.param_type_name == "argument":
                sections["Arguments"].append((f"{each.metavar}", getattr(each, "help", "")))
            elif record := each.get_help_record(ctx):
                sections.setdefault(getattr(each, "rich_help_panel", None) or "Options", []).append(record)
        for heading, records in sections.items():
            if records:
                with formatter.section(heading):
                    formatter.write_dl(records)

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        ctx.allow_extra_args = True  # so that the complaint about them is ours, and can be translated
        see_help = message("cli.see_help", "`{command} --help` lists the options.", command=ctx.command_path)
        try:
            extra = super().parse_args(ctx, args)
        except Exception as error:  # Typer keeps the classes of its usage errors private
            if tried := getattr(error, "option_name", None):
                raise self._misused(tried, see_help) from None
            if missing := getattr(error, "param", None):
                problem = message(
                    "cli.missing_argument", "The argument {name} is missing.", name=missing.metavar
                )
                raise InputError(problem, see_help) from None
            raise
        if extra := self.unplaced(ctx, extra):
            problem = message(
                "cli.extra_arguments", "The command has no place for {words}.", words=quoted_list(extra)
            )
            remedy = message("cli.extra_arguments.remedy", "Put a value with spaces in quotes.")
            if _is_file(extra[0]) and any("--population" in each.opts for each in self.params):
                remedy = message(
                    "cli.extra_file.remedy",
                    "A second file needs an option that says what it holds, as in --population {file}.",
                    file=shorten(extra[0]),
                )
            raise InputError(problem, joined(remedy, see_help))
        return extra

    def unplaced(self, ctx: Any, extra: list[str]) -> list[str]:
        return extra

    def _misused(self, tried: str, see_help: str) -> InputError:
        known = next((each for each in self.params if tried in each.opts), None)
        if known and not getattr(known, "is_flag", False):
            problem = plural(
                "cli.needs_value",
                "{flag} requires an argument.",
                "{flag} requires {n} arguments.",
                known.nargs,
                flag=tried,
            )
            return InputError(problem, see_help)
        if known or tried in ("-h", "--help"):
            return InputError(message("cli.takes_no_value", "{flag} takes no value.", flag=tried), see_help)
        meant = [flag for flag in self._flags() if tried in _GUESSES.get(flag, "").split()]
        meant += get_close_matches(tried.lower()[:200], self._flags(), n=1, cutoff=0.75)
        guess = message("cli.did_you_mean", "Did you mean {flag}?", flag=meant[0]) if meant else ""
        problem = message("cli.no_option", "There is no option {flag}.", flag=shorten(tried))
        return InputError(problem, joined(guess, see_help))

    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except InputError as error:
            error.place = self._as_typed(error.place)
            raise

    def _flags(self) -> list[str]:
        options = [each for each in self.params if each.param_type_name == "option"]
        return [flag for each in options for flag in (*each.opts, *each.secondary_opts)]

    def _as_typed(self, place: Place) -> Place:
        """A place outside any file is an option: `draws` reads `--draws`, and `set.beta` `--set beta`."""
        parts = re.fullmatch(r"(?:--)?([\w-]+)(?:\[\d+\])?(?:\.(.*))?", place.key or "", re.DOTALL)
        if place.file or not parts or (flag := "--" + parts[1].replace("_", "-")) not in self._flags():
            return place
        return replace(place, key=f"{flag} {parts[2]}" if parts[2] else flag)


class SeveralFirst(CommandLine):
    """A command of two arguments, whose first may be several words, as a shell makes of `*.csv`."""

    def unplaced(self, ctx: Any, extra: list[str]) -> list[str]:
        if extra:
            first, second = (each.name for each in self.params if each.param_type_name == "argument")
            *ctx.params[first], ctx.params[second] = ctx.params[first], ctx.params[second], *extra
        return []
