"""Carries the switches' OpenFlow connections out of their namespace, to a port on the machine's loopback.

A script: control_relay.py LISTENING_FD PORT COMMAND... Passing on bytes needs no interface or route on the
machine, and leaves TLS whole. It needs only the standard library.

A switch that finds no controller waits up to 8 s before it tries again, whatever its `max_backoff`, but it
tries a new address at once. So the relay has two, and when a controller appears it moves the switches to the
other one. COMMAND does that, with the address in place of each ADDRESS.
"""

from __future__ import annotations

import contextlib
import errno
import socket
import subprocess
import sys
import threading
import time

ADDRESSES = ("127.0.0.1", "127.0.0.2")  # in the switches' namespace
_LOOK_S = 0.05


class Relay:
    def __init__(self, port: int, command: list[str]) -> None:
        self._port = port
        self._command = command
        self._address = ADDRESSES[0]
        self._waiting = threading.Lock()  # held while the controller is away

    def serve(self, listener: socket.socket) -> None:
        while True:
            threading.Thread(target=self._join, args=(listener.accept()[0],), daemon=True).start()

    def _join(self, switch: socket.socket) -> None:
        with switch, contextlib.suppress(OSError):
            if self._waiting.locked() and switch.getsockname()[0] != self._address:
                return  # it is about to be moved, which would drop this connection
            with socket.socket() as controller:
                if controller.connect_ex(("127.0.0.1", self._port)) == 0:
                    back = threading.Thread(target=_copy, args=(controller, switch), daemon=True)
                    back.start()
                    _copy(switch, controller)
                    back.join()
                elif self._waiting.acquire(blocking=False):
                    threading.Thread(target=self._await_controller, daemon=True).start()

    def _await_controller(self) -> None:
        self._address = ADDRESSES[self._address == ADDRESSES[0]]
        time.sleep(_LOOK_S)
        while not _is_taken(self._port):
            time.sleep(_LOOK_S)
        subprocess.run([word.replace("ADDRESS:", f"{self._address}:") for word in self._command], check=False)
        self._waiting.release()


def _is_taken(port: int) -> bool:
    """Whether something listens there. A trial connection would show in the controller's log."""
    with socket.socket() as trial:
        trial.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            trial.bind(("127.0.0.1", port))
        except OSError as error:
            return error.errno == errno.EADDRINUSE
    return False


def _copy(source: socket.socket, target: socket.socket) -> None:
    with contextlib.suppress(OSError):
        target.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        while data := source.recv(65536):
            target.sendall(data)
    with contextlib.suppress(OSError):
        target.shutdown(socket.SHUT_RDWR)  # which also ends the copy in the other direction


if __name__ == "__main__":
    Relay(int(sys.argv[2]), sys.argv[3:]).serve(socket.socket(fileno=int(sys.argv[1])))
