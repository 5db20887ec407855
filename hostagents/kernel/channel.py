"""Frames to and from the controller, by way of the host's switch."""

from __future__ import annotations

import errno
import logging
import socket
from collections.abc import Iterable

from ryu_num import protocol
from ryu_num.model.errors import RunError

_MOST_AT_ONCE = 256

log = logging.getLogger(__name__)


class Channel:
    def __init__(self, interface: str) -> None:
        self._socket = socket.socket(socket.AF_PACKET, socket.SOCK_DGRAM, 0)
        self._socket.bind((interface, protocol.ETHERTYPE))
        self._socket.setblocking(False)
        self._controller = (interface, protocol.ETHERTYPE, 0, 0, protocol.CONTROLLER_MAC)
        self._troubles: set[str] = set()

    def fileno(self) -> int:
        return self._socket.fileno()

    def send(self, messages: Iterable[protocol.Message]) -> None:
        for message in messages:
            try:
                self._socket.sendto(protocol.encode(message), self._controller)
            except (OSError, protocol.ProtocolError) as error:
                if getattr(error, "errno", None) in (errno.ENODEV, errno.ENXIO):
                    raise RunError(f"the interface {self._controller[0]} is gone") from None
                self._say_once(f"a message to the controller was not sent: {error}")

    def receive(self) -> list[protocol.Message]:
        """The messages that are waiting."""
        messages = []
        for _ in range(_MOST_AT_ONCE):
            try:
                payload, (*_, sender) = self._socket.recvfrom(protocol.MAX_PAYLOAD + 1)
                if sender == protocol.CONTROLLER_MAC:
                    messages.append(protocol.decode(payload))
            except protocol.ProtocolError as error:
                self._say_once(f"a message from the controller was dropped: {error}")
            except OSError:  # there are no more, or the interface is down
                break
        return messages

    def close(self) -> None:
        self._socket.close()

    def _say_once(self, trouble: str) -> None:
        if trouble not in self._troubles:
            self._troubles.add(trouble)
            log.warning("%s", trouble)
