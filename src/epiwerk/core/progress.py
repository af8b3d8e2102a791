"""Telling the user that a long job is alive, and letting them stop it."""

import logging
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from epiwerk.core.text.messages import joined, message, translated

Listener = Callable[[str, float], None]

listener: ContextVar[Listener | None] = ContextVar("listener", default=None)
"""Called with a job's name and the share done. It may raise an exception to stop the job."""

_QUIET_SECONDS = 3.0
CTRL_C = message("progress.ctrl_c", "Ctrl-C stops it.")
_INTERRUPT = message("progress.interrupt", "Interrupting the kernel stops it.")


class _AtThePrompt(logging.Handler):
    """Like logging's own last resort, this keeps quiet once there is any other handler."""

    def emit(self, record: logging.LogRecord) -> None:
        if logging.getLogger("epiwerk").handlers == [self] and not logging.getLogger().handlers:
            print(self.format(record), file=sys.stderr, flush=True)


def show_at_the_prompt() -> None:
    """Print what slow steps announce, for someone who sits at a notebook or a prompt."""
    logger = logging.getLogger("epiwerk")
    if not logger.handlers:
        logger.addHandler(_AtThePrompt())
        logger.setLevel(logger.level or logging.INFO)


class Progress:
    """Without a listener, a job that lasts logs a line now and then, less often as it goes on."""

    def __init__(self, job: str) -> None:
        self._job = job
        self._start = time.monotonic()
        self._next = _QUIET_SECONDS

    def __call__(self, share: float) -> None:
        if listen := listener.get():
            listen(self._job, share)
        elif (elapsed := time.monotonic() - self._start) >= self._next and 0 < share < 1:
            self._next = elapsed + min(max(_QUIET_SECONDS, elapsed / 2), 60)
            left = elapsed * (1 - share) / share
            wait = (
                message("progress.seconds", "{n:.0f} s", n=max(left, 1))
                if left < 120
                else message("progress.minutes", "{n:,.0f} min", n=left / 60)
            )
            state = message(
                "progress.state",
                "{job}: {share:.0%}, about {wait} left.",
                job=self._job,
                share=share,
                wait=wait,
            )
            announce(joined(state, how_to_stop()))


@contextmanager
def silenced(*libraries: str) -> Iterator[None]:
    """Keep their logged tracebacks from the user, where a sentence of ours says what happened."""
    loggers = [
        logging.getLogger(name)
        for name in {*libraries, *logging.root.manager.loggerDict}
        if name.partition(".")[0] in libraries
    ]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)


def how_to_stop() -> str:
    return _INTERRUPT if "ipykernel" in sys.modules else CTRL_C


def announce(text: str) -> None:
    """Tell someone who waits what is going on."""
    logging.getLogger("epiwerk").info(translated(text))
