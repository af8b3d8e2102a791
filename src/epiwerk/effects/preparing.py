"""From the rows of a file to the panel that is analysed. Whatever is left out gets a finding."""

from dataclasses import replace

import numpy as np
import polars as pl

from epiwerk.core.arrays import Floats, Indices, Mask
from epiwerk.core.errors import InputError, Place
from epiwerk.core.reading import DataOptions
from epiwerk.core.result import Finding
from epiwerk.core.text.messages import joined, message
from epiwerk.effects.panel import History, Panel, ratio, sums
from epiwerk.effects.settings import OR_STARTS, RUNNING_TOTAL, EffectSettings
from epiwerk.effects.sources import PanelRows
from epiwerk.effects.spillover import neighbours_of_treated
from epiwerk.effects.treatment import find_units, period_from, with_treatment

MOST_CELLS = 10_000_000  # units x periods


def prepare(rows: PanelRows, settings: EffectSettings, options: DataOptions) -> tuple[Panel, list[Finding]]:
    place, findings = Place(rows.name), list(rows.findings)
    given = _panel_of(rows, settings)
    panel = with_treatment(given, rows, settings, findings)
    set_aside = np.isfinite(given.outcome) & np.isnan(panel.outcome)  # for a reason that a finding gives
    if settings.treated:
        set_aside &= rows.frame["treated"].is_not_null().to_numpy()
    first = 0 if options.since is None else period_from(options.since, panel.times)
    end = len(panel.times) if options.until is None else period_from(options.until, panel.times, after=True)
    units = _chosen_units(panel, rows, settings, options, findings)[panel.unit]
    wanted = units & (panel.period >= first) & (panel.period < end)
    panel = _with_history(panel, rows, units)
    if settings.sum_over:
        panel = _trailing_sums(panel, settings.sum_over, rows.period, place)
        wanted &= panel.period >= (0 if settings.sum_over == RUNNING_TOTAL else int(settings.sum_over) - 1)
    if rows.population and settings.scale == "level":
        known, panel = np.isfinite(panel.outcome), _per_100_000(panel, rows, wanted, findings)
        set_aside |= known & np.isnan(panel.outcome)
    if rows.surveillance == "counts" and settings.scale == "level" and not settings.sum_over:
        panel = replace(panel, quantity=_per_period(panel.quantity, rows.period))
    if settings.scale != "level":
        needed = wanted | (units & (panel.period == first - 1) & (settings.scale == "growth"))
        panel = _transformed(panel, settings.scale, needed, place)
        wanted &= panel.period >= (settings.scale == "growth")

    complete = np.isfinite(panel.outcome) & np.isfinite(panel.weight) & (panel.weight > 0)
    if settings.method == "did":  # a synthetic control needs only the covariates' means
        complete &= np.isfinite(panel.covariates).all(axis=1)
    if lost := int((wanted & ~complete & ~set_aside).sum()):
        findings.append(
            Finding(
                "note",
                message(
                    "effect.missing_values",
                    "Left out for lack of a value: {count:,} of {rows:,} rows.",
                    count=lost,
                    rows=wanted.sum(),
                ),
            )
        )
    if not (wanted & complete).any():
        raise InputError(
            message("effect.no_outcomes", "No row with an outcome is left."),
            message("effect.no_outcomes.remedy", "Check --outcome, --since and --until."),
            place,
        )
    return _checked_design(panel.keep(wanted & complete), place, findings), findings


def _indices(labels: pl.Series, distinct: pl.Series) -> Indices:
    return labels.replace_strict(distinct, pl.int_range(len(distinct), eager=True)).to_numpy().astype(np.intp)


def _panel_of(rows: PanelRows, settings: EffectSettings) -> Panel:
    frame, place = rows.frame, Place(rows.name)
    units = frame["unit"].unique(maintain_order=True)
    if not 0 < len(units) * len(rows.times) <= MOST_CELLS:
        raise InputError(
            message(
                "effect.panel_size",
                "There are {units:,} units and {periods:,} periods.",
                units=len(units),
                periods=len(rows.times),
            ),
            message(
                "effect.panel_size.remedy",
                "Check --unit and --time. Their product must be from 1 to {most:,}.",
                most=MOST_CELLS,
            ),
            place,
        )

    def values(name: str) -> Floats:
        return frame[name].cast(pl.Float64).to_numpy()

    weight = values("weight") if settings.weights else np.ones(frame.height)
    if (weight < 0).any():
        raise InputError(
            message("effect.negative_weights", "Some weights are negative."),
            message("effect.negative_weights.remedy", "Give weights of zero or more."),
            place,
        )
    cluster = np.arange(len(units))
    if settings.cluster_by:
        pairs = frame.select("unit", "cluster").drop_nulls().unique(maintain_order=True)
        if pairs.height != len(units) or pairs["unit"].n_unique() != len(units):
            remedy = message(
                "effect.split_clusters.remedy",
                "Give --cluster-by a column that groups whole units, such as the state of a district.",
            )
            raise InputError(
                message("effect.split_clusters", "Each unit must lie in exactly one cluster."), remedy, place
            )
        cluster[_indices(pairs["unit"], units)] = _indices(pairs["cluster"], pairs["cluster"].unique().sort())
    covariates = [values(f"x{index}") for index in range(len(settings.covariate))]
    return Panel(
        unit=_indices(frame["unit"], units),
        period=_indices(frame["time"], rows.times),
        outcome=values("outcome"),
        weight=weight,
        covariates=np.array(covariates).reshape(len(covariates), frame.height).T,
        units=units,
        times=rows.times,
        start=np.full(len(units), np.inf),
        cluster=cluster,
        quantity=rows.quantity,
        names=rows.names,
        codes={unit: alias for alias, unit in rows.aliases.items() if alias[-1:].isdigit()},
        neighbours=rows.neighbours,
        interval=rows.period if rows.surveillance else "",
    )


def _with_history(panel: Panel, rows: PanelRows, chosen: Mask) -> Panel:
    known = np.isfinite(panel.outcome)
    values = ratio(panel.cell_sums(np.where(known, panel.outcome, 0)), panel.cell_sums(known.astype(float)))
    people, quantity = np.array([rows.population.get(unit, np.nan) for unit in panel.units]), panel.quantity
    sized = bool(
        (people[panel.ever] > 0).all() and (people[panel.unit[chosen]] > 0).sum() > 0.9 * chosen.sum()
    )
    if sized:
        people = np.where(people > 0, people, np.nan)
        values, quantity = values * 1e5 / people[:, None], _per_capita(quantity)
    days = panel.times.diff().dt.total_days().median() if panel.times.dtype == pl.Date else None
    history = History(values, np.arange(len(panel.times)), 7 if days == 1 else int(days == 7), quantity)
    raw = rows.whole and not sized
    return replace(panel, history=history, people=people if sized else None, raw_counts=raw)


def _chosen_units(
    panel: Panel, rows: PanelRows, settings: EffectSettings, options: DataOptions, findings: list[Finding]
) -> Mask:
    chosen = np.full(len(panel.units), not options.region)
    chosen[find_units(options.region, panel, rows)] = True
    if excluded := find_units(settings.exclude, panel, rows):
        chosen[excluded] = False
        findings.append(
            Finding(
                "note",
                message(
                    "effect.excluded", "Left out as asked: {units}.", units=panel.named(np.array(excluded))
                ),
            )
        )
    if settings.map is not None:
        chosen &= ~neighbours_of_treated(panel, rows, findings)
    return chosen


def _grid(panel: Panel, place: Place) -> Floats:
    if panel.cell_rows.max() > 1:
        raise InputError(
            message(
                "effect.repeated_rows",
                "Sums and growth rates need one row for each unit and period, but {units} have more.",
                units=panel.named(panel.cell_rows.max(axis=1) > 1),
            ),
            message("effect.repeated_rows.remedy", "Choose rows with --where, or a finer --unit."),
            place,
        )
    grid = np.full(panel.shape, np.nan)
    grid[panel.unit, panel.period] = panel.outcome
    return grid


def _trailing_sums(panel: Panel, span: str, period: str, place: Place) -> Panel:
    """A sum with a gap is unknown, but a running total starts where the data do."""
    grid = _grid(panel, place)
    gaps = np.isnan(grid)
    total = np.nan_to_num(grid).cumsum(axis=1)
    if span == RUNNING_TOTAL:
        total[gaps | ((gaps & ((~gaps).cumsum(axis=1) > 0)).cumsum(axis=1) > 0)] = np.nan
        quantity = message("effect.quantity.cumulative", "cumulative {quantity}", quantity=panel.quantity)
    else:
        width, missing = int(span), gaps.cumsum(axis=1)
        for running in (total, missing):
            running[:, width:] -= running[:, :-width].copy()
        total[missing > 0] = total[:, : width - 1] = np.nan
        quantity = _summed(panel.quantity, width, period)
    return replace(panel, outcome=total[panel.unit, panel.period], quantity=quantity)


def _summed(quantity: str, width: int, period: str) -> str:
    return {
        "day": message("effect.quantity.days", "{width}-day {quantity}", width=width, quantity=quantity),
        "week": message("effect.quantity.weeks", "{width}-week {quantity}", width=width, quantity=quantity),
        "month": message(
            "effect.quantity.months", "{width}-month {quantity}", width=width, quantity=quantity
        ),
        "quarter": message(
            "effect.quantity.quarters", "{width}-quarter {quantity}", width=width, quantity=quantity
        ),
        "year": message("effect.quantity.years", "{width}-year {quantity}", width=width, quantity=quantity),
        "period": message(
            "effect.quantity.periods", "{width}-period {quantity}", width=width, quantity=quantity
        ),
    }[period]


def _per_100_000(panel: Panel, rows: PanelRows, wanted: Mask, findings: list[Finding]) -> Panel:
    people = np.array([rows.population.get(unit, np.nan) for unit in panel.units])
    if len(unknown := panel.unit[wanted & np.isnan(people)[panel.unit]]):
        findings.append(
            Finding(
                "warning",
                message(
                    "effect.no_population",
                    "Left out for lack of a population: {units}.",
                    units=panel.named(unknown),
                ),
            )
        )
    outcome = panel.outcome * 1e5 / people[panel.unit]
    return replace(panel, outcome=outcome, quantity=_per_capita(panel.quantity))


def _per_capita(quantity: str) -> str:
    return message("effect.quantity.per_100000", "{quantity} per 100,000", quantity=quantity)


def _per_period(quantity: str, period: str) -> str:
    """A mean effect on new counts says little without the time in which they are counted."""
    return {
        "day": message("effect.quantity.a_day", "{quantity} a day", quantity=quantity),
        "week": message("effect.quantity.a_week", "{quantity} a week", quantity=quantity),
        "month": message("effect.quantity.a_month", "{quantity} a month", quantity=quantity),
        "quarter": message("effect.quantity.a_quarter", "{quantity} a quarter", quantity=quantity),
        "year": message("effect.quantity.a_year", "{quantity} a year", quantity=quantity),
    }.get(period, quantity)


def _transformed(panel: Panel, scale: str, needed: Mask, place: Place) -> Panel:
    bad = needed & (panel.outcome < 0 if scale == "poisson" else panel.outcome <= 0)
    if bad.any():
        raise _out_of_range(panel, scale, bad, place)
    if scale == "poisson":
        return panel
    logs = replace(panel, outcome=np.log(np.where(panel.outcome > 0, panel.outcome, np.nan)))
    if scale == "log":
        return replace(
            logs, quantity=message("effect.quantity.log", "log of {quantity}", quantity=panel.quantity)
        )
    clock = np.arange(len(panel.times)) if panel.times.dtype == pl.String else panel.times.to_physical()
    rates = np.diff(_grid(logs, place), prepend=np.nan) / np.diff(np.asarray(clock, float), prepend=np.nan)
    if panel.times.dtype == pl.Date:
        quantity = message(
            "effect.quantity.daily_growth", "daily growth rate of {quantity}", quantity=panel.quantity
        )
    else:
        quantity = message("effect.quantity.growth", "growth rate of {quantity}", quantity=panel.quantity)
    return replace(panel, outcome=rates[panel.unit, panel.period], quantity=quantity)


def _out_of_range(panel: Panel, scale: str, bad: Mask, place: Place) -> InputError:
    count, units, first = bad.sum(), panel.named(panel.unit[bad]), panel.times[int(panel.period[bad].min())]
    remedy = message("effect.avoid_rows", "--sum-over, a later --since or --exclude may avoid these rows.")
    if scale == "poisson":
        problem = message(
            "effect.negative_counts",
            "In {count:,} of the rows the outcome is negative, which no count is: see {units}, first in "
            "{first}.",
            count=count,
            units=units,
            first=first,
        )
        return InputError(problem, remedy, place)
    problem = message(
        "effect.no_logarithm",
        "In {count:,} of the rows the outcome is zero or less and has no logarithm: see {units}, first in "
        "{first}.",
        count=count,
        units=units,
        first=first,
    )
    hint = message("effect.no_logarithm.remedy", "For counts with zeros use `did` with --scale poisson.")
    return InputError(problem, joined(hint, remedy), place)


def _checked_design(panel: Panel, place: Place, findings: list[Finding]) -> Panel:
    remedy = message(
        "effect.check_treated",
        "--treated must be 1 only where and when treated, with untreated periods and units beside.",
    )
    if not panel.treated.any():
        problem = message("effect.none_treated", "No unit is treated in these periods.")
        raise InputError(problem, joined(remedy, message("effect.check_until", "Check --until too.")), place)
    always = panel.start == 0
    if not (panel.treated & ~always[panel.unit]).any():
        problem = message(
            "effect.no_earlier_period", "The treated units have no period before their treatment."
        )
        raise InputError(
            problem, joined(remedy, OR_STARTS, message("effect.check_since", "Check --since too.")), place
        )
    if always.any():
        text = message(
            "effect.always_treated",
            "Left out, because they are treated from the first period: {units}.",
            units=panel.named(always),
        )
        findings.append(Finding("warning", text))
        panel = panel.keep(~always[panel.unit])
    periods = len(panel.times)
    untreated = sums(panel.period, (~panel.treated).astype(float), periods) > 0
    if not untreated[panel.period[panel.treated]].any():
        problem = message(
            "effect.no_controls", "There are no controls: no unit is untreated while another is treated."
        )
        raise InputError(
            problem,
            message("effect.no_controls.remedy", "Add units that were treated later or never."),
            place,
        )
    return panel
