"""Starting and stopping the server, which listens on the loopback address alone."""

import logging
import secrets
import signal
import socket
import sys
import threading
import time
from collections.abc import Callable

from waitress import create_server

from metroconf import InputError
from metroconf.web.memory import Memory
from metroconf.web.routes import MOST_REQUEST_BYTES, make_app
from metroconf.web.workers import Workers

_LOOPBACK = "127.0.0.1"
_SECONDS_BETWEEN_SWEEPS = 5


def _keep_sweeping(memory: Memory) -> None:
    while True:
        time.sleep(_SECONDS_BETWEEN_SWEEPS)
        memory.sweep()


def serve(port: int, announce: Callable[[str], None]) -> None:
    """Until it is interrupted. `announce` gets the page's address, once that answers."""
    try:
        # On Windows this does not share the port, as the default of waitress would.
        listener = socket.create_server((_LOOPBACK, port))
    except OSError as error:
        raise InputError(
            f"--port {port} cannot be used: {error.strerror}. Leave it out, and a free one is taken."
        ) from None
    port, token = listener.getsockname()[1], secrets.token_urlsafe(24)
    logging.getLogger("waitress").setLevel(logging.ERROR)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    memory = Memory()
    threading.Thread(target=_keep_sweeping, args=(memory,), daemon=True).start()
    with listener, Workers() as workers:
        server = create_server(
            make_app(token, port, workers, memory),
            sockets=[listener],
            threads=12,
            ident="metroconf",
            max_request_body_size=MOST_REQUEST_BYTES,
            # So that no upload and no result passes through a temporary file of the server's.
            inbuf_overflow=MOST_REQUEST_BYTES + 1,
            outbuf_overflow=2**31,
            channel_timeout=24 * 3600,
        )
        announce(f"http://{_LOOPBACK}:{port}/{token}/")
        server.run()
