"""Answers HTTP requests: the page's files, the API and the metrics."""

from __future__ import annotations

import re
import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl, unquote

import msgspec

from ryu_num.model.errors import RunError
from ryu_num.model.state import FlowState, State
from ryu_num.web import metrics
from ryu_num.web.explanation import explain
from ryu_num.web.feed import Feed, Picture
from ryu_num.web.guard import Guard, Refusal

MAX_STREAMS = 64
_PUSH_PERIOD_S = 0.2
_ALIVE_PERIOD_S = 1.0
_LARGEST_BODY = 65536

_FILES = {f"/{path.name}": path for path in Path(__file__).with_name("static").iterdir()}
_FILES["/"] = _FILES["/index.html"]
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_HEADERS = {
    "Cache-Control": "no-store",
    # No script but ours runs in the page, and no other page can frame it to steal a click.
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
_LINK_CHANGE = re.compile(r"/api/v1/links/(.+)/(up|down)")


@dataclass(frozen=True)
class Site:
    """What all requests share."""

    feed: Feed
    guard: Guard
    set_link: Callable[[str, bool], None]
    closing: threading.Event
    streams: threading.Semaphore = field(default_factory=lambda: threading.Semaphore(MAX_STREAMS))


class Handler(BaseHTTPRequestHandler):
    timeout = 10  # frees the thread of a client that has stopped reading or writing
    disable_nagle_algorithm = True

    def __init__(self, *args: Any, site: Site) -> None:
        self._site = site
        super().__init__(*args)

    def do_GET(self) -> None:
        self._answer(self._read)

    do_HEAD = do_GET

    def do_POST(self) -> None:
        # Closing a socket with unread data resets it, and the client might lose the answer.
        length = self.headers.get("Content-Length", "")
        if re.fullmatch(r"[0-9]{1,9}", length):
            self.rfile.read(min(int(length), _LARGEST_BODY))
        self._answer(self._change)

    def version_string(self) -> str:
        return "ryu-num"

    def log_message(self, format: str, *args: Any) -> None:
        """Requests are no part of the story that the log tells."""

    def _answer(self, action: Callable[[str, dict[str, str]], None]) -> None:
        path, _, query = self.path.partition("?")
        try:
            action(path, dict(parse_qsl(query)))
        except Refusal as refusal:
            self._send_json({"error": str(refusal)}, refusal.status)

    def _read(self, path: str, query: dict[str, str]) -> None:
        self._site.guard.check_reading(self.headers)
        feed = self._site.feed
        if path in _FILES:
            self._send(_FILES[path].read_bytes(), f"{_TYPES[_FILES[path].suffix]}; charset=utf-8")
        elif path == "/metrics":
            self._send(feed.picture().metrics, metrics.CONTENT_TYPE)
        elif path == "/api/v1/state":
            self._send(feed.picture().json, "application/json")
        elif path == "/api/v1/events":
            self._send_events(query.get("after", "0"))
        elif path == "/api/v1/stream":
            self._stream(query.get("flow"))
        elif path.startswith("/api/v1/flows/"):
            self._send_flow(unquote(path.removeprefix("/api/v1/flows/")))
        elif _LINK_CHANGE.fullmatch(path):
            raise Refusal(HTTPStatus.METHOD_NOT_ALLOWED, "Use POST to change a link.")
        else:
            raise Refusal(HTTPStatus.NOT_FOUND, "There is nothing here. The API starts at /api/v1/state.")

    def _change(self, path: str, query: dict[str, str]) -> None:
        self._site.guard.check_changing(self.headers)
        change = _LINK_CHANGE.fullmatch(path)
        if not change:
            raise Refusal(HTTPStatus.NOT_FOUND, "POST goes to /api/v1/links/ID/down or /api/v1/links/ID/up.")
        link_id, wanted = unquote(change[1]), change[2]
        try:
            self._site.set_link(link_id, wanted == "up")
        except KeyError:
            raise Refusal(HTTPStatus.NOT_FOUND, f"There is no link with the id {link_id!r}.") from None
        except RunError as error:
            raise Refusal(HTTPStatus.CONFLICT, str(error)) from None
        self._send_json({"link": link_id, "requested": wanted}, HTTPStatus.ACCEPTED)

    def _send_events(self, after: str) -> None:
        if not re.fullmatch(r"[0-9]{1,18}", after):
            raise Refusal(HTTPStatus.BAD_REQUEST, f"`after` is the number of an event, not {after!r}.")
        state = self._site.feed.picture().state
        events = [event for event in state.events if event.number > int(after)]
        self._send_json({"time_s": state.time_s, "events": events})

    def _send_flow(self, flow_id: str) -> None:
        state = self._site.feed.picture().state
        flow = _find_flow(state, flow_id)
        if flow is None:
            raise Refusal(HTTPStatus.NOT_FOUND, f"There is no flow with the id {flow_id!r}.")
        self._send_json({"flow": flow, "explanation": explain(flow, state.links)})

    def _stream(self, flow_id: str | None) -> None:
        if not self._site.streams.acquire(blocking=False):
            raise Refusal(HTTPStatus.SERVICE_UNAVAILABLE, f"{MAX_STREAMS} streams are open already.")
        try:
            self._send_head(HTTPStatus.OK, {"Content-Type": "text/event-stream"})
            while self.command != "HEAD" and not self._site.closing.is_set():
                picture = self._site.feed.picture(_PUSH_PERIOD_S)
                if flow_id and (flow := _find_flow(picture.state, flow_id)):
                    self._push(b"explanation", msgspec.json.encode(explain(flow, picture.state.links)))
                self._push(b"state", picture.json)
                self._wait_out(picture)
        finally:
            self._site.streams.release()

    def _wait_out(self, picture: Picture) -> None:
        """A costly picture lasts long, and the client should know that the silence is no fault."""
        while not self._site.closing.wait(min(picture.fresh_for_s(_PUSH_PERIOD_S), _ALIVE_PERIOD_S)):
            if picture.fresh_for_s(_PUSH_PERIOD_S) <= 0:
                return
            self._push(b"alive", b"{}")

    def _push(self, event: bytes, data: bytes) -> None:
        self.wfile.write(b"event: %b\ndata: %b\n\n" % (event, data))

    def _send_json(self, value: object, status: HTTPStatus = HTTPStatus.OK) -> None:
        self._send(msgspec.json.encode(value) + b"\n", "application/json", status)

    def _send(self, body: bytes, content_type: str, status: HTTPStatus = HTTPStatus.OK) -> None:
        headers = {"Content-Type": content_type, "Content-Length": str(len(body))}
        if status == HTTPStatus.UNAUTHORIZED:
            headers["WWW-Authenticate"] = "Bearer"
        elif status == HTTPStatus.METHOD_NOT_ALLOWED:
            headers["Allow"] = "POST"
        self._send_head(status, headers)
        if self.command != "HEAD":
            self.wfile.write(body)

    def _send_head(self, status: HTTPStatus, headers: dict[str, str]) -> None:
        self.send_response(status)
        for name, value in {**_HEADERS, **headers}.items():
            self.send_header(name, value)
        self.end_headers()


def _find_flow(state: State, flow_id: str) -> FlowState | None:
    return next((flow for flow in state.flows if flow.id == flow_id), None)
