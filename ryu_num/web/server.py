"""The listening socket and its threads."""

from __future__ import annotations

import logging
import socket
import socketserver
import sys
import threading
from collections.abc import Callable
from functools import partial
from typing import Any

from ryu_num.model.state import State
from ryu_num.web.feed import Feed
from ryu_num.web.guard import Guard
from ryu_num.web.handler import Handler, Site

_log = logging.getLogger(__name__)


class Server:
    """Serves the dashboard, the API and the metrics from threads of its own.

    `state` and `set_link(link_id, up)` are called from those threads. `set_link` raises KeyError for a
    link that it does not know.
    """

    def __init__(
        self,
        host: str,
        port: int,
        *,
        state: Callable[[], State],
        set_link: Callable[[str, bool], None],
        token: str | None = None,
    ) -> None:
        self.host = host or "0.0.0.0"
        self.port = port
        self._feed = Feed(state)
        self._set_link = set_link
        self._token = token
        self._closing = threading.Event()
        self._listener: _Listener | None = None

    @property
    def url(self) -> str:
        host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(self.host, self.host)
        return f"http://[{host}]:{self.port}/" if ":" in host else f"http://{host}:{self.port}/"

    def start(self) -> None:
        """Listen, or raise OSError. Port 0 picks a free port, and `port` then tells which."""
        listening = _native_sockets().create_server(
            (self.host, self.port), family=socket.AF_INET6 if ":" in self.host else socket.AF_INET
        )
        ip, self.port = listening.getsockname()[:2]
        site = Site(self._feed, Guard(ip, self._token), self._set_link, self._closing)
        self._listener = _Listener(listening, partial(Handler, site=site))
        threading.Thread(target=self._listener.serve_forever, args=(0.1,), name="http", daemon=True).start()

    def close(self) -> None:
        self._closing.set()
        if self._listener:
            self._listener.shutdown()
            self._listener.server_close()
            self._listener = None


class _Listener(socketserver.ThreadingTCPServer):
    daemon_threads = True

    def __init__(self, listening: socket.socket, handler: Callable[..., Handler]) -> None:
        socketserver.BaseServer.__init__(self, listening.getsockname(), handler)
        self.socket = listening

    def handle_error(self, request: Any, client_address: Any) -> None:
        if not isinstance(sys.exc_info()[1], (ConnectionError, socket.timeout)):
            _log.exception("an HTTP request failed")


def _native_sockets() -> Any:
    """The `socket` module that suits our threads.

    Ryu makes sockets green but leaves threads native, and a green socket would start, and leak, an
    event loop in the thread of each request.
    """
    patcher = sys.modules.get("eventlet.patcher")
    if patcher and not patcher.is_monkey_patched("thread"):
        return patcher.original("socket")
    return socket
