"""Arguments that several commands have in common."""

from typing import Annotated

import typer

from epiwerk.errors import InputError, Place, shorten

ScenarioArgument = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A scenario file, or a name that `epiwerk examples` lists.")
]
SetOption = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="NAME=VALUE",
        help="Change an input, as in beta=0.3, initial.I=10 or lockdown.from=50. Repeatable.",
    ),
]
DaysOption = Annotated[int | None, typer.Option(metavar="N", help="Days to simulate.")]
MethodOption = Annotated[
    str | None, typer.Option(metavar="NAME", help="The solver: ode, euler, binomial, gillespie or agents.")
]
SeedOption = Annotated[int | None, typer.Option(metavar="N", help="The seed of the random numbers.")]
ThreadsOption = Annotated[
    int | None, typer.Option(metavar="N", help="Threads to use; by default, all cores.")
]
ClusterOption = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Work on the Dask cluster with this scheduler.")
]
SerialIntervalOption = Annotated[
    str | None,
    typer.Option(
        metavar="MEAN,SD", help="In days; or covid-19 (default), influenza, measles, or a file of weights."
    ),
]


def assignments(texts: list[str] | None, option: str) -> dict[str, str]:
    """The pairs of a repeatable NAME=VALUE option. Of two values for one name, the later counts."""
    pairs = {}
    for text in texts or ():
        name, _, value = (part.strip() for part in text.partition("="))
        if not name or not value:
            message = f"'{shorten(text)}' is not a name with a value."
            raise InputError(message, f"Write {option} NAME=VALUE.", Place(key=option))
        pairs[name] = value
    return pairs
