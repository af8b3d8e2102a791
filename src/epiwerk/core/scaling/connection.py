"""Reaching a Dask scheduler, and making sure that its workers would compute what this process does."""

import sys
from collections.abc import Iterator, Mapping
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from importlib import metadata
from typing import Any

from epiwerk.core.errors import InputError, Place
from epiwerk.core.progress import silenced
from epiwerk.core.text.messages import joined, message
from epiwerk.core.text.phrases import shorten

PLACE = Place(key="--cluster")
CONNECT_SECONDS = 10.0
_PACKAGES = ("epiwerk", "distributed", "llvmlite", "numba", "numpy", "polars", "scikit-learn", "scipy")
_ADDRESS = message(
    "scaling.address.remedy", "Give the address that `dask scheduler` prints, as in tcp://127.0.0.1:8786."
)
_ALIKE = message(
    "scaling.versions.remedy",
    "Install the same versions on the scheduler, on every worker and here, and start them again.",
)


@contextmanager
def connected(cluster: object) -> Iterator[Any]:
    """A checked client. One that the user gave stays open."""
    try:
        import distributed
    except ImportError:
        remedy = message(
            "scaling.no_dask.remedy",
            'Install epiwerk with its extra "cluster": pip install ".[cluster]" in its folder.',
        )
        raise InputError(message("scaling.no_dask", "Dask is not installed."), remedy, PLACE) from None
    dask: Any = distributed
    with ExitStack() as stack:
        client = cluster
        if not isinstance(cluster, dask.Client):
            stack.enter_context(silenced("distributed", "tornado", "asyncio"))
            client = _connect(dask, cluster)
            stack.callback(_close, client)
        _check(client)
        yield client


def _close(client: Any) -> None:
    with suppress(OSError, CancelledError):  # the scheduler has gone, which no longer matters
        client.close(timeout=CONNECT_SECONDS)


def _connect(dask: Any, cluster: object) -> Any:
    address = getattr(cluster, "scheduler_address", cluster)
    if not isinstance(address, str) or not address.strip():
        raise InputError(
            message(
                "scaling.no_address",
                "{given} is no address and no Dask client.",
                given=shorten(repr(cluster)),
            ),
            _ADDRESS,
            PLACE,
        )
    try:
        return dask.Client(
            address.strip() if address is cluster else cluster, timeout=CONNECT_SECONDS, set_as_default=False
        )
    except OSError:
        problem = message(
            "scaling.no_answer",
            "No Dask scheduler answers at '{address}' within {seconds:g} s.",
            address=shorten(address),
            seconds=CONNECT_SECONDS,
        )
        remedy = joined(message("scaling.no_answer.remedy", "Check that it is running."), _ADDRESS)
        raise InputError(problem, remedy, PLACE) from None
    except (ValueError, TypeError, RuntimeError, OverflowError, AssertionError) as error:
        problem = message(
            "scaling.cannot_connect",
            "Cannot connect to '{address}': {reason}",
            address=shorten(address),
            reason=shorten(str(error), 200),
        )
        raise InputError(problem, _ADDRESS, PLACE) from None


def _check(client: Any) -> None:
    """Look for epiwerk on the cluster through the standard library, which works where it is missing."""
    if client.status != "running" or client.asynchronous:
        raise InputError(
            message("scaling.unusable_client", "This Dask client is closed or asynchronous."),
            message("scaling.unusable_client.remedy", "Make a new, plain one."),
            PLACE,
        )
    for ask, problem in (
        (
            client.run_on_scheduler,
            message("scaling.scheduler_lacks_epiwerk", "The scheduler of the cluster has no epiwerk."),
        ),
        (client.run, message("scaling.worker_lacks_epiwerk", "A worker of the cluster has no epiwerk.")),
    ):
        try:
            ask(metadata.version, "epiwerk")
        except metadata.PackageNotFoundError:
            raise InputError(problem, _ALIKE, PLACE) from None
        except OSError:  # a worker that has just died; those that take tasks are checked then
            continue


def versions() -> dict[str, str]:
    """The versions of Python and of every package that the results depend on."""
    python = f"{sys.version_info.major}.{sys.version_info.minor}"
    return {"Python": python} | {name: metadata.version(name) for name in _PACKAGES}


def demand_versions(wanted: Mapping[str, str]) -> None:
    """On a worker, also one that joins late: refuse a job from a client with other versions."""
    own = versions()
    if other := [
        message(
            "scaling.other_version",
            "{package} {found}, not {wanted}",
            package=name,
            found=own.get(name),
            wanted=v,
        )
        for name, v in wanted.items()
        if own.get(name) != v
    ]:
        raise InputError(
            message(
                "scaling.other_versions",
                "A worker has other versions than this machine: {versions}.",
                versions=joined(*other, by="; "),
            ),
            _ALIKE,
            PLACE,
        )
