"""Reads the state of a running controller."""

from __future__ import annotations

import http.client
from contextlib import closing
from urllib.parse import urlsplit

import msgspec

from ryu_num.model.errors import InputError, RunError
from ryu_num.model.state import State

DEFAULT_URL = "http://127.0.0.1:8080/"
_STATE_PATH = "/api/v1/state"
_TIMEOUT_S = 5.0


def fetch_state(url: str = DEFAULT_URL) -> State:
    """`url` is the dashboard's address. `HOST:PORT`, `HOST` and `PORT` will do too."""
    connection, path = _connection(url)
    place = f"{connection.host} port {connection.port}"
    try:
        with closing(connection):
            connection.request("GET", path)
            response = connection.getresponse()
            body = response.read()
    except (OSError, http.client.HTTPException) as error:
        raise RunError(
            f"no controller answers at {place} ({getattr(error, 'strerror', None) or type(error).__name__}). "
            "Start one with `ryu-manager ryu_num.app`, or give its dashboard's address with --url."
        ) from None
    try:
        if response.status != http.HTTPStatus.OK:
            raise RunError(f"{place} refused: {msgspec.json.decode(body, type=_Refusal).error!r}")
        return msgspec.json.decode(body, type=State)
    except (msgspec.DecodeError, UnicodeError):
        raise RunError(
            f"the server at {place} is no ryu-num controller: it sent status {response.status} and no state"
        ) from None


class _Refusal(msgspec.Struct):
    error: str


def _connection(url: str) -> tuple[http.client.HTTPConnection, str]:
    """Straight to the controller, since a proxy from the environment would not find it on our loopback."""
    written = f"127.0.0.1:{url.strip()}" if url.strip().isdigit() else url.strip()
    try:
        parts = urlsplit(written if "://" in written else f"//{written}")
        kind = http.client.HTTPSConnection if parts.scheme == "https" else http.client.HTTPConnection
        if (
            parts.scheme not in ("", "http", "https")
            or not parts.hostname
            or not parts.path.isascii()
            or parts.port == 0
        ):
            raise ValueError
        port = parts.port or (kind.default_port if parts.scheme else 8080)
        connection = kind(parts.hostname.encode("idna").decode(), port, timeout=_TIMEOUT_S)
    except (ValueError, http.client.InvalidURL):
        raise InputError(f"{url!r} is not an address, such as {DEFAULT_URL}") from None
    return connection, parts.path.rstrip("/").removesuffix(_STATE_PATH) + _STATE_PATH
