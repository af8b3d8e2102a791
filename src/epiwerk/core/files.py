"""Writing a file in one step, and confining what is read to files that are held in memory."""

import contextlib
import errno
import os
import shutil
import time
from collections.abc import Iterator, Mapping
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from epiwerk.core.errors import InputError, Place, suggest
from epiwerk.core.text import nouns
from epiwerk.core.text.messages import joined, message
from epiwerk.core.text.phrases import shorten

if TYPE_CHECKING:
    import polars as pl


@dataclass(frozen=True)
class Upload:
    """A file that is held in memory."""

    name: str
    content: bytes = field(repr=False)


Source: TypeAlias = "str | os.PathLike[str] | Upload | pl.DataFrame"
"""A path, `-` for standard input, a file in memory, or a frame. A pandas frame is accepted too."""

held: ContextVar[Mapping[str, bytes] | None] = ContextVar("held", default=None)
"""Where this is set, these are the only files that users' input can name. The disk is not even looked at."""


_REASONS = {
    errno.ENOENT: message("files.reason.missing", "No such file or directory"),
    errno.EACCES: message("files.reason.denied", "Permission denied"),
    errno.EISDIR: message("files.reason.folder", "Is a directory"),
    errno.ENOSPC: message("files.reason.full", "No space left on device"),
    errno.EROFS: message("files.reason.read_only", "Read-only file system"),
    errno.ENAMETOOLONG: message("files.reason.long_name", "File name too long"),
    errno.ENOTDIR: message("files.reason.not_folder", "a file stands where a folder is needed"),
}
_REASONS |= {errno.EEXIST: _REASONS[errno.ENOTDIR], errno.EPERM: _REASONS[errno.EACCES]}
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_MAKE_ROOM = message("files.make_room", "Make room on that disk, or choose a path on another.")


def reason_for(error: Exception) -> str:
    """Why the system refused, to stand in brackets. Rare reasons keep the system's own words."""
    return _REASONS.get(getattr(error, "errno", 0)) or str(getattr(error, "strerror", None) or error)


def held_file(name: str | os.PathLike[str], place: Place | None = None) -> bytes | None:
    """The content of a held file, or None if files come from the disk."""
    if (files := held.get()) is None:
        return None
    for known, content in files.items():
        if Path(known) == Path(name):
            return content
    raise InputError(
        message("files.not_uploaded", "No file '{name}' was uploaded.", name=shorten(os.fspath(name), 200)),
        joined(
            message("files.not_uploaded.remedy", "Upload it under that name."),
            suggest(os.fspath(name), files, nouns.FILES) if files else "",
        ),
        place,
    )


def exists(name: str) -> bool:
    """Whether a word that might be a file's name is one."""
    if (files := held.get()) is not None:
        return Path(name) in map(Path, files)
    return os.path.exists(name) and not os.path.isdir(name)  # noqa: PTH110, PTH112 (these never raise)


def write_atomically(path: str | os.PathLike[str], data: bytes) -> None:
    """Write `data` to `path`, making missing folders. A failure leaves an existing file as it was."""
    with _writing(path) as target:
        _replace(target, data)


def check_writable(path: str | os.PathLike[str], *, folder: bool) -> None:
    """Raise now what writing there would raise after the work. Nothing is left behind."""
    with _writing(path) as target:
        with contextlib.suppress(FileNotFoundError):
            target.stat()  # for a name that is too long, or a file in a folder's place
        if target.exists() and not folder:
            if not (target.is_file() or target.is_dir()):  # opening a pipe would wait for its reader
                return
            target.open("ab").close()
        parent = next(each for each in [target][:folder] + list(target.parents) if each.exists())
        draft = _draft_in(parent)
        try:
            draft.write_bytes(b"\n")
        finally:
            draft.unlink(missing_ok=True)


@contextlib.contextmanager
def _writing(path: str | os.PathLike[str]) -> Iterator[Path]:
    try:
        yield Path(os.path.realpath(Path(path).expanduser()))  # through a link, not over it
    except (OSError, ValueError, RuntimeError) as error:  # the last is for an unknown ~user
        raise InputError(
            message("files.cannot_write", "Cannot write this file ({reason}).", reason=reason_for(error)),
            _MAKE_ROOM
            if getattr(error, "errno", 0) in _NO_ROOM
            else message(
                "files.cannot_write.remedy",
                "Choose another path, or close the file if it is open in another program.",
            ),
            Place(file=os.fspath(path)),
        ) from error


def _draft_in(folder: Path) -> Path:
    return folder / f".epiwerk-{os.urandom(6).hex()}.tmp"


def _replace(target: Path, data: bytes) -> None:
    present = target.exists()
    if present:
        if not target.is_file():  # a device or a pipe must not be replaced; a folder raises here
            target.write_bytes(data)
            return
        target.open("ab").close()  # a rename would ignore that the file is write-protected
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = _draft_in(target.parent)
    try:
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if present:
            with contextlib.suppress(OSError):  # some network drives have no modes
                shutil.copymode(target, draft)
        _rename(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def _rename(draft: Path, target: Path) -> None:
    """Windows renames no file that is open, and virus scanners open each new one for a moment."""
    for pause in (0.02, 0.1, 0.4):
        try:
            draft.replace(target)
        except PermissionError:
            time.sleep(pause)
        else:
            return
    draft.replace(target)
