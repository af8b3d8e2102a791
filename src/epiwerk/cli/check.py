"""`epiwerk check`."""

import epiwerk
from epiwerk.cli.arguments import DaysOption, MethodOption, ScenarioArgument, SetOption, assignments
from epiwerk.cli.output import Output


def check(
    file: ScenarioArgument,
    output: Output,
    changes: SetOption = None,
    days: DaysOption = None,
    method: MethodOption = None,
) -> None:
    """Validate a scenario file and show its equations and R0."""
    inputs = assignments(changes, "--set") or None
    output.show(lambda: epiwerk.check(file, method=method, days=days, set=inputs))
