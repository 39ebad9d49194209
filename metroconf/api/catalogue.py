"""What is installed."""

from metroconf.host.discovery import installed
from metroconf.host.kind import Kind
from metroconf.host.method import Method


def methods() -> dict[str, Method]:
    """The installed methods by name, in the order in which they run.

    Each has its `summary`, and its `options` as a pydantic model.

    Examples
    --------
    >>> metroconf.methods()["mean"].summary
    "The arithmetic mean, with Student's interval from the scatter"
    """
    return {name: entry.method for name, entry in installed().methods.items()}


def kinds() -> dict[str, Kind]:
    """The installed kinds of study by name. Each has its `title`, its `methods` and its further `inputs`.

    Examples
    --------
    >>> [own.name for own in metroconf.kinds()["round"].inputs]
    ['homogeneity', 'stability', 'history']
    """
    return dict(installed().kinds)
