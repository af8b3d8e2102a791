"""The walk-through's fit of German cases, deaths and intensive care, from reading the files to its tables."""

import os
import tomllib
from pathlib import Path

import epiwerk
from benchmarks._timing import seconds
from benchmarks.jena import GERMANY

WALK_THROUGH = Path(__file__).resolve().parents[1] / "docs" / "germany-three-waves.toml"


def main() -> None:
    if not GERMANY.is_dir():
        print("Skipped: the reference data are not in ../shared/data, beside the checkout.")
        return
    scenario, results = tomllib.loads(WALK_THROUGH.read_text(encoding="utf-8")), []
    epiwerk.run("emergency-brake", runs=2)  # compiles the solver, if that is still to do
    os.chdir(GERMANY)
    taken = seconds(lambda: results.append(epiwerk.fit(scenario, until="2021-05-07")))
    print(f"{results[0].tables['parameters'].height} unknowns: {taken:.1f} s")
    print(*(finding.text for finding in results[0].findings if finding.level == "warning"), sep="\n")


if __name__ == "__main__":
    main()
