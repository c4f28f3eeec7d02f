"""Measure the browser page in Chromium: simulated days a second, and memory over resets.

    python benchmarks/browser.py

It needs the `test` and `offline` extras, and Chromium on PATH or in COVIDABM_CHROMIUM. Exits
non-zero if the page plays under ten days a second with a dozen policies in force, or if resets
make the server grow.
"""

import argparse
import platform
import sys
import time
from pathlib import Path

import psutil

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))
from browser_page import Tab, chromium, find_chromium, serving

LEAST_DAYS_A_SECOND = 10
MOST_GROWTH_MB = 20
WARM_UP_RESETS = 3
POLICIES = (
    *("Lockdown", "School closure", "Case isolation", "Home quarantine", "Masks"),
    *("Contact tracing", "Hospital capacity", "Vaccination", "Elderly distancing"),
    *("Neighbourhood containment", "Soft ward containment", "Community distancing"),
)
# A day counts only if the browser had it on the page when it came to paint a frame.
COUNT_PAINTED_DAYS = """() => {
    window.paintedDays = new Set();
    const look = () => {
        paintedDays.add(document.querySelector('[data-figure=day]').textContent);
        requestAnimationFrame(look);
    };
    look();
}"""


def play(tab, speed, days):
    """Days a second from pressing play to seeing the last day, and how many were painted."""
    tab.choose("Speed", speed)
    for title in POLICIES:
        if not tab.policy(title).get_by_role("switch", name=title).is_checked():
            tab.switch(title)
        if (compliance := tab.policy(title).get_by_label("Compliance", exact=True)).count():
            compliance.fill("30%")  # So that there is an epidemic to simulate and draw.
            compliance.press("Enter")
    tab.page.evaluate("paintedDays.clear()")
    start = time.perf_counter()
    tab.press("▶")
    tab.wait_for_day(days)
    seconds = time.perf_counter() - start
    painted = tab.page.evaluate("paintedDays.delete('Day 0'), paintedDays.size")
    tab.reset()
    return days / seconds, painted


def megabytes_over_resets(tab, server, resets):
    """The server's resident memory, and the tab's live scripts' heap, before and after."""
    devtools = tab.page.context.new_cdp_session(tab.page)

    def after(count):
        for _ in range(count):
            for _ in range(3):
                tab.step()
            tab.reset()
        devtools.send("HeapProfiler.collectGarbage")
        return server.memory_info().rss / 1e6, devtools.send("Runtime.getHeapUsage")[
            "usedSize"
        ] / 1e6

    return after(WARM_UP_RESETS), after(resets)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--population", type=int, default=100_000)
    parser.add_argument("--days", type=int, default=120)
    parser.add_argument("--resets", type=int, default=20)
    options = parser.parse_args()
    if not find_chromium():
        sys.exit("Chromium was not found. Put it on PATH, or its path in COVIDABM_CHROMIUM.")
    command = ("-m", "covidabm", "serve", "bengaluru-subnetworks", "--scale", "city", "--port", 0)
    size = ("--population", options.population, "--days", options.days)
    with serving(*command, *size) as (process, address), chromium() as browser:
        print(
            f"{options.population:,} people, {options.days} days; Chromium {browser.version}, "
            f"Python {platform.python_version()}, {platform.machine()}, {psutil.cpu_count()} cores"
        )
        tab = Tab(browser.new_context(viewport={"width": 1366, "height": 768}), address)
        tab.page.evaluate(COUNT_PAINTED_DAYS)
        tab.press("More policies")
        rates = {}
        for speed in ("Normal", "Fast"):
            rates[speed], painted = play(tab, speed, options.days)
            print(f"{speed:<8}{rates[speed]:5.1f} days a second; {painted} days were painted")
        before, after = megabytes_over_resets(tab, psutil.Process(process.pid), options.resets)
    for name, first, last in zip(("Server", "Tab's heap"), before, after, strict=True):
        print(f"{name}: {first:.0f} MB, and {last:.0f} MB after {options.resets} resets")
    return rates["Normal"] < LEAST_DAYS_A_SECOND or after[0] - before[0] > MOST_GROWTH_MB


if __name__ == "__main__":
    sys.exit(main())
