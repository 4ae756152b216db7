"""The best weights under a mandate: of one choice, and as rows of a program over all choices."""

import numpy as np
from scipy import sparse
from scipy.optimize import LinearConstraint

from qchoose.algebra.mandates.segments import Segments
from qchoose.algebra.qp import NotSolved, Program
from qchoose.algebra.spaces.space import Bits, Floats, Indices

# It keeps the program bounded where some weights have a gain and no risk.
MAX_SCALE = 1e9


def best_weights(matrix: Floats, vector: Floats, rules: Segments, held: Indices) -> Floats | None:
    """Minimise ½wᵀ·matrix·w − vector·w and the trading cost, if any weights meet the mandate.

    The matrix, the vector and the weights are over the ``held`` items.
    """
    owner, below, above, slopes = rules.moves(held)
    anchor, taken = rules.anchor[held], rules.at_anchor[1:, held].sum(axis=1)
    found = Program(
        matrix[owner][:, owner],
        (matrix @ anchor - vector)[owner] + slopes[0],
        slopes[1:],
        np.concatenate([below, rules.low - taken]),
        np.concatenate([above, rules.high - taken]),
    ).optimum()
    return None if found is None else anchor + np.bincount(owner, found, len(held))


def best_risk_aversion(sigma: Floats, excess: Floats, rules: Segments, held: Indices) -> float:
    """The γ at which ``best_weights`` has the highest Sharpe ratio, or 0 if none is positive.

    With y = γ·w every constraint is linear in y and γ, and the least ½yᵀΣy − excess·y is
    −ratio²/2 (after Cornuéjols and Tütüncü, 2007, section 8.2).
    """
    owner, below, above, slopes = rules.moves(held)
    # The variables are γ, and then γ times each move.
    weights = np.column_stack([rules.anchor[held], np.eye(len(held))[:, owner]])
    sums = np.column_stack([rules.at_anchor[:, held].sum(axis=1), slopes])
    linear = sums[0] - excess @ weights
    linear[0] += rules.idle_cost
    bounded, gamma = np.vstack([np.eye(len(linear))[1:], sums[1:]]), np.eye(len(linear))[0]
    low, high = np.concatenate([below, rules.low]), np.concatenate([above, rules.high])
    rows = np.vstack(
        [
            (bounded - np.outer(np.nan_to_num(low), gamma))[np.isfinite(low)],
            (np.outer(np.nan_to_num(high), gamma) - bounded)[np.isfinite(high)],
        ]
    )
    rows /= np.maximum(abs(rows).max(axis=1, keepdims=True), 1)
    risk, gain = sigma.diagonal().max(initial=0) or 1.0, abs(linear).max() or 1.0
    program = Program(
        weights.T @ sigma @ weights / risk,
        linear / gain,
        rows,
        np.concatenate([np.where(gamma, 0, -np.inf), np.zeros(len(rows))]),
        np.concatenate([np.where(gamma, MAX_SCALE, np.inf), np.full(len(rows), np.inf)]),
    )
    try:
        found = program.optimum()
    except NotSolved:
        return _bisected(sigma, excess, rules, held, gain / risk)
    return 0.0 if found is None else float(found[0] * gain / risk)


def _bisected(sigma: Floats, excess: Floats, rules: Segments, held: Indices, unit: float) -> float:
    """The same from many plain programs. The ratio rises with γ while γ·variance < net return."""
    low, high = unit / MAX_SCALE, unit * MAX_SCALE
    while high > low * (1 + 1e-7):
        gamma = (low * high) ** 0.5
        if (weights := best_weights(gamma * sigma, excess, rules, held)) is None:
            return 0.0
        net_return = excess @ weights - rules.trading_cost(held, weights)
        low, high = (
            (gamma, high) if gamma * weights @ sigma @ weights < net_return else (low, gamma)
        )
    return low


class WeightRows:
    def __init__(self, rules: Segments) -> None:
        self._rules, self._moves = rules, rules.moves(np.arange(len(rules.anchor)))

    @property
    def move_ends(self) -> tuple[Floats, Floats]:
        return self._moves.below, self._moves.above

    def constraints(self, margin: float) -> list[LinearConstraint]:
        """The mandate's sums, wider by ``margin``, and that only a held item moves."""
        rules, (owner, below, above, slopes) = self._rules, self._moves
        sums = sparse.csr_array(np.hstack([rules.at_anchor[1:], slopes[1:]]))
        found = [LinearConstraint(sums, rules.low - margin, rules.high + margin)]
        bits = sparse.eye_array(len(rules.anchor), format="csr")[owner]
        moves = sparse.eye_array(len(owner), format="csr")
        for sign, ends in ((-1, below), (1, above)):
            tied = np.flatnonzero(np.isfinite(ends) & (ends != 0))
            reach = sparse.diags_array(-abs(ends[tied]), shape=(len(tied), len(tied)))
            links = sparse.hstack([reach @ bits[tied], sign * moves[tied]], format="csr")
            found.append(LinearConstraint(links, ub=0))
        return [own for own in found if own.A.shape[0]]

    def are_met_by(self, bits: Bits) -> bool:
        if np.isinf(self._moves.above).any():  # without bounds, the rows ignore the bits
            return True
        held = np.flatnonzero(bits)
        return best_weights(np.eye(len(held)), np.zeros(len(held)), self._rules, held) is not None
