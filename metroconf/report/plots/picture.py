"""A picture that is drawn only when asked for, and whose failure costs nothing else."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure

from metroconf.report.plots.canvas import Plot, new_plot, own_style


class CannotDraw(Exception):
    """Its text says why."""


@contextmanager
def contained() -> Iterator[None]:
    """Records come from any plugin and any archive, so no kind of error can be ruled out."""
    try:
        with np.errstate(all="ignore"):
            yield
    except Exception as error:
        reason = str(error) if isinstance(error, ValueError) else f"{type(error).__name__}: {error}"
        raise CannotDraw(reason.rstrip(".") + ".") from error


@dataclass(frozen=True)
class Picture:
    #: For `plot` and for file names.
    name: str
    title: str
    #: Fills the figure, and returns the caption.
    draw: Callable[[Figure], str]
    #: False for one that repeats another; it is still written as a file.
    on_page: bool = True
    #: What the page says in place of a picture that would show nothing more, such as a flat line.
    instead: str = ""

    def render(self) -> tuple[Plot, str]:
        with contained(), own_style():
            figure = new_plot()
            return figure, self.draw(figure)
