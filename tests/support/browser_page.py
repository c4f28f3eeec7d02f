"""Starting the real server, and using its page in Chromium. The browser benchmark uses it too."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

PATIENCE_MS = 90_000
_QUIET = [
    *("--disable-gpu", "--disable-quic", "--disable-background-networking"),
    *("--disable-component-update", "--disable-sync", "--no-first-run"),
]


def find_chromium():
    names = ("chromium", "chromium-browser", "google-chrome", "chrome")
    return os.environ.get("COVIDABM_CHROMIUM") or next(filter(None, map(shutil.which, names)), None)


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=_QUIET)
        try:
            yield browser
        finally:
            browser.close()


@contextmanager
def serving(*arguments, env=None):
    """Run Python with these arguments; yield the process and the address that it prints."""
    with tempfile.TemporaryFile("w+") as errors:
        process = subprocess.Popen(
            [sys.executable, *map(str, arguments)],
            stdout=subprocess.PIPE,
            stderr=errors,
            text=True,
            env=os.environ | (env or {}),
        )
        try:
            found = (re.search(r"http://127\.0\.0\.1:\d+", line) for line in process.stdout)
            if not (address := next(filter(None, found), None)):
                errors.seek(0)
                raise RuntimeError(f"The server did not start:\n{errors.read()}")
            yield process, address[0]
        finally:
            process.kill()
            process.wait()
            process.stdout.close()
            errors.seek(0)
            sys.stderr.write(errors.read())


class Tab:
    """One tab. A request for any other address is blocked, and kept in `blocked`."""

    def __init__(self, context, address, wait=True):
        self.page, self.blocked, self.errors = context.new_page(), [], []
        self.page.on("pageerror", lambda error: self.errors.append(str(error)))
        self.page.set_default_timeout(PATIENCE_MS)
        self.page.route(re.compile(f"^https?://(?!{re.escape(address[7:])}/)"), self._block)
        self.page.goto(address)
        if wait:
            self.wait_for_day(0)

    def _block(self, route):
        self.blocked.append(route.request.url)
        route.abort()

    def figure(self, name):
        text = self.page.text_content(f".cv-headline [data-figure={name}]")
        return int(re.sub(r"\D", "", text))

    def wait_for_day(self, day, or_later=False):
        self.page.wait_for_function(
            """([day, orLater]) => {
                const figure = document.querySelector('[data-figure=day]');
                const shown = Number(figure?.textContent.slice('Day '.length));
                return orLater ? shown >= day : shown === day;
            }""",
            arg=[day, or_later],
        )

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()

    def step(self):
        day = self.figure("day")
        self.press("Step")
        self.wait_for_day(day + 1)

    def reset(self):
        self.press("Reset")
        self.wait_for_day(0)

    def type(self, label, text, within=None):
        box = (within or self.page).get_by_label(label, exact=True)
        box.fill(text)
        box.press("Enter")

    def choose(self, label, option):
        self.page.get_by_label(label, exact=True).select_option(label=option)

    def open(self, panel):
        self.page.get_by_role("tab", name=panel).click()

    def scenario(self, name):
        self.page.click(".cv-scenario")
        self.page.click(f"[data-scenario='{name}']")

    def policy(self, title):
        switch = self.page.get_by_role("switch", name=title, exact=True)
        return self.page.locator(".cv-policy", has=switch)

    def switch(self, title):
        """Turn it the other way, and wait until the server has done so."""
        switch = self.page.get_by_role("switch", name=title, exact=True)
        was_on = switch.is_checked()
        switch.click()
        self.page.get_by_role("switch", name=title, exact=True, checked=not was_on).wait_for()

    def keep(self, name):
        self.press("Keep this plan")
        self.type("Name", name)
        return self.page.locator(f"[data-plan='{name}']")

    def curve(self, chart, name, length):
        """The values that a chart has drawn for one of its lines, once it has so many."""
        plot = self.page.locator(f"[data-chart={chart}] .cv-plot")
        plot.scroll_into_view_if_needed()
        return self.page.wait_for_function(
            """([plot, name, length]) =>
                plot.data?.find((line) => line.name === name && line.y.length === length)?.y""",
            arg=[plot.element_handle(), name, length],
        ).json_value()

    def upload(self, label, path):
        self.open("Files")
        self.page.get_by_label(label).set_input_files(path)

    def download(self, label, folder):
        self.open("Files")
        with self.page.expect_download() as started:
            self.page.locator(".cv-downloads").get_by_text(label).click()
        path = Path(folder) / started.value.suggested_filename
        started.value.save_as(path)
        return path
