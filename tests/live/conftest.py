import shutil

import pytest
from playwright.sync_api import sync_playwright

from tests.live.viewer import Viewer


@pytest.fixture(scope="module")
def viewer(tmp_path_factory):
    """One tab, in which any error of a script, or any request, fails the tests."""
    if not shutil.which("chromium"):
        pytest.skip("needs a browser: there is no `chromium` on PATH")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1000, "height": 1000})
        opened = Viewer(page, tmp_path_factory.mktemp("pages"))
        yield opened
        browser.close()
    assert not opened.faults
