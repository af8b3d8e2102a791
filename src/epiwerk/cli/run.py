"""`epiwerk run`."""

from typing import Annotated

from typer import Option

import epiwerk
from epiwerk.cli.arguments import (
    ClusterOption,
    DaysOption,
    MapKeyOption,
    MethodOption,
    ScenarioArgument,
    SeedOption,
    SetOption,
    ThreadsOption,
    assignments,
    whole,
)
from epiwerk.cli.output import Output


def run(
    file: ScenarioArgument,
    output: Output,
    scenario: Annotated[
        list[str] | None, Option(metavar="NAME", help="Run only this one. Repeatable, the reference first.")
    ] = None,
    changes: SetOption = None,
    days: DaysOption = None,
    method: MethodOption = None,
    runs: Annotated[
        int | None, Option(metavar="N", parser=whole, help="Runs of each scenario, where they vary.")
    ] = None,
    seed: SeedOption = None,
    shapes: Annotated[
        str | None, Option("--map", metavar="GEOJSON", help="Map the incidence of the file's regions.")
    ] = None,
    map_key: MapKeyOption = None,
    cluster: ClusterOption = None,
    threads: ThreadsOption = None,
) -> None:
    """Simulate the scenarios of a file and compare them.

    Options take the place of what the file says. To compare a policy with doing nothing, end the file with:

    \b
    [scenarios.baseline]
    [scenarios.lockdown]
    measures = [{ parameter = "beta", from = 30, until = 60, multiply = 0.5 }]

    Try: epiwerk run three-strategies --set shutdown.from=30 --open
    """
    inputs = assignments(changes, "--set") or None
    output.show(
        lambda: epiwerk.run(
            file,
            scenario=scenario,
            method=method,
            runs=runs,
            seed=seed,
            days=days,
            set=inputs,
            map=shapes,
            map_key=map_key,
            cluster=cluster,
            threads=threads,
        )
    )
