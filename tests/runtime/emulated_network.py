"""Emulated switches, cabled together and served by one thread, and a real controller process for them."""

import os
import selectors
import socket
import ssl
import subprocess
import sys
import time
from contextlib import suppress

from ryu_num.model.errors import RunError
from ryu_num.web.client import fetch_state
from tests.runtime.emulated_switch import Switch

MANAGER = (sys.executable, "-m", "ryu_num.manager")
_NOT_NOW = (BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError)


class Network:
    """Nothing happens in it except within `turn` and `until`."""

    def __init__(self):
        self.switches = {}
        self._selector = selectors.DefaultSelector()

    def switch(self, dpid):
        return self.switches.setdefault(dpid, Switch(dpid))

    def cable(self, dpid_a, dpid_b):
        a, b = self.switch(dpid_a).add_port(), self.switch(dpid_b).add_port()
        a.plugged, b.plugged = b, a
        return a, b

    def connect(self, port, *switches, **options):
        for switch in switches or self.switches.values():
            self.disconnect(switch)
            switch.connect(port, **options)
            self.wake(switch)

    def disconnect(self, switch):
        if switch.socket:
            with suppress(KeyError):
                self.freeze(switch)
            switch.socket.close()
            switch.socket = None

    def freeze(self, switch):
        """It stays connected, but reads nothing."""
        self._selector.unregister(switch.socket)

    def wake(self, switch):
        self._selector.register(switch.socket, selectors.EVENT_READ, switch)

    def turn(self, timeout_s):
        for switch in self.switches.values():
            if switch.unsent and switch.socket:
                with suppress(OSError):  # it is full, or closed, which reading will show
                    del switch.unsent[: switch.socket.send(switch.unsent)]
        for key, _ in self._selector.select(timeout_s):
            try:
                data = key.fileobj.recv(1 << 18)
            except _NOT_NOW:
                continue
            except OSError:
                data = b""
            key.data.take(data) if data else self.disconnect(key.data)

    def until(self, condition, timeout_s=60):
        end = time.monotonic() + timeout_s
        while not (result := condition()):
            assert time.monotonic() < end, f"not within {timeout_s} s"
            look_at = time.monotonic() + 0.05
            while time.monotonic() < look_at:
                self.turn(0.01)
        return result

    def close(self):
        for switch in self.switches.values():
            self.disconnect(switch)
        self._selector.close()


class Manager:
    """A context manager for `ryu-manager ryu_num.app`, on ports that were free."""

    def __init__(self, folder, *flags, config=None, command=MANAGER, env=None):
        with socket.create_server(("127.0.0.1", 0)) as a, socket.create_server(("127.0.0.1", 0)) as b:
            self.port, self.http_port = a.getsockname()[1], b.getsockname()[1]
        self.url = f"http://127.0.0.1:{self.http_port}/"
        self._log = folder / f"controller-{self.port}.log"
        ports = ("--ofp-tcp-listen-port", self.port, "--wsapi-port", self.http_port)
        argv = [*command, "--ofp-listen-host", "127.0.0.1", *ports, *flags, "ryu_num.app"]
        env = {**os.environ, "RYU_NUM_CONFIG": str(config or ""), **(env or {})}
        with self._log.open("w") as log:
            self.process = subprocess.Popen(list(map(str, argv)), stdout=log, stderr=log, env=env)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()

    @property
    def log(self):
        return self._log.read_text()

    def wait_until_listening(self):
        end = time.monotonic() + 120
        while not self._listens():
            assert self.process.poll() is None and time.monotonic() < end, self.log
            time.sleep(0.05)
        return self

    def state(self):
        return fetch_state(self.url)

    def _listens(self):
        if "dashboard at" not in self.log:
            return False
        with suppress(OSError, RunError), socket.create_connection(("127.0.0.1", self.port)):
            return bool(self.state())
        return False
