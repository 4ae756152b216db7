"""The classical ground truth."""

from dataclasses import dataclass

from qchoose._checks import as_positive
from qchoose.algebra.bounds import centred
from qchoose.algebra.enumeration.passes import Enumeration
from qchoose.algebra.polynomial import Loss
from qchoose.algebra.space import Bits, Space
from qchoose.devices.costs import MAX_STRINGS, describe_seconds, enumeration_seconds
from qchoose.results.records import Status
from qchoose.solvers.base import Minimiser
from qchoose.solvers.budget import Budget
from qchoose.solvers.run import Outcome, Run

# A longer pass may be stopped, so it hands its finds over as they come.
MANY = 10**7


@dataclass(frozen=True, kw_only=True)
class Exhaustive(Minimiser):
    """Visit every feasible choice, or rule it out by a bound, classically and in float64.

    It uses no device and no rounding. Each choice counts as one classical evaluation.

    Args:
        max_choices: refuse a quadratic problem with more choices than this; for a higher degree,
            a fiftieth of it
        max_seconds: stop after this time, with the best choice so far

    Example:
        >>> problem = qc.QuadraticProblem(np.eye(30), np.arange(30), k=3)
        >>> result = qc.solve(problem, qc.Exhaustive())
        >>> result.selected, result.oracle_queries, result.classical_evaluations >= problem.size
        ((27, 28, 29), 0, True)
    """

    max_choices: float = MAX_STRINGS
    max_seconds: float | None = None

    def __post_init__(self) -> None:
        self._check(as_positive, "max_choices")
        self._check(as_positive, "max_seconds")

    @property
    def budget(self) -> Budget:
        return Budget(max_seconds=self.max_seconds)

    @property
    def uses_device(self) -> bool:
        return False

    def minimise(self, run: Run, loss: Loss, space: Space, start: Bits) -> Outcome:
        run.check()
        seconds = enumeration_seconds(space.size, loss.degree)
        if seconds > enumeration_seconds(self.max_choices, 2):
            raise ValueError(
                f"Enumeration can take {describe_seconds(seconds)} here. Use "
                "Hybrid(inner=Exhaustive()), or raise Exhaustive(max_choices=...)."
            )
        best = space.forced

        def keep(bits: Bits) -> None:
            run.consider(space.expand(bits[None])[0])

        if space.size > 1:
            polynomial = centred(loss.restricted(space), space.reduced)
            found = Enumeration(polynomial.map(lambda c: c), space.reduced).minimum(
                on_better=keep if space.size > MANY else None
            )
            if found is None:
                raise ValueError("The objective overflows float64. Scale the data down.")
            best = space.expand(found[1][None])[0]
        run.evaluations += space.size
        if not space.contains(start[None])[0] and loss.evaluate(start[None]) <= loss.evaluate(
            best[None]
        ):
            best = start
        run.consider(best)
        floor = float(loss.evaluate(best[None])[0])
        return Outcome(
            best, Status.EXACT, "Every feasible choice was accounted for.", 0.0, floor=floor
        )
