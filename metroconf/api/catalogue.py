"""What is installed."""

from metroconf.host.discovery import installed
from metroconf.host.method import Method


def methods() -> dict[str, Method]:
    """The installed methods by name, in the order of ``metroconf methods``.

    Each has its `summary`, and its `options` as a pydantic model.

    Examples
    --------
    >>> metroconf.methods()["mean"].summary
    "The arithmetic mean, with Student's interval from the scatter"
    """
    return {name: entry.method for name, entry in installed().methods.items()}
