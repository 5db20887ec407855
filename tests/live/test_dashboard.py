"""The page, the API, the metrics and the record of a real controller, on the diamond."""

import csv
import json
import re
import subprocess
import sys
import urllib.request

import pytest
from msgspec import structs
from playwright.sync_api import expect

import topologies
from tests.browser import chromium, click_link, dashboard, link, needs_chromium, needs_promtool


@pytest.fixture(scope="module")
def lab(make_shared_lab):
    diamond = topologies.load("diamond")
    settings = structs.replace(diamond.settings, show_utilities=True)
    lab = make_shared_lab(structs.replace(diamond, settings=settings))
    lab.start_agents()
    lab.start_controller("--record", lab.directory / "run.jsonl")
    lab.wait_for_network()
    lab.wait_for_flows()
    lab.start_traffic("tv")
    return lab


def ryu_num(*arguments):
    command = [sys.executable, "-m", "ryu_num.cli", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def tv_receives(lab, rate_bps):
    wanted = pytest.approx(rate_bps, rel=0.15)
    lab.wait_until(lambda: lab.traffic["tv"].received_bps() == wanted, f"tv receives {rate_bps}")


@needs_chromium
def test_a_click_downs_a_real_link_and_the_traffic_moves(lab):
    with chromium() as browser, dashboard(browser, lab.url) as page:
        page.get_by_role("option", name="tv").click()
        expect(page.locator("#why")).to_contain_text("tv gets 10.5 Mbit/s, and has no use for more")
        expect(link(page, "s1", "s2")).to_have_class(re.compile("chosen"))
        tv_receives(lab, 10.5e6)

        click_link(page, "s1", "s2")
        expect(page.locator(".tag.broken")).to_have_text("✕ down")
        expect(page.locator("#why")).to_contain_text(
            re.compile("gets 3.Mbit/s. Its bottleneck.*6.Mbit/s, would")
        )
        expect(page.locator("#curve .point")).to_have_count(2)
        expect(page.locator("#throughput .mark.link_down")).to_have_count(1)
        expect(page.locator("#events li").first).to_contain_text("settled in")
        expect(link(page, "s1", "s2")).not_to_have_class(re.compile("chosen"))
        tv_receives(lab, 3e6)

        click_link(page, "s1", "s2")
        expect(page.locator("#why")).to_contain_text("tv gets 10.5 Mbit/s")
        expect(page.locator("#throughput .mark.link_up")).to_have_count(1)
        tv_receives(lab, 10.5e6)


@needs_promtool
def test_promtool_accepts_the_metrics(lab):
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with opener.open(f"{lab.url}metrics", timeout=10) as answer:
        text = answer.read().decode()
    checked = subprocess.run(["promtool", "check", "metrics"], input=text, capture_output=True, text=True)
    assert (checked.returncode, checked.stdout + checked.stderr) == (0, "")
    assert 'link_capacity_bytes_per_second{link="s1>s3",source="s1",target="s3"} 750000.0' in text
    assert re.search(r'flow_granted_bytes_per_second\{.*name="tv"', text)


def test_status_shows_what_the_controller_sees(lab):
    state = json.loads(ryu_num("status", "--json", "--url", lab.url))
    assert {flow["name"] for flow in state["flows"]} == {"tv", "tablet", "call", "backup"}


def test_the_record_of_a_killed_controller_makes_a_report(lab, tmp_path):
    tv_receives(lab, 10.5e6)
    lab.controller.kill()
    ryu_num("report", lab.directory / "run.jsonl", "-o", tmp_path / "flows.csv")
    with open(tmp_path / "flows.csv", newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["name"] == "tv"]
    assert max(float(row["granted_bps"]) for row in rows) == pytest.approx(10.5e6, rel=0.01)
