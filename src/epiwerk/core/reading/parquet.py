"""Decoding Parquet in a process of its own, since one wrong byte can make the decoder abort."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar

from epiwerk.core.reading.grid import MOST_CELLS

_DECODE = """
import io, sys
import polars as pl
while size := sys.stdin.buffer.readline():
    scan = pl.scan_parquet(io.BytesIO(sys.stdin.buffer.read(int(size))))
    cells = scan.select(pl.len()).collect().item() * len(scan.collect_schema())
    rows = io.BytesIO()
    if cells <= int(sys.argv[1]):
        scan.collect().write_ipc_stream(rows, compression="lz4")
    sys.stdout.buffer.writelines([b"%d %d\\n" % (cells, rows.getbuffer().nbytes), rows.getbuffer()])
    sys.stdout.buffer.flush()
"""  # not prose


class DecodingError(Exception):
    """The decoder's process ended. The argument is what it last said."""


class Decoder:
    """Its process starts with the first file, and anew after a file that ended it."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._resources = ExitStack()

    def decode(self, content: bytes) -> tuple[int, bytes]:
        """The number of cells and, unless those are past the limit, the table as an Arrow stream."""
        process = self._process = self._process or self._start()
        assert process.stdin
        assert process.stdout
        with suppress(OSError, ValueError):
            process.stdin.writelines([b"%d\n" % len(content), content])
            process.stdin.flush()
            cells, size = map(int, process.stdout.readline().split())
            if len(rows := process.stdout.read(size)) == size:
                return cells, rows
        self._errors.seek(0)
        said = self._errors.read().decode(errors="replace")
        self.close()
        raise DecodingError(said)

    def _start(self) -> subprocess.Popen[bytes]:
        self._errors = self._resources.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        process = subprocess.Popen(
            [sys.executable, "-P", "-c", _DECODE, str(MOST_CELLS)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._errors,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(os.path.isabs, sys.path))},
        )
        self._resources.enter_context(process)
        self._resources.callback(process.kill)
        return process

    def close(self) -> None:
        self._process = None
        with suppress(OSError):  # bytes that the process did not live to read
            self._resources.close()


_shared: ContextVar[Decoder | None] = ContextVar("parquet_decoder", default=None)


@contextmanager
def one_decoder() -> Iterator[Decoder]:
    """All Parquet files read within share a process, whose start costs far more than a small file."""
    if decoder := _shared.get():
        yield decoder
        return
    token = _shared.set(decoder := Decoder())
    try:
        yield decoder
    finally:
        _shared.reset(token)
        decoder.close()
