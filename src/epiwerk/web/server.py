"""`epiwerk.serve`: the web page, on this computer alone."""

import contextlib
import os
import socket
import sys
import threading
import webbrowser
from os import PathLike

import uvicorn

from epiwerk.core.errors import InputError, Place
from epiwerk.core.language import VARIABLE
from epiwerk.core.options import implements
from epiwerk.core.progress import silenced
from epiwerk.core.text.catalogues import current_language
from epiwerk.core.text.messages import message, translated
from epiwerk.web.app import make_app
from epiwerk.web.options import SERVE

_USUAL_PORT = 8642  # always the same, since the browser keeps the page's state by address


@implements(SERVE)
def serve(
    file: str | PathLike[str] | None = None,
    *,
    port: int | None = None,
    open: bool = True,
    language: str | None = None,
) -> None:
    """Serve the web page on 127.0.0.1 until Ctrl-C."""
    config = uvicorn.Config(
        make_app(file, current_language() if language or os.environ.get(VARIABLE) else None),
        log_config=None,
        access_log=False,
        proxy_headers=False,
        server_header=False,
        ws="none",
        limit_concurrency=400,
        timeout_keep_alive=75,
        timeout_graceful_shutdown=1,
    )
    server, interval = uvicorn.Server(config), sys.getswitchinterval()
    with _listen(port) as listener, contextlib.suppress(KeyboardInterrupt):
        address = f"http://127.0.0.1:{listener.getsockname()[1]}/"
        print(translated(message("web.serving", "epiwerk is at {address}", address=address)))
        print(translated(message("web.serving.stop", "Ctrl-C stops it.")), flush=True)
        # A thread of its own, since a notebook's already runs an event loop.
        thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
        sys.setswitchinterval(0.0002)  # or a slider would wait 5 ms for a job after each call into Polars
        thread.start()
        try:
            if open:
                webbrowser.open(address)
            while thread.is_alive():
                thread.join(0.5)
        finally:
            server.should_exit = True
            sys.setswitchinterval(interval)
            with silenced("uvicorn", "asyncio"):  # requests that are cut off are no faults
                thread.join(3)


def _listen(port: int | None) -> socket.socket:
    try:
        listener = socket.create_server(("127.0.0.1", _USUAL_PORT if port is None else port))
    except (OSError, OverflowError, TypeError) as error:
        if port is None:
            return _listen(0)
        remedy = message("web.port.remedy", "Choose another from 1024 to 65535, or leave it out.")
        problem = message("web.port", "Cannot use the port {port}.", port=str(port))
        raise InputError(problem, remedy, Place(key="port")) from error
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # connections inherit it
    return listener
