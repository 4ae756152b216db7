"""How large a hybrid solve's subproblems are, and how many steps it takes."""

import math
from dataclasses import dataclass

import numpy as np

from qchoose.algebra.objectives.loss import Loss, is_quadratic
from qchoose.algebra.spaces.narrowing import Limits
from qchoose.algebra.spaces.space import Space
from qchoose.devices.backend import Backend
from qchoose.devices.kinds import SIMULATORS, SUBSPACE, Memory
from qchoose.solvers.base import Minimiser
from qchoose.solvers.hybrid.improvement import STALL

# At effort 1, the improvement stops after 4 subproblems without progress for each open item, and at
# most 400. NODES is the budget of the tree. The constants here were found by trial, and the
# `large_portfolios` and `public_instances` benchmarks measure them.
PATIENCE_PER_ITEM, MAX_PATIENCE, NODES = 4, 400, 10_000
MAX_MODEL_PATIENCE = 50
# The tree and the improvement alternate for this many turns.
TURNS = 10
# With a budget of fewer nodes, a stronger bound would cost too much even at the root.
STRONGER_NODES = 1000
# The tabu search stops after this many operations without progress: a multiple of n³ for a
# quadratic, kept between the two limits.
POLISH_PER_CUBE, LEAST_POLISH, MOST_POLISH = 2000, 3e7, 4e9
# The tabu search may take this many times its patience in all.
POLISH_PATIENCES = 4
# Beside the tabu search, subproblems seldom improve anything, so they get this share of their
# patience.
POLISHED_SHARE = 0.1
# One node takes about as long as this many convex solves for weights.
SOLVES_PER_NODE = 8
# On a device with real gates, this is the patience and also the number of leaves.
GATE_PATIENCE = 4
# A subproblem of higher degree, or with a local model, has this share of a quadratic's open items.
HIGHER_DEGREE_SHARE = 0.75
# The paper's Eq. 2 gets this many times the nodes. With fewer, `large_risk_parity` cannot prove
# port4.
MINORANT_PERSISTENCE = 2


@dataclass(frozen=True)
class Sizing:
    """The sizes and budgets of a hybrid solve on the reduced space ``whole``.

    ``is_quick`` is true where no real gates are run.
    """

    loss: Loss
    whole: Space
    max_items: int
    effort: float
    is_quick: bool
    polishes: bool

    @classmethod
    def of(
        cls,
        inner: Minimiser,
        backend: Backend,
        loss: Loss,
        space: Space,
        max_items: int | None,
        effort: float,
        polishes: bool,
    ) -> "Sizing":
        without_gates = SIMULATORS[SUBSPACE].open_items
        items = inner.affordable_items(backend) if inner.uses_device else without_gates
        is_sampler = inner.uses_device and inner.traits.max_degree == 2
        share = 1 if is_quadratic(loss) or is_sampler else HIGHER_DEGREE_SHARE
        is_quick = not inner.uses_device or backend.kind.memory is Memory.FEASIBLE_SET
        max_items = max_items or max(round(share * items), 2)
        return cls(loss, space.reduced, max_items, effort, is_quick, polishes)

    @property
    def nodes(self) -> int:
        return math.ceil(self.effort * NODES * self.persistence)

    @property
    def persistence(self) -> int:
        """The factor on the tree's nodes.

        A minorant over all pairs tightens as items are fixed, so a slow tree speeds up.
        """
        split = self.loss.split
        return MINORANT_PERSISTENCE if split is not None and split.pairs == "all" else 1

    @property
    def affords_stronger_bound(self) -> bool:
        return self.nodes >= STRONGER_NODES

    @property
    def leaves(self) -> int:
        """The budget of leaves.

        Without real gates, a leaf takes a third of the time of a neighbourhood.
        """
        return self._unaided_patience * (3 if self.is_quick else 1)

    @property
    def _unaided_patience(self) -> int:
        steps = min(PATIENCE_PER_ITEM * self.whole.n, MAX_PATIENCE)
        if not self.loss.is_polynomial:  # a step sees only a model, so restarts still pay
            steps = min(steps, MAX_MODEL_PATIENCE)
        elif self.whole.n <= self.max_items:  # every step sees all the items
            steps = min(steps, 4 * STALL)
        return math.ceil(self.effort * (steps if self.is_quick else GATE_PATIENCE))

    @property
    def patience(self) -> int:
        """The number of subproblems without progress after which an improvement ends."""
        steps = self._unaided_patience
        return max(math.ceil(POLISHED_SHARE * steps), min(steps, STALL)) if self.polishes else steps

    @property
    def polish_patience(self) -> float:
        """The number of operations without progress after which the tabu search ends."""
        operations = POLISH_PER_CUBE * self.whole.n**3 * (1 if is_quadratic(self.loss) else 10)
        return self.effort * min(max(operations, LEAST_POLISH), MOST_POLISH)

    def polish_until(self, turn: int) -> float:
        """Return the tabu search's budget of operations up to the end of a turn.

        The first turn is short.
        """
        share = POLISH_PATIENCES if turn >= TURNS - 2 else max(turn / 4, 0.01)
        return share * self.polish_patience

    def steps_in(self, turn: int) -> float:
        """Return the subproblems that follow one turn of the tree.

        With free weights there are fewer, since the tree's own guesses find more.
        """
        if self.loss.solves_weights:
            return 1 if turn < TURNS - 1 else math.inf
        return self.patience / TURNS if turn < TURNS - 2 else math.inf

    def lists_at_once(self, has_bound: bool) -> bool:
        """Say whether enumerating takes fewer convex solves than the local models would.

        A user who named a device with real gates wants it used, so that device still gets its
        subproblems.
        """
        items, steps = min(self.max_items, self.whole.n), STALL if has_bound else self.subproblems
        is_few = self.whole.size <= steps * items * (items + 1) / 2
        return is_few and self.is_quick and self.loss.solves_weights

    @property
    def lists_after_tree(self) -> bool:
        """Whether enumerating takes less work than the tree's budget, so it closes any gap."""
        return self.loss.solves_weights and self.whole.size <= SOLVES_PER_NODE * self.nodes

    @property
    def subproblems(self) -> int:
        """The expected subproblems of one start: a descent, and then ``patience`` idle ones."""
        return 2 * self.whole.weight // self.max_items + 1 + 2 * STALL + self.patience

    def typical_subproblem(self) -> Space:
        """Return the largest space that one subproblem searches."""
        whole = self.whole
        items = min(self.max_items, whole.n)
        held = max(min(items // 2, whole.weight), items - (whole.n - whole.weight))
        part = Space.of_weight(items, held if whole.has_fixed_weight or whole.pool else None)
        if whole.limits is None:
            return part
        # Only limits that cover many items are likely to bind in one subproblem.
        weights = whole.limits.weights
        count = math.ceil(np.minimum((weights != 0).mean(axis=1) * items / 2, 1).sum())
        rows = np.tile(np.sqrt(np.arange(items)), (min(count, items), 1))
        return part.limited(Limits(rows, np.full(len(rows), -np.inf), rows.mean(axis=1) * held))
