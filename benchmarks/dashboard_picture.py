"""Takes the picture in docs/dashboard.md, of the live diamond. It needs root."""

from __future__ import annotations

from pathlib import Path

from msgspec import structs

import topologies
from tests.browser import chromium, click_link, dashboard
from topologies.testbed import Lab

DOCS = Path(__file__).parents[1] / "docs"


def main() -> None:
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


if __name__ == "__main__":
    main()
