"""One Grover adaptive search in progress, as a schedule drives it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple, Protocol, cast

import numpy as np
from numpy.typing import NDArray

from qchoose.algebra.objectives.loss import Loss
from qchoose.algebra.spaces.space import Bits, Space
from qchoose.circuits.grover import Circuits, Job, Query
from qchoose.circuits.starts import OwnStart, Start
from qchoose.circuits.users_parts import BREAKS_COUNTS, IS_NO_SIGN
from qchoose.common.checks import as_integer
from qchoose.devices.noise import Noise
from qchoose.solvers.grover.closing import Marks, Seen, Sequence
from qchoose.solvers.jobs.rounds import Outcome, Rounds, evaluate_shots
from qchoose.solvers.jobs.sending import measure
from qchoose.solvers.ledger.budget import Spending
from qchoose.solvers.ledger.run import Run

_SO = "so its searches prove nothing, and any bound is a classical one."
KNOWN_NOISE = f"The device is known to be noisy, {_SO}"
SHOWN_NOISE = f"The device returned shots that only noise can cause, {_SO}"
NOT_INDEPENDENT = (
    "The device restarts from one random state for each job, so the rounds are not independent "
    "and no failure bound holds. Seed it with an integer, or give its name and solve(seed=...)."
)
# To find M falsely marked choices takes about 2√(MN) queries, and each adds a gate to every query.
MAX_FALSE_MARKS = 64


class LowerModels(Protocol):
    """Minorants: objectives that fit an oracle, and are at most the loss on every choice."""

    @property
    def are_alike(self) -> bool: ...

    def near(self, point: Bits) -> Loss: ...

    def tie(self, bits: Bits) -> float: ...


class Goal(NamedTuple):
    """What a search must find, and the failure probability that it is allowed.

    Attributes:
        failure: the failure probability that it may spend
        is_answer: whether it has the solve's ranking to beat. A subproblem has only its start.
        is_rounded: whether the optimum of the rounded loss will do
        keep: the number of best choices to find
        models: what the oracle holds in place of the loss
        closing_start: from the incumbent and the ceiling to a start with a promise, if it is not
            the uniform one
    """

    failure: float
    shots: int
    is_answer: bool
    is_rounded: bool
    keep: int = 1
    models: LowerModels | None = None
    max_false_marks: int = MAX_FALSE_MARKS
    closing_start: Callable[[Bits, float], Start] | None = None

    def ceiling(self, run: Run, incumbent: float) -> float:
        """Return the loss to beat: the incumbent's, or that of the last choice in a ranking."""
        return run.incumbents.ranking.cutoff if self.is_answer else incumbent


class Found(NamedTuple):
    """The outcome of one circuit. Progress means a better choice, or one more to leave out."""

    is_marked: bool
    is_progress: bool
    is_better: bool


@dataclass
class Tally:
    """The running totals of a search.

    ``failure`` bounds the probability that an unknown choice is below the threshold ``closed_at``.
    """

    finds: int = 0
    closings: int = 0
    failure: float = 0.0
    closed_at: int | None = None

    def close(self, threshold: int | None, failure: float = 0.0) -> None:
        self.closed_at, self.failure = threshold, self.failure + failure


class Search:
    """One Grover adaptive search, which ``GAS(schedule=function)`` hands to that function.

    Only the solver builds one. It keeps the incumbent and the threshold, checks each shot, and
    counts all the work. The schedule decides which circuits to run. A budget or Ctrl-C ends the
    schedule from within a call. The result has a guarantee only if a call of :meth:`close` has
    returned ``True``, and no later round has found anything.

    Attributes:
        rng: the solve's seeded NumPy generator

    Example:
        >>> def schedule(search):
        ...     while not search.close():
        ...         search.round(int(search.rng.integers(search.size**0.5)))
        >>> problem = qc.QuadraticProblem(np.eye(20), np.arange(20), k=3)
        >>> result = qc.solve(problem, qc.GAS(schedule=schedule), seed=0)
        >>> result.selected, result.bound == result.objective
        ((17, 18, 19), True)
    """

    def __init__(
        self,
        run: Run,
        loss: Loss,
        space: Space,
        start: Bits,
        build: Callable[[Loss], Circuits],
        goal: Goal,
    ) -> None:
        """:meta private:"""
        self._run, self._loss, self._space, self._build, self._goal = run, loss, space, build, goal
        self.rng, self._tally, self._sampler = run.rng, Tally(), cache(run.backend.sampler)
        self._best, self._value = start, float(run.evaluate(loss, start[None])[0])
        self._marks = self._first_marks()
        self._warm_start: Start | None = None
        self._encode()
        # Limits are not in the state, so a shot that breaks only a limit is no sign of noise.
        self._state = space.limited(None)
        self._prepared = self._circuits.encoding.space.limited(None)
        self._check_device()
        self._number = run.record(Rounds).begin_search()
        self._aim()

    @property
    def size(self) -> float:
        """The size that the start of a closing search promises. For the uniform state it is N."""
        return cast(float, self.start.size)

    @property
    def best(self) -> NDArray[np.int64]:
        """The incumbent, as a 0/1 vector over all items."""
        return self._best.astype(np.int64)

    def round(self, rotations: int, start: Start | None = None) -> bool:
        """Run one circuit of Grover rotations, and say whether it found a better choice.

        Args:
            rotations: the number of rotations
            start: the state to amplify from; by default the solver's ``warm_start``, or else the
                uniform state
        """
        rotations = as_integer(rotations, "rotations")
        start = (self._warm_start or self.start) if start is None else start
        if not isinstance(start, Start):
            raise ValueError(f"start must be a qc.Start, such as qc.Start(prep), not {start!r}.")
        if not rotations and isinstance(start, OwnStart) and start.odds is not None:
            self._run.check()  # without a rotation, a classical draw does as well
            keys = start.odds.draw(self._goal.shots, self.rng)
            return self._learn(*self._evaluate(keys, is_measured=False)).is_better
        phase = start.phase if isinstance(start, OwnStart) else "warm"
        return self._send(start, rotations, "minorant" if self._goal.models else phase).is_better

    def close(self) -> bool:
        """Run one fixed-point search, and say whether it found nothing.

        If so, the incumbent is optimal, unless one of these searches missed. Each gets a smaller
        part of the failure probability than the last, and ``result.failure_bound`` is their sum.
        It is also ``True`` where no more choices can be left out, and the result then says so.
        """
        goal, marks, tally = self._goal, self._marks, self._tally
        if not self._circuits.oracle_kind.is_exact:
            raise ValueError('A closing search needs an exact oracle, and oracle="signal" is none.')
        start, threshold = self.start, marks.threshold
        sequence = Sequence.numbered(tally.closings, self.size, goal.failure, goal.shots)
        found = self._send(start, sequence.iterations, "closing", sequence)
        tally.closings += 1
        if found.is_progress or marks.threshold > threshold or self.widen():
            return False
        tally.close(None if found.is_marked else threshold)
        return True

    @property
    def start(self) -> Start:
        """The start of a closing search.

        :meta private:
        """
        fit = self._goal.closing_start
        return self._circuits.starts.uniform if fit is None else fit(self._best, self._ceiling)

    @property
    def shots(self) -> int:
        """:meta private:"""
        return self._goal.shots

    @property
    def circuits(self) -> Circuits:
        """:meta private:"""
        return self._circuits

    @property
    def marks(self) -> Marks:
        """:meta private:"""
        return self._marks

    @property
    def tally(self) -> Tally:
        """:meta private:"""
        return self._tally

    @property
    def incumbent(self) -> tuple[Bits, float]:
        """:meta private:"""
        return self._best, self._value

    @property
    def failure_bound(self) -> float | None:
        """A bound on the probability that an unknown choice is marked, or ``None`` before closing.

        :meta private:
        """
        closed_at, is_trusted = self._tally.closed_at, not self._run.findings.discredit
        is_closed = closed_at is not None and self._marks.threshold <= closed_at
        return min(self._tally.failure, 1.0) if is_closed and is_trusted else None

    def amplify_from(self, start: Start | None) -> None:
        """Set the default start of the rounds. The closing search keeps its own.

        :meta private:
        """
        self._warm_start = start

    def widen(self) -> bool:
        """Raise the threshold if a ranking is still short of feasible choices, and say so.

        :meta private:
        """
        if is_short := self._marks.widen():
            self._aim()
        return is_short

    def look_among_ties(self, rotations: int) -> None:
        """Run one round that marks all the choices that round like the incumbent, leaving none out.

        :meta private:
        """
        self._send(self._circuits.starts.uniform, rotations, "ties")

    @property
    def _ceiling(self) -> float:
        return self._goal.ceiling(self._run, self._value)

    def _first_marks(self) -> Marks:
        space, goal = self._space, self._goal
        ranked = self._run.incumbents.ranking.entries if goal.is_answer else []
        entries = [*ranked, (self._value, self._best)]
        distinct = {bytes(bits): (value, bits) for value, bits in entries}.values()
        values, points = map(np.array, zip(*distinct, strict=True))
        seen = Seen(points[:, space.open_items], values, np.ones(len(values), dtype=bool))
        return Marks(seen.rows(space.contains(points)), goal.keep, goal.max_false_marks)

    def _encode(self) -> None:
        models = self._goal.models
        self._circuits = self._build(models.near(self._best) if models else self._loss)
        evaluations = self._marks.use(self._circuits.encoding)
        self._run.spent.add_evaluations(evaluations if models else 0)
        self._run.record(Rounds).note_register(self._circuits.encoding.width)

    def _aim(self) -> None:
        goal, run, ceiling = self._goal, self._run, self._ceiling
        if goal.models:
            ceiling -= goal.models.tie(run.incumbents.ranking.entries[-1][1])
        margin = math.inf if goal.models else self._circuits.encoding.margin_near(self._value)
        self._aimed_at = ceiling
        self._marks.aim(ceiling, margin, goal.is_rounded or bool(run.findings.discredit))

    def _send(
        self, start: Start, rotations: int, phase: str, sequence: Sequence | None = None
    ) -> Found:
        """Run one circuit, check each shot, and count the work."""
        run, marks, circuits = self._run, self._marks, self._circuits
        query = Query(marks.threshold, marks.left_out, self._aimed_at, marks.near)
        if phase == "ties":
            query = query._replace(threshold=marks.covering, left_out=marks.left_out[:0])
        job = circuits.search(start, query, rotations, sequence and sequence.miss)
        keys, is_new = self._measure(job, is_users_start=not isinstance(start, OwnStart))
        miss = sequence and sequence.chance_to_miss(self.size, len(keys))
        # An inexact query moves the state by its error, and so any probability by twice that.
        self._tally.failure += (miss or 0) + 2 * rotations * len(keys) * circuits.query_error
        if sequence:
            run.record(Rounds).note_closing(self.size, self._goal.is_answer)
        shots, outcome, ceiling = self._evaluate(keys, is_measured=True)
        if is_new:
            is_in_state = self._state.contains(self._space.expand(keys))
            run.spent.add(Spending(infeasible_shots=int((~is_in_state).sum())))
            facts = {"left_out": job.left_out, "size": start.size, "miss": miss}
            outcome.record(run, self._number, phase, rotations, circuits.encoding.width, **facts)
        return self._learn(shots, outcome, ceiling)

    def _evaluate(self, keys: Bits, is_measured: bool) -> tuple[Seen, Outcome, float]:
        """Check each shot classically. Also return the ceiling from before these shots."""
        points, limits, ceiling = self._space.expand(keys), self._space.limits, self._ceiling
        meets_limits = np.ones(len(points), bool) if limits is None else limits.hold(points)
        feasible = self._state.contains(points) & meets_limits
        measured = None if is_measured else points[:0]
        outcome = evaluate_shots(self._run, self._loss, points, feasible, *self.incumbent, measured)
        return Seen(keys, outcome.values, meets_limits), outcome, ceiling

    def _learn(self, shots: Seen, outcome: Outcome, ceiling: float) -> Found:
        """Record the shots of a circuit that was set for ``ceiling``, and set the next one."""
        goal, marks, encoding = self._goal, self._marks, self._circuits.encoding
        levels = encoding.integers.evaluate(shots.keys)
        levels[~encoding.space.contains(shots.keys)] = math.inf
        threshold, was_full = marks.threshold, marks.is_full
        is_new = marks.add(shots, levels)
        # If there were too many choices to leave out, a known one may be marked too.
        is_marked = bool(is_new.any() or (was_full and (levels < threshold).any()))
        if outcome.is_better:
            self._best, self._value = outcome.best, outcome.value
            if goal.models and not goal.models.are_alike:
                self._encode()
                self._tally.close(None)
        self._aim()
        # A user's oracle marks every better choice, however ours would round it.
        is_unseen_gain = self._circuits.is_users and self._ceiling < ceiling
        is_marked = is_marked or is_unseen_gain
        is_gain = shots.meets_limits if goal.is_rounded else shots.values < ceiling
        is_lower = marks.threshold < threshold and not goal.is_rounded
        is_better = bool((is_new & is_gain).any() or (is_lower and is_marked) or is_unseen_gain)
        is_useful = not marks.is_full and not self._run.findings.discredit
        is_progress = is_better or bool(is_new.any() and is_useful)
        self._tally.finds += is_progress
        if is_marked:
            self._tally.close(None)
        return Found(is_marked, is_progress, is_better)

    def _check_device(self) -> None:
        backend, findings = self._run.backend, self._run.findings
        if backend.noise is Noise.PRESENT:
            findings.discredit_searches(KNOWN_NOISE)
        elif not backend.has_independent_jobs(len(self._circuits.wires)):
            findings.discredit_searches(NOT_INDEPENDENT)
            findings.warn(NOT_INDEPENDENT)

    def _measure(self, job: Job, is_users_start: bool) -> tuple[Bits, bool]:
        """Return the key wires of each shot, and whether the job is new.

        Without a constraint, the keys alone would never show noise. So on a device of unknown noise
        the value wires are measured too, unless no query has used them, since some devices refuse
        idle wires.
        """
        run, circuits, wires = self._run, self._circuits, self._circuits.keys
        is_witnessed = job.queries and (run.backend.noise is Noise.UNKNOWN or circuits.is_users)
        measured = (*wires, *(circuits.value_wires if is_witnessed else ()))
        sample = self._sampler(len(circuits.wires), measured)
        rows, is_new = measure(run, sample, job.circuit, self._goal.shots, job.queries, job.gates)
        keys, witnesses = rows[:, : len(wires)], rows[:, len(wires) :]
        outside = keys[~self._prepared.contains(keys)]
        if witnesses.any() or len(outside):
            if run.backend.noise is Noise.ABSENT and is_users_start and len(outside):
                raise ValueError(BREAKS_COUNTS.format(outside[0].tolist()))
            if run.backend.noise is Noise.ABSENT and circuits.is_users:
                raise ValueError(IS_NO_SIGN)
            run.findings.discredit_searches(SHOWN_NOISE)
        return keys, is_new
