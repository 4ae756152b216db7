"""Which relaxation bounds a loss. Each entry returns ``None`` for a loss that it does not take."""

from collections.abc import Callable

from qchoose.algebra.objectives.loss import Loss
from qchoose.algebra.spaces.space import Space
from qchoose.relaxations.base import Relaxation
from qchoose.relaxations.box import BoxRelaxation, FactorRelaxation
from qchoose.relaxations.leaps import LeapsAndBounds
from qchoose.relaxations.minorant import MinorantRelaxation
from qchoose.relaxations.perspective.relaxation import PerspectiveRelaxation
from qchoose.relaxations.perspective.sharpe import SharpeRelaxation

RELAXATIONS: list[Callable[[Loss, Space], Relaxation | None]] = [
    FactorRelaxation.of,
    BoxRelaxation.of,
    SharpeRelaxation.of,
    PerspectiveRelaxation.of,
    LeapsAndBounds.of,
    MinorantRelaxation.of,
]


def relaxation_for(loss: Loss, space: Space) -> Relaxation | None:
    return next(filter(None, (build(loss, space) for build in RELAXATIONS)), None)
