import os
import shutil

import pytest

from geozoo import studies

CHROMIUM = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
MARKUP = "<img src=x onerror=alert(1)>$^$"
PHONE = 360  # pixels


@pytest.mark.skipif(not CHROMIUM and not os.environ.get("CI"), reason="Chromium is not installed")
def test_a_report_loads_with_no_errors_and_no_requests(tmp_path):
    from playwright.sync_api import sync_playwright

    study = studies.example("source-history", tmp_path)
    scenarios = tmp_path / "scenarios.csv"
    scenarios.write_text(scenarios.read_text().replace("middle", MARKUP))
    studies.run(study, tmp_path, progress=False)
    address, events = (tmp_path / "report.html").as_uri(), []
    with sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=CHROMIUM).new_page()
        for kind in ("console", "pageerror", "dialog", "requestfailed"):
            page.on(kind, lambda event: events.append(event))
        page.on("request", lambda request: events.append(request.url))
        page.goto(address)
        widths = page.eval_on_selector_all(
            "img", "images => images.map(image => image.naturalWidth)"
        )
        assert MARKUP in page.inner_text("h1 + p")
        page.set_viewport_size({"width": PHONE, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") <= PHONE
    assert [event for event in events if not str(event).startswith("data:")] == [address]
    assert len(widths) >= 5
    assert min(widths) > 500
