import subprocess

import pytest
from prometheus_client.parser import text_string_to_metric_families

from ryu_num.web.metrics import exposition
from tests.browser import needs_promtool

ODD_NAME = 'say "hi"\\\n'


@pytest.fixture
def text(network):
    network.flows[ODD_NAME] = network.flows["call"]
    network.set_link("s2>s4", False)
    return exposition(network.state()).decode()


def values(text, name, /, **labels):
    samples = (sample for family in text_string_to_metric_families(text) for sample in family.samples)
    return [s.value for s in samples if s.name == f"ryu_num_{name}" and labels.items() <= s.labels.items()]


def test_the_values_are_in_base_units(text):
    assert values(text, "link_capacity_bytes_per_second", link="s1>s3") == [750_000]
    assert values(text, "link_load_bytes_per_second", link="s1>s3") == [1_000_000]
    assert values(text, "link_price", link="s1>s3") == [0.3]
    assert values(text, "link_up", source="s2", target="s4") == [0]
    assert values(text, "flow_granted_bytes_per_second", name=ODD_NAME) == [375_000]
    assert values(text, "round_duration_seconds_sum") == [0.08]
    assert values(text, "round_duration_seconds_count") == [40]
    assert values(text, "failovers_total") == [1]
    assert values(text, "dropped_messages_total", reason="malformed") == [3]


def test_a_private_utility_has_no_sample(text):
    assert values(text, "flow_utility", name="call") == [2]
    assert values(text, "flow_utility", name="private") == []


@needs_promtool
def test_promtool_finds_no_fault(text):
    checked = subprocess.run(["promtool", "check", "metrics"], input=text, capture_output=True, text=True)
    assert (checked.returncode, checked.stdout + checked.stderr) == (0, "")
