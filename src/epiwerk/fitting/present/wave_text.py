"""The answer for a file of counts: where the wave stands, what comes next, and all that was assumed."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from epiwerk.core.model.description import Formula, Knots
from epiwerk.core.model.distributions import Distribution
from epiwerk.core.model.expression import evaluate, names
from epiwerk.core.result import Finding
from epiwerk.core.stats.diseases import DISEASES
from epiwerk.core.text.messages import joined, message
from epiwerk.core.text.phrases import (
    amount,
    called,
    day_text,
    listed,
    people,
    percent,
    quoted_list,
    rounded,
)
from epiwerk.fitting.present import standing
from epiwerk.fitting.present.text import on_agreement, on_chance, on_later_data, on_mixing
from epiwerk.fitting.steps import Fit
from epiwerk.fitting.wave.building import Wave
from epiwerk.fitting.wave.review import rise_before_fall, steepens
from epiwerk.fitting.wave.writing import lag_parameter

_LATE_DATES = ("onset", "death", "exposure", "admission", "sample")
_UNNAMED = ("value", "rows")  # what the reader calls counts that have no header of their own
_CLEAR_PEAK = 1.2  # times the higher end of the projection
_R_EXCESS = 0.03  # a relative error of R that is worth a note; twice that is worth a warning
_TOO_SOON = 0.01  # the share of its prior that lies below a fitted lag
SUBJECTS = {
    "cases": message("fit.wave.subject.cases", "cases"),
    "admissions": message("fit.wave.subject.admissions", "admissions"),
    "deaths": message("fit.wave.subject.deaths", "deaths"),
}


def wave_title(wave: Wave) -> str:
    return message(
        "fit.wave.title",
        "The current wave in {name}",
        name=called(wave.reports.place or wave.reports.read.name),
    )


def wave_findings(fit: Fit, wave: Wave) -> Iterator[Finding]:
    now = _over(fit) if standing.is_over(fit) else joined(standing.now(fit), _on_generation(wave))
    answers = [now, _on_weeks_ahead(fit, wave), _on_share(fit)]
    answers = [failed] if (failed := standing.failure(fit)) else answers
    yield from (Finding("answer", text) for text in answers if text)
    yield from on_later_data(fit, SUBJECTS)
    yield from on_agreement(fit)
    yield from on_mixing(fit)
    if not failed and (rise := rise_before_fall(fit.predicted.filter(name=wave.kind), wave.main.step)):
        text = message(
            "fit.wave.turn_assumed",
            "The counts rose by {rise} in the last two weeks, and have not turned. The projected fall comes "
            "from the immunity that builds up in the model, and so rests on the assumed share of infections "
            "that are reported. `epiwerk forecast` needs no such assumption.",
            rise=percent(rise),
        )
        yield Finding("warning", text)
    elif (share := fit.latest.get("share_by_immunity")) and not failed:
        text = message(
            "fit.wave.by_immunity",
            "The model puts the slowing of this wave largely down to immunity, and so has {low} to {high} of "
            "the population infected. If measures, behaviour or the season slowed it, far fewer were, and a "
            "rebound is more likely than projected. If you know the reported share, give it, as in --set "
            "reported=0.3.",
            low=percent(share.low),
            high=percent(share.high),
        )
        yield Finding("warning", text)
    elif not failed and steepens(fit.predicted.filter(name=wave.kind), wave.main.step):
        text = message(
            "fit.wave.fall_assumed",
            "The projection falls much faster than the counts have so far, since the model runs short of "
            "susceptible people. If the counts include other illnesses, or measures, holidays or the season "
            "slowed the wave, far more will come. `epiwerk forecast` needs no such assumption.",
        )
        yield Finding("warning", text)
    if (
        wave.reports.read.dating.kind in _LATE_DATES
        and wave.end >= wave.reports.series[wave.kind].days[-1] - 7
    ):
        text = message(
            "fit.wave.may_be_late",
            "The counts are dated by “{column}”, not by report, so the latest may still rise. The fit takes "
            "them as complete, and may then project a fall too early. --until leaves them out.",
            column=wave.reports.read.dating.column or "",
        )
        yield Finding("warning", text)
    yield from on_chance(fit, matters=wave.is_small)
    if wave.r_excess > _R_EXCESS:
        text = message(
            "fit.wave.steps_raise_r",
            "The model's steps lengthen the infectious period, so R is about {excess} higher than stated "
            "here, and growth faster. The projected reports allow for that. A later --since makes the steps "
            "shorter.",
            excess=percent(wave.r_excess),
        )
        yield Finding("warning" if wave.r_excess > 2 * _R_EXCESS else "note", text)
    yield from (Finding("note", text) for text in _assumptions(fit, wave))
    yield from _on_outcomes(fit, wave)
    yield from wave.findings


def _on_outcomes(fit: Fit, wave: Wave) -> Iterator[Finding]:
    """How long deaths and admissions lag behind the cases. Their reporting delay puts a floor under that."""
    for name in list(wave.series)[1:]:
        parameter, (usual, _, (delay, _)) = lag_parameter(name), wave.assumed.lag(name)
        fixed = _number(fit, "infectious_days") + delay - wave.assumed.delay("cases")[0]
        days = _number(fit, parameter)
        values = {"subject": SUBJECTS[name], "usual": rounded(fixed + usual, 2), "parameter": parameter}
        text = message(
            "fit.wave.outcome_lag",
            "Reported {subject} are taken to be a slowly changing share of the cases. Their lag in days is "
            "assumed to be about {usual}, and the fit makes it {days} ({parameter} is part of it).",
            days=rounded(fixed + days, 2),
            **values,
        )
        yield Finding("note", text)
        prior = fit.estimates.spec.parameters[parameter]
        if isinstance(prior, Distribution) and days < prior.quantile(np.array([_TOO_SOON]))[0]:
            text = message(
                "fit.wave.outcome_too_soon",
                "The {subject} follow the cases much sooner than the {usual} days that the model expects. "
                "Their projection is then unreliable, and they may distort R. --column fits one series "
                "alone.",
                **values,
            )
            yield Finding("warning", text)


def series_labels(wave: Wave) -> dict[str, str]:
    return {
        name: message("fit.wave.a_week", "Reported {subject} a week", subject=SUBJECTS[name])
        if counts.step == 7
        else message("fit.wave.a_day", "Reported {subject} a day", subject=SUBJECTS[name])
        for name, counts in wave.series.items()
    }


def _over(fit: Fit) -> str:
    return message(
        "fit.wave.over",
        "Where the data end ({day}), the wave seems to be over: in the model, probably nobody is still "
        "infected. The projection leaves out new cases from outside.",
        day=fit.day(fit.projection.until),
    )


def _on_generation(wave: Wave) -> str:
    assumed = wave.assumed
    if assumed.periods_given or wave.disease_given:
        return ""
    if assumed.disease:
        return message(
            "fit.wave.disease_of_file",
            "This R is for {disease}, which the file names.",
            disease=assumed.disease,
        )
    return message(
        "fit.wave.generation_unknown",
        "This R assumes {days:g} days from one infection to the next, since no --disease was given; the "
        "projection hardly depends on that.",
        days=assumed.generation,
    )


def _on_weeks_ahead(fit: Fit, wave: Wave) -> str:
    sentences = []
    for name, counts in wave.series.items():
        rows = fit.predicted.filter(name=name)
        last, known = rows.row(-1, named=True), rows.filter("fitted").row(-1, named=True)
        values = {
            "subject": SUBJECTS[name],
            "day": fit.day(last["day"]),
            "latest": amount(known["observed"]),
            "then": fit.day(known["day"]),
            **{
                key: people(last[column])
                for key, column in (("median", "q50"), ("low", "q025"), ("high", "q975"))
            },
        }
        if counts.step == 7:
            text = message(
                "fit.wave.week_ahead",
                "Reported {subject} are projected to be {median} in the week to {day} (95% range {low} to "
                "{high}), after {latest} in the week to {then}.",
                **values,
            )
        else:
            # A single day would mostly show its weekday.
            week = rows.filter("fitted", pl.col("day") > known["day"] - 7)["observed"].to_numpy()
            values["latest"] = rounded(float(np.nanmean(week)), 2)
            text = message(
                "fit.wave.day_ahead",
                "Reported {subject} are projected to be {median} on {day} (95% range {low} to {high}), after "
                "{latest} a day in the week to {then}.",
                **values,
            )
        sentences += [text, _on_peak_ahead(fit, rows, counts.step) if name == wave.kind else ""]
    return joined(*sentences)


def _on_peak_ahead(fit: Fit, rows: pl.DataFrame, step: int) -> str:
    """The two ends of a projection would hide a peak between them."""
    now, ahead = rows.filter("fitted").row(-1, named=True), rows.filter(~pl.col("fitted"))
    top = ahead.sort("q50", "day", descending=[True, False]).row(0, named=True) if ahead.height else now
    if top["q50"] <= _CLEAR_PEAK * max(now["q50"], rows["q50"][-1]) + 1:
        return ""
    values = {"day": fit.day(top["day"])}
    values |= {"median": people(top["q50"]), "low": people(top["q025"]), "high": people(top["q975"])}
    if step == 7:
        return message(
            "fit.wave.peak_week_ahead",
            "In between the projection is highest in the week to {day}, at {median} ({low} to {high}).",
            **values,
        )
    return message(
        "fit.wave.peak_day_ahead",
        "In between the projection is highest on {day}, at {median} a day ({low} to {high}).",
        **values,
    )


def _range(fit: Fit, name: str) -> str:
    """A share as the fitted scenario has it, whatever --set made of it."""
    value = fit.estimates.spec.parameters[name]
    if isinstance(value, Distribution):
        low, high = value.quantile(np.array([1e-9, 1 - 1e-9])).round(7)
        return message("fit.range", "{low} to {high}", low=percent(low), high=percent(high))
    return percent(_number(fit, name))


def _number(fit: Fit, name: str) -> float:
    value = fit.estimates.spec.parameters[name]
    if isinstance(value, Formula) and not names(value.tree):
        return float(evaluate(value.tree, {}))
    return fit.projection.best.get(name, float("nan"))


def _on_share(fit: Fit) -> str:
    if not (share := standing.share_infected(fit)):
        return ""
    if fit.latest["share_infected"].high == 1:
        return message(
            "fit.wave.share_at_least",
            "If the reports are {reported} of all infections, as assumed, at least {low} of the population "
            "have been infected in this wave.",
            reported=_range(fit, "reported"),
            low=share["low"],
        )
    return message(
        "fit.wave.share_infected",
        "If the reports are {reported} of all infections, as assumed, {low} to {high} of the population have "
        "been infected in this wave.",
        reported=_range(fit, "reported"),
        low=share["low"],
        high=share["high"],
    )


def _assumptions(fit: Fit, wave: Wave) -> Iterator[str]:
    assumed, read, main = wave.assumed, wave.reports.read, wave.main
    span = {"first": day_text(wave.first, read.dated), "last": day_text(wave.end, read.dated)}
    columns = quoted_list([SUBJECTS[n] if c.column in _UNNAMED else c.column for n, c in wave.series.items()])
    fitted = message(
        "fit.wave.fitted",
        "An SEIR model of {people:,.0f} people is fitted to {columns} from {first} to {last}.",
        people=wave.reports.population,
        columns=columns,
        **span,
    )
    earlier = wave.reports.series[wave.kind].days[0] <= wave.first - main.step
    yield joined(
        fitted,
        message("fit.wave.earlier_left_out", "Earlier data are left out; --since sets another start.")
        if earlier
        else "",
        ""
        if read.dated
        else message(
            "fit.wave.days_shifted", "Day 0 of the fitted file is day {day} of the data.", day=wave.origin
        ),
    )
    periods = {
        "latent": rounded(_number(fit, "latent_days"), 3),
        "infectious": rounded(_number(fit, "infectious_days"), 3),
    }
    if assumed.disease and not assumed.periods_given:
        disease = DISEASES[assumed.disease]
        cited = f"{disease.latent.source}; {disease.infectious.source}".split("; ")
        sources = listed(list(dict.fromkeys(cited)))
        values = {"disease": assumed.disease, "sources": sources, **periods}
        if disease.infectious.is_derived:
            times = message(
                "fit.wave.periods_derived",
                "Assumed for {disease}: a latent period of {latent} and an infectious period of "
                "{infectious}, in days. They are chosen to match the times in {sources}, and are "
                "no guide to how long to isolate.",
                **values,
            )
        else:
            times = message(
                "fit.wave.periods_of_disease",
                "Assumed for {disease}, after {sources}: a latent period of {latent} and an infectious "
                "period of {infectious}, in days.",
                **values,
            )
    else:
        times = message(
            "fit.wave.periods",
            "Assumed: a latent period of {latent} and an infectious period of {infectious}, in days.",
            **periods,
        )
    yield joined(
        times,
        message(
            "fit.wave.assumed",
            "Also assumed, since counts cannot tell: {immune} were immune at the start, the same share of "
            "infections is reported throughout, and a report comes {delay} days after infectiousness begins. "
            "--set changes latent_days, infectious_days, reported and immune.",
            immune=_range(fit, "immune"),
            delay=assumed.delay(wave.kind)[0],
        ),
    )
    if isinstance(knots := fit.estimates.spec.parameters["reproduction"], Knots) and fit.projection.drifts:
        yield message(
            "fit.wave.drift",
            "In the projection R goes on drifting by about {share} a week. R without this wave's immunity "
            "also eases towards 1, half the way in {days:g} days, as it did in past waves. That immunity "
            "keeps the effective R lower, so a fall can steepen. A sudden change, such as a lockdown or a "
            "new variant, is not foreseen.",
            days=knots.half_life,
            share=percent(fit.projection.drifts["reproduction"]),
        )
