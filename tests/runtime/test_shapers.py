"""The listings are as `tc` prints them. tests/live/test_mininet.py reads real ones."""

import json
import math

import pytest

from ryu_num.runtime import shapers

HTB = "qdisc htb 1: root refcnt 3 r2q 10 default 0x1 direct_packets_stat 0 direct_qlen 1000\n"
TBF = "qdisc tbf 5: root refcnt 3 rate 8Mbit burst 15000b lat 15ms\nclass tbf 5:1 parent 5:\n"
HFSC = "qdisc hfsc 1: root refcnt 3 default 1\nclass hfsc 1: root\n"


def htb(name, parent, rate, ceil):
    place = f"parent 1:{parent} prio 0" if parent else "root"
    return f"class htb 1:{name} {place} rate {rate} ceil {ceil} burst 1600b cburst 1600b\n"


def hfsc(name, parent, limit):
    return f"class hfsc 1:{name} parent 1:{parent} sc m1 0bit d 0us m2 12Kbit ul m1 0bit d 0us m2 {limit}\n"


QOS = HTB + htb("fffe", None, "10Mbit", "10Mbit")
LISTINGS = {
    "TCLink": (
        HTB + "qdisc netem 10: parent 1:1 limit 1000 delay 5ms\n" + htb(1, None, "1500Kbit", "1500Kbit"),
        1.5e6,
    ),
    "a token bucket": (TBF, 8e6),
    "netem with a rate": ("qdisc netem 1: root refcnt 3 limit 1000 delay 5ms rate 2500Mbit\n", 2.5e9),
    "netem with only a delay": ("qdisc netem 10: root refcnt 3 limit 1000 delay 5ms\n", math.inf),
    "cake": ("qdisc cake 8001: root refcnt 3 bandwidth 1Gbit diffserv3 triple-isolate rtt 100ms\n", 1e9),
    "QoS": (QOS + htb(1, "fffe", "12Kbit", "10Mbit"), 10e6),
    "QoS with a slow queue 0": (
        QOS + htb(1, "fffe", "12Kbit", "4Mbit") + htb(2, "fffe", "1Mbit", "9Mbit"),
        4e6,
    ),
    "a ceiling above the parent's": (QOS + htb(1, "fffe", "1Mbit", "50Mbit"), 10e6),
    "a guarantee above the parent's": (QOS + htb(1, "fffe", "20Mbit", "50Mbit"), 20e6),
    "classes that plain traffic passes by": (QOS + htb(2, "fffe", "1Mbit", "2Mbit"), math.inf),
    "a default class in hexadecimal": (HTB.replace("0x1", "0x1a") + htb("1a", None, "800bit", "800bit"), 800),
    "HFSC": (HFSC + hfsc("fffe", "", "7Mbit") + hfsc(1, "fffe", "9Mbit"), 7e6),
}


@pytest.mark.parametrize("case", LISTINGS)
def test_the_limit_is_what_plain_traffic_gets(case):
    listing, rate_bps = LISTINGS[case]
    assert shapers.limit_bps(listing) == rate_bps


@pytest.fixture
def machine(tmp_path, monkeypatch):
    """Puts an `ip` and a `tc` that run these shell commands first in PATH."""

    def install(tc):
        kinds = {"lo": "noqueue", "s1-eth1": "tbf", "s1-eth2": "netem", "s1-eth3": "htb"}
        links = [{"ifname": name, "qdisc": kind, "address": f"mac of {name}"} for name, kind in kinds.items()]
        for name, script in (("ip", f"echo '{json.dumps(links)}'"), ("tc", tc)):
            (tmp_path / name).write_text(f"#!/bin/sh\ncd {tmp_path}\n{script}\n")
            (tmp_path / name).chmod(0o755)

    monkeypatch.setenv("PATH", str(tmp_path), prepend=":")
    (tmp_path / "all").write_text(TBF + LISTINGS["netem with only a delay"][0] + LISTINGS["TCLink"][0])
    return install


@pytest.mark.parametrize("trouble", ["", "[ -e tried ] || { touch tried; exit 1; }; "])
def test_each_rate_goes_with_its_interface_even_if_one_goes_during_the_first_try(machine, trouble):
    machine(f"{trouble}cat all")
    assert shapers.find_shapers() == {
        ("s1-eth1", "mac of s1-eth1"): 8e6,
        ("s1-eth3", "mac of s1-eth3"): 1.5e6,
    }


@pytest.mark.parametrize("tc", ["exit 1", "tail -n 3 all"])
def test_an_answer_that_cannot_be_trusted_gives_no_rates(machine, tc):
    machine(tc)
    assert shapers.find_shapers() == {}
