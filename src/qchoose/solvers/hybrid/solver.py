"""The solver that cuts any problem into subproblems that fit the device."""

import math
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from qchoose.algebra.objectives.polynomial import Loss, Polynomial
from qchoose.algebra.objectives.weighted_loss import WeightedLoss
from qchoose.algebra.spaces.limits import Limits
from qchoose.algebra.spaces.space import Bits, Space
from qchoose.common.checks import as_integer, as_positive
from qchoose.common.executors import Client, as_executor
from qchoose.devices.backend import Backend, Workload
from qchoose.devices.kinds import SUBSPACE, Memory, kind_of
from qchoose.problems.base import Problem
from qchoose.problems.risk_parity import RiskParityLoss, RiskParityProblem
from qchoose.problems.weighted import WeightedProblem
from qchoose.results.records import Status
from qchoose.solvers.admm.balanced import ADMM
from qchoose.solvers.admm.certifying import certify, spread
from qchoose.solvers.base import Minimiser
from qchoose.solvers.budget import Budget
from qchoose.solvers.grover.gas import GAS
from qchoose.solvers.hybrid.local_admm import LocalADMM
from qchoose.solvers.hybrid.neighbourhoods import FAILURE_PROBABILITY, STALL, Improvement
from qchoose.solvers.hybrid.proof import Proof
from qchoose.solvers.hybrid.starts import run_starts
from qchoose.solvers.hybrid.subproblems import Subproblems
from qchoose.solvers.inner import Inner, as_minimiser, point_within, repeated_workload
from qchoose.solvers.run import Outcome, Run

# The steps at effort 1: idle subproblems for each open item and at most, and nodes.
PATIENCE_PER_ITEM, MAX_PATIENCE, NODES = 4, 400, 10_000
MAX_WEIGHTED_PATIENCE = 50
TURNS = 10
# The idle subproblems, and the leaves, on a device that runs every gate.
GATE_PATIENCE = 4
# The open items for a higher degree or with weights, as a share of those of a quadratic.
HIGHER_DEGREE_SHARE = 0.75
# Where no gates are run, another solver's subproblem is searched whole up to this size.
WHOLE_SIZE, WHOLE_ITEMS = 200_000, 256


@dataclass(frozen=True, kw_only=True)
class Hybrid(Minimiser):
    """Solve a problem of any size through subproblems that fit the device.

    It improves a point by searching neighbourhoods. For a quadratic objective it also bounds by a
    convex relaxation, fixes the items that the bound decides, and branches until a node fits the
    device. The bound is classical work, and ``result.decomposition`` says how much each part did.
    For risk parity it ends with ADMM's certificate.

    Args:
        max_items: the most open items of a subproblem. By default 20 on ``qchoose.subspace``, 8 on
            Lightning, 6 on a plugin or hardware, and a quarter fewer with weights or a higher
            degree.
        prove: whether to bound a quadratic objective, and try to close the gap
        inner: the solver of the subproblems: :class:`GAS`, :class:`PenaltyGAS`,
            :class:`Exhaustive`, :class:`ADMM`, or a function as in :class:`PaperADMM`. Its
            ``failure_probability`` is for the whole proof; a neighbourhood's search stops earlier.
        effort: multiplies the steps after which it gives up: subproblems without progress, nodes
            and leaves
        starts: the number of independent improvements, from ``start`` and from random points
        executor: a ``concurrent.futures.Executor`` or a Dask ``Client`` to spread the starts over,
            with the same result. It is not saved or pickled.
        max_queries: as in :class:`GAS`, and so are ``max_circuits`` and ``max_seconds``

    Example:
        >>> rng = np.random.default_rng(0)  # a synthetic market
        >>> loadings, mu = rng.normal(0.1, 0.07, size=(150, 3)), rng.normal(0.08, 0.06, 150)
        >>> problem = qc.QuadraticProblem(loadings @ loadings.T + 0.04 * np.eye(150), mu, k=15)
        >>> result = qc.solve(problem, qc.Hybrid(), seed=0)
        >>> print(result.status, result.gap)
        proven 0.0
    """

    max_items: int | None = None
    prove: bool = True
    inner: Inner | ADMM = GAS()
    effort: float = 1.0
    starts: int = 1
    executor: Executor | Client | None = field(default=None, compare=False, repr=False)
    max_queries: int | None = None
    max_circuits: int | None = None
    max_seconds: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "prove", bool(self.prove))
        self._check(as_integer, "max_items", 2)
        self._check(as_positive, "effort")
        self._check(as_integer, "starts", 1, 10_000)
        self._check(as_integer, "max_queries")
        self._check(as_integer, "max_circuits")
        self._check(as_positive, "max_seconds")
        if isinstance(self._inner, Hybrid):
            raise ValueError("inner cannot be another Hybrid. Lower max_items instead.")
        if self.executor is not None:
            as_executor(self.executor)
            if self.starts == 1:
                raise ValueError("An executor spreads independent starts. Give starts= as well.")

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"executor": None}

    @property
    def _inner(self) -> Minimiser:
        if isinstance(self.inner, ADMM):
            return LocalADMM(self.inner)
        return as_minimiser(self.inner, open_items_only=True)

    @property
    def uses_device(self) -> bool:
        return self._inner.uses_device

    @property
    def budget(self) -> Budget:
        return Budget(self.max_queries, self.max_circuits, self.max_seconds) & self._inner.budget

    def spaces(self, problem: Problem) -> list[Space]:
        if isinstance(self.inner, ADMM):
            self.inner.spaces(problem)
        is_weighted = isinstance(problem, WeightedProblem)
        if is_weighted and not self._inner.takes_free_blocks:
            return problem.formulation.spaces
        if problem.has_one_loss and not isinstance(problem, RiskParityProblem):
            return [problem.formulation.whole_space]
        return problem.formulation.spaces

    def open_items(self, backend: Backend, loss: Loss) -> int:
        """The most open items of a subproblem.

        :meta private:
        """
        items = backend.affordable_items() if self.uses_device else kind_of(SUBSPACE).open_items
        share = (
            1 if loss.degree == 2 and not isinstance(loss, WeightedLoss) else HIGHER_DEGREE_SHARE
        )
        return self.max_items or max(round(share * items), 2)

    def patience(self, backend: Backend, loss: Loss, space: Space) -> int:
        """The subproblems without progress after which an improvement ends.

        :meta private:
        """
        steps = min(PATIENCE_PER_ITEM * space.reduced.n, MAX_PATIENCE)
        if isinstance(loss, WeightedLoss):  # a step sees only a model, so restarts still pay
            steps = min(steps, MAX_WEIGHTED_PATIENCE)
        elif space.reduced.n <= self.open_items(backend, loss):  # every step sees all the items
            steps = min(steps, 4 * STALL)
        return math.ceil(self.effort * (steps if self._is_quick(backend) else GATE_PATIENCE))

    def typical_subproblem(self, backend: Backend, loss: Loss, space: Space) -> Space:
        """The largest set that one search is spread over.

        :meta private:
        """
        whole = space.reduced
        items = min(self.open_items(backend, loss), whole.n)
        held = max(min(items // 2, whole.weight), items - (whole.n - whole.weight))
        part = Space.of_weight(items, held if whole.has_fixed_weight or whole.pool else None)
        if whole.limits is None:
            return part
        # Only limits that cover many items are likely to bind in one subproblem.
        weights = whole.limits.weights
        count = math.ceil(np.minimum((weights != 0).mean(axis=1) * items / 2, 1).sum())
        rows = np.tile(np.sqrt(np.arange(items)), (min(count, items), 1))
        return part.limited(Limits(rows, np.full(len(rows), -np.inf), rows.mean(axis=1) * held))

    def expected_subproblems(self, backend: Backend, loss: Loss, space: Space) -> int:
        """Those of a descent and of one spell without progress, for every start.

        :meta private:
        """
        descent = 2 * space.reduced.weight // self.open_items(backend, loss) + 1 + 2 * STALL
        return self.starts * (descent + self.patience(backend, loss, space))

    def workload(self, backend: Backend, loss: Loss, space: Space) -> Workload:
        part = self.typical_subproblem(backend, loss, space)
        count = self.expected_subproblems(backend, loss, space)
        inner = self._inner.failing_with(FAILURE_PROBABILITY)
        work = repeated_workload(inner, backend, part, count, loss.degree)
        return replace(work, has_budget=bool(self.budget))

    def minimise(self, run: Run, loss: Loss, space: Space, start: Bits) -> Outcome:
        """As ADMM's inner solver: search what fits whole, and cut the rest."""
        items = len(space.open_items)
        run.steps["max_items"] = self.open_items(run.backend, loss)
        is_small = self._is_quick(run.backend) and space.size <= WHOLE_SIZE and items <= WHOLE_ITEMS
        if items <= run.steps["max_items"] or (is_small and self.max_items is None):
            if is_small and self.max_items is None:
                run.steps["widest"] = max(run.steps["widest"], items)
            return self._work(run, loss, space, start).solve(
                space, start, self._failure_probability
            )
        first = point_within(run, space, start)
        if first is None:
            return Outcome(start, Status.BEST_FOUND, "")
        work = self._work(run, loss, space, first)
        outcome = self.improve_and_prove(work, starts=1)
        return (
            outcome
            if first is start or work.value < work.evaluate(start)
            else replace(outcome, bits=start)
        )

    def solve_space(self, run: Run, space: Space, start: Bits) -> Outcome:
        if self.executor is not None and run.backend.is_given:
            raise ValueError("Each start opens its own device, so give device as a name.")
        run.steps["max_items"] = self.open_items(run.backend, run.loss)
        share = replace(self, effort=self.effort / math.sqrt(len(self.spaces(run.problem))))
        outcome = share.improve_and_prove(self._work(run, run.loss, space, start), self.starts)
        if not isinstance(run.loss, RiskParityLoss):
            return outcome
        # The binary steps are quadratic, and the bound shows that they keep the point.
        binary = Hybrid(max_items=self.max_items, inner=self._quadratic_inner, effort=0.01)
        defaults = self.inner if isinstance(self.inner, ADMM) else ADMM()
        widest = run.steps["max_items"]
        final = certify(run, binary, space, defaults.epsilon, defaults.delta, spread(run, space))
        run.steps["max_items"] = widest
        return replace(outcome, certificate=final.certificate)

    @property
    def _quadratic_inner(self) -> Inner:
        return self.inner.inner if isinstance(self.inner, ADMM) else self.inner

    @property
    def _failure_probability(self) -> float:
        return getattr(self.inner, "failure_probability", FAILURE_PROBABILITY)

    def _is_quick(self, backend: Backend) -> bool:
        return not self.uses_device or backend.kind.memory is Memory.FEASIBLE_SET

    def _work(self, run: Run, loss: Loss, space: Space, start: Bits) -> Subproblems:
        return Subproblems(run, loss, space, start, self._inner, self.open_items(run.backend, loss))

    def improve_and_prove(self, work: Subproblems, starts: int) -> Outcome:
        """The whole method, on one space.

        :meta private:
        """
        run, loss, space = work.run, work.loss, work.space
        patience, nodes = self.patience(run.backend, loss, space), math.ceil(self.effort * NODES)
        improvement, proof = Improvement(work), None
        if self.prove and isinstance(loss, Polynomial) and loss.degree == 2:
            proof = Proof(work, loss, self._failure_probability)
            proof.glance()
        if space.size > 1 and not (proof and proof.is_closed):
            improvement.descend()
        # Proof and improvement take turns, so that an easy proof does not wait for a long search.
        for turn in range(TURNS if proof else 1):
            if proof:
                proof.advance(math.ceil(nodes / TURNS), math.ceil(patience / TURNS))
            if space.size == 1 or (proof and proof.is_closed):
                break
            if starts == 1:
                improvement.explore(
                    patience, patience / TURNS if proof and turn < TURNS - 2 else math.inf
                )
            elif turn == 0:
                self._spread(work, patience)
        return _outcome(work, proof)

    def _spread(self, work: Subproblems, patience: int) -> None:
        executor = None if self.executor is None else as_executor(self.executor)
        improve = partial(_improve, self._inner, work.space, work.max_items, patience)
        run_starts(work.run, work.space, improve, self.starts, executor)
        if work.run.best.loss < work.value:
            work.best, work.value = work.run.best.bits, work.run.best.loss
            work.found_by = "improvements"


def _improve(inner: Minimiser, space: Space, max_items: int, patience: int, run: Run) -> None:
    Improvement(Subproblems(run, run.loss, space, run.best.bits, inner, max_items)).explore(
        patience
    )


def _outcome(work: Subproblems, proof: Proof | None) -> Outcome:
    origin = {
        "start": "The start was not improved.",
        "improvements": "A subproblem found it.",
        "classical_improvements": "Classical work found it.",
    }[work.found_by]
    if proof is None and work.space.size == 1:
        message = "There is only one feasible choice."
        return Outcome(work.best, Status.EXACT, message, 0.0, floor=work.value)
    if proof is None or not proof.is_closed:
        message = (
            f"This is the best choice found. {origin} Raise Hybrid(effort=...) to look further."
        )
        return Outcome(work.best, Status.BEST_FOUND, message, floor=proof.floor if proof else None)
    if proof.leaves:
        searches = (
            f"searches of {proof.leaves:,} leaves" if proof.leaves > 1 else "search of one leaf"
        )
        how = f"The bound and the {searches} prove it optimal."
    elif work.found_by == "improvements":
        how = "The classical bound alone proves it optimal."
    else:
        how = "Classical work settled it all: the bound alone proves it optimal."
    return Outcome(
        work.best, Status.PROVEN, f"{origin} {how}", proof.failure_bound, floor=work.value
    )
