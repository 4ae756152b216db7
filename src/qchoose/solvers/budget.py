"""What a solve may spend, and how it ends early."""

from dataclasses import astuple, dataclass

from qchoose.results.records import Status


class Stop(Exception):
    """Ends a solve early, from however deep within it."""

    def __init__(self, status: Status, message: str) -> None:
        super().__init__(message)
        self.status = status

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self.status, str(self))


@dataclass(frozen=True)
class Budget:
    """Limits on a whole solve. ``a & b`` is the tighter of each."""

    max_queries: float | None = None
    max_circuits: float | None = None
    max_seconds: float | None = None

    def __bool__(self) -> bool:
        return self != Budget()

    def __and__(self, other: "Budget") -> "Budget":
        pairs = zip(astuple(self), astuple(other), strict=True)
        return Budget(*(min((x for x in pair if x is not None), default=None) for pair in pairs))

    def check(self, queries: float, circuits: float, seconds: float) -> None:
        """Stop the solve if it would pass a limit."""
        spent = {
            Status.MAX_QUERIES: (queries, self.max_queries),
            Status.MAX_CIRCUITS: (circuits, self.max_circuits),
            Status.MAX_SECONDS: (seconds, self.max_seconds),
        }
        for status, (amount, limit) in spent.items():
            if limit is not None and amount > limit:
                raise Stop(
                    status,
                    f"The budget {status}={limit} ran out, so a better choice may exist. Raise "
                    "it, and continue with start=result.",
                )
