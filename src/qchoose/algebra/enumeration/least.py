"""The least members of a polynomial, also where its terms differ widely in size."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from qchoose.algebra.enumeration.passes import Enumeration
from qchoose.algebra.objectives.bounds import (
    centred,
    coefficient_sizes,
    common_unit,
    float_error,
    term_size,
)
from qchoose.algebra.objectives.polynomial import Polynomial
from qchoose.algebra.spaces.space import Bits, Space
from qchoose.common.checks import OVERFLOW

# Two values this close, relative to the terms that they add up, count as a tie.
TIE = 1e-12
MAX_DOUBTFUL, CHUNK = 2**20, 2**13


def least_members(
    polynomial: Polynomial, space: Space, count: int, on_better: Callable[[Bits], object] | None
) -> tuple[list[Bits], float]:
    """Return the ``count`` least members of a reduced space, and by how much one could be missed.

    The pass runs on the centred polynomial, whose largest terms may drown the smallest. If so, a
    second pass lists the members that are in doubt, and each is evaluated on its own terms. The
    second value is 0 unless those members are too many.
    """
    walked = replace(centred(polynomial, space), constant=0.0)
    if not all(np.isfinite(terms.coeffs).all() for terms in walked.terms()):
        raise ValueError(OVERFLOW)
    passes = Enumeration(walked, space)
    if count > 1:
        found = passes.least(count)
    else:
        best = passes.minimum(on_better=on_better)
        found = [] if best is None else [best[1]]
    if not found and space.limits is None:
        raise ValueError(OVERFLOW)
    lost = float_error(space, polynomial, walked)
    if not found or _is_negligible(lost, polynomial, found):
        return found, 0.0

    doubt = space.n * lost  # the running sums of a pass add to the error
    ceiling = walked.evaluate(np.array(found)).max() + doubt
    if (tail := passes.tail(ceiling, MAX_DOUBTFUL)) is None:
        return found, doubt
    rows = tail.below(ceiling)
    chunks = np.split(rows, range(CHUNK, len(rows), CHUNK))
    values = np.concatenate([polynomial.evaluate(chunk) for chunk in chunks])
    return list(rows[np.argsort(values, kind="stable")[:count]]), 0.0


def _is_negligible(error: float, polynomial: Polynomial, found: list[Bits]) -> bool:
    smallest = coefficient_sizes(polynomial).min(initial=np.inf)
    if error <= TIE * max(term_size(polynomial, found[0]), smallest):
        return True
    return polynomial.n * error < (common_unit(polynomial) or 0) / 2
