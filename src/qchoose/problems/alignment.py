"""Labelled inputs meet by label, whatever their order."""

import math
import warnings
import weakref
from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array, issparse

from qchoose.algebra.spaces.space import Floats, Indices
from qchoose.common.checks import OVERFLOW, as_finite_array, is_traced
from qchoose.common.text import listing
from qchoose.problems.labels import (
    MAX_ITEMS,
    Labels,
    as_labels,
    check_item_count,
    check_structured_size,
    own_labels,
)

# A sparse matrix of up to this many items, or with this share of its entries, is made dense.
MAX_SMALL_ITEMS, SPARSE_SHARE = 1000, 0.2

# The labels of a market's arrays, by each array's id. An ndarray takes no attribute, and a
# subclass would print otherwise and hand its labels on to slices.
_KNOWN_ORDERS: dict[int, Labels] = {}


class Factors(NamedTuple):
    """Σ = loadings·loadingsᵀ + diag(specific)."""

    loadings: Any
    specific: Any

    def between(self, rows: Indices, columns: Indices) -> Floats:
        """A block of Σ."""
        block: Floats = self.loadings[rows] @ self.loadings[columns].T
        _, down, across = np.intersect1d(rows, columns, return_indices=True)
        block[down, across] += self.specific[rows[down]]
        return block


def with_known_order(array: Any, labels: Iterable[Hashable] | None) -> Any:
    """Return a view of the array that :func:`in_one_order` pairs by these labels."""
    if labels is None or type(array) is not np.ndarray:
        return array
    view = array.view()
    _KNOWN_ORDERS[id(view)] = tuple(labels)
    weakref.finalize(view, _KNOWN_ORDERS.pop, id(view), None)
    return view


def label_order(own: Labels, wanted: Labels) -> list[int]:
    """The position in ``own`` of each wanted label. Other names take over the positions."""
    as_labels(wanted, len(own))
    for spelling in (lambda label: label, str):  # a file's labels are text, even where numbers
        place = {spelling(label): position for position, label in enumerate(own)}
        order = [place.get(spelling(label), -1) for label in wanted]
        if sorted(order) == list(range(len(own))):
            return order
    if moved := [wanted[new] for new, old in enumerate(order) if old not in (-1, new)]:
        warnings.warn(
            f"labels puts {moved[0]!r} in another place than the data does. It is no reordering of "
            "the data's labels, so it renames the items by position.",
            stacklevel=2,
        )
    return list(range(len(own)))


def in_one_order(
    labels: Iterable[Hashable] | None, **inputs: Any
) -> tuple[Labels | None, list[Any]]:
    """The labels, and each pandas input as an array in their order. Others stay as they are.

    Without ``labels``, the first labelled input gives them. ``sigma`` has items on both axes. A
    market's array counts as labelled where the same labels are given with another input.
    """
    axes = {role: ("columns", "index") if role == "sigma" else ("index",) for role in inputs}
    found = (own_labels(inputs[role], axis) for role in inputs for axis in axes[role])
    order = next(filter(None, found), None)
    labels = None if labels is None else as_labels(labels)
    if names := order or labels:
        inputs = {role: _labelled(own, names) for role, own in inputs.items()}
        role, first = next(iter(inputs.items()))
        order = own_labels(first, axes[role][0]) or order
    if labels is not None:
        order = order and tuple(order[i] for i in label_order(order, labels))
    arrays = [_reordered(inputs[role], role, axes[role], order) for role in inputs]
    return order if labels is None else labels, arrays


def _paired(labels: Iterable[Hashable] | None, **inputs: Any) -> tuple[Labels | None, list[Any]]:
    """As :func:`in_one_order`, with a warning if the order of the first input is only assumed."""
    names, arrays = in_one_order(labels, **inputs)
    role, matrix = next(iter(inputs.items()))
    is_named = labels is None and names is not None and names != tuple(range(len(names)))
    if is_named and not hasattr(_labelled(matrix, names or ()), "reindex"):
        warnings.warn(
            f"{role} has no labels, so its rows are taken to be in the order of the labelled "
            f"input: {listing(list(map(repr, names or ())), 3)}. Give its order with labels=.",
            stacklevel=4,
        )
    return names, arrays


def _labelled(array: Any, names: Labels) -> Any:
    """Return a market's array as a pandas object, if its labels are ``names`` in any order."""
    own = _KNOWN_ORDERS.get(id(array), ())
    if not own or set(own) != set(names) or set(array.shape) != {len(own)}:
        return array
    import pandas as pd  # only now, since it is slow to import

    index = pd.Index(own, dtype=object, tupleize_cols=False)
    return (
        pd.Series(array, index)
        if array.ndim == 1
        else pd.DataFrame(array, index, index, copy=False)
    )


def _reordered(table: Any, role: str, axes: tuple[str, ...], order: Labels | None) -> Any:
    if not hasattr(table, "reindex"):
        return table
    array, names = np.asarray(table), [own_labels(table, axis, order) for axis in axes]
    for axis, own in zip(axes, names, strict=True):
        # A square table with labels on one side has the same order on the other.
        own = own or next(filter(None, names), None)
        dimension = 1 if axis == "columns" else 0
        if own is None or order is None or array.shape[dimension : dimension + 1] != (len(own),):
            continue
        if odd := set(own) ^ set(order):
            raise ValueError(
                f"The labels of {role} do not match the others: {sorted(map(str, odd))[:5]} are on "
                "one side only. Give every input the same labels."
            )
        if own != order:
            array = array.take(label_order(own, order), axis=dimension)
    return array


def aligned(
    sigma: ArrayLike, mu: ArrayLike, labels: Iterable[Hashable] | None
) -> tuple[Floats, Floats, Labels | None]:
    """Σ and μ, checked and in one order."""
    if is_traced(sigma) or is_traced(mu):
        raise ValueError(
            "A problem holds constants, and sigma or mu is traced. State it with constants, and "
            "train the difference by encode(problem).cost(linear, quadratic) and cost_layer."
        )
    check_item_count(max(getattr(sigma, "shape", ()), default=0))
    labels, (sigma, mu) = _paired(labels, sigma=sigma, mu=mu)
    matrix, vector = as_finite_array(sigma, "sigma"), as_finite_array(mu, "mu")
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.size:
        raise ValueError(f"sigma must be a square n × n matrix, but has shape {matrix.shape}.")
    return matrix, vector, _matching(len(matrix), vector, labels)


def is_worth_keeping_sparse(sigma: Any) -> bool:
    if not issparse(sigma) or sigma.ndim != 2 or sigma.shape[0] != sigma.shape[1]:
        return False
    n = sigma.shape[0]
    return bool(n > MAX_ITEMS or (n > MAX_SMALL_ITEMS and sigma.nnz < SPARSE_SHARE * n**2))


def aligned_sparse(
    sigma: Any, mu: ArrayLike, labels: Iterable[Hashable] | None
) -> tuple[csr_array, Floats, Labels | None]:
    """The same for a square SciPy sparse matrix, which stays one."""
    check_structured_size(sigma.shape[0], sigma.nnz, "nonzero entries")
    labels, (_, mu) = _paired(labels, sigma=sigma, mu=mu)
    entries, vector = sigma.tocoo(), as_finite_array(mu, "mu")
    if entries.dtype.kind in "fc" and not (is_finite := np.isfinite(entries.data)).all():
        place = is_finite.argmin()
        raise ValueError(
            f"sigma[{entries.row[place]}, {entries.col[place]}] is {entries.data[place]}. Remove "
            "or fill that entry."
        )
    values = as_finite_array(entries.data, "sigma")
    matrix = csr_array((values, (entries.row, entries.col)), shape=sigma.shape)
    return matrix, vector, _matching(sigma.shape[0], vector, labels)


def aligned_factors(
    factors: Factors, mu: ArrayLike, labels: Iterable[Hashable] | None
) -> tuple[Factors, Floats, Labels | None]:
    """The same for a factor model."""
    n = len(np.atleast_1d(np.asarray(mu)))
    check_structured_size(n, math.prod(getattr(factors.loadings, "shape", ())), "loadings")
    given = {"loadings": factors.loadings, "specific": factors.specific, "mu": mu}
    labels, arrays = _paired(labels, **given)
    loadings, specific, vector = map(as_finite_array, arrays, given)
    if not n or {loadings.shape[:-1], specific.shape, vector.shape} != {(n,)}:
        raise ValueError(
            f"loadings has shape {loadings.shape}, specific {specific.shape} and mu "
            f"{vector.shape}. They must be (n, factors), (n,) and (n,)."
        )
    check_structured_size(n, loadings.size, "loadings")
    with np.errstate(over="ignore"):
        if not np.isfinite((loadings**2).sum(axis=1) + specific).all():
            raise ValueError(OVERFLOW)
    return Factors(loadings, specific), vector, _matching(n, vector, labels)


def _matching(n: int, mu: Floats, labels: Labels | None) -> Labels | None:
    if mu.shape != (n,):
        raise ValueError(f"mu must have shape ({n},) to match sigma, but has shape {mu.shape}.")
    return None if labels is None else as_labels(labels, n)
