"""`epiwerk run`."""

from typing import Annotated

from typer import Option

import epiwerk
from epiwerk.cli.arguments import ClusterOption, ScenarioArgument, assignments
from epiwerk.cli.output import Output


def run(
    scenario: ScenarioArgument,
    output: Output,
    changes: Annotated[
        list[str] | None,
        Option(
            "--set",
            metavar="NAME=VALUE",
            help="Change an input, as in beta=0.3, initial.I=10 or lockdown.from=50. Repeatable.",
        ),
    ] = None,
    days: Annotated[int | None, Option(metavar="N", help="Days to simulate.")] = None,
    method: Annotated[str | None, Option(metavar="NAME", help="The solver, such as ode or euler.")] = None,
    runs: Annotated[int | None, Option(metavar="N", help="Runs of each scenario, where they vary.")] = None,
    seed: Annotated[int | None, Option(metavar="N", help="The seed of the random numbers.")] = None,
    shapes: Annotated[
        str | None, Option("--map", metavar="GEOJSON", help="Map the incidence of the file's regions.")
    ] = None,
    map_key: Annotated[
        str | None, Option(metavar="PROPERTY", help="The map's property that names the regions.")
    ] = None,
    cluster: ClusterOption = None,
    threads: Annotated[int | None, Option(metavar="N", help="Threads to use; by default, all cores.")] = None,
) -> None:
    """Simulate the scenarios of a file and compare them.

    Options take the place of what the file says.
    """
    inputs = assignments(changes, "--set") or None
    output.show(
        lambda: epiwerk.run(
            scenario,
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
