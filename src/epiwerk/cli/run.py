"""`epiwerk run`."""

from typing import Annotated

from typer import Option

import epiwerk
from epiwerk.cli.arguments import (
    ClusterOption,
    DaysOption,
    MethodOption,
    ScenarioArgument,
    SeedOption,
    SetOption,
    ThreadsOption,
    assignments,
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
    runs: Annotated[int | None, Option(metavar="N", help="Runs of each scenario, where they vary.")] = None,
    seed: SeedOption = None,
    shapes: Annotated[
        str | None, Option("--map", metavar="GEOJSON", help="Map the incidence of the file's regions.")
    ] = None,
    map_key: Annotated[
        str | None, Option(metavar="PROPERTY", help="The map's property that names the regions.")
    ] = None,
    cluster: ClusterOption = None,
    threads: ThreadsOption = None,
) -> None:
    """Simulate the scenarios of a file and compare them.

    Options take the place of what the file says.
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
