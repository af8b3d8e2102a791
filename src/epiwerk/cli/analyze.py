"""`epiwerk analyze`."""

from typing import Annotated

from typer import Option

import epiwerk
from epiwerk.cli.arguments import MapKeyOption, SerialIntervalOption, share, whole
from epiwerk.cli.data_options import Data, FileArgument
from epiwerk.cli.map import MapOption
from epiwerk.cli.output import Output


def analyze(
    file: FileArgument,
    options: Data,
    output: Output,
    serial_interval: SerialIntervalOption = None,
    window: Annotated[
        int | None,
        Option(
            metavar="DAYS",
            parser=whole,
            help="Days in a growth fit. By default, 14 for daily counts. "
            "Giving it also shows the fit of the running total.",
        ),
    ] = None,
    deaths: Annotated[str | None, Option(metavar="NAME|FILE", help="A column or a file of deaths.")] = None,
    recovered: Annotated[
        str | None, Option(metavar="NAME|FILE", help="A column or a file of the recovered.")
    ] = None,
    death_delay: Annotated[
        str | None,
        Option(metavar="MEAN,SD", help="Days from case to death, or a file of weights. By default, 13,12.7."),
    ] = None,
    infectious_days: Annotated[
        float | None,
        Option(
            metavar="DAYS", help="The mean infectious period, for R from prevalence and for the loss index."
        ),
    ] = None,
    r0: Annotated[float | None, Option(metavar="X", help="R0, to estimate undetected infections.")] = None,
    ifr: Annotated[
        float | None,
        Option(
            metavar="SHARE", parser=share, help="Deaths per infection, to estimate undetected infections."
        ),
    ] = None,
    map: MapOption = None,
    map_key: MapKeyOption = None,
    neighbours: Annotated[
        str | None,
        Option(metavar="FILE", help="A GAL file or pairs, for Moran's I. By default, from the map."),
    ] = None,
) -> None:
    """Report the situation: incidence, growth, R and severity by region.

    For every date instead of the latest: --table series
    """
    output.show(
        lambda: epiwerk.analyze(
            file,
            serial_interval=serial_interval,
            window=window,
            deaths=deaths,
            recovered=recovered,
            death_delay=death_delay,
            infectious_days=infectious_days,
            r0=r0,
            ifr=ifr,
            map=map,
            map_key=map_key,
            neighbours=neighbours,
            **options.keywords(),
        )
    )
