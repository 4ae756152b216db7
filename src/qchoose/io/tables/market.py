"""What the readers return."""

from dataclasses import dataclass

from qchoose.algebra.spaces.space import Floats
from qchoose.problems.alignment import with_known_order


@dataclass(frozen=True, eq=False, repr=False)
class Market:
    """Expected returns and their covariance, ready for a problem.

    Attributes:
        mu: the mean return of each asset
        sigma: the covariance of the returns. It is a plain array, but a problem pairs it by label
            with a labelled forecast.
        labels: the assets' names, or ``None`` if the file has none
        periods_per_year: the factor by which ``mu`` and ``sigma`` were annualised
        shrinkage: the weight of the identity in the Ledoit–Wolf estimate
        notes: which rows were used, and what was left out or looks doubtful

    Example:
        >>> market = qc.Market(np.array([0.1, 0.2]), np.eye(2), labels=("A", "B"))
        >>> market
        Market(2 assets)
    """

    mu: Floats
    sigma: Floats
    labels: tuple[str, ...] | None = None
    periods_per_year: float = 1.0
    shrinkage: float = 0.0
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for name in ("mu", "sigma"):
            object.__setattr__(self, name, with_known_order(getattr(self, name), self.labels))

    def __repr__(self) -> str:
        return "\n".join([f"Market({len(self.mu)} assets)", *self.notes])
