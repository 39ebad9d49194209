"""What a method exchanges with a coverage simulation."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from metroconf.numerics import Array


@dataclass(frozen=True)
class Ellipsoids:
    """One ellipsoid for each draw: `center` is (draws, r) and `shape` (draws, r, r). NaN marks a failure."""

    center: Array
    shape: Array


@dataclass(frozen=True)
class Boxes:
    """One box for each draw: `lower` and `upper` are (draws, r). NaN marks a failure."""

    lower: Array
    upper: Array


#: Takes responses of shape (draws, p), in the row order of `Problem.linear`, and a generator for any
#: resampling. The responses are read-only, and column-major so that sums over the p rows are fast.
#: If it also has a keyword ``u``, the scenario ``redrawn-u`` passes each draw's stated uncertainties there, in the
#: shape of the responses. Otherwise that scenario loops over the method's `run`.
#: Likewise with a keyword ``x``, where the covariate of a curve has a stated uncertainty: it gets each draw's
#: observed values of `Abscissa.x`.
Batch: TypeAlias = Callable[[Array, np.random.Generator], Ellipsoids | Boxes]


@dataclass(frozen=True)
class Conditions:
    """The scenario under which a method is asked to draw its own kind of data.

    Attributes
    ----------
    scenario : str
        Its name, such as ``stated``, ``equal`` or ``heavy-tails``.
    noise : callable
        ``noise(generator, shape)`` draws independent errors of mean 0 and variance 1.
    errors : callable or None
        ``errors(generator, draws)`` draws the errors that the scenario gives the rows of `Problem.linear`, shape
        (draws, p). None where the scenario is more than that, or does not suit the study.
    """

    scenario: str
    noise: Callable[[np.random.Generator, tuple[int, ...]], Array]
    errors: Callable[[np.random.Generator, int], Array] | None = None


@dataclass(frozen=True)
class Outcomes:
    """For each draw: whether the region held the truth, and its volume. A volume of NaN marks a failure."""

    covered: NDArray[np.bool_]
    volume: Array


@dataclass(frozen=True)
class Trial:
    """A simulated experiment: ``run(generator, draws)`` draws data sets and analyses each."""

    run: Callable[[np.random.Generator, int], Outcomes]
    scope: Mapping[str, str] = field(default_factory=dict)
