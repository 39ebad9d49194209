"""Which elements and replicates a structure can use, and what is said of the others."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from metroconf.numerics import Array
from metroconf.plugin import NotApplicable, Notice
from metroconf_kubacek._cautions import listing
from metroconf_kubacek._linalg import is_definite
from metroconf_kubacek._model import Summary, checked_G, has_full_rank, is_constant
from metroconf_kubacek._options import KubacekOptions
from metroconf_kubacek._vector import Vector, chosen

# Left to choose, the method gives up no more than this share of the values for an exact region.
_MOST_LOST = 1 / 3


@dataclass(frozen=True)
class Selection:
    vector: Vector
    structure: Literal["unstructured", "diagonal", "components"]
    G: Array | None
    notices: list[Notice]
    #: The element that made S singular, where that is why the structure is diagonal.
    dependent: str | None = None


def select(whole: Vector, options: KubacekOptions) -> Selection:
    G = None if options.G is None else checked_G(options.G, len(whole.parameters))
    vector, notices = _with_variances(whole)
    vector, G = _estimable(vector, G, notices)
    if options.structure == "diagonal":
        return Selection(vector, "diagonal", G, notices)

    automatic = options.structure == "auto" and options.components is None
    block = _complete_block(vector, unstructured=options.components is None)
    if automatic and (block is None or block.Y.size < (1 - _MOST_LOST) * np.isfinite(vector.Y).sum()):
        return Selection(vector, "diagonal", G, notices)
    if block is None:
        complete = int(np.isfinite(vector.Y).all(axis=1).sum())
        needs = "at least two complete replicates" if options.components else "more replicates than elements"
        raise NotApplicable(
            f"This structure needs {needs}, and there are {complete} complete replicates of {len(vector.X)} "
            "elements. The diagonal structure needs only two values of each element."
        )
    if options.components is None and (dependent := _first_dependent(block)) is not None:
        cause = f"In every replicate, {dependent} is a linear function of other elements"
        if not automatic:
            raise NotApplicable(f"{cause}, so S is singular. Leave it out, or choose another structure.")
        message = (
            f"{cause}, so the covariance was taken as diagonal. If it was computed from them, leave it out."
        )
        notices.append(Notice(code="singular-covariance", message=message))
        return Selection(vector, "diagonal", G, notices, dependent)
    structure: Literal["components", "unstructured"] = "components" if options.components else "unstructured"
    return Selection(block, structure, G, [*notices, *_about_gaps(vector, block)])


def _with_variances(vector: Vector) -> tuple[Vector, list[Notice]]:
    single = np.isfinite(vector.Y).sum(axis=0) < 2
    constant = is_constant(vector.Y) & ~single
    if (single | constant).all():
        raise NotApplicable("The replicates do not differ, so they say nothing of the uncertainty.")
    causes = [
        ("single-replicate", single, "having only one replicate"),
        ("constant-element", constant, "having the same value in every replicate"),
    ]
    notices = [
        Notice(
            code=code, message=f"Left out, {cause} and so no variance: {listing(chosen(vector.labels, out))}."
        )
        for code, out, cause in causes
        if out.any()
    ]
    return vector.take(~single & ~constant), notices


def _estimable(vector: Vector, G: Array | None, notices: list[Notice]) -> tuple[Vector, Array | None]:
    """Without the parameters that belonged only to elements that were left out."""
    kept = np.asarray(vector.X.any(axis=0))
    if not has_full_rank(vector.X[:, kept]) or (G is not None and G[:, ~kept].any()):
        causes = " ".join(notice.message for notice in notices)
        raise NotApplicable(
            f"The elements that can be used do not determine the parameters. {causes}".strip()
        )
    vector = replace(vector, X=vector.X[:, kept], parameters=chosen(vector.parameters, kept))
    return vector, None if G is None else G[:, kept]


def _complete_block(vector: Vector, *, unstructured: bool) -> Vector | None:
    """The largest table without gaps, among those that give up the least measured elements first.

    Its size is judged from the gaps alone, not from the values, so the region keeps its level.
    """
    present = np.isfinite(vector.Y)
    counts = present.sum(axis=0)
    blocks = []
    for least in np.unique(counts):
        elements = counts >= least
        replicates = np.asarray(present[:, elements].all(axis=1))
        n, m = int(elements.sum()), int(replicates.sum())
        if m > (n if unstructured else 1):
            blocks.append((n * m, elements, replicates))
    for _, elements, replicates in sorted(blocks, key=lambda block: -block[0]):
        block = vector.take(elements, replicates)
        if has_full_rank(block.X) and not is_constant(block.Y).any():
            return block
    return None


def _first_dependent(block: Vector) -> str | None:
    S = Summary.of(block.Y, diagonal=False).spread
    if is_definite(S):
        return None
    return next(label for i, label in enumerate(block.labels, 1) if not is_definite(S[:i, :i]))


def _about_gaps(vector: Vector, block: Vector) -> list[Notice]:
    used = np.isin(vector.position, block.position)
    gaps = np.isnan(vector.Y)
    elements = [
        f"{vector.labels[i]} (only {(~gaps[:, i]).sum()} of {len(gaps)} replicates)"
        for i in np.flatnonzero(~used).tolist()
    ]
    replicates = [
        f"replicate {vector.replicates[j]} (lacks {vector.labels[int((gaps[j] & used).argmax())]})"
        for j in np.flatnonzero(gaps[:, used].any(axis=1)).tolist()
    ]
    if not elements and not replicates:
        return []
    message = f"Left out, since this structure needs complete replicates: {listing(elements + replicates)}."
    return [Notice(code="incomplete-replicates", message=message)]
