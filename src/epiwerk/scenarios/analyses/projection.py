"""What the runs of a fitted study agree on, beyond their totals of infections and deaths."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from epiwerk.scenarios.analyses.comparison import ScenarioFacts, SummaryRow

_OPEN = 0.1  # a share of the runs


def unpeaked(facts: ScenarioFacts, row: SummaryRow) -> float:
    """The share of the runs that are highest on the last day, if it is enough to leave the peak's day open.

    The median of the days would then mark where the run was cut off as much as where the wave turns.
    """
    if "runs" not in facts.tables:
        return 0
    days = facts.runs(row, "peak_day")
    share = int((days >= facts.study.days).sum()) / len(days)
    return share if share >= _OPEN else 0


def outcomes_averted(
    facts: ScenarioFacts, row: SummaryRow, reference: SummaryRow
) -> Iterator[tuple[str, pl.Series, float]]:
    """For each fitted outcome such as admissions: its name, what each run averts, and the reference's median.

    The totals cover all days, so their difference is the projection's only if the fitted days are the same.
    """
    model = facts.study.model
    if "runs" not in facts.tables:
        return
    own, other = (facts.runs(each, "past_infections").to_numpy() for each in (row, reference))
    if not np.allclose(own, other, rtol=1e-3):
        return
    for observation in facts.study.observations:
        name = observation.of.text.strip()
        flow, column = model.flows.get(name), f"total_{name}"
        told = not flow or name in model.deaths or flow.target in model.infected
        if observation.data and not told and column in facts.tables["runs"]:
            base = facts.runs(reference, column)
            yield observation.name, base - facts.runs(row, column), float(np.median(base.to_numpy()))
