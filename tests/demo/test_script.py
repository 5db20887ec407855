from types import SimpleNamespace

import pytest
from msgspec import structs

import topologies
from ryu_num.cli import main
from ryu_num.demo.script import link_to_break, prepare
from ryu_num.model.scenario import Link, Scenario, Settings


def granting(**rates_bps):
    links = [
        SimpleNamespace(source=pair[0], target=pair[1], granted_bps=bps) for pair, bps in rates_bps.items()
    ]
    return SimpleNamespace(links=links)


def test_it_breaks_the_busiest_link_that_has_a_way_round():
    triangle_with_a_tail = Scenario(links=tuple(Link(*pair) for pair in ("ab", "bc", "ca", "cd")))
    assert link_to_break(triangle_with_a_tail, granting(ab=1e6, cb=2e6, cd=3e6)) == ("b", "c")
    assert link_to_break(triangle_with_a_tail, granting(cd=3e6)) == ("c", "d")


def test_counters_get_udp_senders():
    scenario = structs.replace(topologies.load("diamond"), settings=Settings(link_load="counters"))
    assert {flow.match.protocol for flow in prepare(scenario).flows} == {"udp"}


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--algorithm", "best"], "choose from fast"),
        (["--compare"], "go with --video"),
        (["--video", "--link-load", "counters"], "--video takes no --link-load"),
        (["--record", __file__], "the file exists"),
        (["no-such-file.yaml"], "no-such-file.yaml"),
    ],
)
def test_mistakes_show_before_anything_is_built(arguments, words, capsys, monkeypatch):
    monkeypatch.setattr("ryu_num.cli.demo.Lab", None)
    monkeypatch.setattr("signal.signal", lambda *_: None)
    assert main(["demo", *arguments]) == 2
    assert words in capsys.readouterr().err
