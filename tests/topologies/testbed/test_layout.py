import re

import pytest

from ryu_num.model.errors import InputError
from ryu_num.model.scenario_file import parse_scenario
from topologies.testbed.layout import lay_out

AWKWARD = [
    "lo",
    "sit0",
    "a b",
    "x;y",
    "$(id)",
    "-n",
    "../..",
    "é",
    "sw_1",
    "s1-eth1",
    "averyveryverylongname",
]


def chain(switches, **more):
    return parse_scenario(
        {"links": [{"between": list(pair)} for pair in zip(switches, switches[1:])], **more}
    )


def test_plain_names_are_kept_and_hosts_get_the_first_ports():
    layout = lay_out(chain(["s1", "core"], hosts={"h1": {"switch": "core"}}))
    assert [(end.interface, end.port) for end in layout.cable("s1", "core").ends] == [
        ("s1-eth1", 1),
        ("core-eth2", 2),
    ]


def test_no_other_name_reaches_the_kernel():
    layout = lay_out(chain(["s1", *AWKWARD], hosts={f"{name}!": {"switch": "s1"} for name in AWKWARD}))
    ports = [end.interface for cable in layout.cables for end in cable.ends if end.port]
    names = [*layout.bridges.values(), *layout.labels.values(), *ports]
    assert len(set(names)) == len(names)
    assert all(re.fullmatch(r"(s1|sw_\d+|host_\d+)(-eth\d+)?", name) and len(name) <= 15 for name in names)


@pytest.mark.parametrize(
    ("link", "words"),
    [(("s1", "s9"), "no node 's9'"), (("s1", "s3"), "s1 is linked to s2"), (("s1", "s2", 1), "from 0 to 0")],
)
def test_a_missing_link_is_explained(link, words):
    with pytest.raises(InputError, match=words):
        lay_out(chain(["s1", "s2", "s3"])).cable(*link)


def test_a_file_with_no_network_is_refused():
    with pytest.raises(InputError, match="no network to build"):
        lay_out(parse_scenario({"settings": {"paths": 2}}))
