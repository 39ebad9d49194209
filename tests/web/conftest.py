"""One server for all tests of the page, with a third party's method and the manual's own kind."""

import re
import sys
import textwrap
from pathlib import Path

import pytest

from browser_tab import Tab
from local_server import serving

GUEST = """
    import os, time
    from typing import Literal
    from pydantic import Field
    from metroconf.plugin import Box, Method, Options, Result, hookimpl

    class Manner(Options):
        manner: Literal["well", "raises", "crashes", "hangs"] = Field("well", description="How <b>it</b> ends.")
        reach: list[float] = [1.0]

    def run(problem, options):
        while options.manner == "hangs":
            problem.progress("Thinking", 1, 4)
            time.sleep(0.05)
        if options.manner == "crashes":
            os._exit(1)
        y = problem.linear.y / (options.manner != "raises" or None)
        region = Box([y.min()], [y.max() + sum(options.reach)])
        return Result(guarantee="approximate", estimate=[y.max()], region=region)

    @hookimpl
    def metroconf_methods():
        return [Method(name="guest", summary="A third party's", run=run, options=Manner)]
"""


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("served")
    manual = (Path(__file__).parents[2] / "docs" / "how-to" / "kinds.md").read_text("utf-8")
    modules = {"guest": textwrap.dedent(GUEST), "trueness": re.search(r"(?s)```python\n(.*?)```", manual)[1]}
    for name, source in modules.items():
        (info := folder / "site" / f"{name}-1.dist-info").mkdir(parents=True)
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1\n")
        (info / "entry_points.txt").write_text(f"[metroconf]\n{name} = {name}\n")
        (info.parent / f"{name}.py").write_text(source, "utf-8")
    with serving([sys.executable, "-m", "metroconf"], folder, PYTHONPATH=str(folder / "site")) as running:
        yield running
    assert list(running.temporary.iterdir()) == []


@pytest.fixture(scope="session")
def context(browser, server):
    context = browser.new_context(viewport={"width": 1280, "height": 720})
    context.set_default_timeout(40_000)
    context.faults = []
    origin = f"http://{server.parts.netloc}/"
    context.on(
        "request",
        lambda own: own.url.removeprefix("blob:").startswith(origin) or context.faults.append(own.url),
    )
    context.on("weberror", lambda error: context.faults.append(error.error))
    yield context
    context.close()


@pytest.fixture
def open_tab(context, server, tmp_path):
    def opened(kind=None, pictures=False):
        tab = Tab(context.new_page(), tmp_path, pictures)
        tab.page.goto(server.address)
        tab.page.get_by_role("radio", name=kind or "Key comparison").check()
        return tab

    yield opened
    for page in context.pages:
        page.close()
    faults, context.faults[:] = list(context.faults), []
    assert faults == []
