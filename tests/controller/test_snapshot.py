import pytest
from msgspec import structs

from ryu_num.controller.snapshot import _worth
from tests.controller.world import World

LADDER = ((0, 0), (1e6, 0), (1e6, 2), (3e6, 2), (3e6, 5))


@pytest.mark.parametrize(
    ("curve", "rate_bps", "worth"),
    [
        (LADDER, 0, 0),
        (LADDER, 0.99e6, 0),
        (LADDER, 1e6 - 0.1, 2),  # as a 32-bit float may have it
        (LADDER, 9e6, 5),
        (((1e6, 1), (3e6, 2)), 2e6, 1.5),
        (((1e6, 1), (3e6, 2)), 0, 1),
    ],
)
def test_a_grant_is_worth_its_place_on_the_curve(curve, rate_bps, worth):
    assert _worth(curve, rate_bps) == pytest.approx(worth, rel=1e-4)


def test_paths_take_up_a_switchs_new_name():
    def names():
        return {node for flow in world.state().flows for path in flow.paths for node in path.nodes}

    world = World("diamond").start()
    assert names() == {"s1", "s2", "s3", "s4"}
    switches = {"top" if name == "s2" else name: dpid for name, dpid in world.file.switches.items()}
    world.core.reconfigure(world.now, structs.replace(world.file, switches=switches))
    assert names() == {"s1", "top", "s3", "s4"}
