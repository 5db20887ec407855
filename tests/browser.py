"""Headless Chromium and promtool, for the tests and benchmarks of what the controller serves."""

import os
import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect, sync_playwright

CHROMIUM = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
_FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]

needs_chromium = pytest.mark.skipif(not CHROMIUM and "CI" not in os.environ, reason="needs chromium")
needs_promtool = pytest.mark.skipif(
    not shutil.which("promtool") and "CI" not in os.environ, reason="needs promtool"
)
expect.set_options(timeout=30_000)


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=_FLAGS)
        try:
            yield browser
        finally:
            browser.close()


@contextmanager
def dashboard(browser, url, width=1440, height=900, **options):
    """An open page. On leaving, it fails if a script failed or if anything came from elsewhere."""
    with browser.new_context(viewport={"width": width, "height": height}, **options) as context:
        page = context.new_page()
        faults = []
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on("request", lambda request: request.url.startswith(url) or faults.append(request.url))
        page.goto(url)
        yield page
        assert not faults, faults


def link(page, a, b):
    return page.locator(f'.cable:is([aria-label^="Link {a} to {b}:"], [aria-label^="Link {b} to {a}:"])')


def click_link(page, a, b):
    """A real click, on the middle of the link as it is drawn."""
    box = link(page, a, b).bounding_box()
    page.mouse.click(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
