"""The dashboard in headless Chromium, on a stand-in for the controller."""

import re

import pytest
from playwright.sync_api import expect

from tests.browser import chromium, click_link, dashboard, link, needs_chromium
from tests.web.fake_network import FakeNetwork, serving

pytestmark = needs_chromium


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def page(browser, server):
    with dashboard(browser, server.url) as page:
        expect(page.locator(".node.switch")).to_have_count(4)
        yield page


def places(page):
    return page.locator(".node").evaluate_all("nodes => nodes.map(node => node.getAttribute('transform'))")


def test_a_click_downs_a_link_and_the_map_stays_put(page, network):
    before = places(page)
    click_link(page, "s1", "s3")
    expect(page.locator(".tag.broken")).to_have_text("✕ down")
    expect(page.get_by_role("option", name="call")).to_contain_text("cut off")
    expect(page.locator("#throughput .mark.link_down")).to_have_count(1)
    expect(page.locator("#utility .settled-in")).to_have_text("0.25 s")
    assert network.down == {frozenset({"s1", "s3"})}
    assert places(page) == before
    click_link(page, "s1", "s3")
    expect(page.locator("#total-rate")).to_have_text("14.4 Mbit/s")


def test_choosing_a_flow_shows_its_paths_its_curve_and_why(page):
    expect(page.locator("#shares .band-name")).to_have_text(["call", "private", "tv"])
    page.get_by_role("option", name="tv").click()
    expect(page.locator(".tag:visible .share")).to_have_text(["tv 4.00", "tv 2.00", "tv 4.00", "tv 2.00"])
    expect(page.locator("#why")).to_contain_text("The next rung, 12 Mbit/s, would cost 1.5")
    expect(page.locator("#curve .point")).to_have_count(2)
    page.get_by_role("option", name="private").click()
    expect(page.get_by_text("keeps its utility private")).to_be_visible()
    expect(link(page, "s1", "s3")).not_to_have_class(re.compile("chosen"))


def test_the_keyboard_is_enough(page, network):
    for key in ("Tab", "Enter", "Tab", "ArrowRight", "Enter", "Tab", "Tab", "End"):
        page.keyboard.press(key)
    expect(page.locator("html")).to_have_attribute("data-theme", "dark")
    expect(page.locator("#flow-name")).to_have_text("tv")
    expect(link(page, "s1", "s3")).to_have_attribute("aria-label", re.compile("down. Bring it back"))
    page.keyboard.press("Escape")
    expect(page.locator("#flow")).to_be_hidden()


def test_the_page_says_when_the_controller_is_away_and_finds_it_again(page, server, network):
    server.close()
    expect(page.get_by_role("alert")).to_contain_text("The controller is unreachable")
    with serving(network, server.port):
        expect(page.get_by_role("status")).to_have_text("✓ Settled")
        expect(page.get_by_role("alert")).to_be_hidden()


def test_the_page_asks_for_the_token(browser, network):
    with serving(network, token="sésame") as server, dashboard(browser, server.url) as page:
        for token, outcome in (("wrong", "#notice"), ("sésame", ".tag.broken")):
            assert not network.down
            click_link(page, "s1", "s2")
            page.get_by_label("RYU_NUM_TOKEN").fill(token)
            page.keyboard.press("Enter")
            expect(page.locator(outcome)).to_be_visible()


def test_names_are_text(browser):
    a, b, host, flow = (f"<u id='x'>{name}/#?%</u>" for name in "abhf")
    network = FakeNetwork({(a, b): 1e7}, {host: a, "h2": b}, {flow: (host, "h2", {(a, b): 1e6})})
    network.warnings = [flow]
    with serving(network) as server, dashboard(browser, server.url) as page:
        page.get_by_role("option").click()
        expect(page.locator("#why")).to_contain_text(f"{flow} gets 1 Mbit/s")
        page.locator(".tag:visible").click()
        expect(page.locator("#events")).to_contain_text(f"link {a}-{b} down")
        assert page.locator("u").count() == 0


def test_any_of_many_flows_can_be_found_though_few_are_drawn(browser, network):
    network.flows = {f"flow{number}": network.flows["call"] for number in range(2000)}
    with serving(network) as server, dashboard(browser, server.url) as page:
        expect(page.locator("#summary")).to_contain_text("2,000 flows")
        assert page.get_by_role("option").count() < 50
        page.get_by_role("listbox").press("End")
        expect(page.get_by_role("option", selected=True)).to_contain_text("flow1999")
        page.get_by_role("searchbox").fill("flow1234")
        expect(page.get_by_role("option")).to_have_text([re.compile("flow1234")])


def test_an_empty_network_says_what_is_missing(browser):
    with serving(FakeNetwork({}, {}, {})) as server, dashboard(browser, server.url) as page:
        expect(page.get_by_text("No switch has connected yet.")).to_be_visible()
        expect(page.get_by_text("No flows yet.")).to_be_visible()
