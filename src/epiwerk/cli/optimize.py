"""`epiwerk optimize`."""

from typing import Annotated

from typer import Option

import epiwerk
from epiwerk.cli.arguments import (
    DaysOption,
    MethodOption,
    ScenarioArgument,
    SeedOption,
    SetOption,
    ThreadsOption,
    assignments,
    share,
    whole,
)
from epiwerk.cli.output import Output


def optimize(
    file: ScenarioArgument,
    output: Output,
    choose: Annotated[
        list[str] | None,
        Option(
            metavar="NAME=LOW:HIGH",
            help="An input to choose, as in lockdown.from=0:60. Add ,step=1 for whole numbers or "
            ",every=14 for a schedule; priority.FLOW=all chooses an order of ages. Repeatable.",
        ),
    ] = None,
    minimize: Annotated[
        str | None, Option(metavar="EXPRESSION", help="The objective, such as deaths or total_cost.")
    ] = None,
    constraints: Annotated[
        list[str] | None,
        Option(
            "--constraints",
            "--constraint",
            metavar="COMPARISON",
            help='A limit to keep, in quotes, as in "peak_infected <= 5000". Repeatable.',
        ),
    ] = None,
    risk: Annotated[
        float | None,
        Option(metavar="SHARE", parser=share, help="The chance of a breach to allow. By default, 0.05."),
    ] = None,
    front: Annotated[
        tuple[str, str] | None, Option(metavar="COST LOSS", help="Trace the front between these two figures.")
    ] = None,
    no_front: Annotated[bool, Option("--no-front", help="Trace no front.")] = False,
    scenario: Annotated[str | None, Option(metavar="NAME", help="The scenario to start from.")] = None,
    runs: Annotated[
        int | None, Option(metavar="N", parser=whole, help="Runs of each policy under uncertainty.")
    ] = None,
    changes: SetOption = None,
    days: DaysOption = None,
    method: MethodOption = None,
    seed: SeedOption = None,
    threads: ThreadsOption = None,
) -> None:
    """Find the policy that minimises an objective under constraints.

    Options take the place of the file's [optimize]. Objectives and constraints use the columns that
    `epiwerk run SCENARIO --format csv` prints. --out best.toml writes the file with the chosen policy as one
    more scenario.

    Try: epiwerk optimize best-shutdown --open
    """
    chosen, inputs = assignments(choose, "--choose") or None, assignments(changes, "--set") or None
    output.show(
        lambda: epiwerk.optimize(
            file,
            choose=chosen,
            minimize=minimize,
            constraints=constraints or None,
            risk=risk,
            front=False if no_front else front,
            scenario=scenario,
            runs=runs,
            method=method,
            seed=seed,
            days=days,
            set=inputs,
            threads=threads,
        )
    )
