"""An oracle that leaves some of its marked choices out."""

from collections.abc import Callable, Hashable

from pennylane.typing import TensorLike

from qchoose.templates.bases.amplification import Conjugation, SignOracle
from qchoose.templates.gates.controlled import minus_on, phase_on
from qchoose.templates.internals import Composite, Gates, Operators


class LeaveOut(Composite, SignOracle):
    """``oracle``, and then for each of ``choices`` one gate that takes its sign or phase back.

    A choice is the positions of its ones in the key wires. The oracle must mark each, and all
    strings of the state must have that many ones, so that the ones alone tell a choice.
    """

    _operand_names = ("oracle",)

    def __init__(self, oracle: Operators, choices: tuple[tuple[int, ...], ...]) -> None:
        super().__init__(oracle, registers={}, choices=choices)

    def phased(self) -> Callable[[TensorLike], Gates]:
        query, choices = self.parts[0].phased(), self._choices()
        return lambda angle: [*query(angle), *(phase_on(-angle, ones) for ones in choices)]

    def _build(self) -> Conjugation:
        own = self.parts[0].conjugation()
        signs = [gate for ones in self._choices() for gate in minus_on(ones, self.wires[-1:])]
        return own._replace(centre=[*own.centre, *signs])

    def _choices(self) -> list[list[Hashable]]:
        keys = self.key_register()
        return [[keys[place] for place in ones] for ones in self.hyperparameters["choices"]]
