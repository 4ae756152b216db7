"""What a solve returns."""

import math
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Protocol

import numpy as np
from numpy.typing import NDArray

from qchoose.algebra.spaces.space import Bits
from qchoose.common.gate_counts import GateCounts
from qchoose.common.text import describe_size, printable
from qchoose.problems.base import Problem
from qchoose.problems.holdings import Holdings
from qchoose.problems.labels import Labels
from qchoose.results import display
from qchoose.results.control import Control
from qchoose.results.display import Row, Rows
from qchoose.results.records import Certificate, Decomposition, Finder, History, Round, Status

if TYPE_CHECKING:
    import pandas as pd

MAX_PRINTED_RANKS = 10
_FINDERS = {
    "start": "start: nothing better was found",
    "device": "device",
    "classical": "classical work",
    None: "not recorded",
}


class SolverSettings(Protocol):
    """All that a result knows of its solver, which is a frozen dataclass."""

    @property
    def uses_device(self) -> bool: ...


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The best choice found, why the solve stopped, and all that it spent.

    Attributes:
        x: the choice, as a 0/1 array; always feasible
        objective: its true objective, in the user's units and sign
        status: why the solve stopped
        message: the same in a sentence, with what to do next
        device: the name of the device that ran, or ``"classical"``
        problem: the problem
        solver: the solver with its settings
        seed: the seed, drawn afresh if none was given
        start: the starting point, if one was given
        device_options: the options given to the device
        oracle_queries: Grover rotations times shots, over all circuits. An iteration that takes
            two controlled queries counts as two.
        queries_to_best: the queries spent when ``x`` was first seen
        circuits: the circuits run, which is the number of jobs on hardware
        shots: the shots over all circuits
        infeasible_shots: the shots that broke a constraint of the prepared state; limits, which
            the oracle tests, do not count. For :class:`QAOA`, those that needed a repair.
        classical_evaluations: the points at which an objective was evaluated classically, with
            the draws and the steps that fit a relaxed start
        value_wires: the widest value register used
        rounding_bound: the most by which rounding can make ``objective`` miss the optimum. It is
            0 where a closing search or a proof has allowed for the rounding.
        failure_bound: an upper bound on the probability that a noiseless search has missed a
            choice, so that ``bound`` is wrong. For the default :class:`GAS` it is the sum of
            ``miss`` over the closing searches in ``trace``. It is ``None`` on a noisy device.
        share_error: the largest relative standard error of a marked share that the simulator
            estimated; 0 if sampling was exact
        seconds: the wall time
        trace: every :class:`Round`
        history: ADMM's iterations
        certificate: ADMM's certificate
        bound: no feasible choice has a better objective, unless a search failed (see
            ``failure_bound``); ``None`` if none is known. Rounding is allowed for.
        decomposition: how :class:`Hybrid` shared the work out
        retries: the jobs that failed and were sent again; ``circuits`` does not count them
        journal: after an early stop on a device that may cost money, each job's fingerprint and
            counts, from which ``start=`` resumes
        runners_up: with ``keep=``, the indices of the next best choices; see ``ranking``
        weight_solves: the classical evaluations that were convex solves for weights
        control: whether the shots of :class:`QAOA` beat noise; ``None`` if it sent no job
        gate_error: the two-qubit error that the solve planned with, if one was known
        found_by: what first gave ``x``: the ``"start"``, whether given or drawn; a shot of the
            ``"device"``; or ``"classical"`` work, which includes the repair of a shot. It is
            ``None`` in a result that a release before 0.4 saved.
        effective_size: the size that the last closing search relied on, which is N for the uniform
            state; ``None`` if there was no such search. For :class:`ADMM` it is that of the search
            below the minorant.
        gates: the :class:`GateCounts` of all shots, by the formulas of :func:`estimate_resources`
            for each circuit that was sent. It is ``None`` with your own oracle, with a start too
            large to break down, and in a result that a release before 0.5 saved.

    Example:
        >>> problem = qc.QuadraticProblem(np.eye(3), [1, 3, 2], k=2, labels=["a", "b", "c"])
        >>> result = qc.solve(problem, seed=0)
        >>> result.x, result.selected, result.objective, result.device
        (array([0, 1, 1]), ('b', 'c'), -4.0, 'lightning.qubit')
    """

    x: NDArray[np.int64]
    objective: float
    status: Status
    message: str
    device: str
    problem: Problem
    solver: SolverSettings
    seed: int
    start: NDArray[np.int64] | None
    device_options: dict[str, object]
    oracle_queries: int
    queries_to_best: int
    circuits: int
    shots: int
    infeasible_shots: int
    classical_evaluations: int
    value_wires: int | None
    rounding_bound: float | None
    failure_bound: float | None
    share_error: float
    seconds: float
    trace: tuple[Round, ...]
    history: History | None
    certificate: Certificate | None
    bound: float | None = None
    decomposition: Decomposition | None = None
    retries: int = 0
    journal: tuple[tuple[str, dict[str, int]], ...] = ()
    runners_up: tuple[tuple[int, ...], ...] = ()
    weight_solves: int = 0
    control: Control | None = None
    gate_error: float | None = None
    found_by: Finder | None = None
    effective_size: float | None = None
    gates: GateCounts | None = None

    @property
    def gap(self) -> float | None:
        """\\|objective − bound\\| / \\|objective\\|, or ``None`` if there is no bound."""
        if self.bound is None:
            return None
        distance = abs(self.objective - self.bound)
        return distance and (distance / abs(self.objective) if self.objective else math.inf)

    @property
    def selected(self) -> tuple[Hashable, ...]:
        """The chosen labels, or 0-based indices if the problem has no labels.

        An asset of weight 0 is not among them.
        """
        return self.problem.formulation.selected(self._held)

    @cached_property
    def _held(self) -> Bits:
        return self.problem.held(self._bits)

    @property
    def ranking(self) -> tuple[tuple[Labels | dict[Hashable, int], float], ...]:
        """The best distinct choices as ``(selected, objective)``, best first.

        There are up to ``keep`` of them. They have the guarantee that the answer has, unless
        ``message`` says that a proof does not cover them. A heuristic lists the best that it saw.
        A problem in integers has their values in the place of ``selected``.
        """
        problem = self.problem
        others = [np.isin(np.arange(problem.n), ones).astype(np.uint8) for ones in self.runners_up]
        choices = (problem.formulation.shown(problem.held(x)) for x in (self._bits, *others))
        return tuple(zip(choices, (self.objective, *map(problem.objective, others)), strict=True))

    @property
    def integers(self) -> dict[Hashable, int] | None:
        """The value of each variable, for a problem in integers."""
        coding = self.problem.formulation.integers
        return None if coding is None else coding.values(self.x)

    @property
    def _bits(self) -> Bits:
        return self.x.astype(np.uint8)

    @property
    def infeasible_share(self) -> float:
        """The share of shots that broke a constraint. For :class:`GAS`, only noise causes any."""
        return self.infeasible_shots / max(self.shots, 1)

    @property
    def risk_shares(self) -> dict[Hashable, float] | None:
        """Each held asset's share of the variance, for a portfolio or for risk parity."""
        shares = self.problem.held_risk_shares(self.x)
        return None if shares is None else dict(zip(self.selected, shares.tolist(), strict=True))

    @cached_property
    def _holdings(self) -> Holdings | None:
        return self.problem.holdings(self.x)

    @property
    def weights(self) -> dict[Hashable, float] | None:
        """Each held item's weight or coefficient, if the problem has any."""
        own = self._holdings
        return None if own is None else dict(zip(self.selected, own.weights.tolist(), strict=True))

    @property
    def intercept(self) -> float | None:
        """The intercept of a regression."""
        return None if self._holdings is None else self._holdings.intercept

    @property
    def expected_return(self) -> float | None:
        """μᵀw of a portfolio, for the period that μ is for."""
        return None if self._holdings is None else self._holdings.expected_return

    @property
    def volatility(self) -> float | None:
        """√(wᵀΣw) of a portfolio."""
        return None if self._holdings is None else self._holdings.volatility

    @property
    def exposures(self) -> dict[str, float]:
        """The value of each exposure that the problem names."""
        stated = self._holdings.exposures if self._holdings else ()
        return {exposure.name: value for exposure, value in stated}

    @property
    def trades(self) -> dict[Hashable, float] | None:
        """With ``previous=``, each change of a weight: purchases above 0, and sales below."""
        if self._holdings is None or self._holdings.trades is None:
            return None
        changes = self._holdings.trades.changes
        traded = self.problem.formulation.selected(changes)
        sold = {sale.name: -sale.weight for sale in self._holdings.trades.sales}
        return dict(zip(traded, changes[changes != 0].tolist(), strict=True)) | sold

    @property
    def turnover(self) -> float | None:
        """The sum of the trades' sizes, in which a sale and a purchase both count."""
        return None if self.trades is None else math.fsum(map(abs, self.trades.values()))

    @property
    def trading_cost(self) -> float | None:
        """What the trades cost. It is in ``objective``, and not in ``expected_return``."""
        trades = self._holdings.trades if self._holdings else None
        return None if trades is None else trades.cost

    def holdings(self) -> "pd.DataFrame":
        """The held items as a DataFrame: weight, expected return and risk share, or coefficient."""
        import pandas as pd

        if self._holdings is None:
            raise ValueError("This result has no weights. State the problem with qc.portfolio.")
        return pd.DataFrame(self._holdings.columns(), pd.Index(self.selected, tupleize_cols=False))

    def to_dataframe(self) -> "pd.DataFrame":
        """The trace as a pandas DataFrame, one row a round."""
        names = [field.name for field in fields(Round)]
        rows = [[getattr(entry, name) for name in names] for entry in self.trace]
        import pandas as pd  # only now, since it is slow to import

        return pd.DataFrame(rows, columns=names).rename_axis("round")

    def __repr__(self) -> str:
        return display.as_text(_summary(self))

    def _repr_html_(self) -> str:
        return display.as_html(_summary(self))


class SolveError(RuntimeError):
    """The device or an inner solver failed. ``result`` holds the best point so far and the trace.

    Example:
        >>> def offline(subproblem, start):
        ...     raise ConnectionError("no route")
        >>> problem = qc.PolynomialProblem({(0, 1, 2): 1.0}, n=5, k=3)
        >>> try:
        ...     qc.solve(problem, qc.ADMM(inner=offline), seed=0)
        ... except qc.SolveError as error:
        ...     print(error.result.status, error.result.x.sum())
        device_error 3
    """

    def __init__(self, message: str, result: Result) -> None:
        super().__init__(message)
        self.result = result

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (str(self), self.result)


def _summary(result: Result) -> Rows:
    solver = f"{type(result.solver).__name__} on {result.problem!r}, seed {result.seed}"
    error = f", two-qubit error {100 * result.gate_error:.2g}%" if result.gate_error else ""
    return [
        *_answer(result),
        ("details", f"{printable(result.message)} (status: {result.status})".strip()),
        ("found by", _FINDERS[result.found_by]),
        ("solver", solver),
        ("device", printable(result.device) + error),
        *_quantum_work(result),
        *_classical_work(result),
    ]


def _answer(result: Result) -> Iterator[Row]:
    problem = result.problem
    (answer, _), *others = replace(
        result, runners_up=result.runners_up[: MAX_PRINTED_RANKS - 1]
    ).ranking
    yield "selected", display.choice_text(answer)
    sense = "maximised" if problem.maximize else "minimised"
    yield "objective", f"{result.objective:.12g} ({sense})"
    yield "guarantee", _guarantee(result)
    if result.bound is not None and (result.decomposition or result.certificate):
        yield "bound", f"{result.bound:.12g}, a gap of {100 * (result.gap or 0):.3g}%"
    for rank, (choice, objective) in enumerate(others, start=2):
        yield f"rank {rank}", f"{objective:.12g}: {display.choice_text(choice)}"
    if holdings := problem.holdings(result.x):
        yield "holdings", display.table(result.selected, holdings)
        if holdings.volatility is not None:
            mean, risk = holdings.expected_return, holdings.volatility
            yield "portfolio", f"expected return {mean:.2%}, volatility {risk:.2%}"
        if holdings.exposures:
            stated = (display.exposure_text(*own) for own in holdings.exposures)
            yield "exposures", ", ".join(stated)
        if (trades := result.trades) is not None:
            listed = ", ".join(f"{printable(name)} {own:+.2%}" for name, own in trades.items())
            total = f"turnover {result.turnover:.2%}, cost {result.trading_cost:.3%}"
            yield "trades", f"{listed or 'none'}; {total}"
    elif shares := result.risk_shares:
        yield "risk shares", ", ".join(f"{printable(a)}: {s:.1%}" for a, s in shares.items())


def _guarantee(result: Result) -> str:
    """Say in plain words what is known about the optimum."""
    if result.bound is not None:
        distance = abs(result.objective - result.bound)
    elif result.status is Status.FAILURE_PROBABILITY:  # a search that 0.1 saved has no bound
        distance = result.rounding_bound or 0.0
    else:
        return "none; a better choice may exist"
    claim = f"within {distance:.2g} of the optimum" if distance else "optimal"
    return claim + display.confidence_text(result.failure_bound)


def _quantum_work(result: Result) -> Iterator[Row]:
    if result.decomposition:
        yield "subproblems", display.decomposition_text(result.decomposition)
    if result.circuits and not result.control:
        feasible, every = result.problem.formulation.whole_space.size, 2**result.problem.n
        spent = f"{result.oracle_queries:,}, best found after {result.queries_to_best:,}"
        yield (
            "queries",
            f"{spent}; √C(n, k) = {display.root_text(feasible)}, √2ⁿ = {display.root_text(every)}",
        )
    if result.effective_size and not result.decomposition and _is_relaxed(result.solver):
        sizes = result.effective_size, result.problem.formulation.whole_space.size
        which = " at the last count," if len(result.problem.formulation.spaces) > 1 else ""
        text = "N_eff = {}" + which + " of N = {}; the relaxation that fits the start is classical"
        yield "search size", text.format(*map(describe_size, sizes))
    if result.circuits:
        fate = "needed a repair" if result.control else "infeasible"
        shots = f"{result.shots:,} shots, {result.infeasible_share:.1%} {fate}"
        retries = f", {result.retries:,} sent again" if result.retries else ""
        yield "circuits", f"{result.circuits:,} with {shots}{retries}"
    if result.control:
        yield "control", repr(result.control)
    if result.value_wires is not None:
        text, rounding = f"{result.value_wires} value wires", result.rounding_bound
        if rounding is not None and not (result.decomposition or result.certificate):
            text += ", rounding costs " + (f"at most {rounding:.2g}" if rounding else "nothing")
        yield "register", text
    if result.share_error:
        yield "sampling", f"marked shares estimated, to {result.share_error:.1%} or better"


def _is_relaxed(solver: object) -> bool:
    return getattr(getattr(solver, "inner", solver), "is_relaxed", False)


def _classical_work(result: Result) -> Iterator[Row]:
    if result.certificate:
        yield "certificate", display.certificate_text(result.certificate)
    solves = (
        f", {result.weight_solves:,} of them solves for weights" if result.weight_solves else ""
    )
    control = f", {result.control.evaluations:,} of them for the control" if result.control else ""
    yield (
        "classical",
        f"{result.classical_evaluations:,} evaluations of an objective{solves}{control}",
    )
    yield "wall time", f"{result.seconds:.2f} s"
