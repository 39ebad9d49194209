"""Rukhin's worst case on 200 random designs, against a search with twenty times the effort."""

import sys

from common import ROOT, Ratio

DESIGNS = 200


def measure() -> list[Ratio]:
    sys.path.insert(0, str(ROOT / "tests"))
    from rukhin.adversary import random_design, shortfall

    points = [shortfall(*random_design(seed), seed=seed) for seed in range(DESIGNS)]
    return [
        Ratio(
            "Rukhin: points of coverage below 95 % that a 20-fold search finds",
            float(max(points)),
            at_most=0.1,
            note=f"the most on {DESIGNS} designs; above 0.001 on {sum(value > 0.001 for value in points)}",
        )
    ]


if __name__ == "__main__":
    print(*measure(), sep="\n")
