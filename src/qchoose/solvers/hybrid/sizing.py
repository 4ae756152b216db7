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

# Found by trial; the `large_portfolios` and `public_instances` benchmarks measure all of these.
# The steps at effort 1: idle subproblems for each open item and at most, and nodes.
PATIENCE_PER_ITEM, MAX_PATIENCE, NODES = 4, 400, 10_000
MAX_MODEL_PATIENCE = 50
# Those of a tree and of the improvement.
TURNS = 10
# A tree of fewer nodes could not pay for the root of a stronger bound.
STRONGER_NODES = 1000
# The idle operations of the polish: for n³ on a quadratic, at least and at most.
POLISH_PER_CUBE, LEAST_POLISH, MOST_POLISH = 2000, 3e7, 4e9
# All its operations, in such patiences.
POLISH_PATIENCES = 4
# Beside the polish, subproblems seldom pay, so they get this share of their patience.
POLISHED_SHARE = 0.1
# The solves for weights that take the time of one node.
SOLVES_PER_NODE = 8
# The idle subproblems, and the leaves, on a device that runs every gate.
GATE_PATIENCE = 4
# The open items for a higher degree or a local model, as a share of those of a quadratic.
HIGHER_DEGREE_SHARE = 0.75
# The factor on the nodes for the paper's Eq. 2. With less, port4 stays open in `large_risk_parity`.
MINORANT_PERSISTENCE = 2


@dataclass(frozen=True)
class Sizing:
    """``whole`` is the reduced space. It ``is_quick`` where no gates are run."""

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
        """Over all pairs, a minorant tightens as items are fixed, so a slow tree speeds up."""
        split = self.loss.split
        return MINORANT_PERSISTENCE if split is not None and split.pairs == "all" else 1

    @property
    def affords_stronger_bound(self) -> bool:
        return self.nodes >= STRONGER_NODES

    @property
    def leaves(self) -> int:
        """Those of a tree. Without gates, a leaf takes a third of the time of a neighbourhood."""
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
        """The subproblems without progress after which an improvement ends."""
        steps = self._unaided_patience
        return max(math.ceil(POLISHED_SHARE * steps), min(steps, STALL)) if self.polishes else steps

    @property
    def polish_patience(self) -> float:
        """The operations without progress after which the polish ends."""
        operations = POLISH_PER_CUBE * self.whole.n**3 * (1 if is_quadratic(self.loss) else 10)
        return self.effort * min(max(operations, LEAST_POLISH), MOST_POLISH)

    def polish_until(self, turn: int) -> float:
        """The operations of the polish by the end of a turn. The first is short."""
        share = POLISH_PATIENCES if turn >= TURNS - 2 else max(turn / 4, 0.01)
        return share * self.polish_patience

    def steps_in(self, turn: int) -> float:
        """The subproblems after one turn of a tree. With weights, its own guesses find more."""
        if self.loss.solves_weights:
            return 1 if turn < TURNS - 1 else math.inf
        return self.patience / TURNS if turn < TURNS - 2 else math.inf

    def lists_at_once(self, has_bound: bool) -> bool:
        """Whether a search's local models would solve for more weights than there are choices.

        A device that runs every gate was asked for, so it gets its subproblems all the same.
        """
        items, steps = min(self.max_items, self.whole.n), STALL if has_bound else self.subproblems
        is_few = self.whole.size <= steps * items * (items + 1) / 2
        return is_few and self.is_quick and self.loss.solves_weights

    @property
    def lists_after_tree(self) -> bool:
        """Whether the choices take less work than a tree that stayed open was allowed."""
        return self.loss.solves_weights and self.whole.size <= SOLVES_PER_NODE * self.nodes

    @property
    def subproblems(self) -> int:
        """Those to expect of one start: a descent, and then ``patience`` without progress."""
        return 2 * self.whole.weight // self.max_items + 1 + 2 * STALL + self.patience

    def typical_subproblem(self) -> Space:
        """The largest set that one search is spread over."""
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
