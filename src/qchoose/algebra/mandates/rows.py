"""A mandate as rows of a mixed-integer program, whose variables are the bits and then the moves."""

import numpy as np
from scipy import sparse
from scipy.optimize import LinearConstraint

from qchoose.algebra.mandates.segments import Segments
from qchoose.algebra.mandates.weighing import best_weights
from qchoose.algebra.spaces.space import Bits, Floats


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
