"""Jena's masks by synthetic control and by differences, with every other district as a placebo."""

import time
from pathlib import Path

import epiwerk

GERMANY = Path(__file__).parents[2] / "shared" / "data" / "germany"
DESIGNS = {
    "synth, running total": ("synth", {"sum_over": "all"}),
    "synth, 7-day incidence": ("synth", {"sum_over": 7}),
    "synth, running total, from 30 March": ("synth", {"sum_over": "all", "treated": "Jena=2020-03-30"}),
    "did, Poisson": ("did", {"scale": "poisson"}),
}


def main() -> None:
    if not GERMANY.exists():
        print("Skipped: the reference data are not in ../shared/data, beside the checkout.")
        return
    shared = {
        "treated": "Jena=2020-04-06",
        "since": "2020-03-09",
        "until": "2020-04-26",
        "population": GERMANY / "ref-de-districts.tsv",
        "map": GERMANY / "landkreise_simplify200.geojson",
        "exclude": "16056",
    }
    for name, (method, options) in DESIGNS.items():
        start = time.perf_counter()
        result = epiwerk.effect(method, GERMANY / "district_cases_2022-02-14.csv", **shared | options)
        print(f"\n{name}: {time.perf_counter() - start:.1f} s")
        print(*(f"  {finding}" for finding in result.findings if finding.level != "note"), sep="\n")


if __name__ == "__main__":
    main()
