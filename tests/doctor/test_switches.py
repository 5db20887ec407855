"""tests/live/test_mininet.py applies the cures to real bridges."""

import pytest

from ryu_num.doctor.offload import check_offload
from ryu_num.doctor.switches import check_switches

NONE = ["set", []]
SOUND = {
    "name": "s1",
    "datapath_id": "0000000000000001",
    "datapath_type": "",
    "protocols": NONE,
    "fail_mode": "secure",
    "stp_enable": False,
    "rstp_enable": False,
    "controller": ["set", [["uuid", "connected"], ["uuid", "listening"]]],
    "ports": ["uuid", "p"],
}
CONTROLLERS = [
    [["uuid", "connected"], "tcp:127.0.0.1:6653", True],
    [["uuid", "alone"], "tcp:192.0.2.2:6653", False],
    [["uuid", "listening"], "ptcp:6654", True],
]
ALONE = ["set", [["uuid", "alone"], ["uuid", "listening"]]]


@pytest.fixture
def examine(install):
    def examine(*changes, joined=()):
        tables = {
            "Bridge": {"headings": list(SOUND), "data": [list((SOUND | c).values()) for c in changes]},
            "Controller": {"headings": ["_uuid", "target", "is_connected"], "data": CONTROLLERS},
            "Port": {"headings": ["_uuid", "name"], "data": [[["uuid", "p"], "s1-eth1"]]},
        }
        install("ovs-vsctl", tables)
        return list(check_switches(joined))

    return examine


@pytest.mark.parametrize("protocols", [NONE, "OpenFlow13", ["set", ["OpenFlow10", "OpenFlow13"]]])
def test_a_sound_bridge_passes(examine, protocols):
    assert [finding.level for finding in examine({"protocols": protocols})] == ["ok"]


@pytest.mark.parametrize(
    ("change", "symptom", "cure"),
    [
        ({"protocols": "OpenFlow10", "controller": ALONE}, "OpenFlow 1.3", "s1 protocols OpenFlow13"),
        ({"fail_mode": NONE}, "standalone", "ovs-vsctl set-fail-mode s1 secure"),
        ({"fail_mode": "standalone", "name": "a b;c"}, "standalone", "set-fail-mode 'a b;c' secure"),
        ({"rstp_enable": True}, "spanning tree", "rstp_enable=false"),
        ({"datapath_id": NONE, "controller": ALONE}, "no openvswitch module", "s1 datapath_type=netdev"),
        ({"controller": ALONE}, "s1 cannot reach tcp:192.0.2.2:6653", "--ofp-listen-host"),
        ({"controller": ["uuid", "listening"]}, "no controller is set for s1", "set-controller s1"),
    ],
)
def test_each_fault_is_one_problem_with_its_cure(examine, change, symptom, cure):
    [finding] = examine(change)
    assert finding.level == "problem"
    assert symptom in finding.text
    assert cure in finding.cure


def test_twins_are_named(examine):
    [finding] = examine({}, {"name": "s2"}, {"name": "s3", "datapath_id": "0000000000000003"})
    assert finding.text == "the datapath ids of s1, s2 are not unique"


def test_the_controller_is_believed_before_the_database_catches_up(examine):
    assert [finding.level for finding in examine({"controller": ALONE}, joined={1})] == ["ok"]


def test_a_bridge_for_something_else_is_only_noted(examine):
    found = examine({}, {"name": "br-int", "controller": NONE, "fail_mode": NONE})
    assert [finding.level for finding in found] == ["note", "ok"]


def test_what_cannot_be_checked_is_not_called_sound(install):
    install("ovs-vsctl", {})
    assert [found[:2] for found in check_switches(())] == [("note", "no switches were checked: refused")]
    assert [found.level for found in check_offload(["s1-eth1"])] == ["note"]


@pytest.mark.parametrize(
    ("named", "enter"), [([], "nsenter --net --target=77"), ([{"nsid": 0, "name": "h1"}], "ip netns exec h1")]
)
@pytest.mark.parametrize("offload", ["on", "off"])
def test_offload_is_read_and_cured_inside_the_host(install, named, enter, offload):
    inside = {"ethtool": f"tx-checksumming: {offload}\n", "link show": [{"ifindex": 2, "ifname": "h1-eth0"}]}
    veths = [
        {"ifname": "s1-eth1", "link_netnsid": 0, "link_index": 2},
        {"ifname": "s1-eth2", "link": "s2-eth2"},
        {"ifname": "a container's", "link_netnsid": 5, "link_index": 2},
    ]
    install("ip", {"type veth": veths, "list-id": named, **inside})
    install("nsenter", inside)
    install("lsns", {"": {"namespaces": [{"netnsid": "unassigned", "pid": 1}, {"netnsid": "0", "pid": 77}]}})
    [finding] = check_offload(["s1-eth1", "s1-eth2", "s2-eth2"])
    expected = ("problem", f"{enter} ethtool -K h1-eth0 tx off") if offload == "on" else ("ok", "")
    assert (finding.level, finding.cure) == expected
