"""Arguments that the commands on scenarios have in common."""

from typing import Annotated

import typer

from epiwerk.errors import InputError, Place, shorten

ScenarioArgument = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A scenario file, or a name that `epiwerk examples` lists.")
]
ClusterOption = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Work on the Dask cluster with this scheduler.")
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
