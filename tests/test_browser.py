"""Reports in a real browser."""

import shutil

import pytest
from helpers import example

import resjax

pytestmark = pytest.mark.slow


def test_a_report_loads_nothing_and_fits_a_phone(tmp_path):
    playwright = pytest.importorskip("playwright.sync_api")
    if not (program := next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)):
        pytest.skip("there is no Chromium")
    resjax.simulate(example("mahanadi").replace(name="W" * 90), out=tmp_path / "river")
    resjax.monte_carlo(example("lampao"), "standard", sets=5, out=tmp_path / "sets")
    quiet = ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]
    with playwright.sync_playwright() as driver, driver.chromium.launch(executable_path=program, args=quiet) as browser:
        page, faults, requests = browser.new_page(), [], []
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda message: faults.append(message.text))
        page.on("request", lambda request: requests.append(request.url))
        reports = [path.as_uri() for path in tmp_path.glob("*/report.html")]
        for report in reports:
            for width in (1280, 390):
                page.set_viewport_size({"width": width, "height": 800})
                page.goto(report)
                assert page.evaluate("document.documentElement.scrollWidth") <= width
                assert page.evaluate("document.images.length > 2 && [...document.images].every(i => i.naturalWidth)")
    assert (faults, {url for url in requests if not url.startswith("data:")}) == ([], set(reports))
