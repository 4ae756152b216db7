"""The solver that cuts any problem into subproblems that fit the device."""

import math
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from functools import partial

from qchoose.algebra.objectives.loss import Loss, is_quadratic
from qchoose.algebra.objectives.polynomial import typical_loss
from qchoose.algebra.spaces.space import Bits, Space
from qchoose.common.checks import as_integer, as_positive
from qchoose.common.machine import Client, as_executor
from qchoose.devices.backend import Backend
from qchoose.devices.noise import Noise
from qchoose.devices.workload import CircuitSize, Workload
from qchoose.problems.base import Problem
from qchoose.relaxations.registry import relaxation_for
from qchoose.solvers.admm.paper import certify
from qchoose.solvers.admm.solvers import ADMM, spread
from qchoose.solvers.base import Minimiser, Searches
from qchoose.solvers.evidence import Basis, Evidence, LowerBound
from qchoose.solvers.grover.gas import GAS
from qchoose.solvers.hybrid.improvement import FAILURE_PROBABILITY, Improvement
from qchoose.solvers.hybrid.local_admm import LocalADMM
from qchoose.solvers.hybrid.sizing import Sizing
from qchoose.solvers.hybrid.starts import run_starts
from qchoose.solvers.hybrid.subproblems import Origin, Subproblems, Tally
from qchoose.solvers.hybrid.tree import Tree
from qchoose.solvers.hybrid.turns import prove_ranking, take_turns
from qchoose.solvers.inner import Inner, as_minimiser, point_within, repeated_workload
from qchoose.solvers.ledger.budget import Budget
from qchoose.solvers.ledger.run import Run

# Without real gates, another solver's subproblem is searched whole up to these sizes.
WHOLE_SIZE, WHOLE_ITEMS = 200_000, 256


@dataclass(frozen=True, kw_only=True)
class Hybrid(Minimiser):
    """Solve a problem of any size through subproblems that fit the device.

    The device improves the best choice by searching its neighbourhoods, and so does a classical
    tabu search, the *polish*. For a quadratic objective, free weights or risk parity, a classical
    branch and bound then proves the optimum or states a gap. ``result.decomposition`` says how much
    each part did. For risk parity it ends with ADMM's certificate.

    Args:
        max_items: the most open items of a subproblem. By default 20 on ``qchoose.subspace``, 8 on
            Lightning, 6 on a plugin or hardware, and a quarter fewer with weights or a higher
            degree. With :class:`QAOA` it is always up to 16, by the device's error and wires.
        prove: whether to bound the objective where that is possible, and try to close the gap
        polish: whether a classical tabu search joins in after the first descent. By default it
            follows ``prove``, so that ``prove=False`` shows the device unaided.
        inner: the solver of the subproblems: :class:`GAS`, :class:`PenaltyGAS`, :class:`QAOA`,
            :class:`Exhaustive`, :class:`ADMM`, or a function as in :class:`PaperADMM`. Its
            ``failure_probability`` is for the whole proof; a neighbourhood's search stops earlier.
        effort: multiplies the steps after which it gives up: subproblems and tabu steps without
            progress, nodes and leaves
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
    polish: bool | None = None
    inner: Inner | ADMM = GAS()
    effort: float = 1.0
    starts: int = 1
    executor: Executor | Client | None = field(default=None, compare=False, repr=False)
    max_queries: int | None = None
    max_circuits: int | None = None
    max_seconds: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "prove", bool(self.prove))
        object.__setattr__(self, "polish", None if self.polish is None else bool(self.polish))
        self._check(as_integer, "max_items", 2)
        self._check(as_positive, "effort")
        self._check(as_integer, "starts", 1, 10_000)
        self._check(as_integer, "max_queries")
        self._check(as_integer, "max_circuits")
        self._check(as_positive, "max_seconds")
        if isinstance(self._inner, Hybrid):
            raise ValueError("inner cannot be another Hybrid. Lower max_items instead.")
        if self.has_users_circuits:
            raise ValueError(
                "Your own start or oracle is for the whole problem, and Hybrid searches parts of "
                "it. Use that solver alone, or as the inner of ADMM."
            )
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

    def check_problem(self, problem: Problem) -> None:
        self._inner.check_problem(problem)

    def spaces(self, problem: Problem) -> list[Space]:
        loss = problem.largest_loss
        # A polynomial is split by count for an inner solver that needs that, but a local model is
        # not.
        needs_counts = not loss.is_polynomial and not self._inner.traits.takes_free_blocks
        if needs_counts or loss.split is not None or not problem.has_one_loss:
            return problem.formulation.spaces
        return [problem.formulation.whole_space]

    def workload(self, backend: Backend, loss: Loss, space: Space) -> Workload:
        sizing = self._sizing(backend, loss, space)
        inner = self._inner.failing_with(FAILURE_PROBABILITY)
        count = self.starts * sizing.subproblems
        work = repeated_workload(inner, backend, sizing.typical_subproblem(), count, loss.degree)

        def circuit_size(rotations: float) -> CircuitSize:
            closing = self._closing_workload(backend, loss, space)
            return max(work.circuit_size(rotations), closing.longest)

        return replace(work, has_budget=bool(self.budget), circuit_size=circuit_size)

    def _closing_workload(self, backend: Backend, loss: Loss, space: Space) -> Workload:
        """Return the work of a leaf or a certificate, which may be a solve's longest search."""
        inner = self._inner.failing_with(FAILURE_PROBABILITY)
        if loss.split is not None:
            loss = typical_loss(2)
        elif self.prove and is_quadratic(loss) and backend.noise is not Noise.PRESENT:
            inner = self._inner.failing_with(self._failure_probability / 2)
        part = self._sizing(backend, loss, space).typical_subproblem()
        return repeated_workload(inner, backend, part, 1, loss.degree)

    def searches(
        self,
        backend: Backend,
        loss: Loss | None,
        spaces: list[Space],
        iterations: float | None = None,
    ) -> Searches:
        """Return the searches of the largest subproblem, without the leaves of a proof."""
        loss = loss or typical_loss(2)
        sizing = self._sizing(backend, loss, max(spaces, key=lambda space: space.size))
        part = sizing.typical_subproblem()
        n, held = max(part.n, 1), part.weight if part.has_fixed_weight else part.weight // 2
        inner = (
            self.inner
            if isinstance(self.inner, ADMM)
            else self._inner.failing_with(FAILURE_PROBABILITY)
        )
        one = inner.searches(backend, typical_loss(n, loss.degree), [Space.of_weight(n, held)])
        return one.repeated(iterations or math.sqrt(len(spaces)) * self.starts * sizing.subproblems)

    def minimise(self, run: Run, loss: Loss, space: Space, start: Bits) -> Evidence:
        """Minimise as ADMM's inner solver. Search the space whole if it fits, or else cut it."""
        sizing, items = self._sizing(run.backend, loss, space), len(space.open_items)
        is_small = sizing.is_quick and space.size <= WHOLE_SIZE and items <= WHOLE_ITEMS
        if items <= sizing.max_items or (is_small and self.max_items is None):
            work = Subproblems(run, loss, space, start, self._inner, max(items, sizing.max_items))
            return work.solve(space, start, self._failure_probability)
        first = point_within(run, space, start)
        if first is None:
            run.record(Tally).allow_items(sizing.max_items)
            return Evidence(start)
        work = Subproblems(run, loss, space, first, self._inner, sizing.max_items)
        found = self._improve_and_prove(work, sizing, starts=1)
        is_better = first is start or work.value < work.evaluate(start)
        return found if is_better else replace(found, bits=start)

    def solve_space(self, run: Run, space: Space, start: Bits) -> Evidence:
        if self.executor is not None and run.backend.is_given:
            raise ValueError("Each start opens its own device, so give device as a name.")
        effort = self.effort / math.sqrt(run.findings.part_count)
        sizing = replace(self._sizing(run.backend, run.loss, space), effort=effort)
        work = Subproblems(run, run.loss, space, start, self._inner, sizing.max_items)
        found = self._improve_and_prove(work, sizing, self.starts)
        if run.loss.split is None:
            return found
        # The binary steps are quadratic, and the bound shows that they keep the point.
        admm = self.inner if isinstance(self.inner, ADMM) else ADMM(inner=self.inner)
        binary = Hybrid(max_items=self.max_items, polish=False, inner=admm.inner, effort=0.01)
        final = certify(run, binary, space, admm.epsilon, admm.delta, spread(run, space))
        return replace(found, certificate=final.certificate)

    @property
    def _failure_probability(self) -> float:
        return getattr(self.inner, "failure_probability", FAILURE_PROBABILITY)

    def _sizing(self, backend: Backend, loss: Loss, space: Space) -> Sizing:
        polishes = self.prove if self.polish is None else self.polish
        return Sizing.of(self._inner, backend, loss, space, self.max_items, self.effort, polishes)

    def _improve_and_prove(self, work: Subproblems, sizing: Sizing, starts: int) -> Evidence:
        relaxation = relaxation_for(work.loss, work.space) if self.prove else None
        if relaxation is None and work.space.size == 1:
            return Evidence(work.best, LowerBound(work.value, Basis.ENUMERATION))
        if self.prove and sizing.lists_at_once(has_bound=relaxation is not None):
            return _listed(work)
        ranks = work.ranking.length > 1
        failure = self._failure_probability / 2 if ranks else self._failure_probability
        tree = None if relaxation is None else Tree(work, relaxation, failure)
        spread = partial(self._spread, work, sizing.patience) if starts > 1 else None
        take_turns(work, tree, sizing, spread)
        bound, account = tree.bound if tree else None, str(work.origin)
        if relaxation and tree and tree.is_closed and ranks:
            bound = prove_ranking(work, tree, relaxation, sizing, failure)
        if bound is None or bound.basis is Basis.OPEN_TREE:
            if tree and sizing.lists_after_tree:
                return _listed(work)
            account += " Raise Hybrid(effort=...) to look further."
        elif not bound.searched_leaves and work.origin is not Origin.SUBPROBLEM:
            account += " Classical work settled it all."
        return Evidence(work.best, bound, account=account)

    def _spread(self, work: Subproblems, patience: int) -> None:
        improve = partial(_improve, self._inner, work.space, work.max_items, patience)
        executor = None if self.executor is None else as_executor(self.executor)
        run_starts(work.run, work.space, improve, self.starts, executor)


def _listed(work: Subproblems) -> Evidence:
    work.enumerate(work.space)
    work.run.findings.remark(
        "The choices are so few that they were enumerated classically, and not searched."
    )
    return Evidence(work.best, LowerBound(work.value, Basis.ENUMERATION))


def _improve(inner: Minimiser, space: Space, max_items: int, patience: int, run: Run) -> None:
    work = Subproblems(run, run.loss, space, run.best.bits, inner, max_items)
    Improvement(work).explore(patience)
