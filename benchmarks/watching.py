"""A run that the page of `flexcell serve` watches, against the same run on the command line.

A year of `neighborhood` and four days of `town` run at full speed, in turns, with the page in
headless Chromium. Each time is the loop's, as the median of three. The page's longest wait is that
of its longest script, or of the slowest answer to a request each second.
"""

import json
import shutil
import subprocess
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter
from typing import Any

from playwright.sync_api import Page, sync_playwright

from benchmarks import SCENARIOS, measure
from benchmarks.comparison import Comparison, Side

ROUNDS = 3
CASES = {
    "A year of 20 homes on their feeder": ("neighborhood", {"duration": "365d"}),
    "Four days of 10,000 homes": ("town", {"duration": "4d"}),
}
_NOTICED_MS = 200
"""A page that answers within this time counts as responsive in the Core Web Vitals."""
_WATCH = """async (task) => {
    const {post} = await import("/static/api.js");
    const {id} = await post("jobs", task);
    location.hash = `#job?id=${id}`;
    return id;
}"""
_LONGEST_TASK = """() => {
    window.longestMs = 0;
    new PerformanceObserver((list) => {
        for (const {duration} of list.getEntries()) longestMs = Math.max(longestMs, duration);
    }).observe({type: "longtask"});
}"""


def compare() -> Iterator[Comparison]:
    with TemporaryDirectory() as folder, _page(Path(folder)) as page:
        for title, (example, keys) in CASES.items():
            shutil.copy(SCENARIOS / f"{example}.yaml", folder)
            alone, watched, waits = [], [], []
            for _ in range(ROUNDS):
                alone.append(measure.run(example, keys).loop("On the command line"))
                run_s, wait_ms = _watched(page, Path(folder), example, keys)
                watched.append(Side(f"{title}, watched", run_s))
                waits.append(Side("The page's longest wait in that run", wait_ms))
            yield Comparison(Side.typical(watched), Side.typical(alone), "s")
            yield Comparison(Side.typical(waits), Side("A wait that is noticed", _NOTICED_MS))


@contextmanager
def _page(folder: Path) -> Iterator[Page]:
    if not (chromium := shutil.which("chromium")):
        raise measure.MeasuringError("It needs a browser. Install Debian's chromium.")
    command = [sys.executable, "-m", "flexcell", "serve", str(folder), "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        assert server.stdout
        try:
            with sync_playwright() as playwright:
                page = playwright.chromium.launch(executable_path=chromium).new_page()
                page.set_default_timeout(600_000)
                page.goto(next(line for line in server.stdout if line.startswith("http")))
                yield page
        finally:
            server.terminate()


def _watched(
    page: Page, folder: Path, example: str, keys: Mapping[str, Any]
) -> tuple[float, float]:
    """The loop's time in s. And in ms, the longest that a script or the server held the page up."""
    job = page.evaluate(_WATCH, {"kind": "run", "file": f"{example}.yaml", "overrides": keys})
    page.locator(".trace").first.wait_for(state="attached")
    page.evaluate(_LONGEST_TASK)
    ask, longest_ms = "async (id) => (await import('/static/api.js')).get(`jobs/${id}`)", 0.0
    while True:
        asked_at = perf_counter()
        state = page.evaluate(ask, job)
        if state["done"] == state["total"] or state["errors"]:
            break
        longest_ms = max(longest_ms, 1000 * (perf_counter() - asked_at), page.evaluate("longestMs"))
        page.wait_for_timeout(1000)
    page.locator("iframe, .error").first.wait_for()
    if (state := page.evaluate(ask, job))["errors"]:
        raise measure.MeasuringError(state["errors"][0])
    page.evaluate("location.hash = ''")
    summary = json.loads((folder / state["result"] / "summary.json").read_text())
    return summary["timing"]["run_s"], longest_ms
