"""Fit a model to a file of counts, or a scenario's uncertain inputs to its observations."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, Unpack, cast

from epiwerk.core.common_options import SeriesKeywords
from epiwerk.core.engines.ensemble import count_threads
from epiwerk.core.errors import InputError, Place
from epiwerk.core.files import Source
from epiwerk.core.model.writing import plain
from epiwerk.core.options import flag, implements
from epiwerk.core.reading import DataOptions
from epiwerk.core.result import Finding, Result
from epiwerk.core.simulation.inputs.sources import parse_once
from epiwerk.core.simulation.loading import digests_of, load_study
from epiwerk.core.simulation.provenance import RUNS, provenance
from epiwerk.core.simulation.scenario import ScenarioSource
from epiwerk.core.text.messages import message
from epiwerk.core.text.phrases import numeral, shorten
from epiwerk.fitting.fitted_file import fitted_scenario
from epiwerk.fitting.options import FIT, is_data
from epiwerk.fitting.present.brief import with_brief
from epiwerk.fitting.present.charts import DRAWS, fit_charts
from epiwerk.fitting.present.tables import fit_tables, fit_views, with_weeks_ahead
from epiwerk.fitting.present.text import fit_findings
from epiwerk.fitting.present.wave_text import series_labels, wave_findings, wave_title
from epiwerk.fitting.steps import Fit, Request, fit_study
from epiwerk.fitting.wave.building import Wave, find_wave
from epiwerk.fitting.wave.review import with_open_share, without_misfits
from epiwerk.fitting.wave.writing import wave_document

_USUAL_WEEKS, _MOST_WEEKS = 4, 52
_PARTICLES = message("fit.particles", "Particles")


@implements(FIT)
@parse_once()
def fit(
    file: ScenarioSource | Source,
    *,
    disease: str | None = None,
    scenario: str | None = None,
    until: Any = None,
    weeks: int | None = None,
    method: str | None = None,
    draws: int | None = None,
    recovery: int | None = None,
    seed: int | None = None,
    days: int | None = None,
    set: Mapping[str, Any] | None = None,
    threads: int | None = None,
    language: str | None = None,
    **options: Unpack[SeriesKeywords],
) -> Result:
    """Fit a model to the current wave in a file of counts, or the uncertain inputs of a scenario.

    `result.scenario` is the fitted file, for `run`, `sweep` and `optimize`.
    """
    flags = plain({"until": until, "weeks": weeks, "draws": draws, "recovery": recovery})
    _check_count(flags, "weeks", 1, _MOST_WEEKS)
    _check_count(flags, "draws", 100, 25_000)
    _check_count(flags, "recovery", 2, 10_000)
    count_threads(threads)
    request = Request(scenario, flags.get("until"), flags.get("weeks"), draws, recovery, threads)

    def fitted(source: Any, request: Request, method: str | None) -> Fit:
        return fit_study(load_study(source, set, refit=True, method=method, seed=seed, days=days), request)

    if not is_data(file):
        _refuse_data_options({"disease": disease, **options})
        done = fitted(file, request, method)
        title = message("fit.title", "Fit: {title}", title=done.loaded.study.title)
        return with_brief(_result(done, title, list(fit_findings(done)), {}, {}), done, None)
    chosen, ahead = DataOptions.of(until=until, **options), request.weeks or _USUAL_WEEKS
    changes = set if isinstance(set, Mapping) else {}
    wave = find_wave(cast(Source, file), chosen, disease, ahead, method, changes)
    request = replace(request, until=wave.end - wave.origin, weeks=ahead, by_median=True)
    method = "binomial" if wave.by_chance else method
    return _fit_wave(wave, lambda each: fitted(wave_document(each), request, method))


def _fit_wave(wave: Wave, fitted: Callable[[Wave], Fit]) -> Result:
    done, read = fitted(wave), wave.reports.read
    if fewer := without_misfits(wave, done):
        wave, done = fewer, fitted(fewer)
    done = replace(with_open_share(done), origin=0 if read.dated else wave.origin)
    findings = list(wave_findings(done, wave))
    result = _result(done, wave_title(wave), findings, series_labels(wave), {read.name: read.digest})
    return with_brief(with_weeks_ahead(result, done), done, wave.reports.place or "")


def _result(
    done: Fit, title: str, findings: list[Finding], labels: Mapping[str, str], digests: Mapping[str, str]
) -> Result:
    """`labels` name the observed series in charts, and `digests` are those of further files."""
    estimates, tables = done.estimates, fit_tables(done)
    settings = {RUNS: None, DRAWS: numeral(f"{len(estimates.draws):,}")}
    if estimates.paths:
        settings[_PARTICLES] = numeral(f"{estimates.paths.particles:,}")
    solved = done.projection.study if estimates.paths else estimates.problem.study
    digests = {**digests_of(done.whole.observed, {}), **done.loaded.digests, **digests}
    return Result(
        title=title,
        description=done.loaded.study.description,
        tables=tables,
        findings=[*findings, *done.notes],
        charts=fit_charts(done, tables, labels),
        views=fit_views(done, tables),
        provenance=provenance(solved, digests, settings),
        scenario=fitted_scenario(done, findings, list(digests)),
    )


def _refuse_data_options(options: Mapping[str, object]) -> None:
    DataOptions.of(**{name: value for name, value in options.items() if name != "disease"})
    for name, value in options.items():
        if value is not None:
            raise InputError(
                message(
                    "fit.option_for_data",
                    "{flag} belongs to a file of counts, not to a scenario.",
                    flag=flag(name),
                ),
                message(
                    "fit.option_for_data.remedy",
                    "A scenario file says all that itself: edit it, or use --set.",
                ),
                Place(key=name),
            )


def _check_count(flags: Mapping[str, Any], name: str, least: int, most: int) -> None:
    given = flags.get(name, least)
    if not isinstance(given, int) or not least <= given <= most:
        raise InputError(
            message("fit.bad_count", "Cannot use {given} here.", given=shorten(repr(given))),
            message(
                "fit.bad_count.remedy",
                "Give a whole number from {least:,} to {most:,}.",
                least=least,
                most=most,
            ),
            Place(key=name),
        )
