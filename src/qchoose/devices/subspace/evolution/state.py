"""The state of a circuit that the compiled kernels run, with a mean that JAX can transform."""

import functools
from collections.abc import Callable, Sequence

import jax
import jax.numpy as jnp
import numpy as np
import pennylane as qp
from pennylane.operation import Operator
from pennylane.typing import TensorLike

from qchoose.algebra.spaces.space import Bits, Floats, Space
from qchoose.common.checks import is_traced
from qchoose.devices.subspace.amplitudes import StateVector, active_wires, check_memory, reachable
from qchoose.devices.subspace.evolution.program import BYTES_A_STRING, Program
from qchoose.devices.subspace.evolution.sector import strings_of
from qchoose.devices.subspace.evolution.translation import Layout, translated
from qchoose.devices.subspace.oracles import OracleReader
from qchoose.devices.subspace.registers import Preparation
from qchoose.devices.subspace.tensors import ZTerms, z_mean
from qchoose.templates.arguments import is_constant
from qchoose.templates.internals import unrecorded

Pair = tuple[jax.Array, jax.Array]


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


def differentiable(
    mean: Callable[[Floats, bool], Floats], reference: Callable[[jax.Array], jax.Array]
) -> Callable[[jax.Array], jax.Array]:
    """``mean(angles, with_slopes)`` gives the value and the first derivatives, in either mode.

    Higher derivatives are those of ``reference``, which is the same function in plain JAX.
    """

    @jax.custom_jvp
    def value(angles: jax.Array) -> jax.Array:
        return _called(mean, angles, False)[0]

    @jax.custom_jvp
    def with_slopes(angles: jax.Array) -> jax.Array:
        return _called(mean, angles, True)

    @value.defjvp
    def first_order(points: tuple[jax.Array], moves: tuple[jax.Array]) -> Pair:
        both = with_slopes(*points)
        return both[0], both[1:] @ moves[0]

    @with_slopes.defjvp
    def higher_order(points: tuple[jax.Array], moves: tuple[jax.Array]) -> Pair:
        def plain(angles: jax.Array) -> jax.Array:
            return jnp.hstack(jax.value_and_grad(reference)(angles)).astype(angles.dtype)

        return jax.jvp(plain, points, moves)

    return value


def _called(
    mean: Callable[[Floats, bool], Floats], angles: jax.Array, with_slopes: bool
) -> jax.Array:
    if not is_traced(angles):
        return jnp.asarray(mean(np.array(angles, np.float64), with_slopes), angles.dtype)
    dtype, size = angles.dtype, 1 + with_slopes * len(angles)

    def on_bytes(given: jax.Array) -> np.ndarray:
        numbers = np.array(given).view(dtype).ravel().astype(np.float64)
        return mean(numbers, with_slopes).astype(dtype).view(np.uint8).reshape(size, -1)

    # Numbers cross as bytes: the callback's thread does not see a local float64 setting.
    shape = jax.ShapeDtypeStruct((size, dtype.itemsize), np.uint8)
    given = jax.lax.bitcast_convert_type(angles, np.uint8)
    answer = jax.pure_callback(on_bytes, shape, given, vmap_method="sequential")
    return jax.lax.bitcast_convert_type(answer, dtype)
