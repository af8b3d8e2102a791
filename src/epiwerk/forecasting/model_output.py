"""The forecasts of several files, or of a hub's `model-output` folder, as one set."""

from __future__ import annotations

import hashlib
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from epiwerk.core.errors import InputError, Place
from epiwerk.core.files import Source, held
from epiwerk.core.progress import Progress
from epiwerk.core.reading import AmbiguityError, DataOptions, one_decoder
from epiwerk.core.result import Finding, Log
from epiwerk.core.text.messages import code_of, joined, message, plural
from epiwerk.core.text.phrases import FRAME, called, first_few
from epiwerk.forecasting.submissions import KEYS, Forecasts, read_forecasts

MOST_FILES = 20_000
_TABLE = re.compile(r"(?i)(\.(csv|tsv|parquet|arrow|xlsx|zip|gz))+$")
_ROUND = re.compile(r"^\d{4}-\d\d-\d\d-?")


def is_several(source: Source | Sequence[Source]) -> bool:
    return isinstance(source, list | tuple) or _is_folder(source)


@one_decoder()
def read_several(source: Source | Sequence[Source], options: DataOptions, log: Log) -> Forecasts:
    """A file that cannot be scored is left out with a word, so that one team's fault stops no ranking."""
    given: list[Any] = list(source) if isinstance(source, list | tuple) else [source]
    files = [file for each in given for file in _files_of(each)]
    name = Path(os.fspath(given[0])).resolve().name if len(given) == 1 and _is_folder(given[0]) else FRAME
    if not files or len(files) > MOST_FILES:
        raise InputError(
            message("score.file_count", "There are {n:,} files of forecasts.", n=len(files)),
            message(
                "score.file_count.remedy",
                "Give 1 to {most:,} files, or a folder with as many, such as a hub's model-output.",
                most=MOST_FILES,
            ),
            Place(None if name == FRAME else name),
        )
    parts, faults, remarks = [], [], Log()
    progress = Progress(message("score.reading", "Reading forecasts"))
    for index, file in enumerate(files):
        try:
            parts.append(read_forecasts(file, options, remarks, model=_model_of(file, index)))
        except AmbiguityError:
            raise
        except InputError as fault:
            if isinstance(file, str | os.PathLike) and held.get() is None and not Path(file).exists():
                raise
            faults.append(fault)
        progress((index + 1) / len(files))
    if not parts:
        raise faults[0]
    _summarise(remarks.findings, faults, log)
    return _together(parts, name, log)


def _is_folder(source: object) -> bool:
    return isinstance(source, str | os.PathLike) and held.get() is None and os.path.isdir(source)  # noqa: PTH112


def _files_of(source: Source) -> Iterator[Source]:
    """A hub's own folder stands for its `model-output`, which keeps its target data apart."""
    if not isinstance(source, str | os.PathLike) or not _is_folder(source):
        yield source
        return
    inner = [Path(source, name) for name in ("model-output", "data-processed", "data-forecasts")]
    folder = next(filter(Path.is_dir, inner), Path(source))
    for path in sorted(path for pattern in ("*", "*/*", "*/*/*") for path in folder.glob(pattern)):
        hidden = any(part.startswith((".", "~$")) for part in path.relative_to(folder).parts)
        if _TABLE.search(path.name) and not hidden and path.is_file():
            yield path


def _model_of(file: Source, index: int) -> str:
    """For a file without a column of models: its name without the round's date, or else its folder's."""
    path = file if isinstance(file, str | os.PathLike) else getattr(file, "name", None)
    if not isinstance(path, str | os.PathLike):
        return f"forecast-{index + 1}"
    stem, folder = _ROUND.sub("", _TABLE.sub("", Path(path).name)), Path(path).parent.name
    return (
        folder.removeprefix("model_id=") if folder.startswith("model_id=") else stem or folder or "forecast"
    )


def _summarise(remarks: Sequence[Finding], faults: Sequence[InputError], log: Log) -> None:
    """Each kind of remark or fault once, with the number of further files."""

    def further(count: int) -> str:
        if not count:
            return ""
        return plural(
            "score.further_files",
            "The like holds for {n:,} more file.",
            "The like holds for {n:,} more files.",
            count,
        )

    for code in dict.fromkeys(finding.code for finding in remarks):
        first, *others = [finding for finding in remarks if finding.code == code]
        log.findings.append(Finding(first.level, joined(first.text, further(len(others)))))
    for code in dict.fromkeys(code_of(fault.message) for fault in faults):
        fault, *rest = [fault for fault in faults if code_of(fault.message) == code]
        file, line = called(fault.place.file or FRAME), fault.place.line
        if line:
            text = message(
                "score.file_left_out_at", "{file} is left out for its line {line}.", file=file, line=line
            )
        else:
            text = message("score.file_left_out", "{file} is left out.", file=file)
        say = log.note if code == "score.no_quantile_rows" else log.warn
        say(joined(text, fault.message, further(len(rest))))


def _together(parts: Sequence[Forecasts], name: str, log: Log) -> Forecasts:
    if len({part.dated for part in parts}) > 1:
        raise InputError(
            message("score.dates_and_numbers", "One file has dates and the other only day numbers."),
            message("score.dates_and_numbers.remedy", "Use the same in both."),
            Place(next(part.name for part in parts if not part.dated)),
        )
    levels = np.unique(np.concatenate([part.levels for part in parts]))
    keys = pl.concat([part.keys for part in parts], how="diagonal_relaxed")
    keys = keys.with_columns(pl.min("step").over("target"))  # one date cannot show that a file is daily
    quantiles = np.full((keys.height, len(levels)), np.nan)
    origin = np.repeat(np.arange(len(parts)), [part.keys.height for part in parts])
    for part, start in zip(parts, np.searchsorted(origin, np.arange(len(parts))), strict=True):
        quantiles[start : start + part.keys.height, np.searchsorted(levels, part.levels)] = part.quantiles
    first = keys.select(pl.int_range(pl.len()).alias("row"), *KEYS).select(pl.min("row").over(KEYS))["row"]
    copies = np.flatnonzero(first.to_numpy() != np.arange(keys.height))
    same = np.isclose(quantiles[copies], quantiles[first.to_numpy()[copies]], equal_nan=True).all(axis=1)
    if not same.all():
        row = int(copies[same.argmin()])
        raise InputError(
            message(
                "score.two_files",
                "This file and {other} give different values for the same forecast of the model {model}.",
                other=called(parts[origin[first[row]]].name),
                model=keys["model"][row],
            ),
            message("score.two_files.remedy", "Remove one, or name each file after its model."),
            Place(parts[origin[row]].name),
        )
    digest = hashlib.sha256("".join(part.digest for part in parts).encode()).hexdigest()
    columns = tuple(dict.fromkeys(column for part in parts for column in part.columns))
    whole = replace(parts[0], keys=keys, quantiles=quantiles, levels=levels, columns=columns)
    whole = replace(whole, name=name, digest=digest).keep(first == pl.int_range(keys.height, eager=True))
    _report_levels(whole, log)
    return whole


def _report_levels(forecasts: Forecasts, log: Log) -> None:
    rows = forecasts.keys.with_columns(levels=(~np.isnan(forecasts.quantiles)).sum(axis=1))
    usual = rows.group_by("target", "model").agg(pl.max("levels"))
    if (odd := usual.filter(pl.col("levels") != pl.col("levels").mode().max().over("target"))).height:
        text = message(
            "score.other_levels",
            "The quantile levels of {names} differ from those of the other models.",
            names=first_few(odd["model"].unique().sort()),
        )
        log.warn(
            joined(text, message("score.absent_levels.risk", "Scores over other levels compare poorly."))
        )
