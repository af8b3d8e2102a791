"""The commands from end to end, on a bundled example."""

import io

import polars as pl
import pytest

import epiwerk
from epiwerk.cli import main


def printed(capsys, *arguments):
    with pytest.raises(SystemExit) as stop:
        main(arguments)
    assert stop.value.code == 0
    return capsys.readouterr().out


def test_a_copied_example_gives_the_numbers_of_the_library(capsys, tmp_path):
    copy = tmp_path / "my.toml"
    copy.write_bytes(printed(capsys, "examples", "three-strategies").encode())
    text = printed(capsys, "run", str(copy), "--set", "initial.I=10", "--days", "90", "--format", "csv")
    summary = epiwerk.run("three-strategies", set={"initial.I": 10}, days=90).tables["summary"]
    assert pl.read_csv(io.StringIO(text), schema=summary.schema).equals(summary)


def test_check_shows_r0_and_the_equations(capsys):
    text = printed(capsys, "check", "three-strategies")
    assert "R0" in text
    assert "beta * S * I / N" in text
