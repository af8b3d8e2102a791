"""`epiwerk fit`."""

from typing import Annotated

from typer import Option

import epiwerk
from epiwerk.cli.arguments import (
    DaysOption,
    ScenarioArgument,
    SeedOption,
    SetOption,
    ThreadsOption,
    assignments,
    whole,
)
from epiwerk.cli.output import Output


def fit(
    file: ScenarioArgument,
    output: Output,
    until: Annotated[
        str | None, Option(metavar="DATE", help="Fit up to this date or day, and score the later data.")
    ] = None,
    draws: Annotated[
        int | None,
        Option(metavar="N", parser=whole, help="Give posterior intervals, from N effective draws."),
    ] = None,
    recovery: Annotated[
        int | None,
        Option(metavar="N", parser=whole, help="Refit N simulated data sets, for bias and coverage."),
    ] = None,
    scenario: Annotated[
        str | None, Option(metavar="NAME", help="The scenario that took place. By default, the first.")
    ] = None,
    changes: SetOption = None,
    days: DaysOption = None,
    seed: SeedOption = None,
    threads: ThreadsOption = None,
) -> None:
    """Estimate the uncertain inputs of a scenario from its data.

    Every input with a distribution is fitted to the file's [[observations]]. --out fitted.toml writes a
    scenario file that `epiwerk run` projects with the uncertainty of the fit. If you have only a table of
    data, give that, and you are shown a scenario to start from.

    Try: epiwerk fit fit-outbreak --open
    """
    inputs = assignments(changes, "--set") or None
    output.show(
        lambda: epiwerk.fit(
            file,
            scenario=scenario,
            until=until,
            draws=draws,
            recovery=recovery,
            seed=seed,
            days=days,
            set=inputs,
            threads=threads,
        )
    )
