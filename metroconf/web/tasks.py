"""What a worker does for the page. Each task turns a request into calls of the public API."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import metroconf
from metroconf.api.for_page import glance
from metroconf.web import analysis, catalogue, downloads, restoring
from metroconf.web.context import Context, Json
from metroconf.web.examples import FOLDER


def _output(context: Context, kind: str, held: bytes, format_: str | None) -> Json:
    kept = analysis.completed(context, held, with_names=(kind, format_) == ("archive", "named"))
    return downloads.output(context, kind, kept, format_)


_TASKS: dict[str, Callable[..., Json]] = {
    "catalogue": lambda context: catalogue.installed(),
    "analysis": analysis.analysis,
    "outcome": analysis.outcome,
    "restoration": restoring.restoration,
    "output": _output,
}


def warm_up() -> None:
    """So that the user's first analysis does not wait for the imports."""
    with suppress(Exception):
        glance(metroconf.run(FOLDER / "pcb28.csv"))
        catalogue.installed()


def answer(name: str, context: Context, arguments: Sequence[Any]) -> Json:
    try:
        return _TASKS[name](context, *arguments)
    except Exception as error:
        return {"error": context.text_of(error)}
