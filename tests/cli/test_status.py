import json
import socket

import pytest

from ryu_num.cli import main, status
from tests.web.fake_network import diamond, serving


@pytest.fixture
def network(monkeypatch):
    network = diamond()
    with serving(network) as network.server:
        monkeypatch.setenv("RYU_NUM_URL", network.server.url)
        yield network


def rows(capsys):
    return [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]


def test_the_tables_show_flows_links_and_events(network, capsys):
    network.set_link("s2>s4", False)
    assert main(["status"]) == 0
    assert {
        "tv h1 > h3 2 Mbit/s 1.98 Mbit/s 1 wants more s1-s3-s4 100%",
        "private h2 > h3 0 bit/s 0 bit/s - cut off",
        "s1>s3 up 5 Mbit/s 5 Mbit/s 0 bit/s 6 Mbit/s 0.3",
        "s2>s4 down 0 bit/s 0 bit/s 0 bit/s 20 Mbit/s 0",
    } <= set(rows(capsys))


@pytest.mark.parametrize("url", ["{}", "127.0.0.1:{}", "http://localhost:{}/api/v1/state"])
def test_json_is_the_state_however_the_address_is_written(network, capsys, url):
    assert main(["status", "--json", "--url", url.format(network.server.port)]) == 0
    assert len(json.loads(capsys.readouterr().out)["switches"]) == 4


def test_a_long_table_keeps_the_flows_in_trouble(network, capsys):
    network.flows = {f"flow{n}": network.flows["private"] for n in range(30)} | {
        "call": network.flows["call"]
    }
    network.set_link("s1>s3", False)
    main(["status"])
    assert {"call h2 > h3 0 bit/s 0 bit/s 0 cut off", "... and 11 more, which --all lists"} <= set(
        rows(capsys)
    )
    main(["status", "--all"])
    assert sum(row.startswith("flow29 ") for row in rows(capsys)) == 1


def test_one_flow_is_explained(network, capsys):
    assert main(["status", "--flow", "tv"]) == 0
    assert "Its bottlenecks are s1 → s2 and s1 → s3." in capsys.readouterr().out
    assert main(["status", "--flow", "radio"]) == 2


def test_names_are_neither_markup_nor_terminal_codes(network, capsys):
    network.flows["[red]\x1b[2J:smile:"] = network.flows["call"]
    main(["status"])
    assert r"[red]\x1b[2J:smile:" in capsys.readouterr().out


def test_watch_outlasts_the_controller(network, capsys, monkeypatch):
    def interrupt():
        raise KeyboardInterrupt

    steps = iter([lambda: None, network.server.close, lambda: None, interrupt])
    monkeypatch.setattr(status, "sleep", lambda _: next(steps)())
    assert main(["status", "--json", "--watch"]) == 0
    out, err = capsys.readouterr()
    assert [json.loads(line)["version"] for line in out.splitlines()] == [1, 1]
    assert err.count("no controller answers") == 1


def test_an_absent_controller_is_a_failure_with_a_cure(capsys):
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        assert main(["status", "--json", "--url", str(unheard.getsockname()[1])]) == 1
    out, err = capsys.readouterr()
    assert not out and "ryu-manager ryu_num.app" in err


@pytest.mark.parametrize(
    "url", ["", "99999", "file:///tmp/state", "http://[", "127.0.0.1:port", "127.0.0.1:0"]
)
def test_a_wrong_address_is_bad_input(url, capsys):
    assert main(["status", "--url", url]) == 2
    assert "is not an address" in capsys.readouterr().err
