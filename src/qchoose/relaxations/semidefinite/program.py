"""The semidefinite program of one node, and ADMM on it.

With the signs s = 2x − 1 and y = (ANCHOR, s), the loss is yᵀ·cost·y. The matrix yyᵀ is relaxed to
any that is positive semidefinite, has its diagonal, meets the cuts and the limits, and lies on the
face that the blocks' weights define. The dual bound holds at any multipliers, so at any iterate.
"""

from typing import NamedTuple

import numpy as np

from qchoose.algebra.objectives.polynomial import Polynomial
from qchoose.algebra.spaces.space import Floats, Indices, Space
from qchoose.relaxations.convexity import on_face
from qchoose.relaxations.semidefinite.cuts import ANCHOR, Cuts, fit_rows, project, violated

OVERRELAXATION, PASSES = 1.6, 2
# A round adds so many cuts for each item, of those that are missed by this much.
NEW_CUTS, LEAST_EXCESS = 20, 0.02
# Limits of more weights than this are left out.
MAX_ROW_CELLS = 200_000


class Iterate(NamedTuple):
    """ADMM's semidefinite matrix and its scaled dual, and the cuts with their multipliers."""

    primal: Floats
    dual: Floats
    cuts: Cuts
    multipliers: Floats
    step: float

    def on(self, kept: Indices) -> "Iterate":
        """The same on some of the rows, in rising order, to start a later node from."""
        places = np.full(len(self.primal), -1, dtype=np.int16)
        places[kept] = np.arange(len(kept))
        cuts = np.column_stack([places[self.cuts[:, :3]], self.cuts[:, 3]])
        is_kept, block = (cuts >= 0).all(axis=1) & (self.multipliers > 0), np.ix_(kept, kept)
        return Iterate(
            self.primal[block],
            self.dual[block],
            cuts[is_kept],
            self.multipliers[is_kept],
            self.step,
        )

    def with_new_cuts(self) -> "Iterate":
        """And without those that are slack."""
        size, is_active = len(self.primal), self.multipliers > 0
        new, excesses = violated(self.primal, LEAST_EXCESS)
        if len(new) > NEW_CUTS * size:
            new = new[np.sort(np.argpartition(-excesses, NEW_CUTS * size)[: NEW_CUTS * size])]
        old, radix = self.cuts[is_active], np.array([4 * size**2, 4 * size, 4, 1])
        new = new[~np.isin(new @ radix, old @ radix)]
        multipliers = np.append(self.multipliers[is_active], np.zeros(len(new)))
        return self._replace(cuts=np.vstack([old, new]), multipliers=multipliers)


class Dual(NamedTuple):
    """On every member, the loss is at least ``bound`` + yᵀ·vectors·diag(values)·vectorsᵀ·y."""

    bound: float
    values: Floats
    vectors: Floats


class Program:
    def __init__(self, loss: Polynomial, space: Space) -> None:
        """Both are reduced."""
        self.diagonal = np.append(ANCHOR**2, np.ones(space.n))
        sums = loss.pairs.sum(axis=1)
        self._constant = loss.constant + loss.linear.sum() / 2 + sums.sum() / 8
        self._cost = np.pad(loss.pairs / 8, (1, 0))
        self._cost[0, 1:] = self._cost[1:, 0] = (2 * loss.linear + sums) / (8 * ANCHOR)
        self._size = abs(loss.constant) + abs(loss.linear).sum() + abs(loss.pairs).sum()
        normals = [
            np.append((len(items) - 2 * k) / ANCHOR, space.block_of == number)
            for number, (items, k) in enumerate(space.blocks)
            if k is not None
        ]
        self._normals = np.linalg.qr(np.reshape(normals, (-1, space.n + 1)).T)[0]
        self._cost = on_face(self._cost, self._normals)
        self._rows, self._ends = _half_spaces(space)
        self._row_multipliers = np.zeros(len(self._ends))

    @property
    def row_cells(self) -> int:
        return self._rows.size

    def start(self) -> Iterate:
        unit = float(abs(self._cost).max()) or 1.0
        cost = self._cost / unit
        pairs = cost[1:, 1:] - np.diag(cost.diagonal()[1:])
        size = unit * float(max(np.linalg.norm(pairs), 0.1 * np.linalg.norm(cost), 0.1))
        no_cuts, primal = np.zeros((0, 4), dtype=np.int16), np.diag(self.diagonal)
        return Iterate(primal, 0 * primal, no_cuts, np.zeros(0), size / len(primal))

    def advance(self, iterate: Iterate, steps: int) -> Iterate:
        primal, dual, cuts, multipliers, step = iterate
        cost, multipliers = self._cost / step, multipliers.copy()
        for _ in range(steps):
            nearest = self._nearest(primal - dual - cost, cuts, multipliers)
            mixed = OVERRELAXATION * nearest + (1 - OVERRELAXATION) * primal + dual
            values, vectors = np.linalg.eigh(on_face(mixed, self._normals))
            roots = vectors[:, values > 0] * np.sqrt(values[values > 0])
            primal = roots @ roots.T
            dual = mixed - primal
        return Iterate(primal, dual, cuts, multipliers, step)

    def dual(self, iterate: Iterate) -> Dual:
        _, dual, cuts, multipliers, step = iterate
        slack = self._cost / step
        project(slack, cuts, -multipliers, False)
        slack[0, 1:] -= self._row_multipliers @ self._rows
        # The diagonal of yyᵀ is known, so any may take the place of the cost's.
        level = (slack.diagonal() + dual.diagonal()) @ self.diagonal
        level += 2 * (self._row_multipliers @ self._ends - multipliers.sum())
        slack = _symmetric(slack, -dual.diagonal())
        values, vectors = np.linalg.eigh(on_face(slack, self._normals))
        level += self.diagonal.sum() * values[0]
        sizes = abs(slack).sum() + multipliers.sum() + self._row_multipliers @ abs(self._ends)
        rounding = 1e-13 * (self._size + step * len(slack) * sizes)
        vectors -= self._normals @ (self._normals.T @ vectors)
        return Dual(self._constant + step * level - rounding, step * (values - values[0]), vectors)

    def _nearest(self, matrix: Floats, cuts: Cuts, multipliers: Floats) -> Floats:
        """A matrix near the nearest that has the diagonal, and meets the cuts and the limits."""
        project(matrix, cuts, multipliers, False)
        matrix[0, 1:] += self._row_multipliers @ self._rows
        for _ in range(PASSES):
            project(matrix, cuts, multipliers, True)
            fit_rows(matrix[0, 1:], self._rows, self._ends, self._row_multipliers)
        return _symmetric(matrix, self.diagonal)


def _symmetric(upper: Floats, diagonal: Floats) -> Floats:
    matrix = np.triu(upper, 1)
    matrix += matrix.T
    np.fill_diagonal(matrix, diagonal)
    return matrix


def _half_spaces(space: Space) -> tuple[Floats, Floats]:
    """The space's rows as rows·(ANCHOR·s) ≥ ends, each of length 1."""
    if space.rows is None or space.rows.weights.size > MAX_ROW_CELLS:
        return np.zeros((0, space.n)), np.zeros(0)
    limits = space.rows.normalised()
    rows, ends = np.vstack([limits.weights, -limits.weights]), np.append(limits.low, -limits.high)
    binds = (ends > np.minimum(rows, 0).sum(axis=1)) & rows.any(axis=1)
    rows, ends = rows[binds], ends[binds]
    lengths = np.linalg.norm(rows, axis=1)
    return rows / lengths[:, None], ANCHOR * (2 * ends - rows.sum(axis=1)) / lengths
