"""Small convex quadratic programs, by DAQP. The bounds and the weights of a choice all use it.

Two active-set methods of our own do what DAQP cannot: ``learning/active_set.py`` runs inside JAX,
and ``algebra/objectives/least_squares.py`` never forms a Hessian.
"""

from typing import NamedTuple

import daqp
import numpy as np

from qchoose.algebra.spaces.space import Floats, Indices

# How far a point may pass an end, for rows whose largest entry is about 1.
TOLERANCE = 1e-9
# A large point may pass it by this share of itself more.
ROUNDING = 1e-13
# Each attempt's proximal weight, and the least size that scaling allows a variable, as a share of
# the largest. Proximal steps reach the true optimum also where the Hessian is singular.
ATTEMPTS = ((1e-6, 1e-12), (1e-6, 1.0), (1e-4, 1e-8), (1e-3, 1.0), (1e-2, 1e-4), (1e-1, 1.0))
# DAQP's codes for a row: it must lie between its ends, equal them, or may be broken at a price.
HARD, EQUALITY, SOFT = 0, 5, 8
_NO_END = 1e30


class NotSolved(ValueError):
    """The program is feasible, and no attempt reached its optimum."""


class Solution(NamedTuple):
    """A row's multiplier is positive at its upper end, and negative at its lower."""

    point: Floats
    multipliers: Floats


class Program(NamedTuple):
    """Minimise ½xᵀ·hessian·x + linear·x. ``low`` and ``high`` bound x, and after it ``rows``·x."""

    hessian: Floats
    linear: Floats
    rows: Floats
    low: Floats
    high: Floats

    def optimum(self) -> Floats | None:
        """``None`` if no point is feasible."""
        if not (n := len(self.linear)):
            return np.zeros(0) if self._excess(np.zeros(0)) <= TOLERANCE else None
        for number, attempt in enumerate(ATTEMPTS):
            found = self.attempt(*attempt)
            if found is not None and (excess := self._excess(found.point)) <= TOLERANCE:
                room = np.minimum(found.point - self.low[:n], self.high[:n] - found.point)
                is_exact = excess <= 0 and room[room > ROUNDING].min(initial=1) > TOLERANCE
                return found.point if is_exact else self._onto_its_face(found.point)
            if number == 0 and not self._is_feasible():
                return None
        raise NotSolved(
            "The best weights of a choice could not be found to tolerance. Bring the assets' "
            "variances and the weights' bounds closer in size."
        )

    def attempt(self, proximal: float, least_size: float, soft_rows: int = 0) -> Solution | None:
        """One scaled solve, unchecked. The first ``soft_rows`` may be broken, at a price."""
        n, sizes = len(self.linear), np.maximum(self.hessian.diagonal(), abs(self.linear))
        unit = sizes.max() or 1.0
        scale = np.maximum(sizes / unit, least_size) ** -0.5
        ends = np.array([self.high, self.low]).clip(-_NO_END, _NO_END)
        ends[:, :n] /= scale
        scaled = Program(
            self.hessian * (scale / unit) * scale[:, None],
            self.linear * (scale / unit),
            self.rows * scale,
            *ends[::-1],
        )
        senses = np.where(np.arange(len(self.rows)) < soft_rows, SOFT, HARD)
        found = scaled.by_daqp(senses, primal_tol=TOLERANCE / 10, eps_prox=proximal, eta_prox=1e-12)
        if found is None:
            return None
        point = np.minimum(np.maximum(found.point * scale, self.low[:n]), self.high[:n])
        return Solution(point, unit * found.multipliers)

    def by_daqp(self, senses: Indices, **settings: float) -> Solution | None:
        """The program as it stands, with a code for each row."""
        n = len(self.linear)
        codes = np.zeros(len(self.low), dtype=np.intc)
        codes[n:] = senses
        hessian, rows = np.ascontiguousarray(self.hessian), np.ascontiguousarray(self.rows)
        point, _, flag, details = daqp.solve(
            hessian, self.linear, rows, self.high, self.low, codes, **settings
        )
        if flag <= 0 or not np.isfinite(point.sum() + details["lam"].sum()):
            return None
        return Solution(point, details["lam"][n:])

    def _onto_its_face(self, point: Floats) -> Floats:
        """Proximal steps leave a singular program's optimum a little off the ends that it meets."""
        n = len(point)
        values = np.append(point, self.rows @ point)
        ends = np.where(values - self.low < self.high - values, self.low, self.high)
        is_active = abs(values - ends) <= TOLERANCE
        exact, is_free = np.where(is_active[:n], ends[:n], point), ~is_active[:n]
        rows, sums = self.rows[is_active[n:]], ends[n:][is_active[n:]]
        exact[is_free] += np.linalg.lstsq(rows[:, is_free], sums - rows @ exact)[0]
        is_inside = ((self.low[:n] <= exact) & (exact <= self.high[:n])).all()
        is_near = abs(exact - point).max() <= 100 * TOLERANCE
        return exact if is_inside and is_near and self._excess(exact) <= TOLERANCE else point

    def _is_feasible(self) -> bool:
        """By the point nearest to 0, since a badly scaled objective can hide feasible points."""
        n = len(self.linear)
        nearest = self._replace(hessian=np.eye(n), linear=np.zeros(n)).attempt(0.0, 1.0)
        return nearest is not None and self._excess(nearest.point) <= TOLERANCE

    def _excess(self, point: Floats) -> float:
        n, sums = len(point), self.rows @ point
        excess = np.maximum(self.low[n:] - sums, sums - self.high[n:]).max(initial=0)
        return float(excess - ROUNDING * abs(point).max(initial=0))
