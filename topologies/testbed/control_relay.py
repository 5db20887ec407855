"""Carries the switches' OpenFlow connections out of their namespace, to a port on the machine's loopback.

A script: control_relay.py LISTENING_FD PORT. Passing on bytes needs no interface or route on the machine, and
leaves TLS whole. It needs only the standard library.
"""

from __future__ import annotations

import contextlib
import socket
import sys
import threading


def serve(listener: socket.socket, port: int) -> None:
    while True:
        threading.Thread(target=_join, args=(listener.accept()[0], port), daemon=True).start()


def _join(switch: socket.socket, port: int) -> None:
    with switch, contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", port)) as controller:
        back = threading.Thread(target=_copy, args=(controller, switch), daemon=True)
        back.start()
        _copy(switch, controller)
        back.join()


def _copy(source: socket.socket, target: socket.socket) -> None:
    with contextlib.suppress(OSError):
        target.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        while data := source.recv(65536):
            target.sendall(data)
    with contextlib.suppress(OSError):
        target.shutdown(socket.SHUT_RDWR)  # which also ends the copy in the other direction


if __name__ == "__main__":
    serve(socket.socket(fileno=int(sys.argv[1])), int(sys.argv[2]))
