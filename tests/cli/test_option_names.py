"""The command names an option by its flag, Python by its keyword, and all help pages alike."""

import re
import shlex

import pytest
import typer
from every_result import cases

import epiwerk
from epiwerk.cli import app
from epiwerk.core.errors import InputError, Place, in_python
from epiwerk.core.options import SHARE, WHOLE


def leaves(group, above=()):
    for name, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from leaves(command, (name,))
        else:
            yield " ".join((*above, name)), command


COMMANDS = dict(leaves(typer.main.get_command(app)))
BAD = {
    "run three-strategies": "--days=0 --runs=0 --seed=-1 --method=x --threads=0 --scenario=x --map-key=x",
    "check three-strategies": "--days=0 --method=x",
    "fit fit-outbreak": "--draws=1 --recovery=-1 --until=x --seed=-1",
    "sweep three-strategies --vary beta=0.1:0.3": "--samples=-1 --figure=x --runs=0",
    "optimize best-shutdown": "--risk=2 --minimize=x --constraints=x --runs=0",
    "data FILE": "--counts=x --week-kind=x --decimal=x --encoding=x --since=x --blanks=x",
    "analyze FILE": "--window=1 --serial-interval=0,0 --ifr=200% --population=-1",
    "forecast FILE": "--weeks=0 --until=x",
    "backtest FILE": "--origins=0 --by=x",
    "effect did FILE --treated A=2021-03-20": "--scale=x --sum-over=x --controls=x",
    "calc sir": "--r0=x --infectious-days=-1",
    "serve --no-open": "--port=-1",
}


@pytest.mark.parametrize("command", BAD)
def test_a_bad_value_is_placed_at_its_flag(call, tmp_path, command):
    cases("AB").write_csv(file := tmp_path / "cases.csv")
    for option in BAD[command].split():
        code, _, err = call(*(file if word == "FILE" else word for word in command.split()), option)
        assert (code, err.split(": ")[:2]) == (2, ["Error", option.split("=")[0]])
        assert "In Python" not in err


def test_an_input_follows_its_flag_and_a_files_key_stays_a_key(call, tmp_path):
    assert call("run", "three-strategies", "--set", "initial.I=x")[2].startswith("Error: --set initial.I: ")
    assert call("sweep", "three-strategies", "--vary", "beta=x")[2].startswith("Error: --vary beta: ")
    (file := tmp_path / "a.toml").write_text('model = "sir"\ndays = 0\n')
    assert ", line 2, days: " in call("run", file)[2]


def test_python_is_told_its_keywords():
    with pytest.raises(InputError, match=r"\nIn Python, write weeks=… for --weeks\.$"):
        epiwerk.forecast(cases("A"), weeks=0)
    shown = repr(epiwerk.analyze(cases("A"), column="cases"))
    assert "serial_interval=… for --serial-interval" in " ".join(shown.split())
    assert in_python(["Use --out a.toml (--r0)."]) == "In Python, write .save(…) for --out, r0=… for --r0."
    assert not in_python(["a--b, --1", "Run `epiwerk data a --sheet b`.", "Run:\nepiwerk fit a --until 3"])
    assert str(InputError("Wrong.", "Mend it.", Place(key="draws"))) == "draws: Wrong.\nMend it."


@pytest.mark.parametrize(
    ("typed", "answer"),
    [
        ("analyze a.csv --from 2021", "Did you mean --since?"),
        ("forecast a.csv --country=Italy", "Did you mean --region?"),
        ("run a -o b.html", "Did you mean --out?"),
        ("calc test --sensitivty 1", "Did you mean --sensitivity?"),
        ("run a --from 3", "option --from.\n`epiwerk run --help` lists"),
        ("run a --days", "requires an argument"),
        ("run a --days 1.5", "is not a whole number"),
        ("sweep a --samples 10,000", "is not a whole number"),
        ("analyze a.csv --ifr 1/0", "is not a share"),
        ("'my cases.xlsx'", "Try: epiwerk analyze 'my cases.xlsx'"),
        ("mine.toml", "Try: epiwerk run mine.toml"),
    ],
)
def test_a_guess_is_answered(call, typed, answer):
    code, _, err = call(*shlex.split(typed))
    assert code == 2
    assert answer in err


def test_numbers_are_read_as_in_the_calculators():
    assert [SHARE.read(text) for text in ("0.007", "0.7%", " 0.7 % ", "7/1000")] == [0.007] * 4
    assert [WHOLE.read(text) for text in ("1e4", "10_000", str(2**63 - 1))] == [10_000, 10_000, 2**63 - 1]


def test_help_is_also_a_word(call):
    assert call("help") == call("--help")
    assert call("help", "effect", "did") == call("effect", "did", "--help")


@pytest.mark.parametrize("name", COMMANDS)
def test_a_help_page_has_every_flag_and_no_types(call, name):
    _, out, _ = call(*name.split(), "--help")
    flags = {flag for each in COMMANDS[name].params for flag in each.opts if flag.startswith("-")}
    assert flags <= set(re.findall(r"--[\w-]+", out))
    assert re.match(rf"Usage: epiwerk {name}( [A-Z]+| \[[A-Z]+\])* \[OPTIONS\]\n", out)
    assert not re.search(r"<\w+>|default:", out)


def test_a_file_in_the_wrong_place_is_told_where_it_goes(call, tmp_path):
    cases("A").write_csv(file := tmp_path / "cases.csv")
    assert "A second file needs an option" in call("analyze", file, file)[2]
    assert "spaces in quotes" in call("analyze", file, "--region", "New", "York")[2]
    assert "The command comes before the file. Valid commands: did, synth." in call("effect", file)[2]
