"""`epiwerk effect`."""

from dataclasses import asdict, dataclass
from typing import Annotated, Any

from typer import Option, Typer

import epiwerk
from epiwerk.cli.data_options import Data, FileArgument
from epiwerk.cli.groups import with_groups
from epiwerk.cli.map import MapKeyOption
from epiwerk.cli.output import Output


@dataclass(frozen=True)
class Design:
    """The options of both methods."""

    treated: Annotated[
        list[str] | None,
        Option(
            metavar="NAME|UNIT=START",
            help="A column of 0 and 1 or of first treated periods; or a unit with its start, repeatable.",
        ),
    ] = None
    unit: Annotated[str | None, Option(metavar="NAME", help="A panel's column of units.")] = None
    time: Annotated[str | None, Option(metavar="NAME", help="A panel's column of periods.")] = None
    outcome: Annotated[str | None, Option(metavar="NAME", help="The column of outcomes.")] = None
    covariate: Annotated[
        list[str] | None, Option(metavar="NAME", help="A column to adjust for. Repeatable.")
    ] = None
    scale: Annotated[str, Option(metavar="KIND", help="level, log, growth or (did only) poisson.")] = "level"
    sum_over: Annotated[
        str | None, Option(metavar="N|all", help="Analyse sums of the last N periods, or the running total.")
    ] = None
    exclude: Annotated[list[str] | None, Option(metavar="UNIT", help="Leave out this unit. Repeatable.")] = (
        None
    )
    map: Annotated[
        str | None, Option(metavar="GEOJSON", help="Leave out the controls that border on a treated region.")
    ] = None
    map_key: MapKeyOption = None


def did(
    file: FileArgument,
    design: Design,
    options: Data,
    output: Output,
    weights: Annotated[str | None, Option(metavar="NAME", help="A column of weights.")] = None,
    cluster_by: Annotated[
        str | None, Option(metavar="NAME", help="Cluster errors by this column, not by unit.")
    ] = None,
    controls: Annotated[
        str | None, Option(metavar="KIND", help="Where starts differ: the never or the not-yet treated.")
    ] = None,
) -> None:
    """Difference-in-differences, with an event study and a test of earlier trends."""
    given: dict[str, Any] = asdict(design) | {
        "weights": weights,
        "cluster_by": cluster_by,
        "controls": controls,
    }
    output.show(lambda: epiwerk.effect("did", file, **given, **options.keywords()))


def synth(file: FileArgument, design: Design, options: Data, output: Output) -> None:
    """Synthetic control, with placebos in space and time."""
    output.show(lambda: epiwerk.effect("synth", file, **asdict(design), **options.keywords()))


effect = Typer(
    name="effect", help="Estimate what a measure did, from regions with and without it.", no_args_is_help=True
)
for _command in (did, synth):
    _example = f"Try: epiwerk effect {_command.__name__} cases.csv --treated Jena=2020-04-06"
    effect.command(epilog=_example)(with_groups(_command))
