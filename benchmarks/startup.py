"""How long a user waits: for a model that epiwerk has never seen, and for the command."""

import statistics
import subprocess
import sys
import sysconfig
from functools import partial
from pathlib import Path

import epiwerk
from benchmarks._timing import best_seconds, seconds


def solve_new_model(stages: int, mark: float) -> None:
    """Read, compile and solve one run of one day of a chain of infectious stages.

    `mark` makes its equations new.
    """
    infected = [f"I{stage}" for stage in range(stages)]
    flows = {"infection": {"from": "S", "to": "I0", "rate": f"beta * S * ({' + '.join(infected)}) / N"}}
    for source, target in zip(infected, [*infected[1:], "R"], strict=True):
        flows[f"leaving_{source}"] = {"from": source, "to": target, "rate": f"{mark} * {source}"}
    model = {"compartments": ["S", *infected, "R"], "infected": infected, "flows": flows}
    model["parameters"] = {"beta": 0.3}
    scenario = epiwerk.Scenario(model=model, days=1, population=1000, initial={"I0": 1})
    scenario.ensemble({"beta": [0.3]}, outputs=["R"], threads=1)


def main() -> None:
    solve_new_model(1, 0.5)  # loads the solvers, which are compiled once for an installation
    for compartments in (4, 16, 64):
        times = [seconds(partial(solve_new_model, compartments - 2, mark / 64)) for mark in range(1, 8)]
        print(f"a new model of {compartments} compartments: {statistics.median(times):.3f} s")

    def whole_process(*command: str | Path) -> float:
        return best_seconds(partial(subprocess.run, command, check=True, capture_output=True))

    command = whole_process(Path(sysconfig.get_path("scripts"), "epiwerk"), "run", "three-strategies")
    imports = whole_process(sys.executable, "-c", "import numba, polars")
    print(f"epiwerk run three-strategies: {command:.2f} s")
    print(f"that is {command / imports:.1f} times the {imports:.2f} s that importing Numba and Polars takes")


if __name__ == "__main__":
    main()
