"""Peak memory of a million SEIR years, summarised with bands and a row for each run. Linux and macOS."""

import time

import epiwerk
from benchmarks._memory import peak_megabytes

RUNS, DAYS = 1_000_000, 365
SCENARIO = {
    "model": "seir",
    "days": DAYS,
    "population": 83e6,
    "parameters": {"beta": {"distribution": "uniform", "low": 0.2, "high": 0.6}},
    "initial": {"I": 100},
    "measures": [{"parameter": "beta", "from": 60, "multiply": 0.4}],
}


def main() -> None:
    for runs in (1_000, RUNS):
        start = time.perf_counter()
        rows = epiwerk.run(SCENARIO, runs=runs).tables["runs"].height
        print(f"{rows:>9,} runs: peak {peak_megabytes():,.0f} MB, {time.perf_counter() - start:.1f} s")
    paths = RUNS * (DAYS + 1) * 4 * 8 / 1e6
    print(f"that is {peak_megabytes() / paths:.1%} of the {paths:,.0f} MB that their paths would take")


if __name__ == "__main__":
    main()
