"""Who may read the network, and who may change it.

A web page on another site can reach us in two ways. It can send a request to our address, and the browser
then names that site in `Origin`. Or it can point a DNS name of its own at our address, and the browser then
names it in `Host`. On loopback we therefore answer to no DNS name but localhost. Elsewhere we cannot know
our names, so there the token guards every change.
"""

from __future__ import annotations

import hmac
import ipaddress
from email.message import Message
from http import HTTPStatus
from urllib.parse import urlsplit


class Refusal(Exception):
    """Ends a request with an error status, and a sentence for the user."""

    def __init__(self, status: HTTPStatus, reason: str) -> None:
        super().__init__(reason)
        self.status = status


class Guard:
    def __init__(self, listening_ip: str, token: str | None) -> None:
        self._on_loopback = ipaddress.ip_address(listening_ip).is_loopback
        self._token = (token or "").strip()

    def check_reading(self, headers: Message) -> None:
        if self._on_loopback and not _is_literal(headers.get("Host", "localhost")):
            raise Refusal(HTTPStatus.FORBIDDEN, "On loopback, use localhost or an IP address as the host.")

    def check_changing(self, headers: Message) -> None:
        self.check_reading(headers)
        host, origin = headers.get("Host", ""), headers.get("Origin")
        foreign_origin = origin is not None and origin not in (f"http://{host}", f"https://{host}")
        if foreign_origin or headers.get("Sec-Fetch-Site", "same-origin") != "same-origin":
            raise Refusal(HTTPStatus.FORBIDDEN, "Another web page may not change the network.")
        if self._token:
            self._check_token(self._token, headers.get("Authorization", ""))
        elif not self._on_loopback:
            raise Refusal(
                HTTPStatus.FORBIDDEN,
                "The controller listens beyond loopback, so changes need a token. "
                "Start it with RYU_NUM_TOKEN set.",
            )

    @staticmethod
    def _check_token(token: str, authorization: str) -> None:
        scheme, _, given = authorization.partition(" ")
        # http.server reads headers as Latin-1, so this gives back the bytes that were sent.
        matches = hmac.compare_digest(given.strip().encode("latin-1"), token.encode())
        if scheme.lower() != "bearer" or not matches:
            raise Refusal(HTTPStatus.UNAUTHORIZED, "Send RYU_NUM_TOKEN as `Authorization: Bearer TOKEN`.")


def _is_literal(host: str) -> bool:
    """Whether a Host header holds something that DNS has no say in."""
    try:
        name = urlsplit(f"//{host}").hostname or ""
        if name != "localhost":
            ipaddress.ip_address(name)
    except ValueError:
        return False
    return True
