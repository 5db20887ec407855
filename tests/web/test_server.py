import json
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from http.client import HTTPConnection
from urllib.parse import quote

import pytest

from ryu_num.model.errors import RunError
from ryu_num.web import feed, handler
from tests.web.fake_network import serving

DOWN = f"/api/v1/links/{quote('s1>s2')}/down"


def send(server, path, method="GET", headers=None):
    connection = HTTPConnection("127.0.0.1", server.port, timeout=20)
    connection.request(method, path, headers=headers or {})
    return closing(connection.getresponse())


def ask(server, path, method="GET", headers=None):
    with send(server, path, method, headers) as response:
        return response.status, json.load(response)


def pushed(response):
    """The next event of a stream."""
    name, data, _ = (response.readline().decode().partition(": ")[2] for _ in range(3))
    return name.strip(), json.loads(data)


def test_the_state_is_versioned_json(server):
    status, state = ask(server, "/api/v1/state")
    assert (status, state["version"]) == (200, 1)
    assert {flow["name"]: flow["granted_bps"] for flow in state["flows"]} == {
        "tv": 6e6,
        "call": 3e6,
        "private": 5.5e6,
    }


def test_a_link_goes_down_and_comes_back(server, network):
    assert ask(server, DOWN, "POST") == (202, {"link": "s1>s2", "requested": "down"})
    assert network.down == {frozenset({"s1", "s2"})}
    assert ask(server, "/api/v1/links/s2%3Es1/up", "POST")[0] == 202
    assert not network.down


def test_events_can_be_read_from_a_number_on(server, network):
    network.set_link("s1>s2", False)
    network.set_link("s1>s2", True)
    events = ask(server, "/api/v1/events?after=2")[1]["events"]
    assert [(event["number"], event["kind"]) for event in events] == [(3, "link_up"), (4, "settled")]


def test_a_flow_comes_with_its_explanation(server):
    answer = ask(server, "/api/v1/flows/h1%2Ftv")[1]
    assert answer["flow"]["name"] == "tv"
    assert answer["explanation"]["bottlenecks"] == ["s1>s2", "s1>s3"]


@pytest.mark.parametrize(
    ("method", "path", "status"),
    [
        ("GET", DOWN, 405),
        ("GET", "/api/v2/state", 404),
        ("GET", "/../server.py", 404),
        ("GET", "/api/v1/flows/nobody", 404),
        ("GET", "/api/v1/events?after=soon", 400),
        ("POST", "/api/v1/links/s1%3Es9/down", 404),
        ("POST", "/api/v1/state", 404),
    ],
)
def test_a_wrong_request_gets_a_reason_and_changes_nothing(server, network, method, path, status):
    got, answer = ask(server, path, method)
    assert (got, list(answer)) == (status, ["error"])
    assert not network.down


def test_the_controllers_reason_for_refusing_is_passed_on(network):
    def refuse(link_id, up):
        raise RunError("s1 is not connected")

    network.set_link = refuse
    with serving(network) as server:
        assert ask(server, DOWN, "POST") == (409, {"error": "s1 is not connected"})


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "http://other.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
        {"Host": "other.example", "Origin": "http://other.example"},
    ],
)
def test_another_web_page_cannot_change_a_link(server, network, headers):
    assert ask(server, DOWN, "POST", headers)[0] == 403
    assert not network.down


@pytest.mark.parametrize(
    ("host", "status"),
    [("localhost:9", 200), ("[::1]:9", 200), ("other.example", 403), ("127.0.0.1.example", 403), ("[", 403)],
)
def test_on_loopback_no_dns_name_may_read(server, host, status):
    assert ask(server, "/api/v1/state", headers={"Host": host})[0] == status


def test_a_token_guards_changes_but_not_reading(network):
    with serving(network, token="sesame") as server:
        assert ask(server, "/api/v1/state")[0] == 200
        for wrong in ("", "Bearer", "Bearer sesam", "Basic sesame", "Bearer é"):
            assert ask(server, DOWN, "POST", {"Authorization": wrong})[0] == 401
        assert not network.down
        assert ask(server, DOWN, "POST", {"Authorization": "Bearer sesame"})[0] == 202


def test_the_page_cannot_be_framed_or_load_others_scripts(server):
    with send(server, "/") as response:
        policy = response.headers["Content-Security-Policy"]
    assert "default-src 'self'" in policy and "frame-ancestors 'none'" in policy


def test_changes_are_pushed(server, network):
    with send(server, "/api/v1/stream?flow=h2%2Fcall") as stream:
        assert [pushed(stream)[0] for _ in range(2)] == ["explanation", "state"]
        network.set_link("s1>s3", False)
        assert any("no working path" in pushed(stream)[1].get("text", "") for _ in range(50))


def test_clients_share_a_costly_picture_and_hear_that_the_server_is_alive(network, monkeypatch):
    monkeypatch.setattr(feed, "_TIME_SHARE", 1e-9)
    monkeypatch.setattr(handler, "_ALIVE_PERIOD_S", 0.01)
    with serving(network) as server, send(server, "/api/v1/stream") as stream, ThreadPoolExecutor(4) as pool:
        assert [pushed(stream)[0] for _ in range(3)] == ["state", "alive", "alive"]
        assert all(status == 200 for status, _ in pool.map(ask, [server] * 20, ["/api/v1/state"] * 20))
    assert network.pictures == 1


def test_a_stream_that_is_left_gives_its_place_back(network, monkeypatch):
    monkeypatch.setattr(handler, "MAX_STREAMS", 1)

    def status():
        with send(server, "/api/v1/stream") as response:
            return response.status

    with serving(network) as server:
        with send(server, "/api/v1/stream"):
            assert status() == 503
        deadline = time.monotonic() + 20
        while status() != 200:
            assert time.monotonic() < deadline
            time.sleep(0.05)
