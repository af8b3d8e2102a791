"""Writing a file so that a reader sees the old content or the new, never half of one."""

import contextlib
import os
import shutil
from pathlib import Path

from epiwerk.errors import InputError, Place


def write_atomically(path: str | os.PathLike[str], data: bytes) -> None:
    """Write `data` to `path`, making missing folders. A failure leaves an existing file as it was."""
    try:
        _replace(Path(os.path.realpath(Path(path).expanduser())), data)  # through a link, not over it
    except (OSError, ValueError) as error:
        blocked = isinstance(error, FileExistsError | NotADirectoryError)
        reason = "a file stands where a folder is needed" if blocked else getattr(error, "strerror", error)
        raise InputError(
            f"Cannot write this file ({reason}).",
            "Choose another path, or close the file if it is open in another program.",
            Place(file=os.fspath(path)),
        ) from error


def _replace(target: Path, data: bytes) -> None:
    exists = target.exists()
    if exists:
        if not target.is_file():  # a device or a pipe must not be replaced; a folder raises here
            target.write_bytes(data)
            return
        target.open("ab").close()  # a rename would ignore that the file is write-protected
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".epiwerk-{os.urandom(6).hex()}.tmp")
    try:
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if exists:
            with contextlib.suppress(OSError):  # some network drives have no modes
                shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
