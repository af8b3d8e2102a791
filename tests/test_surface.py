"""The public names are kept for good: an addition passes, and a removal or a new name fails.

After an addition, `python tests/test_surface.py` pins it in fixtures/surface.toml.
"""

import inspect
import re
import sys
import tomllib
from pathlib import Path

import pytest
import typer
from every_result import CALLS, result_of

import epiwerk
from epiwerk.cli import app
from epiwerk.core.common_options import DataKeywords

PINS = Path(__file__).parent / "fixtures" / "surface.toml"
PINNED = tomllib.loads(PINS.read_text(encoding="utf-8"))
OUTPUT = {"--table", "--format", "--out", "--open", "--title", "--author", "--comment"}
METHODS = ["Result.save", "Scenario.ensemble", "Scenario.save"]


def parameters(name: str) -> list[str]:
    """As in a signature, with `*` before the keywords, and with the data options spelt out."""
    function = epiwerk
    for part in name.split("."):
        function = getattr(function, part)
    positional, keywords = [], []
    for each in inspect.signature(function).parameters.values():
        word = each.name if each.default is each.empty else f"{each.name}={each.default!r}"
        if each.kind is each.VAR_KEYWORD:
            shared = "Keywords" in str(each.annotation)
            keywords += [f"{key}=None" for key in DataKeywords.__annotations__] if shared else ["**"]
        elif each.name != "self":
            (keywords if each.kind is each.KEYWORD_ONLY else positional).append(word)
    return [*positional, "*", *keywords]


def commands(group=None, above: str = "") -> dict[str, list[str]]:
    """The arguments of each command in their order, and its flags."""
    found = {}
    for name, command in (group or typer.main.get_command(app)).commands.items():
        if hasattr(command, "commands"):
            found |= commands(command, f"{name} ")
        else:
            found[above + name] = [
                word if word.startswith("-") else word.upper()
                for each in command.params
                for word in (*each.opts, *each.secondary_opts)
            ]
    return found


def tables(call: str) -> dict[str, list[str]]:
    return {name: table.columns for name, table in result_of(call).tables.items()}


COMMANDS = commands()


@pytest.mark.parametrize("name", PINNED["python"])
def test_a_function_keeps_its_signature(name):
    assert name.split(".")[0] in epiwerk.__all__
    pinned, now = PINNED["python"][name].split(), parameters(name)
    positional = pinned[: pinned.index("*")]
    assert now[: len(positional)] == positional
    assert set(pinned) <= set(now)
    assert all("=" in word or word == "**" for word in set(now) - set(pinned)), (
        "A new argument needs a default."
    )


def test_the_classes_keep_their_attributes():
    result, error = result_of("fit"), epiwerk.InputError("What is wrong.", "How to mend it.")
    assert all(
        [result.title, result.tables, result.charts, result.findings[0].level, result.findings[0].text]
    )
    assert isinstance(result, epiwerk.Result)
    assert (result.scenario.ages, result.scenario.regions) == ((), ())
    assert (error.message, error.remedy) == ("What is wrong.", "How to mend it.")


@pytest.mark.parametrize("command", PINNED["commands"])
def test_a_command_keeps_its_arguments_and_flags(command):
    pinned, now = PINNED["commands"][command].split(), COMMANDS[command]
    arguments = [word for word in pinned if word.isupper()]
    assert [word for word in now if word.isupper()][: len(arguments)] == arguments
    assert set(pinned) <= set(now)


@pytest.mark.parametrize("call", PINNED["tables"])
def test_a_result_keeps_its_tables_and_columns(call):
    pinned, now = PINNED["tables"][call], tables(call)
    assert next(iter(now)) == next(iter(pinned))
    for name, columns in pinned.items():
        assert set(columns.split()) <= set(now[name]), name


@pytest.mark.parametrize("command", [name for name in COMMANDS if not name.startswith(("calc", "serve"))])
def test_a_command_has_the_options_of_its_function(command):
    name = command.split()[0]
    in_python = {word.split("=")[0] for word in parameters(name)} - {"*"}
    assert set(COMMANDS[command]) >= OUTPUT
    words = set(COMMANDS[command]) - OUTPUT - {"--constraint", "--forecast"}
    given = {re.sub("^--(no-)?", "", word).replace("-", "_").lower() for word in words}
    if name == "effect":
        in_python -= {"method"} | ({"weights", "cluster_by", "controls"} if "synth" in command else set())
    assert given == in_python


def test_the_help_lists_every_command_whole(capsys):
    app(["--help"], standalone_mode=False)
    text = capsys.readouterr().out
    assert text.index("Where are we?") < text.index("What comes next?") < text.index("Did it work?")
    for name in {command.split()[0] for command in COMMANDS}:
        assert re.search(rf"^  {name:<8}  [A-Z].{{20,66}}\w\.$", text, re.MULTILINE), name


if __name__ == "__main__":
    import tomlkit

    if pytest.main([__file__, "-q"]):
        sys.exit("Nothing was pinned, since a test fails.")
    functions = [name for name in epiwerk.__all__ if name.islower()]
    surface = {
        "python": {name: " ".join(parameters(name)) for name in [*functions, "Scenario", *METHODS]},
        "commands": {name: " ".join(words) for name, words in COMMANDS.items()},
        "tables": {call: {name: " ".join(each) for name, each in tables(call).items()} for call in CALLS},
    }
    PINS.write_text(tomlkit.dumps(surface), encoding="utf-8")
