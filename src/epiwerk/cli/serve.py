"""`epiwerk serve`."""

from typing import Annotated

from typer import Argument, Option

import epiwerk
from epiwerk.cli.arguments import whole


def serve(
    file: Annotated[
        str | None, Argument(metavar="SCENARIO", help="A scenario file or an example to open on.")
    ] = None,
    port: Annotated[
        int | None,
        Option(
            metavar="N", parser=whole, help="The port. By default, 8642, or any free one if that is taken."
        ),
    ] = None,
    no_open: Annotated[bool, Option("--no-open", help="Do not open the web browser.")] = False,
) -> None:
    """Open the web page, which only this computer can reach.

    Ctrl-C stops it.
    """
    epiwerk.serve(file, port=port, open=not no_open)
