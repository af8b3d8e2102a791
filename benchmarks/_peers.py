"""What the benchmarks beside other tools have in common."""

from collections.abc import Mapping
from importlib.util import find_spec


def installed(package: str) -> bool:
    """Says so if it is not."""
    if find_spec(package) is None:
        print(f"{package} is not installed: `make benchmarks` installs the peers")
        return False
    return True


def print_ratios(speeds: Mapping[str, float]) -> None:
    """That of epiwerk's speed to each of the others."""
    for peer, speed in speeds.items():
        if peer != "epiwerk":
            print(f"epiwerk on one thread: {speeds['epiwerk'] / speed:,.1f} times {peer}")
