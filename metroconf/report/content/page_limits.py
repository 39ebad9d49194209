"""Limits that keep the page of a large study to a size that can be mailed and opened."""

from dataclasses import dataclass

#: A chapter with more measurands gives each its result, its main picture and its degrees of equivalence.
MOST_IN_FULL = 12
MOST_CHAPTERS = 50
MOST_IN_OVERVIEW = 5000


@dataclass
class Allowance:
    """What is left of a limit. The item that crosses it is still shown."""

    left: int
    refused: int = 0

    def take(self, amount: int) -> bool:
        if self.left <= 0:
            self.refused += 1
            return False
        self.left -= amount
        return True


class PageLimits:
    def __init__(self) -> None:
        self.sections = Allowance(500)
        self.pictures = Allowance(300)
        self.picture_bytes = Allowance(6_000_000)
        # In cells. Each kind has its own, so that one cannot crowd out another.
        self.lab_tables = Allowance(40_000)
        self.score_tables = Allowance(150_000)
        self.detail_tables = Allowance(30_000)
        self.data_tables = Allowance(40_000)
