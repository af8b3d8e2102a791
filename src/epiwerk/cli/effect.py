"""`epiwerk effect`."""

from dataclasses import asdict, dataclass
from typing import Annotated, Any

from typer import Option, Typer

import epiwerk
from epiwerk.cli.arguments import MapKeyOption
from epiwerk.cli.command import Command
from epiwerk.cli.data_options import Data, FileArgument
from epiwerk.cli.groups import with_groups
from epiwerk.cli.output import Output


@dataclass(frozen=True)
class Design:
    """The options of both methods."""

    treated: Annotated[
        list[str] | None,
        Option(
            metavar="NAME|UNIT=START",
            help="A column of 0 and 1 or of first treated periods; or a unit with its start. Repeatable.",
        ),
    ] = None
    unit: Annotated[str | None, Option(metavar="NAME", help="A panel's column of units.")] = None
    time: Annotated[str | None, Option(metavar="NAME", help="A panel's column of periods.")] = None
    outcome: Annotated[str | None, Option(metavar="NAME", help="The column of outcomes.")] = None
    covariate: Annotated[
        list[str] | None, Option(metavar="NAME", help="A column to adjust for. Repeatable.")
    ] = None
    scale: Annotated[
        str,
        Option(
            metavar="KIND",
            show_default=False,
            help="level, log, growth or, for did, poisson. By default, level.",
        ),
    ] = "level"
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
        str | None,
        Option(metavar="KIND", help="Where starts differ, compare with those treated never or not-yet."),
    ] = None,
) -> None:
    """Difference-in-differences, with an event study and a test of earlier trends.

    Try: epiwerk effect did cases.csv --treated Jena=2020-04-06
    """
    given: dict[str, Any] = asdict(design) | {
        "weights": weights,
        "cluster_by": cluster_by,
        "controls": controls,
    }
    output.show(lambda: epiwerk.effect("did", file, **given, **options.keywords()))


def synth(file: FileArgument, design: Design, options: Data, output: Output) -> None:
    """Synthetic control, with placebos in space and time.

    Try: epiwerk effect synth cases.csv --treated Jena=2020-04-06
    """
    output.show(lambda: epiwerk.effect("synth", file, **asdict(design), **options.keywords()))


effect = Typer(
    name="effect", help="Estimate what a measure did, from regions with and without it.", no_args_is_help=True
)
effect.command(cls=Command, short_help="Difference-in-differences, with an event study.")(with_groups(did))
effect.command(cls=Command)(with_groups(synth))
