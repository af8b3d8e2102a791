"""From a scenario file, in any of its forms, to a study with its data files read."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

from epiwerk.core.errors import InputError, Place, suggest
from epiwerk.core.model.description import Study
from epiwerk.core.model.document import Document, is_sbml
from epiwerk.core.model.loading import read_study
from epiwerk.core.model.writing import plain
from epiwerk.core.result import Finding
from epiwerk.core.simulation.bundled import example_names, read_example
from epiwerk.core.simulation.inputs.demography_notes import on_demography
from epiwerk.core.simulation.inputs.edges import with_links
from epiwerk.core.simulation.inputs.infections import with_further_infections
from epiwerk.core.simulation.inputs.level_notes import on_levels
from epiwerk.core.simulation.inputs.series import with_schedules
from epiwerk.core.simulation.inputs.sources import add_digest, parse_once
from epiwerk.core.simulation.observation.data import ReportedSeries, read_reported
from epiwerk.core.text import nouns
from epiwerk.core.text.messages import message
from epiwerk.core.text.phrases import shorten

_DATA_ENDINGS = {".csv", ".tsv", ".xlsx", ".xls", ".ods", ".parquet", ".gz", ".zip"}


@dataclass(frozen=True)
class LoadedStudy:
    """A study and what its files gave. `study` holds all that solving needs, so a worker needs no disk."""

    study: Study
    options: Mapping[str, Any]  # those that were given, in the types of TOML
    changes: Mapping[str, Any]
    findings: Sequence[Finding]
    digests: Mapping[str, str]  # by the name of each data file
    observed: Sequence[ReportedSeries] = ()

    @parse_once()
    def with_observed(self) -> LoadedStudy:
        """The last step of `load_study`, for a caller that shows the study even if these data are faulty."""
        study = self.study
        observed = [read_reported(study, each, each.data) for each in study.observations if each.data]
        findings = [*self.findings, *(finding for each in observed for finding in each.findings)]
        return replace(self, observed=observed, findings=findings, digests=digests_of(observed, self.digests))


@parse_once()
def load_study(
    source: object,
    changes: Mapping[str, Any] | None = None,
    *,
    files: Literal["all", "inputs", "none"] = "all",
    refit: bool = False,
    horizon: int | None = None,
    **options: Any,
) -> LoadedStudy:
    """Check a scenario file, and read the schedules, strata, links and observed data that it names.

    `changes` replace inputs by name; `options` other than None replace `days` and keys of `[solver]`.
    `files="inputs"` leaves out the observed data, and "none" only checks the text. `refit` drops the draws
    of an earlier fit. With a `horizon`, knots end at `days` and the run goes on to that day.
    """
    options, changes = plain(options), plain(changes or {})
    document = document_of(source)
    document = document.origin.written if document.origin else document
    if is_sbml(document.data.get("model")) and isinstance(changes, Mapping):
        from epiwerk.core.simulation.sbml_models import with_sbml_model

        days_given = options.get("days") is not None
        document, changes = with_sbml_model(document, changes, days_given=days_given, to_fit=refit)
    study = read_study(document, options=options, changes=changes, refit=refit)
    study = replace(study, days=horizon) if horizon else study
    findings, digests = list[Finding](), dict[str, str]()
    if origin := document.origin:
        findings, digests = list(origin.findings), dict(origin.digests)
    if files != "none":
        study = with_schedules(study, findings, digests)
        if study.strata_spec:
            from epiwerk.core.simulation.inputs.stratify import with_strata

            study = with_strata(study, findings, digests)
        study = with_further_infections(with_links(study, findings, digests))
        findings += [*on_demography(study), *on_levels(study)]
    loaded = LoadedStudy(study, options, changes or {}, findings, digests)
    return loaded.with_observed() if files == "all" else loaded


def digests_of(observed: Iterable[ReportedSeries], others: Mapping[str, str]) -> dict[str, str]:
    """The `others`, and then those of the observations' files."""
    digests = dict(others)
    for name, digest in (entry for each in observed for entry in each.digests.items()):
        add_digest(digests, name, digest)
    return digests


def document_of(source: object) -> Document:
    """From a path, an example's name, a `Scenario` or a dict of a file's keys."""
    if isinstance(source, Document):
        return source
    if isinstance(document := getattr(source, "_document", None), Document):  # a Scenario
        return document
    if isinstance(source, Mapping):
        return Document(None, plain(source), None, Path.cwd())
    if not isinstance(source, str | os.PathLike):
        remedy = message(
            "study.not_a_scenario.remedy",
            "Give a file's path, an example's name, a Scenario or a dict of a file's keys.",
        )
        raise InputError(
            message("study.not_a_scenario", "{given} is not a scenario.", given=shorten(repr(source))), remedy
        )
    name = os.fspath(source)
    if not os.path.isfile(name) and name in example_names():  # noqa: PTH113 (it raises on no name)
        return read_example(name)
    if not os.path.exists(os.path.expanduser(name)):  # noqa: PTH110, PTH111
        known = [*example_names(), *sorted(p.name for p in Path().glob("*.toml"))]
        remedy = suggest(name, known, nouns.SCENARIOS)
        raise InputError(
            message(
                "study.no_file", "There is no scenario file or example '{name}'.", name=shorten(name, 200)
            ),
            remedy,
        )
    if Path(name).suffix.lower() in _DATA_ENDINGS:
        remedy = message(
            "study.data_not_scenario.remedy",
            "`epiwerk analyze` and `epiwerk forecast` take it as it is. `epiwerk fit` with --population and "
            "--out fitted.toml makes a scenario of it.",
        )
        raise InputError(
            message("study.data_not_scenario", "This is a table of data, not a scenario file."),
            remedy,
            Place(name),
        )
    return Document.read(Path(name).expanduser())
