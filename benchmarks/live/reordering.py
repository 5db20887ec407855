"""One TCP connection over two paths, of 10 and 6 Mbit/s, whose delays differ"""

from __future__ import annotations

import json
import time
from collections.abc import Iterator

from benchmarks.live.watching import percent, running
from ryu_num.model.scenario import Scenario
from ryu_num.model.scenario_file import parse_scenario
from topologies.testbed import Lab

# The one-way delays of the wide path and the narrow one, in milliseconds.
DELAYS_MS = {"near": ((0, 0), (0, 5), (0, 20), (5, 0), (20, 0)), "far": ((10, 15), (10, 30), (30, 10))}
CASES = tuple(DELAYS_MS)
SETTLE_S = 16.0
WINDOW_S = 4.0


def measure(case: str) -> Iterator[dict]:
    for congestion in ("cubic", "bbr"):
        with running(_diamonds(DELAYS_MS[case])) as lab:
            lab.start_traffic(congestion=congestion)
            started = time.monotonic()
            time.sleep(SETTLE_S)
            began, before = time.monotonic(), [_segments(lab, k) for k in range(len(lab.traffic))]
            time.sleep(WINDOW_S)
            ended, flows = time.monotonic(), {flow.name: flow for flow in lab.state().flows}
            for k, (name, transfer) in enumerate(lab.traffic.items()):
                late, resent, sent = (new - old for new, old in zip(_segments(lab, k), before[k]))
                received_bps = transfer.received_between(began, ended)
                yield {
                    "TCP": congestion,
                    "Delays, ms": "{} and {}".format(*DELAYS_MS[case][k]),
                    "Paths": len(flows[name].paths),
                    "Granted, Mbit/s": round(flows[name].granted_bps / 1e6, 2),
                    "Received, Mbit/s": round(received_bps / 1e6, 2),
                    "In the first 16 s": round(transfer.received_between(started, began) / 1e6, 2),
                    "% out of order": percent(late, sent),
                    "% sent twice": percent(resent, sent),
                }


def _diamonds(delays_ms: tuple[tuple[int, int], ...]) -> Scenario:
    """One for each pair of delays, side by side."""
    links, hosts, flows = [], {}, []
    for k, (wide_ms, narrow_ms) in enumerate(delays_ms):
        first, middle, last = (f"s{3 * k + n}" for n in (1, 2, 3))
        links += [
            {"between": [first, last], "capacity": "10Mbit", "delay": f"{wide_ms}ms"},
            {"between": [first, middle], "capacity": "6Mbit"},
            {"between": [middle, last], "capacity": "6Mbit", "delay": f"{narrow_ms}ms"},
        ]
        hosts |= {f"from{k}": {"switch": first}, f"to{k}": {"switch": last}}
        ends = {"from": f"from{k}", "to": f"to{k}", "match": {"protocol": "tcp", "port": 5201}}
        flows.append({"name": f"flow{k}", **ends, "utility": {"points": [["20Mbit", 1]]}})
    return parse_scenario({"links": links, "hosts": hosts, "flows": flows}, __name__)


def _segments(lab: Lab, k: int) -> tuple[int, int, int]:
    sender, receiver = (
        json.loads(lab.run(f"{end}{k}", "nstat", "-asz", "--json", "Tcp*"))["kernel"]
        for end in ("from", "to")
    )
    return receiver["TcpExtTCPOFOQueue"], sender["TcpRetransSegs"], sender["TcpOutSegs"]
