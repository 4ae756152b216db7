"""What a solve has spent, what it may spend, and how it ends early."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import astuple, dataclass

from qchoose.results.records import Status


@dataclass
class Spending:
    """The counters of a solve, under their names in ``Result``."""

    oracle_queries: int = 0
    circuits: int = 0
    shots: int = 0
    infeasible_shots: int = 0
    retries: int = 0
    classical_evaluations: int = 0
    weight_solves: int = 0

    def add(self, more: "Spending") -> None:
        for name, count in vars(more).items():
            setattr(self, name, getattr(self, name) + count)

    def add_evaluations(self, count: int, are_weight_solves: bool = False) -> None:
        self.classical_evaluations += count
        if are_weight_solves:
            self.weight_solves += count


class Stop(Exception):
    """An exception that ends a solve early, from any depth."""

    def __init__(self, status: Status, message: str) -> None:
        super().__init__(message)
        self.status = status

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self.status, str(self))


@dataclass(frozen=True)
class Budget:
    """Limits on a whole solve. ``a & b`` has the tighter value of each limit."""

    max_queries: float | None = None
    max_circuits: float | None = None
    max_seconds: float | None = None

    def __bool__(self) -> bool:
        return self != Budget()

    def __and__(self, other: "Budget") -> "Budget":
        pairs = zip(astuple(self), astuple(other), strict=True)
        return Budget(*(min((x for x in pair if x is not None), default=None) for pair in pairs))


class Allowance:
    """A budget in use, with its clock. Runs that share it each get 1/``sharers`` of every count."""

    def __init__(self, budget: Budget, sharers: int = 1, began: float | None = None) -> None:
        self.budget, self._sharers = budget, sharers
        self._began = began or time.time()  # unlike perf_counter, it means the same in a worker
        self._is_interrupted = False
        self.forfeited = 0, 0

    @property
    def seconds(self) -> float:
        return time.time() - self._began

    def forfeit(self, queries: int, circuits: int) -> None:
        """Give up a part of the budget, for a job that failed and is sent again."""
        self.forfeited = self.forfeited[0] + queries, self.forfeited[1] + circuits

    def shared(self, spent: Spending, sharers: int) -> "Allowance":
        """Return one of ``sharers`` equal shares of what is left."""
        queries, circuits, seconds = astuple(self.budget)
        used = spent.oracle_queries + self.forfeited[0], spent.circuits + self.forfeited[1]
        left = queries and queries - used[0], circuits and circuits - used[1]
        return Allowance(Budget(*left, seconds), sharers, self._began)

    def check(self, queries: float, circuits: float) -> None:
        """Raise after Ctrl-C, or if these totals pass a limit."""
        if self._is_interrupted:
            raise KeyboardInterrupt
        queries, circuits = queries + self.forfeited[0], circuits + self.forfeited[1]
        for status, amount, limit in (
            (Status.MAX_QUERIES, queries * self._sharers, self.budget.max_queries),
            (Status.MAX_CIRCUITS, circuits * self._sharers, self.budget.max_circuits),
            (Status.MAX_SECONDS, self.seconds, self.budget.max_seconds),
        ):
            if limit is not None and amount > limit:
                raise Stop(
                    status,
                    f"The budget {status}={limit} ran out, so a better choice may exist. Raise "
                    "it, and continue with start=result.",
                )

    @contextmanager
    def noting_ctrl_c(self) -> Iterator[None]:
        """Record Ctrl-C in a flag.

        Python drops a KeyboardInterrupt that arrives in a garbage collector callback, and JAX has
        one.
        """

        def handler(*_: object) -> None:
            self._is_interrupted = True
            raise KeyboardInterrupt

        is_main = threading.current_thread() is threading.main_thread()
        if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
            yield  # a handler of the user's own is left alone
            return
        try:
            signal.signal(signal.SIGINT, handler)
            yield
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)
