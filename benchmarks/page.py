"""From a tick on the page to the new results on it, in Chromium, beside a cold start. Both are wall times."""

import shutil
import statistics
import subprocess
import time

from common import METROCONF, PCB, Ratio, process_usage
from playwright.sync_api import sync_playwright

TICKS = 7


def ticks(address: str, chromium: str) -> list[float]:
    times = []
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page()
        page.goto(address)
        page.set_input_files("#picker", PCB)
        for _ in range(TICKS):
            page.locator("body:not(.stale) #report").wait_for(timeout=120_000)
            start = time.perf_counter()
            page.evaluate("document.querySelector('#labs input').click()")
            page.wait_for_function("() => !document.body.classList.contains('stale')")
            times.append(time.perf_counter() - start)
    return times


def measure() -> list[Ratio]:
    name = "PCB 28, from a tick to the results (median) / a cold start"
    if (chromium := shutil.which("chromium")) is None:
        return [Ratio(name, None, at_most=0.5)]
    with subprocess.Popen([*METROCONF, "serve", "--no-browser"], stdout=subprocess.PIPE, text=True) as server:
        try:
            tick = statistics.median(ticks(server.stdout.readline().strip(), chromium))
        finally:
            server.terminate()
    cold = process_usage([*METROCONF, "run", PCB]).wall
    return [Ratio(name, tick / cold, at_most=0.5, note=f"{tick:.2f} s")]
