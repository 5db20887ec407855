"""HiGHS's answer for a case. It takes most of the benchmark's time, so it is kept on disk."""

from __future__ import annotations

import hashlib
import json
from pathlib import Path
from typing import NamedTuple

from ryu_num.simulation import central
from ryu_num.simulation.network import Network


class Reference(NamedTuple):
    best: float  # the best allocation that HiGHS found
    bound: float  # it proved that none is worth more
    relaxed: float
    proven: bool


class Optima:
    def __init__(self, folder: Path, time_limit_s: float) -> None:
        self._folder, self._time_limit_s = folder, time_limit_s
        folder.mkdir(parents=True, exist_ok=True)

    def of(self, network: Network) -> Reference:
        problem = repr((network.flows, network.paths, network.capacity_bps.tolist(), self._time_limit_s))
        path = self._folder / f"{hashlib.sha256(problem.encode()).hexdigest()[:16]}.json"
        if not path.exists():
            found = central.mixed_integer(network, time_limit_s=self._time_limit_s, gap=1e-3)
            path.write_text(json.dumps([found.utility, found.bound, found.relaxed_bound, found.proven]))
        return Reference(*json.loads(path.read_text()))
