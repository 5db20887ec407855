import pytest

import topologies
from ryu_num.model.errors import InputError
from ryu_num.model.scenario_file import parse_scenario, scenario_from_text
from topologies.testbed.plan import plan_sessions, with_hosts

HOSTS = {
    "h1": {"switch": "s1"},
    "h2": {"switch": "s1"},
    "h3": {"switch": "s2"},
    "six": {"switch": "s2", "ip": "fd00::6"},
}


def scenario(*flows):
    entries = [
        {
            "name": f"f{i}",
            "from": source,
            "to": to,
            "utility": {"ladder": [["1Mbit", 1]]},
            **({"match": match} if match else {}),
        }
        for i, (source, to, match) in enumerate(flows)
    ]
    return parse_scenario({"links": [{"between": ["s1", "s2"]}], "hosts": HOSTS, "flows": entries})


def test_each_receiver_gets_a_port_of_its_own():
    flows = [("h1", "h3", {"port": 15201}), ("h2", "10.0.0.3", {"port": 15201}), ("h1", "h3", None)]
    sessions = plan_sessions(scenario(*flows)).values()
    assert [(s.port, s.server_port) for s in sessions] == [(15201, 15201), (15201, 15202), (15203, 15203)]


def test_flows_between_switches_get_hosts_and_ports():
    runnable = with_hosts(scenario(("s1", "s2", None), ("s1", "s2", None)))
    assert scenario_from_text(topologies.dump(runnable), runnable.origin) == runnable
    first, second = plan_sessions(runnable).values()
    assert (first.source.switch, first.destination.switch) == ("s1", "s2")
    assert first.flow.match.port == first.port != second.port == second.flow.match.port


@pytest.mark.parametrize(
    ("flows", "words"),
    [
        ([("h1", "10.7.7.7", None)], "among the file's `hosts`"),
        ([("h1", "six", None)], "IPv6"),
        ([("h1", "h3", {"port": 80, "source_port": n}) for n in (1, 2)], "f0 has the same hosts and port"),
    ],
)
def test_a_flow_that_cannot_run_is_named(flows, words):
    with pytest.raises(InputError, match=f"flow f.*{words}"):
        plan_sessions(scenario(*flows))
