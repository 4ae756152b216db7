"""The state of a circuit that the compiled kernels run."""

import functools
from collections.abc import Sequence

import jax
import jax.numpy as jnp
import numpy as np
import pennylane as qp
from pennylane.operation import Operator
from pennylane.typing import TensorLike

from qchoose.algebra.spaces.space import Bits, Floats, Space
from qchoose.devices.subspace.amplitudes import StateVector, active_wires, check_memory, reachable
from qchoose.devices.subspace.diagonals import ZTerms, z_mean
from qchoose.devices.subspace.evolution.derivatives import differentiable
from qchoose.devices.subspace.evolution.program import BYTES_A_STRING, Program
from qchoose.devices.subspace.evolution.sector import strings_of
from qchoose.devices.subspace.evolution.translation import Layout, translated
from qchoose.devices.subspace.oracles import OracleReader
from qchoose.devices.subspace.registers import Preparation
from qchoose.templates.arguments import is_constant
from qchoose.templates.internals import unrecorded


class EvolvedState:
    """What the kernels cannot give, such as the derivative of a probability, falls to
    :class:`StateVector`."""

    share_error = 0.0

    def __init__(
        self,
        start: Preparation,
        ops: Sequence[Operator],
        reader: OracleReader,
        space: Space,
        translation: tuple[Program, Layout],
    ) -> None:
        check_memory(space, BYTES_A_STRING)
        self.position, self._start, self._ops, self._reader = start.position, start, ops, reader
        self._space, (self._program, self._layout) = space, translation
        self._data = _angles(start, ops)

    @classmethod
    def of(
        cls, start: Preparation, ops: Sequence[Operator], reader: OracleReader
    ) -> "EvolvedState | None":
        data = _angles(start, ops)
        if not data or not all(is_constant(d) or isinstance(d, jax.Array) for d in data):
            return None
        start = start.including([wire for op in ops for wire in active_wires(op)])
        space = reachable(start, ops)
        translation = translated(start, ops, space)
        return translation and cls(start, ops, reader, space, translation)

    def distribution(self) -> tuple[Bits, TensorLike]:
        if not all(map(is_constant, self._data)):
            return StateVector(self._start, self._ops, self._reader).distribution()
        check_memory(self._space)
        return self._bits(slice(None)), self._probabilities

    def sample(self, shots: int, rng: np.random.Generator) -> Bits:
        weights = self._probabilities
        return self._bits(rng.choice(len(weights), size=shots, p=weights / weights.sum()))

    def mean(self, terms: ZTerms) -> TensorLike:
        if not all(is_constant(coeff) for _, coeff in terms):
            return z_mean(terms, self.distribution(), self.position)
        level = sum(float(coeff) for wires, coeff in terms if not wires)
        mean = functools.partial(self._program.mean, self._layout.parities(terms))
        if all(map(is_constant, self._data)):
            return level + mean(np.hstack(self._data, dtype=np.float64), False)[0]

        def reference(angles: jax.Array) -> jax.Array:
            varying = [term for term in terms if term[0]]
            return z_mean(varying, self._at(angles).distribution(), self.position)

        return level + differentiable(mean, reference)(jnp.hstack(self._data).astype(float))

    @functools.cached_property
    def _probabilities(self) -> Floats:
        return self._program.probabilities(np.hstack(qp.math.unwrap(self._data), dtype=np.float64))

    def _bits(self, places: slice | np.ndarray) -> Bits:
        strings = strings_of(self._layout.n, self._layout.k)[places]
        digits = np.unpackbits(strings.astype(">i8").view(np.uint8).reshape(-1, 8), axis=1)
        return self._space.expand(digits[:, 64 - self._layout.n :])

    def _at(self, angles: jax.Array) -> StateVector:
        """The plain simulation of the same circuit at other angles."""
        first = len(angles) - len(self._ops)
        registers = tuple(
            register if register.angles is None else register._replace(angles=angles[:first])
            for register in self._start.registers
        )
        with unrecorded():
            ops = [
                qp.ops.functions.bind_new_parameters(op, [angles[place]])
                for place, op in enumerate(self._ops, first)
            ]
            return StateVector(Preparation(registers), ops, self._reader)


def _angles(start: Preparation, ops: Sequence[Operator]) -> list[TensorLike]:
    trained = [register.angles for register in start.registers if register.angles is not None]
    return [*trained, *(data for op in ops for data in op.data[:1])]
