"""From leaving a lab out on the page to the new numbers on it, in Chromium, beside a cold start. All are wall times.

The picture follows the numbers. It is waited for before the next change, and its time is in the note.
"""

import shutil
import statistics
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
from common import METROCONF, PCB, Ratio, process_usage
from playwright.sync_api import Browser, sync_playwright

CHANGES = 7
PARTICIPANTS, MEASURANDS = 200, 50
TARGETS = {"PCB 28": 0.25, f"A round of {PARTICIPANTS} by {MEASURANDS}": 2}

# Timed in the page, from the click to the frame after the one that has the results.
CHANGE = """async () => {
    const frame = () => new Promise(requestAnimationFrame);
    const until = async (selector) => {
        while (!document.querySelector(selector)) await frame();
        await frame();
        return (performance.now() - start) / 1000;
    };
    const start = performance.now();
    document.querySelector("#labs button").click();
    return [await until("body:not(.stale)"), await until("body:not(.stale) #results svg")];
}"""


def simulated_round(path: Path) -> Path:
    values = np.random.default_rng(0).normal(100, 5, (MEASURANDS, PARTICIPANTS))
    rows = (f"P{lab:03d},analyte {name},{value:.2f}" for (name, lab), value in np.ndenumerate(values))
    path.write_text("\n".join(["lab,measurand,value", *rows]))
    return path


def changes(browser: Browser, address: str, kind: str, data: Path) -> list[float]:
    """The medians for the numbers and for the picture. The first lab is left out and taken back in turn."""
    page = browser.new_page(viewport={"width": 1280, "height": 720})
    page.set_default_timeout(120_000)
    page.goto(address)
    page.get_by_role("radio", name=kind).check()
    page.set_input_files("#picker", data)
    page.locator("body:not(.stale) #results svg").wait_for()
    page.get_by_label("Lab to leave out").select_option(index=1)
    time.sleep(2)  # until both workers have started
    times = [page.evaluate(CHANGE) for _ in range(CHANGES)]
    page.close()
    return [statistics.median(own) for own in zip(*times, strict=True)]


def measure() -> list[Ratio]:
    names = {
        f"{study}, from a change to the results (median) / a cold start": most
        for study, most in TARGETS.items()
    }
    if (chromium := shutil.which("chromium")) is None:
        return [Ratio(name, None, at_most=most) for name, most in names.items()]
    with (
        tempfile.TemporaryDirectory() as folder,
        sync_playwright() as playwright,
        subprocess.Popen([*METROCONF, "serve", "--no-browser"], stdout=subprocess.PIPE, text=True) as server,
    ):
        try:
            address, browser = (
                server.stdout.readline().strip(),
                playwright.chromium.launch(executable_path=chromium),
            )
            studies = {
                "Key comparison": PCB,
                "Proficiency round": simulated_round(Path(folder) / "round.csv"),
            }
            times = [changes(browser, address, kind, data) for kind, data in studies.items()]
        finally:
            server.terminate()
    cold = process_usage([*METROCONF, "run", PCB]).wall
    return [
        Ratio(name, numbers / cold, at_most=most, note=f"{numbers:.2f} s; with the picture {picture:.2f} s")
        for (name, most), (numbers, picture) in zip(names.items(), times, strict=True)
    ]
