"""Takes the pictures in docs/dashboard.md: the live diamond, which needs root, and an emulated backbone."""

from __future__ import annotations

import sys
import threading
from pathlib import Path

from msgspec import structs

import topologies
from benchmarks.scale.trial import backbone, trial
from tests.browser import chromium, click_link, dashboard
from topologies.testbed import Lab

DOCS = Path(__file__).parents[1] / "docs"


def diamond() -> None:
    scenario = topologies.load("diamond")
    settings = structs.replace(scenario.settings, show_utilities=True)
    with Lab(structs.replace(scenario, settings=settings)) as lab, chromium() as browser:
        lab.start()
        with dashboard(browser, lab.url, 1440, 860, device_scale_factor=1.5) as page:
            page.get_by_role("option", name="tv").click()
            for seconds in (4, 5, 6):
                page.wait_for_timeout(1000 * seconds)
                click_link(page, "s1", "s2")
            page.mouse.click(2, 2)
            page.wait_for_timeout(6000)
            page.screenshot(path=DOCS / "dashboard.png")


def large() -> None:
    def keep_running() -> None:
        run.rest(3)
        run.fail_busiest_link()
        run.rest(4)
        ready.set()
        while not done.is_set():
            run.rest(0.1)

    ready, done = threading.Event(), threading.Event()
    with trial(backbone(50, 200, 2000)) as run, chromium() as browser:
        run.join()
        (network := threading.Thread(target=keep_running, daemon=True)).start()
        with dashboard(browser, run.manager.url, 1920, 1080, color_scheme="dark") as page:
            while network.is_alive() and not ready.is_set():
                page.wait_for_timeout(200)
            page.screenshot(path=DOCS / "dashboard-large.png")
        done.set()
        network.join()


if __name__ == "__main__":
    for name in sys.argv[1:] or ("diamond", "large"):
        {"diamond": diamond, "large": large}[name]()
