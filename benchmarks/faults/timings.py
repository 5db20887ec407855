"""How soon each fault is dealt with."""

from __future__ import annotations

import time
from collections import defaultdict
from collections.abc import Callable

from benchmarks.faults import rig
from ryu_num.model.scenario_file import scenario_from_text
from topologies.testbed import Lab
from topologies.testbed.process import wait_until

REST_S = 2.0  # any shorter, and a link would be damped for flapping


def measure(trials: int) -> dict[str, list[float]]:
    figures: dict[str, list[float]] = defaultdict(list)
    with Lab(scenario_from_text(rig.NETWORK, "the benchmark's network")) as lab:
        call = rig.start(lab)
        for _ in range(trials):
            for trial in (_killed_controller, _silent_link, _slow_link):
                time.sleep(REST_S)
                for name, value in trial(lab, call).items():
                    figures[name].append(value)
                rig.wait_for_grants(lab, rig.WHOLE)
        call.stop()
    return figures


def _seconds_until(condition: Callable[[], object], since: float) -> float:
    wait_until(condition, "the fault is dealt with", timeout_s=30, every_s=0.02)
    return time.monotonic() - since


def _killed_controller(lab: Lab, call: rig.Numbered) -> dict[str, float]:
    first, before = call.sent, rig.entries(lab)
    lab.controller.kill()
    lab.start_controller()
    lab.wait_for_flows()
    rig.wait_for_grants(lab, rig.WHOLE)
    return {
        "Controller killed and restarted: datagrams lost": len(call.lost_since(first)),
        "Controller killed and restarted: rules changed": len(rig.entries(lab) ^ before),
    }


def _silent_link(lab: Lab, call: rig.Numbered) -> dict[str, float]:
    began = time.monotonic()
    lab.silence("s1", "s2")
    avoided_s = _seconds_until(lambda: rig.link(lab, "s1>s2").state == "silent", began)
    rig.wait_for_grants(lab, rig.WITHOUT_S1_S2)
    first = call.sent
    lab.silence("s1", "s2", False)
    rig.wait_for_grants(lab, rig.WHOLE)
    return {
        "Silent link: avoided, s": avoided_s,
        "Silent link returns and paths change: datagrams lost": len(call.lost_since(first)),
    }


def _slow_link(lab: Lab, call: rig.Numbered) -> dict[str, float]:
    began = time.monotonic()
    lab.shape("s2", "s4", 4e6)
    noticed_s = _seconds_until(lambda: rig.link(lab, "s2>s4").capacity_from == "measured", began)
    found_bps = rig.link(lab, "s2>s4").capacity_bps
    lab.shape("s2", "s4", 10e6)
    lab.set_link("s2", "s4", up=False)
    time.sleep(0.3)
    lab.set_link("s2", "s4", up=True)
    return {
        "Link slowed from 10 to 4 Mbit/s: noticed, s": noticed_s,
        "Link slowed from 10 to 4 Mbit/s: priced at, Mbit/s": found_bps / 1e6,
    }
