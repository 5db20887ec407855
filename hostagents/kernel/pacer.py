"""One queue for each flow, emptied at the flow's rate."""

from __future__ import annotations

import contextlib
import json
import subprocess
from collections.abc import Mapping
from typing import Any

from hostagents.demand import Counters
from hostagents.kernel.interface import Interface, program
from hostagents.selector import Selector
from ryu_num.model.errors import RunError

ROOT_HANDLE = 0x4E55  # flows' queues have the numbers from 1 up to this one
_UNLIMITED_BPS = 100e9
_BURST_S = 0.008  # a timer that fires this late loses no throughput
_QUEUE_S = 0.04
_LEAST_UDP_FRAMES = 24
_LEAST_TCP_FRAMES = 400  # TCP keeps its own queue short, and a drop here would stall it for nothing
_MOST_QUEUE_BYTES = 16_000_000
_CHANGES_A_PROCESS = 200  # tc's batch mode leaks 4 kB with each


class Pacer:
    """An HTB class sets a queue's rate. Under it, a TBF with no limit to speak of holds the packets, because
    it cuts TCP's offloaded packets, of up to 64 kB, into frames as they arrive."""

    def __init__(self, interface: Interface) -> None:
        self._device, _ = interface.detour
        self._frame_bytes = interface.mtu + 14
        self._rates_bps: dict[int, float] = {}
        self._start_tc()
        try:
            self._run([f"qdisc add dev {self._device} root handle {ROOT_HANDLE:x}: htb"])
        except RunError:
            self.close()
            raise

    def set_rates(self, selectors: Mapping[int, Selector], rates_bps: Mapping[int, float]) -> None:
        """Have just these queues, at these frame rates."""
        commands = []
        for queue in self._rates_bps.keys() - rates_bps.keys():
            del self._rates_bps[queue]
            commands.append(f"class del dev {self._device} classid {ROOT_HANDLE:x}:{queue:x}")
        for queue, rate_bps in rates_bps.items():
            rate_bps = min(rate_bps, _UNLIMITED_BPS)
            if abs(rate_bps - self._rates_bps.get(queue, 0)) > 5e-4 * rate_bps:
                self._rates_bps[queue] = rate_bps
                commands += self._queue_commands(queue, rate_bps, selectors[queue].match.protocol == "udp")
        # In parts, so that tc's complaints can never fill their pipe while it is being written to.
        for start in range(0, len(commands), 200):
            self._run(commands[start : start + 200])
        self._changes += len(commands)
        if self._changes > _CHANGES_A_PROCESS:
            self.close()
            self._start_tc()

    def counters(self) -> dict[int, Counters]:
        return {
            int(qdisc["handle"].rstrip(":"), 16): Counters(
                qdisc["bytes"], qdisc["packets"], qdisc["drops"], qdisc["backlog"]
            )
            for qdisc in self._run([])
            if qdisc["kind"] == "tbf"
        }

    def close(self) -> None:
        self._tc.kill()
        self._tc.communicate()

    def _start_tc(self) -> None:
        """One process serves many changes, since starting one for each costs more than a round may."""
        self._changes = 0
        self._tc = subprocess.Popen(
            [program("tc"), "-force", "-statistics", "-json", "-batch", "-"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )

    def _queue_commands(self, queue: int, rate_bps: float, udp: bool) -> list[str]:
        class_id = f"{ROOT_HANDLE:x}:{queue:x}"
        burst = round(2 * self._frame_bytes + _BURST_S * rate_bps / 8)
        least = (_LEAST_UDP_FRAMES if udp else _LEAST_TCP_FRAMES) * self._frame_bytes
        limit = min(max(least, _QUEUE_S * rate_bps / 8), _MOST_QUEUE_BYTES)
        return [
            f"class replace dev {self._device} parent {ROOT_HANDLE:x}: classid {class_id} "
            f"htb rate {rate_bps:.0f}bit burst {burst} cburst {burst} quantum {self._frame_bytes}",
            f"qdisc replace dev {self._device} parent {class_id} handle {queue:x}: "
            f"tbf rate {_UNLIMITED_BPS:.0f}bit burst {self._frame_bytes + 64} limit {limit:.0f}",
        ]

    def _run(self, commands: list[str]) -> list[dict[str, Any]]:
        """Run the commands and list the qdiscs. The list also marks the end of tc's answer."""
        assert self._tc.stdin and self._tc.stdout
        with contextlib.suppress(BrokenPipeError):
            self._tc.stdin.write("\n".join([*commands, f"qdisc show dev {self._device}\n"]))
            self._tc.stdin.flush()
        said: list[str] = []
        for line in self._tc.stdout:
            if line.startswith("["):
                return json.loads(line)
            if line.startswith("Command failed"):
                break
            said.append(line.strip())
        raise RunError(f"tc: {' '.join(said) or 'it ended unexpectedly'}")
