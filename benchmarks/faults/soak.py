"""Seeded faults of every kind, up to three at a time, and then an audit."""

from __future__ import annotations

import random
import re
import time
from collections import Counter, deque
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field

from benchmarks.faults import mischief, rig
from benchmarks.live.optimum import optimum, true_utility
from ryu_num.model.errors import RunError
from ryu_num.model.scenario_file import scenario_from_text
from topologies.testbed import Lab, programs

AT_ONCE = 3
KILLS_UNTIL = 0.4  # of the run. After that the same processes live on, so that a leak of memory can show.
CALL_BPS = 500e3


@dataclass
class Audit:
    faults: Counter[str] = field(default_factory=Counter)
    of_optimum: float = 0.0  # the utility of what the receivers get at the end
    recovered_in_s: float = 0.0
    logged: list[str] = field(default_factory=list)  # exceptions
    leaks: list[str] = field(default_factory=list)
    memory_mb: dict[str, tuple[float, float]] = field(default_factory=dict)  # half way, and at the end


def soak(seconds: float, seed: int, patience_s: float = 90) -> Audit:
    audit = Audit()
    with Lab(scenario_from_text(rig.NETWORK, "the soak's network")) as lab:
        lab.expect("switch .* refused")
        untouched = _hosts(lab)
        lab.start()
        _restart_traffic(lab)
        rig.wait_for_grants(lab, rig.WHOLE)
        lab.wait_until(lambda: all(each.received_bits for each in lab.traffic.values()), "traffic flows")
        before = _inventory(lab)

        half_way = _inflict(lab, random.Random(seed), seconds, audit.faults)
        mended_at = time.monotonic()
        _restart_traffic(lab, only_ended=True)
        best = optimum(lab.scenario, relaxed=False)

        def is_optimal() -> bool:
            received_bps = {name: transfer.received_bps(2) for name, transfer in lab.traffic.items()}
            audit.of_optimum = true_utility(lab.scenario, received_bps) / best
            return audit.of_optimum >= 0.98 and all(link.state == "up" for link in lab.state().links)

        with suppress(RunError):
            lab.wait_until(is_optimal, "the flows recover", patience_s)
        audit.recovered_in_s = time.monotonic() - mended_at
        if audit.of_optimum < 0.98:
            _explain(lab)
        with suppress(RunError):
            lab.wait_until(lambda: not _inventory(lab) - before, "what is unused is removed", timeout_s=30)
        audit.leaks += [f"{count} more of {kind}" for kind, count in (_inventory(lab) - before).items()]
        audit.memory_mb = {name: (half_way[name], now) for name, now in _memory_mb(lab).items()}
        lab.check_running()
        for agent in lab.agents.values():
            agent.stop()
        audit.leaks += sorted(_hosts(lab) ^ untouched)
        audit.logged = lab.faults()
    audit.leaks += [line for line in programs.run(["ip", "netns"]).splitlines() if lab.name in line]
    return audit


def _inflict(lab: Lab, dice: random.Random, seconds: float, counts: Counter[str]) -> dict[str, float]:
    """Returns the memory in use half way."""
    began, half_way = time.monotonic(), {}
    deck: list = []
    ongoing: deque[tuple[str, ExitStack]] = deque()
    while (part := (time.monotonic() - began) / seconds) < 1 or deck:
        if not deck:  # every kind has its turn, even in a short run
            kinds = mischief.OTHERS + mischief.KILLS * (part < KILLS_UNTIL)
            deck = dice.sample(kinds, len(kinds))
        fault = deck.pop()
        while len(ongoing) >= dice.randint(1, AT_ONCE) or fault.__name__ in dict(ongoing):
            ongoing.popleft()[1].close()
        ongoing.append((fault.__name__, ExitStack()))
        ongoing[-1][1].enter_context(fault(lab, dice))
        counts[fault.__name__] += 1
        time.sleep(dice.uniform(0.2, min(seconds / 15, 4)))
        if (
            part > 0.5
            and not half_way
            and all(each.running for each in (lab.controller, *lab.agents.values()))
        ):
            half_way = _memory_mb(lab)
    for _, stack in ongoing:
        stack.close()
    return half_way or _memory_mb(lab)


def _explain(lab: Lab) -> None:
    state = lab.state()
    for flow in state.flows:
        print(
            flow.name, flow.verdict, flow.granted_bps, flow.sent_bps, lab.traffic[flow.name].received_bps(2)
        )
    print(*(link for link in state.links if link.granted_bps or link.state != "up"), sep="\n")
    for process in (lab.controller, *lab.agents.values()):
        print(process.name, *process.log.splitlines()[-25:], sep="\n  ")


def _restart_traffic(lab: Lab, only_ended: bool = False) -> None:
    """iperf3 gives up on a connection that has been cut off for long."""
    for name, transfer in list(lab.traffic.items()):
        if not transfer.running if only_ended else name == "call":
            transfer.stop()
            lab.start_traffic(name, rate_bps=CALL_BPS if name == "call" else None)


def _inventory(lab: Lab) -> Counter[str]:
    """Counts, since equal paths may end up in other slots."""
    kinds = Counter(
        "groups" if "group_id" in entry else "meters" if re.match(r"\S+ meter=", entry) else "rules"
        for entry in rig.entries(lab)
    )
    for host in lab.agents:
        kinds[f"{host}'s queues"] = len(lab.run(host, "tc", "qdisc", "show").splitlines())
        kinds[f"{host}'s chains"] = lab.run(host, "nft", "list", "chains").count("chain ")
    return kinds


def _hosts(lab: Lab) -> set[str]:
    listings = (("tc", "qdisc", "show"), ("nft", "list", "ruleset"), ("ip", "-brief", "link"))
    return {
        f"{host}: {line}"
        for host in lab.scenario.hosts
        for listing in listings
        for line in lab.run(host, *listing).splitlines()
    }


def _memory_mb(lab: Lab) -> dict[str, float]:
    processes = {"controller": lab.controller, **lab.agents}
    return {name: round(process.memory_bytes() / 1e6, 1) for name, process in processes.items()}
