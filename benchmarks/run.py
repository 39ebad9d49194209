"""Measure every target: ``python benchmarks/run.py [NAME]...``. Prints Markdown; exits with 1 if one is missed."""

import importlib
import os
import sys
from pathlib import Path

os.environ.setdefault("OMP_NUM_THREADS", "1")


def target(ratio) -> str:
    limits = (("≤", ratio.at_most), ("≥", ratio.at_least))
    return ", ".join(f"{sign} {limit:g}" for sign, limit in limits if limit is not None)


def main(wanted: list[str]) -> int:
    files = sorted(Path(__file__).parent.glob("*.py"))
    names = [file.stem for file in files if "\ndef measure(" in file.read_text(encoding="utf-8")]
    if unknown := set(wanted) - set(names):
        print(f"No benchmark {', '.join(sorted(unknown))}. Choose from: {', '.join(names)}.", file=sys.stderr)
        return 2
    missed = False
    print("| Benchmark | Figure | Measured | Target | Note |\n|---|---|---|---|---|", flush=True)
    for name in wanted or names:
        for ratio in importlib.import_module(name).measure():
            value = "peer not installed" if ratio.value is None else f"{float(f'{ratio.value:.3g}'):g}"
            verdict = " **missed**" if ratio.missed else ""
            print(
                f"| {name} | {ratio.name} | {value}{verdict} | {target(ratio)} | {ratio.note} |", flush=True
            )
            missed |= ratio.missed
    return int(missed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
