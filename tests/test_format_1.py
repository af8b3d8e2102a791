"""Files of format 1 must load and give the same results for good. Add fixtures, but never edit one."""

import json
import math
from pathlib import Path

import pytest
from scipy.optimize import brentq

import epiwerk

FOLDER = Path(__file__).parent / "fixtures" / "format-1"
KNOWN = json.loads((FOLDER / "results.json").read_text(encoding="utf-8"))  # as version 0.1 gave them


def test_every_file_has_known_results():
    assert {path.name for path in FOLDER.glob("*.toml")} == KNOWN.keys()


@pytest.mark.parametrize("name", KNOWN)
def test_a_file_gives_its_known_results(name):
    summary = epiwerk.run(epiwerk.load(FOLDER / name)).tables["summary"]
    assert summary["scenario"].to_list() == list(KNOWN[name])
    for row, known in zip(summary.to_dicts(), KNOWN[name].values(), strict=True):
        assert {figure: row[figure] for figure in known} == pytest.approx(known, rel=1e-4)


@pytest.mark.parametrize(("name", "people", "first"), [("plain.toml", 1e6, 100), ("stays.toml", 1e5, 10)])
def test_the_known_results_solve_the_final_size_equation(name, people, first):
    def gap(infections):
        return infections - (people - first) * -math.expm1(-2 * (infections + first) / people)

    assert KNOWN[name]["baseline"]["infections"] == pytest.approx(brentq(gap, 1, people), rel=1e-4)
