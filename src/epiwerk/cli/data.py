"""`epiwerk data`."""

import epiwerk
from epiwerk.cli.data_options import Data, FileArgument
from epiwerk.cli.output import Output


def data(file: FileArgument, options: Data, output: Output) -> None:
    """Read a surveillance file and show the series in it.

    Options are needed only where the file is ambiguous. To see how it was read: --table understood
    """
    output.show(lambda: epiwerk.data(file, **options.keywords()))
