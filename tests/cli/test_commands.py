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


def test_check_takes_the_changes_of_run(capsys):
    arguments = ("three-strategies", "--set", "beta=0.1", "--days", "30", "--format", "csv")
    checked, ran = (pl.read_csv(io.StringIO(printed(capsys, name, *arguments))) for name in ("check", "run"))
    assert checked["r0"].to_list() == pytest.approx(ran["r0"].to_list())
    assert checked["r0"][0] < epiwerk.check("three-strategies").tables["scenarios"]["r0"][0]


def test_run_takes_some_scenarios_with_the_first_as_reference(capsys):
    chosen = ("--scenario", "shutdown", "--scenario", "ignore")
    some = pl.read_csv(io.StringIO(printed(capsys, "run", "three-strategies", *chosen, "--format", "csv")))
    whole = epiwerk.run("three-strategies").tables["summary"]
    assert some["scenario"].to_list() == ["shutdown", "ignore"]
    assert some["deaths_averted"].to_list() == pytest.approx([0, -whole["deaths_averted"][1]])


def test_a_table_and_a_scenario_are_not_taken_for_each_other(tmp_path):
    table, scenario = tmp_path / "cases.csv", tmp_path / "my.toml"
    table.write_text("date,cases\n" + "".join(f"2021-10-{day:02},{900 + day % 3}\n" for day in range(2, 20)))
    with pytest.raises(epiwerk.InputError, match=r"(?s)not a scenario file.*epiwerk fit"):
        epiwerk.run(table)
    epiwerk.fit(table, population=1e6).save(scenario)
    result = epiwerk.run(scenario, scenario="as now", runs=2)
    assert result.tables["observations"]["observed"].count() == 18
    assert list(result.provenance.fitted_to) == ["cases.csv"]
    with pytest.raises(epiwerk.InputError, match="not a table of data"):
        epiwerk.analyze(scenario)
