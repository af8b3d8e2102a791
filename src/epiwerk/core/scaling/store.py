"""A folder with a Parquet file for each finished chunk of one job."""

import hashlib
import io
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import polars as pl

from epiwerk.core.errors import InputError, Place
from epiwerk.core.files import write_atomically
from epiwerk.core.text.messages import message
from epiwerk.core.text.phrases import listed

_RECORD = "_job.json"
_VERSION = "the version of epiwerk"  # not prose
_ELSEWHERE = message(
    "scaling.store.start_over", "Give --store a new folder, or delete this one to start over."
)
_UNREADABLE = (OSError, pl.exceptions.PolarsError, pl.exceptions.PanicException)


class ChunkStore:
    """A job is all that the rows depend on, under messages that fit into a list.

    Their English is the key in the folder's record, and so a released format.
    """

    def __init__(self, folder: str | os.PathLike[str], version: str) -> None:
        if not isinstance(folder, str | os.PathLike) or not os.fspath(folder).strip():
            raise InputError(
                message("scaling.store.no_folder", "The store needs a folder."),
                message("scaling.store.no_folder.remedy", "Give a folder's path."),
                Place(key="--store"),
            )
        self.folder = Path(folder).expanduser()
        self.damaged, self.example_changed = 0, False
        self._place, self._version = Place(file=os.fspath(folder)), _digest(version)
        self._stored = self._fingerprint()
        self.of_other_version = self._stored is not None and self._stored.get(_VERSION) != self._version

    def claim(self, job: Mapping[str, Any], bundled: str | None = None) -> None:
        """Record the job in a new folder, or make sure that it is the one recorded, by whichever version.

        `bundled` names a part of it that comes with epiwerk, and so may differ between versions.
        """
        fingerprint = {part: _digest(value) for part, value in job.items()}
        if (stored := self._stored) is None:
            record = json.dumps(fingerprint | {_VERSION: self._version}, indent=2)
            write_atomically(self.folder / _RECORD, record.encode())
            return
        changed = [part for part in fingerprint if stored.get(part) != fingerprint[part]]
        self.example_changed = self.of_other_version and changed == [bundled]
        if changed and not self.example_changed:
            problem = message(
                "scaling.store.other_job",
                "This folder holds the chunks of another job, which differs in {parts}.",
                parts=listed(changed),
            )
            raise InputError(problem, _ELSEWHERE, self._place)

    def first_chunk(self) -> pl.DataFrame:
        """It shows how another version cut the job up, and which columns it had."""
        try:
            return self.read(0)
        except InputError:
            raise self.unfinished() from None

    def unfinished(self) -> InputError:
        return InputError(
            message(
                "scaling.store.unfinished",
                "Another version of epiwerk began this store, and some chunks are missing or damaged. Rows "
                "of two versions must not be mixed.",
            ),
            message(
                "scaling.store.unfinished.remedy",
                "Finish it with that version, or give --store a new folder. Its rows are untouched, and any "
                "reader of Parquet opens them.",
            ),
            self._place,
        )

    @property
    def pattern(self) -> str:
        """The glob pattern that reads all rows."""
        return str(self.folder / "*.parquet")

    def has(self, number: int, rows: int) -> bool:
        """Whether a chunk is there and whole. A copy that broke off, say, counts as `damaged`."""
        if not self._path(number).exists():
            return False
        try:
            whole = pl.scan_parquet(self._path(number), glob=False).select(pl.len()).collect().item() == rows
        except _UNREADABLE:
            whole = False
        self.damaged += not whole
        return bool(whole)

    def read(self, number: int) -> pl.DataFrame:
        try:
            return pl.read_parquet(self._path(number), glob=False, hive_partitioning=False)
        except _UNREADABLE:
            place = Place(file=str(self._path(number)))
            raise InputError(
                message("scaling.store.unreadable_chunk", "Cannot read this chunk."),
                message("scaling.store.unreadable_chunk.remedy", "Delete it, and it is solved again."),
                place,
            ) from None

    def write(self, number: int, rows: pl.DataFrame) -> None:
        buffer = io.BytesIO()
        rows.write_parquet(buffer, compression="snappy")
        write_atomically(self._path(number), buffer.getvalue())

    def _path(self, number: int) -> Path:
        return self.folder / f"chunk-{number:07d}.parquet"

    def _fingerprint(self) -> dict[str, str] | None:
        """The digests of the job that the folder holds, if any."""
        try:
            if (self.folder / _RECORD).exists():
                return dict(json.loads((self.folder / _RECORD).read_bytes()))
            if not any(self.folder.glob("*.parquet")):
                return None
        except (OSError, ValueError, TypeError):
            raise InputError(
                message("scaling.store.unreadable_record", "Cannot read the folder's {file}.", file=_RECORD),
                _ELSEWHERE,
                self._place,
            ) from None
        problem = message(
            "scaling.store.no_record",
            "This folder holds Parquet files, but no {file} that says of which job.",
            file=_RECORD,
        )
        raise InputError(
            problem, message("scaling.store.no_record.remedy", "Give --store a new folder."), self._place
        )


def _digest(value: object) -> str:
    def plain(other: Any) -> Any:
        return other.tolist() if hasattr(other, "tolist") else str(other)

    return hashlib.sha256(json.dumps(value, default=plain).encode()).hexdigest()
