"""The manual's example of Mesa's own page, in Chromium."""

import re
from pathlib import Path

import pytest
from browser_page import PATIENCE_MS, Tab, chromium, find_chromium, serving

from covidabm.viz.app.server import offline_assets

expect = pytest.importorskip("playwright.sync_api").expect
MANUAL = Path(__file__).parents[2] / "docs" / "mesa.md"
SERVER = """
import uvicorn
from covidabm.viz.app import server

listener = server.listen(0)
app = server._application(server.offline_assets())
print(f"http://127.0.0.1:{listener.getsockname()[1]}", flush=True)
uvicorn.Server(uvicorn.Config(app, log_level="warning")).run([listener])
"""


@pytest.mark.skipif(not find_chromium(), reason="Chromium is not on PATH")
def test_it_loads_steps_and_resets(tmp_path, capsys):
    if not offline_assets():
        pytest.skip("the page's scripts are missing: install the offline extra")
    blocks = re.findall(r"```python\n(.*?)```", MANUAL.read_text(encoding="utf-8"), re.S)
    (tmp_path / "stock.py").write_text(next(block for block in blocks if "SolaraViz" in block))
    where = {"SOLARA_APP": str(tmp_path / "stock.py"), "SOLARA_MODE": "production"}
    with serving("-c", SERVER, env=where) as (_, address), chromium() as browser:
        tab = Tab(browser.new_context(viewport={"width": 1500, "height": 800}), address, wait=False)
        drawings, pictures = [], tab.page.locator("img[src^='blob:']")
        for button, step in ((None, 0), ("Step", 1), ("Step", 2), ("Reset", 0)):
            if button:
                tab.press(button)
            expect(tab.page.get_by_text(re.compile(f"(Step|Time): {step}"))).to_be_visible(
                timeout=PATIENCE_MS
            )
            expect(pictures).to_have_count(2, timeout=PATIENCE_MS)
            if drawings:
                expect(pictures.last).not_to_have_attribute(
                    "src", drawings[-1], timeout=PATIENCE_MS
                )
            drawings.append(pictures.last.get_attribute("src"))
            tab.page.screenshot(path=tmp_path / f"{step}.png")
        assert "Error" not in tab.page.inner_text("body")
    assert "Traceback" not in capsys.readouterr().err
