"""The one error that the mathematics raises on purpose."""


class Refusal(ValueError):
    """What was asked for is not valid, or cannot be computed. The message has no capital and no full stop."""
