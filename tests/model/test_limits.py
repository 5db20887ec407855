import json

import pytest

from ryu_num.model import limits
from ryu_num.model.errors import InputError
from ryu_num.model.scenario_file import read_scenario, scenario_from_text
from ryu_num.model.xml_file import parse_xml

ALIASES = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(40))
FLOW = {"name": "a", "to": "h1", "utility": {"log": {}}}
SCENARIOS = {
    "32 levels": "links: " + "[" * 1000,
    "20,000,000 values": ALIASES,
    "aliases expanded": f"a: &a {'x' * 10**6}\nb: [{'*a, ' * 1000}]",
    "250,000 flows": "flows:\n" + "- name: a\n" * (limits.MAX_FLOWS + 1),
    "100,000 links": json.dumps({"links": [{"between": 0}] * (limits.MAX_LINKS + 1)}),
    "limit of 16 entries": f"flows: [{{paths: [{'[a], ' * 17}]}}]",
    "paths: the list is over": '{"flows": [{"paths": [' + '["a", "b"], ' * 10**6,
    "17 entries, over the limit of 16": json.dumps({"flows": [{**FLOW, "paths": [["a"]] * 17}]}),
}
XML = {
    "32 levels": "<a>" * 1000,
    "500,000 XML elements": "<a/>" * (limits.MAX_RECORDS + 1),
    "limit on expansion": '<!DOCTYPE a [<!ENTITY x "y"><!ENTITY z "&x;&x;">]><a>&z;</a>',
    "expand to over the limit": f'<!DOCTYPE a [<!ENTITY x "{"y" * 10**5}">]><a>{"&x;" * 1000}</a>',
    "100 declarations": "<!DOCTYPE a [" + '<!ATTLIST a b CDATA "c">' * 101 + "]><a/>",
    "never opened": '<!DOCTYPE a [<!ENTITY x SYSTEM "other.xml">]><a>&x;</a>',
}


@pytest.mark.parametrize("cause", SCENARIOS)
def test_a_scenario_past_a_limit_is_refused(cause):
    with pytest.raises(InputError, match=rf"^big:\d+: .*{cause}"):
        scenario_from_text(SCENARIOS[cause], "big")


@pytest.mark.parametrize("cause", XML)
def test_xml_past_a_limit_is_refused(cause):
    with pytest.raises(InputError, match=f"^big:.*{cause}"):
        parse_xml(XML[cause], "big")


def test_a_plain_entity_is_expanded():
    assert parse_xml('<!DOCTYPE a [<!ENTITY x "b &amp; c">]><a>&x;</a>', "small").text == "b & c"


def test_a_file_past_the_size_limit_is_refused(tmp_path):
    with open(tmp_path / "big.yaml", "wb") as file:
        file.truncate(limits.MAX_SCENARIO_BYTES + 1)
    with pytest.raises(InputError, match="size limit of 128 MiB"):
        read_scenario(tmp_path / "big.yaml")
