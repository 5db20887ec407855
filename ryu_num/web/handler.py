"""Answers HTTP requests."""

from __future__ import annotations

import threading
from http.server import BaseHTTPRequestHandler
from typing import Any

from ryu_num.web.feed import Feed


class Handler(BaseHTTPRequestHandler):
    def __init__(self, *args: Any, feed: Feed, closing: threading.Event) -> None:
        self._feed = feed
        self._closing = closing
        super().__init__(*args)

    def do_GET(self) -> None:
        if self.path != "/api/v1/state":
            self.send_error(404)
            return
        body = self._feed.picture().json
        self.send_response(200)
        self.send_header("Content-Type", "application/json")
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, format: str, *args: Any) -> None:
        """Requests are no part of the story that the log tells."""
