"""`epiwerk.analyze`: from a surveillance file to a situation report."""

from __future__ import annotations

from dataclasses import replace
from os import PathLike
from typing import Unpack

from epiwerk.core.common_options import DataKeywords
from epiwerk.core.errors import InputError
from epiwerk.core.files import Source, Upload
from epiwerk.core.options import implements
from epiwerk.core.reading import DataOptions, sharing_grids
from epiwerk.core.result import Finding, Provenance, Result
from epiwerk.core.text.messages import message
from epiwerk.core.text.phrases import title_for
from epiwerk.situation import parsing
from epiwerk.situation.former_years import YearsOption, read_exclusion
from epiwerk.situation.groups import compared, read_groups
from epiwerk.situation.indicators import indicators_of, window_periods
from epiwerk.situation.lateness import lateness_of
from epiwerk.situation.options import ANALYZE
from epiwerk.situation.outbreak import outbreak_of
from epiwerk.situation.panel import region_series_of
from epiwerk.situation.parsing import DelayOption
from epiwerk.situation.peers import peers_of
from epiwerk.situation.positivity import positivity_of, without_tests
from epiwerk.situation.present import tables
from epiwerk.situation.present.brief import with_brief, with_opening
from epiwerk.situation.present.charts import charts_of
from epiwerk.situation.present.group_report import with_groups
from epiwerk.situation.present.labels import SERIAL_INTERVAL
from epiwerk.situation.present.notes import remarks
from epiwerk.situation.present.outbreak_report import with_outbreak
from epiwerk.situation.present.peer_report import with_peers
from epiwerk.situation.present.positivity_report import with_positivity
from epiwerk.situation.present.season_report import with_seasons
from epiwerk.situation.present.series_name import with_series_name
from epiwerk.situation.present.text import answers
from epiwerk.situation.seasons import seasons_of
from epiwerk.situation.severity import severity_of
from epiwerk.situation.sources import read_signals
from epiwerk.situation.transmission import read_transmission


@implements(ANALYZE)
def analyze(
    file: Source,
    *,
    disease: str | None = None,
    serial_interval: DelayOption | None = None,
    report_delay: DelayOption | None = None,
    rt_method: str | None = None,
    window: int | None = None,
    by: str | None = None,
    deaths: Source | None = None,
    recovered: Source | None = None,
    death_delay: DelayOption | None = None,
    infectious_days: float | None = None,
    r0: float | None = None,
    ifr: float | None = None,
    exclude_years: YearsOption | None = None,
    map: str | PathLike[str] | Upload | None = None,
    map_key: str | None = None,
    neighbours: Source | None = None,
    language: str | None = None,
    **options: Unpack[DataKeywords],
) -> Result:
    """Say where an epidemic stands in every region of a surveillance file or frame.

    The tables are `latest` and `series`, and where the data allow `regression`, `severity` and `overall`.
    Former years add `expected`, `alerts`, `thresholds` and `excess`. docs/situation.md and docs/seasons.md
    describe them.
    """
    window, chosen = parsing.checked_window(window), without_tests(DataOptions.of(**options))
    transmission = read_transmission(serial_interval, disease, rt_method, report_delay, chosen)
    to_death = parsing.read_death_delay(death_delay, chosen)
    infectious_days = parsing.checked_infectious_days(infectious_days)
    r0, ifr = parsing.checked_r0(r0), parsing.checked_ifr(ifr)
    exclusion = read_exclusion(exclude_years)
    if map_key is not None and map is None:
        raise InputError(
            message("analyze.key_without_map", "--map-key names a property of a map."),
            message("analyze.key_without_map.remedy", "Give --map as well."),
        )
    given = {"deaths": deaths, "recovered": recovered}
    outcomes = {role: source for role, source in given.items() if source is not None}
    groups = None
    with sharing_grids({}):  # several steps look into the file, which is split into cells once
        if by is None:
            signals = read_signals(file, chosen, outcomes)
        else:
            groups, chosen, signals = read_groups(file, chosen, by, outcomes)
        panel = region_series_of(signals, cut=chosen.since is not None)
        asked, transmission = transmission, transmission.of_file(panel.signal)
        lateness = lateness_of(panel, file, chosen, window_periods(panel, window))
        positivity = positivity_of(panel, file, chosen)
        indicators = indicators_of(panel, transmission, lateness, window, infectious_days)
        peers = peers_of(indicators, file, chosen, outcomes)
        by_group = compared(groups, file, asked, window, exclusion) if groups else {}
    panel = indicators.panel
    atlas = None
    if map is not None or neighbours is not None:
        from epiwerk.situation.present.maps import map_of, named_by, with_map

        atlas = map_of(indicators, map, map_key, neighbours, chosen.encoding, peers)
        indicators = named_by(atlas, indicators)
        peers = peers and replace(peers, indicators=named_by(atlas, peers.indicators))
        named = indicators.panel.read
        signals = {
            role: replace(signal, read=named) if signal.read is panel.read else signal
            for role, signal in signals.items()
        }
        panel = indicators.panel

    by_region, severity = {"latest": tables.latest_table(indicators)}, None
    if "cases" in panel.totals:
        by_region["regression"] = tables.regression_table(indicators)
    if "deaths" in panel.totals or ((r0 or ifr) and panel.is_count):
        severity = severity_of(indicators, to_death, r0, ifr)
        by_region["severity"] = tables.severity_table(panel, severity)
    texts = [text for text in answers(indicators, by_region, severity) if text]
    texts[:1] = [with_series_name(opening, panel, chosen) for opening in texts[:1]]
    findings = [Finding("answer", text) for text in texts]
    ordered = tables.all_tables(indicators, by_region)
    result = Result(
        title=title_for(
            panel.read.name,
            message("analyze.title", "The situation"),
            message("analyze.title.named", "The situation in {name}", name=panel.read.name),
        ),
        tables=ordered,
        provenance=Provenance(
            settings={**panel.read.understood, SERIAL_INTERVAL: transmission.serial_interval.text},
            digests={signal.read.name: signal.read.digest for signal in signals.values()},
        ),
        findings=[*findings, *remarks(indicators, signals, by_region, severity, bool(r0 or ifr))],
        charts=charts_of(indicators, by_region["latest"]),
        views=tables.views_of(indicators, ordered),
    )
    result = with_brief(result, indicators, by_region["latest"], disease)
    result = with_peers(with_positivity(result, indicators, positivity), peers)
    seasons = seasons_of(replace(indicators, panel=indicators.corrected), exclusion)
    last_complete = int(panel.days[first - 1]) if (first := indicators.first_open) else None
    result = with_outbreak(
        with_seasons(result, seasons, exclusion), outbreak_of(panel.read, last_complete, to_death)
    )
    if groups:
        result = with_groups(result, groups, by_group)
    return with_opening(with_map(result, atlas, peers) if atlas else result)
