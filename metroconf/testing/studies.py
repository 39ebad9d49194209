"""The kit's simulated studies, one for each kind of data, and the changes that must not matter."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations

import numpy as np
import pandas as pd

from metroconf.numerics import Array

_LABS = np.array(list("ABCDEFGHIJKL"), dtype=object)
_LABEL_COLUMNS = ("lab", "replicate")


@dataclass(frozen=True, eq=False)
class Study:
    """Studies are equal if all but their names are, so that work on one need not be done again."""

    name: str
    frame: pd.DataFrame
    model: str | None = None
    responses: tuple[str, ...] = ()
    sigma: float = 1.0
    #: New labels for old, if they were changed.
    labels: dict[str, str] = field(default_factory=dict)
    #: Rows of lab, other and r.
    correlation: pd.DataFrame | None = None

    @cached_property
    def _content(self) -> str:
        frames = [frame for frame in (self.frame, self.correlation) if frame is not None]
        cells = [(name, column.dtype, column.tolist()) for frame in frames for name, column in frame.items()]
        return repr((cells, self.model, self.responses, self.sigma, self.labels))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Study) and self._content == other._content

    def __hash__(self) -> int:
        return hash(self._content)

    def _changed(self, change: str, **columns: object) -> "Study":
        return replace(self, name=f"{self.name}, {change}", frame=self.frame.assign(**columns))  # type: ignore[arg-type]

    @property
    def _values(self) -> list[str]:
        return list(self.responses or ["value"])

    def scaled(self, factor: float) -> "Study":
        columns = {name: factor * self.frame[name] for name in [*self._values, "u"] if name in self.frame}
        return replace(self._changed(f"times {factor:g}", **columns), sigma=factor * self.sigma)

    def shifted(self, offset: float) -> "Study":
        return self._changed(f"plus {offset:g}", **{name: self.frame[name] + offset for name in self._values})

    def shuffled(self) -> "Study":
        order = np.random.default_rng(1).permutation(len(self.frame))
        return replace(
            self, name=f"{self.name}, shuffled", frame=self.frame.iloc[order].reset_index(drop=True)
        )

    def relabelled(self) -> "Study":
        """The new labels sort the other way round, and some look like numbers."""
        present = [name for name in _LABEL_COLUMNS if name in self.frame]
        old = sorted({label for name in present for label in self.frame[name]})
        labels = {label: f"{900 - i:04d}" if i % 2 else f"{900 - i:04d} é" for i, label in enumerate(old)}
        changed = self._changed("relabelled", **{name: self.frame[name].map(labels) for name in present})
        return replace(changed, labels=labels)

    def without(self, lab: str) -> "Study":
        return self._changed(f"lab {lab} excluded", include=self.frame["lab"] != lab)

    def degenerate(self) -> Iterator["Study"]:
        frame = self.frame
        yield self._changed("all values equal", **dict.fromkeys(self._values, 5.0))
        yield replace(self, name=f"{self.name}, first rows only", frame=frame.iloc[: 3 if self.model else 2])
        if "lab" in frame and frame["lab"].duplicated().any():
            yield replace(self, name=f"{self.name}, two labs", frame=frame[frame["lab"].isin(["A", "B"])])
            constant = {name: frame[name].mask(frame["lab"] == "B", 5.0) for name in self._values}
            yield self._changed("one lab without spread", **constant)
        if "u" in frame:
            yield self._changed("one u of 1e-9", u=frame["u"].mask(frame.index == 0, 1e-9))
        if "x" in frame:
            yield self._changed("a row of leverage 1", x=(frame.index == 0).astype(float))
        yield self._changed(
            "a missing value", **{self._values[0]: frame[self._values[0]].mask(frame.index == 1)}
        )


def _crossed(outer: int, inner: int) -> tuple[np.ndarray, np.ndarray]:
    return np.repeat(np.arange(outer), inner), np.tile(np.arange(inner), outer)


def _numbered(codes: np.ndarray) -> list[str]:
    return [f"r{code + 1:02d}" for code in codes]


def _with_errors(rng: np.random.Generator, mean: Array | float, u: Array) -> dict[str, Array]:
    return {"value": mean + 1.5 * u * rng.standard_normal(len(u)), "u": u}


def studies(ordered: bool) -> list[Study]:
    """Simplest first; for a method to which order matters, the long sequence comes before all."""
    rng = np.random.default_rng(2009)
    found = []

    u = np.array([1.1, 0.7, 0.9, 0.4, 0.55, 1.6, 0.8])
    found.append(Study("a common mean", pd.DataFrame({"lab": _LABS[:7], **_with_errors(rng, 30.0, u)})))

    x, u = np.linspace(1, 10, 12) ** 1.2, rng.uniform(0.6, 1.6, 12)
    found.append(Study("a line", pd.DataFrame({"x": x, **_with_errors(rng, 2 + 0.5 * x, u)}), "value ~ x"))

    lab, replicate = _crossed(8, 4)
    value = 30 + rng.standard_normal(8)[lab] + rng.standard_normal(32)
    frame = pd.DataFrame({"lab": _LABS[lab], "replicate": _numbered(replicate), "value": value})
    found.append(Study("labs with replicates", frame))

    lab, point = _crossed(8, 5)
    x = point + rng.uniform(0, 0.8, 40)
    frame = pd.DataFrame({"lab": _LABS[lab], "x": x, "value": 2 + 0.5 * x + rng.standard_normal(40)})
    found.append(Study("a line in each lab", frame, "value ~ x"))

    replicate, point = _crossed(12, 4)
    value = 2 + 0.5 * point + 0.7 * rng.standard_normal(12)[replicate] + rng.standard_normal(48)
    frame = pd.DataFrame({"replicate": _numbered(replicate), "x": point.astype(float), "value": value})
    found.append(Study("a replicated vector", frame, "value ~ x"))

    lab, replicate = _crossed(3, 12)
    values = 30 + rng.standard_normal((36, 3)) @ np.array([[1.5, 0.5, 0.2], [0, 1, 0.3], [0, 0, 0.6]])
    frame = pd.DataFrame(values, columns=["a", "b", "c"]).assign(
        lab=_LABS[lab], replicate=_numbered(replicate)
    )
    found.append(Study("three responses", frame, responses=("a", "b", "c")))

    sequence = Study("a sequence", pd.DataFrame({"value": 30 + rng.standard_normal(200)}))
    return [sequence, *found] if ordered else [*found, sequence]


def correlated_studies() -> Iterator[tuple[Study, Study]]:
    """Each with and without its correlation, which is strong enough to ruin a method that ignores it."""
    rng = np.random.default_rng(1988)
    blocks = ("ABCDE", "FG")
    pairs = pd.DataFrame([(a, b, 0.9) for block in blocks for a, b in combinations(block, 2)])
    pairs.columns = pd.Index(["lab", "other", "r"])
    u = np.concatenate([rng.uniform(0.4, 0.5, 7), rng.uniform(0.8, 1.2, 5)])
    mean = Study("a common mean", pd.DataFrame({"lab": _LABS, **_with_errors(rng, 30.0, u)}))
    yield replace(mean, name="correlated labs", correlation=pairs), mean

    lab, point = _crossed(8, 5)
    x, u = point + rng.uniform(0, 0.8, 40), rng.uniform(0.9, 1.1, 8)[lab]
    frame = pd.DataFrame({"lab": _LABS[lab], "x": x, **_with_errors(rng, 2 + 0.5 * x, u)})
    line = Study("a line in each lab", frame, "value ~ x")
    yield line._changed("with u_shared", u_shared=0.95 * u), line

    # So many replicates that a mean which takes them as independent covers less than half of the time.
    lab, replicate = _crossed(8, 12)
    u = rng.uniform(0.9, 1.1, 8)[lab]
    columns = {"lab": _LABS[lab], "replicate": _numbered(replicate), **_with_errors(rng, 30.0, u)}
    replicated = Study("labs with replicates", pd.DataFrame(columns))
    yield replicated._changed("with u_shared", u_shared=0.95 * u), replicated
