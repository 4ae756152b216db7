"""The weights of a choice, with the return and the risk that they give."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qchoose.algebra.spaces.space import Floats
from qchoose.common.text import printable
from qchoose.problems.base import Problem
from qchoose.problems.labels import Labels
from qchoose.problems.weighted import EqualWeightPortfolio, WeightedProblem


@dataclass(frozen=True, eq=False)
class Holdings:
    """One entry for each held item. A regression has an intercept, and no returns or risks."""

    labels: Labels
    weights: Floats
    means: Floats | None = None
    risks: Floats | None = None
    intercept: float | None = None

    @classmethod
    def of(cls, problem: Problem, x: NDArray[np.int64]) -> "Holdings | None":
        if not isinstance(problem, WeightedProblem | EqualWeightPortfolio):
            return None
        held, labels = np.flatnonzero(x), problem.formulation.selected(x)
        weights, moments = problem.weights(x)[held], problem.moments
        if moments is not None:
            risks = weights * (moments.sigma[np.ix_(held, held)] @ weights)
            return cls(labels, weights, moments.mu[held], risks)
        centres = getattr(problem, "centres", None)
        intercept = None if centres is None else float(centres[-1] - centres[held] @ weights)
        return cls(labels, weights, intercept=intercept)

    @property
    def expected_return(self) -> float | None:
        return None if self.means is None else float(self.means @ self.weights)

    @property
    def volatility(self) -> float | None:
        return None if self.risks is None else float(np.sqrt(max(self.risks.sum(), 0)))

    @property
    def risk_shares(self) -> Floats | None:
        return None if self.risks is None else self.risks / (self.risks.sum() or 1)

    def columns(self) -> dict[str, Floats]:
        if self.means is None or self.risk_shares is None:
            return {"coefficient": self.weights}
        return {
            "weight": self.weights,
            "expected return": self.means,
            "risk share": self.risk_shares,
        }

    def table(self) -> str:
        """Aligned lines of text."""
        columns, names = self.columns(), [printable(label)[:30] for label in self.labels]
        form = "{:.6g}" if self.means is None else "{:.2%}"
        rows = [["", *columns]]
        rows += [
            [name, *map(form.format, own)]
            for name, *own in zip(names, *columns.values(), strict=True)
        ]
        if self.intercept is not None:
            rows.append(["intercept", form.format(self.intercept)])
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        return "\n".join(
            "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])])
            for row in rows
        )
