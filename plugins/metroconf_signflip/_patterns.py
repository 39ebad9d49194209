"""The sign patterns that a test compares the observed one with.

A pattern and its negative give the same statistic, and count as one. A candidate is accepted if at least
`needed` other patterns reach the observed statistic. Under symmetry all patterns are equally likely to be the
observed one, so the true value is rejected with a chance of at most needed / total. That also holds for
patterns drawn at random, in any order of the blocks that may depend on the data.

More than 1,000 labs are dealt at random into 1,000 blocks. The order of the rows never matters.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from metroconf.numerics import Array

Index = NDArray[np.intp]

#: More blocks than this are dealt at random into so many, which then flip together.
MOST_BLOCKS = 1000
_MOST_SIGNS = 2e7


class Refusal(ValueError):
    """Why there is no region."""


def _needed(level: float, total: int) -> int:
    return math.floor((1 - level) * total + 1e-9)


def least_blocks(level: float) -> int:
    """How many independent blocks it takes to reject anything."""
    return 1 + math.ceil(-math.log2(1 - level) - 1e-9)


def all_subsets(count: int) -> Array:
    """Shape (2^count, count), of 0 and 1, starting with the empty one."""
    return (np.arange(2**count)[:, None] >> np.arange(count) & 1).astype(float)


@dataclass(frozen=True)
class Patterns:
    blocks: int
    #: With the observed one.
    total: int
    needed: int
    is_complete: bool

    @classmethod
    def of(cls, blocks: int, level: float, most_complete: int, drawn: int) -> "Patterns":
        """All patterns of up to `most_complete` blocks, and else `drawn` of them, or more at a high level."""
        if blocks < least_blocks(level):
            raise Refusal(
                f"it needs {least_blocks(level)} independent results at this level, and there are {blocks}"
            )
        total = max(drawn, math.ceil(20 / (1 - level) - 1e-9))
        if is_complete := blocks <= most_complete or (blocks < 64 and 2 ** (blocks - 1) <= total):
            total = 2 ** (blocks - 1)
        if blocks > most_complete and total * blocks > _MOST_SIGNS:
            raise Refusal("so high a level needs too many sign patterns for this many results")
        return cls(blocks, total, _needed(level, total), is_complete)

    @property
    def level(self) -> float:
        """The level attained, where there are no ties."""
        return 1 - self.needed / self.total

    def flipped(self, rng: np.random.Generator) -> Array:
        """The patterns other than the observed one: 1 where a block is flipped. Shape (total - 1, blocks)."""
        if self.is_complete:
            return all_subsets(self.blocks)[1 : self.total]
        packed = rng.integers(256, size=(self.total - 1, -(-self.blocks // 8)), dtype=np.uint8)
        return np.unpackbits(packed, axis=1, count=self.blocks).astype(float)


def block_sums(values: Array, blocks: Index) -> Array:
    """Sums along the last axis, by block numbers that have no gaps."""
    sizes = np.bincount(blocks)
    return np.add.reduceat(values[..., np.argsort(blocks, kind="stable")], np.cumsum(sizes) - sizes, axis=-1)
