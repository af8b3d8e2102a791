"""`epiwerk check`."""

import epiwerk
from epiwerk.cli.arguments import ScenarioArgument
from epiwerk.cli.output import Output


def check(scenario: ScenarioArgument, output: Output) -> None:
    """Validate a scenario file and show its equations and R0."""
    output.show(lambda: epiwerk.check(scenario))
