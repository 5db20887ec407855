"""The live presets, with the real controller and agents in memory."""

import numpy as np
import pytest

from benchmarks.paper_live import ALGORITHMS, LINK, NEAR, relaxed_optimum
from ryu_num.simulation.worth import Worth
from tests.controller.world import World

GOODPUT = 1448 / 1514


def share_and_loss(world, optimum):
    """Over the next two seconds: what the goodput is worth, and the part of the grants that links drop."""
    flows, received, granted = world.scenario.flows, [], []
    for _ in range(20):
        world.run(0.1)
        received.append([GOODPUT * world.received_bps.get(flow.name, 0) for flow in flows])
        granted.append(1e6 * sum(world.granted().values()))
    worth = Worth(flows).relaxed(np.mean(received, axis=0)).sum()
    return worth / optimum, 1 - np.sum(received) / max(sum(granted), 1)


@pytest.mark.parametrize("link_load", ["announced", "counters"])
@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_it_nears_the_relaxed_optimum_without_overload(algorithm, link_load):
    world = World("diamond", settings={"algorithm": algorithm, "link_load": link_load})
    world.start_controller()
    for host in world.hosts:
        world.start_agent(host)
    for up in (True, False, True):
        world.set_link(*LINK, up)
        optimum = relaxed_optimum(world.scenario, link_up=up)
        windows = (share_and_loss(world, optimum) for _ in range(15))
        assert any(share > NEAR and loss < 0.03 for share, loss in windows)
        assert next(windows)[0] > NEAR  # and it was not just passing through
