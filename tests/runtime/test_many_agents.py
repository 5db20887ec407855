"""The scale benchmark's network at a small size: what is sent, not how fast."""

import time

import pytest

from benchmarks.scale.trial import backbone, trial
from ryu_num import protocol
from tests.runtime import emulated_switch as openflow

AGENTS, FLOWS = 12, 36


@pytest.fixture(scope="module")
def run():
    with trial(backbone(6, AGENTS, FLOWS)) as run:
        run.join()
        yield run


def until(run, condition):
    end = time.monotonic() + 60
    while not condition(state := run.manager.state()):
        assert time.monotonic() < end, run.manager.log
        look_at = time.monotonic() + 0.05
        while time.monotonic() < look_at:
            run.crowd.turn()
    return state


def test_a_settled_network_changes_no_rule_and_sends_only_heartbeats(run):
    before = until(run, lambda state: state.settled and len(state.flows) == FLOWS)
    phase = run.rest(1)
    assert phase.changes == 0
    assert 0 < phase.frames <= 2 * AGENTS * (1 + phase.seconds / (protocol.HEARTBEAT_S - 0.1)) + 2 * AGENTS
    assert [flow.granted_bps for flow in run.manager.state().flows] == [f.granted_bps for f in before.flows]


def test_the_state_follows_flows_onto_new_paths(run):
    def crosses(state):
        return any("s1>s2" in path.links for flow in state.flows for path in flow.paths)

    port, _ = run.crowd.cables["s1>s2"]
    assert crosses(run.manager.state())
    before = port.switch.heard[openflow.FLOW_MOD]
    port.set_enabled(False)
    state = until(run, lambda state: state.settled and not crosses(state))
    assert port.switch.heard[openflow.FLOW_MOD] > before
    assert all(len(flow.paths) == 4 for flow in state.flows)
