"""Real traffic from iperf3, measured at its receiver."""

from __future__ import annotations

import math
import re
import threading
import time

import numpy as np

from topologies.testbed.nodes import Nodes
from topologies.testbed.process import wait_until

_REPORT = re.compile(
    r"\[(?P<stream> *\d+)\] +(?P<start>[\d.]+)-(?P<end>[\d.]+) +sec .*? (?P<kbps>[\d.]+) Kbits/sec"
)
_REPORT_S = 0.1
_TCP_BLOCK_BYTES = 1448  # iperf3 counts whole blocks, and its own 128 kB would blur a slow flow's rate
_UDP_BLOCK_BYTES = {False: 1472, True: 1452}  # a full packet, by whether it is IPv6


class Transfer:
    """A sender and its receiver, which go on until they are stopped. Times are `time.monotonic()`'s."""

    def __init__(
        self,
        nodes: Nodes,
        source: str,
        destination: str,
        address: str,
        port: int,
        *,
        udp: bool = False,
        rate_bps: float | None = None,
        congestion: str | None = None,
        streams: int = 1,
        source_port: int | None = None,
        server_port: int | None = None,
    ) -> None:
        self._reports = [(0.0, 0.0)]  # the receiver's clock, and the bits that it had by then
        self._began = math.inf  # when that clock read 0
        self._listening = threading.Event()
        self.receiver = nodes.spawn(
            destination,
            *("iperf3", "--server", "--one-off", "--port", server_port or port),
            *("--interval", _REPORT_S, "--format", "k", "--forceflush"),
            name=f"receiver-{destination}-{port}",
            piped=True,
        )
        threading.Thread(target=self._read_reports, args=(streams,), daemon=True).start()
        wait_until(
            lambda: self._listening.wait(0.05) or not self.receiver.running, "iperf3 listens", every_s=0
        )
        self.receiver.check_running()
        flags: list[object] = ["--port", port, "--time", 0, "--interval", 0, "--parallel", streams]
        flags += (
            ["--udp", "--length", _UDP_BLOCK_BYTES[":" in address]] if udp else ["--length", _TCP_BLOCK_BYTES]
        )
        for flag, value in (
            ("--bitrate", rate_bps and round(rate_bps)),
            ("--congestion", congestion),
            ("--cport", source_port),
        ):
            flags += [flag, value] if value else []
        self.sender = nodes.spawn(
            source, "iperf3", "--client", address, *flags, name=f"sender-{source}-{port}"
        )

    @property
    def running(self) -> bool:
        """False once its connection has been reset."""
        return self.sender.running and self.receiver.running

    @property
    def received_bits(self) -> float:
        return self._reports[-1][1]

    def received_bps(self, over_s: float = 1.0) -> float:
        """The latest goodput. A receiver that gets nothing may report nothing."""
        end = max(self._reported_until(), time.monotonic() - 3 * _REPORT_S)
        return self._mean_bps(end - over_s, end)

    def received_between(self, start: float, end: float) -> float:
        """The goodput in that time, in bit/s. It waits for the receiver's report."""
        while self._reported_until() < end and time.monotonic() < end + 3 * _REPORT_S:
            time.sleep(0.02)
        return self._mean_bps(start, end)

    def stop(self) -> None:
        self.receiver.kill()  # first, so that a reset throws away what the sender has buffered
        self.sender.kill()

    def _reported_until(self) -> float:
        return self._began + self._reports[-1][0] if len(self._reports) > 1 else -math.inf

    def _mean_bps(self, start: float, end: float) -> float:
        times, bits = zip(*self._reports[:])
        before, after = np.interp([start - self._began, end - self._began], times, bits)
        return float(after - before) / (end - start)

    def _read_reports(self, streams: int) -> None:
        assert self.receiver.output
        bits, heard = 0.0, 0
        with self.receiver.output as lines:
            for line in (line.decode(errors="replace") for line in lines):
                if "Server listening" in line:
                    self._listening.set()
                elif (report := _REPORT.match(line)) and float(report["end"]) > self._reports[-1][0]:
                    start, end = self._reports[-1][0], float(report["end"])
                    if float(report["start"]) < start - _REPORT_S / 2:
                        continue  # a summary of the whole run
                    bits += float(report["kbps"]) * 1000 * (end - start)
                    heard += 1
                    if heard % streams == 0:
                        self._began = min(self._began, time.monotonic() - end)
                        self._reports.append((end, bits))
