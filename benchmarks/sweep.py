"""Time and peak memory of `epiwerk sweep` on the capacity model, as a whole process. Linux and macOS."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks._memory import peak_megabytes

POLICIES = ["shutdown.from=0:60", "shutdown.length=0:140", "shutdown.multiply=0.1:1"]


def sweep(points: int, *flags: str) -> tuple[float, float, float]:
    """Seconds on the clock, seconds of processor time, and megabytes."""
    vary = [word for policy in POLICIES for word in ("--vary", policy)]
    command = [sys.executable, "-m", "epiwerk", "sweep", "three-strategies", *vary, "--samples", str(points)]
    start = time.perf_counter()
    with subprocess.Popen(
        [*command, *flags], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    ) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"{' '.join(command)} failed")
    return time.perf_counter() - start, usage.ru_utime + usage.ru_stime, peak_megabytes(usage)


def show(label: str, points: int, *flags: str) -> None:
    clock, processor, megabytes = sweep(points, *flags)
    times = f"{clock:5.1f} s ({processor:5.1f} s of CPU)"
    print(f"{points:>10,} policies{label:<10} {times}, peak {megabytes:,.0f} MB")


def main() -> None:
    sweep(16)  # so that the solver is compiled
    show("", 1_000_000)
    with tempfile.TemporaryDirectory() as folder:
        show(", stored", 1_000_000, "--store", folder)
        show(", resumed", 1_000_000, "--store", folder)
        print(f"the store takes {sum(path.stat().st_size for path in Path(folder).iterdir()) / 1e6:.0f} MB")
    show("", 10_000_000)


if __name__ == "__main__":
    main()
