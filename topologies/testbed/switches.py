"""A private Open vSwitch, with its own database, sockets and namespace, and the userspace datapath."""

from __future__ import annotations

import contextlib
import ctypes
import os
import socket
from collections.abc import Mapping
from pathlib import Path

from topologies.testbed.certificates import Certificates
from topologies.testbed.control_relay import ADDRESSES
from topologies.testbed.nodes import Nodes, script
from topologies.testbed.process import Process, wait_until

_PIDFD_GETFD = 438
_SO_SNDBUFFORCE = 32


class Switches:
    def __init__(self, nodes: Nodes) -> None:
        self._nodes = nodes

    def start(
        self, dpids: Mapping[str, int], controller_port: int, certificates: Certificates | None
    ) -> None:
        nodes = self._nodes
        target = f"{'ssl' if certificates else 'tcp'}:ADDRESS:{controller_port}"
        self._start_relay(controller_port, target)
        self._run("ovsdb-tool", "create")
        database = self._spawn("ovsdb-server", f"--remote=punix:{nodes.directory / 'db.sock'}")
        self._wait_for_socket(database, "ovsdb-server")
        setup = ["--no-wait", "init"]
        if certificates:
            setup += ["--", "set-ssl", certificates.switch_key, certificates.switch, certificates.authority]
        self._run("ovs-vsctl", *setup, *self._configuration(dpids, target.replace("ADDRESS", ADDRESSES[0])))
        self._start_daemon()

    def restart(self) -> None:
        self.daemon.kill()
        self._start_daemon()

    def _start_relay(self, port: int, target: str) -> None:
        nodes = self._nodes
        move = ["ovs-vsctl", "--timeout=20", f"--db=unix:{nodes.directory / 'db.sock'}"]
        for bridge in nodes.layout.bridges.values():
            move += ["--", "--if-exists", "set", "Controller", bridge, f'target="{target}"']
        with nodes.socket(nodes.any_switch) as listener:
            listener.bind(("", port))  # the switches' namespace has no address but its own loopback's
            listener.listen(1024)
            fd = listener.fileno()
            nodes.spawn(None, *script("control_relay"), fd, port, *move, name="control", pass_fds=[fd])

    def _start_daemon(self) -> None:
        self.daemon = self._spawn("ovs-vswitchd", "--disable-system")
        self.daemon.set_niceness(max(os.nice(0) - 10, -20))  # as Open vSwitch's own start-up script does
        self._wait_for_socket(self.daemon, "ovs-vswitchd")
        # A change returns once the daemon has applied the whole database.
        self._run(
            "ovs-vsctl", "--timeout=60", "set", "Open_vSwitch", ".", f"external_ids:daemon={self.daemon.pid}"
        )
        self._widen_send_buffer()

    def _configuration(self, dpids: Mapping[str, int], target: str) -> list[str]:
        layout = self._nodes.layout
        commands = [
            "set Open_vSwitch . other_config:n-handler-threads=1 other_config:n-revalidator-threads=1"
        ]
        for switch, bridge in layout.bridges.items():
            commands += [
                f"add-br {bridge}",
                f'--id=@{bridge} create Controller target="{target}" connection_mode=out-of-band',
                f"set Bridge {bridge} datapath_type=netdev protocols=OpenFlow13 fail_mode=secure "
                f"controller=@{bridge} other_config:datapath-id={dpids[switch]:016x}",
            ]
        for end in (end for cable in layout.cables for end in cable.ends if end.port):
            commands += [
                f"add-port {layout.bridges[end.node]} {end.interface}",
                f"set Interface {end.interface} ofport_request={end.port}",
            ]
        return [word for command in commands for word in ("--", *command.split())]

    def _widen_send_buffer(self) -> None:
        """Give the daemon's packet socket room for the queues of all links, where the kernel allows.

        The userspace datapath sends on every port through one socket, whose buffer holds some 90 frames. A
        frame counts against it while it waits in a link's queue, so a few full links would block all others.
        Open vSwitch has no setting for it, and the default is the whole machine's. So we borrow the socket.
        """
        if not self._nodes.layout.cables:
            return
        end = self._nodes.layout.cables[0].ends[0]
        blank = f"in_port=controller packet={'00' * 60} actions=output:{end.port}"  # the first send opens it
        self._run("ovs-ofctl", "-O", "OpenFlow13", "packet-out", self._nodes.layout.bridges[end.node], blank)
        libc, pid = ctypes.CDLL(None), self.daemon.pid
        with contextlib.suppress(OSError, AttributeError), open(os.pidfd_open(pid), "rb", 0) as daemon:
            for link in filter(Path.is_socket, Path(f"/proc/{pid}/fd").iterdir()):
                fd = libc.syscall(_PIDFD_GETFD, daemon.fileno(), int(link.name), 0)
                if fd >= 0:
                    with socket.socket(fileno=fd) as borrowed:
                        if borrowed.family == socket.AF_PACKET:
                            borrowed.setsockopt(socket.SOL_SOCKET, _SO_SNDBUFFORCE, 64_000_000)

    def _wait_for_socket(self, daemon: Process, program: str) -> None:
        control = self._nodes.directory / f"{program}.{daemon.pid}.ctl"
        wait_until(lambda: control.exists() or not daemon.running, f"{program} starts", every_s=0.01)
        daemon.check_running()
        self._run("ovs-appctl", "--timeout=60", "--target", control, "version")  # answered from its main loop

    def _spawn(self, program: str, *flags: str) -> Process:
        return self._nodes.spawn(
            self._nodes.any_switch, program, *flags, "--pidfile", "-vsyslog:off", name=program
        )

    def _run(self, *argv: object) -> None:
        self._nodes.run(self._nodes.any_switch, *argv)
