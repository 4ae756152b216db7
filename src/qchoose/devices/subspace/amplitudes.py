"""Weight-preserving circuits on C(n, k) amplitudes, in plain array operations.

It runs every such circuit in every interface, and is the reference for the compiled kernels.
"""

import functools
import itertools
import math
from collections.abc import Hashable, Sequence

import numpy as np
import pennylane as qp
from pennylane.exceptions import DeviceError
from pennylane.operation import Operator
from pennylane.typing import TensorLike

from qchoose.algebra.spaces.space import Bits, Block, Space
from qchoose.devices.subspace.gate_rules import CostEvolution, couplings, is_z_rotation, supported
from qchoose.devices.subspace.oracles import ORACLES, OracleReader
from qchoose.devices.subspace.registers import Preparation, Register, factor_places, refusal
from qchoose.devices.subspace.tensors import plus, times, z_sum
from qchoose.devices.workload import describe_bytes
from qchoose.templates.arguments import alike
from qchoose.templates.dicke_diffusion import DickeDiffusion
from qchoose.templates.internals import unrecorded

MAX_BYTES = 2**32


class StateVector:
    """The state of a circuit, on the strings that its gates can reach from its preparation."""

    def __init__(self, start: Preparation, ops: Sequence[Operator], reader: OracleReader) -> None:
        self.start = start = start.including([w for op in ops for w in active_wires(op)])
        self._reader, self.position = reader, start.position
        self.space = reachable(start, ops)
        check_memory(self.space)
        self.bits = _members(self.space)
        self.amplitudes = self._prepared(start.registers) + 0j
        for diagonal, run in itertools.groupby(ops, key=is_z_rotation):
            if diagonal:
                angles = self._z_angles(list(run))
                self.amplitudes = times(self.amplitudes, qp.math.exp(-0.5j * angles))
            else:
                for op in run:
                    self._apply(op)

    def distribution(self) -> tuple[Bits, TensorLike]:
        return self.bits, self.probabilities()

    def probabilities(self) -> TensorLike:
        return qp.math.real(self.amplitudes) ** 2 + qp.math.imag(self.amplitudes) ** 2

    def _z_angles(self, run: Sequence[Operator]) -> TensorLike:
        own = [(op.wires.labels, op.data[0]) for op in run if not isinstance(op, CostEvolution)]
        angles = z_sum(own, self.bits, self.position)
        for op in run:
            if isinstance(op, CostEvolution):
                cost = z_sum(op.hyperparameters["terms"], self.bits, self.position)
                angles = plus(angles, times(op.data[0], 2 * cost))
        return angles

    def _marked(self, oracle: Operator) -> np.ndarray:
        support = Preparation(
            tuple(
                Register(tuple(self.start.wires[i] for i in items), k)
                for items, k in self.space.blocks
            )
        )
        marking = self._reader.read(oracle, support)
        return marking.holds(*marking.spectrum.members)

    def _apply(self, op: Operator) -> None:
        if isinstance(op, qp.GlobalPhase):
            self.amplitudes = times(self.amplitudes, qp.math.exp(-1j * op.data[0]))
        elif isinstance(op, ORACLES):
            self.amplitudes = times(self.amplitudes, np.where(self._marked(op), -1.0, 1.0))
        elif isinstance(op, qp.FlipSign):
            places = [self.start.position[wire] for wire in op.wires]
            marked = (self.bits[:, places] == op.hyperparameters["arr_bin"]).all(axis=1)
            self.amplitudes = times(self.amplitudes, np.where(marked, -1.0, 1.0))
        elif isinstance(op, DickeDiffusion):
            self._check_promise(op)
            dicke = Register(op.hyperparameters["register"].labels, op.hyperparameters["k"])
            self._reflect(op, [dicke], math.pi)
        elif isinstance(op, qp.Reflection):
            about, rest = Preparation.read(supported([op.hyperparameters["base"]]))
            if rest or set(op.hyperparameters["reflection_wires"]) != set(about.wires):
                raise refusal(op, "it must reflect about Dicke states, on all their wires")
            self._reflect(op, about.registers, op.data[0])
        elif isinstance(op, qp.Hadamard | qp.X) or not op.has_matrix:
            raise refusal(op, "it may only open a circuit, on wires that are still in |0⟩")
        else:
            self._apply_matrix(op)
            if isinstance(op, qp.Projector):
                self.amplitudes = self.amplitudes / qp.math.sqrt(qp.math.sum(self.probabilities()))

    def _check_promise(self, op: Operator) -> None:
        settings = op.hyperparameters
        places = [self.start.position[wire] for wire in settings["register"]]
        if settings["subspace"] and (self.bits[:, places].sum(axis=1) != settings["k"]).any():
            raise refusal(op, "with subspace=True, every input must have k ones")

    def _reflect(self, op: Operator, about: Sequence[Register], angle: TensorLike) -> None:
        """−I + (1 − exp(iα))\\|s⟩⟨s\\| on the wires of ``about``, and nothing on the others."""
        inside = {self.start.position[wire] for register in about for wire in register.wires}
        sizes = [block.size for block in self.space.blocks]
        axes = tuple(a for a, block in enumerate(self.space.blocks) if inside & set(block.items))
        if len(inside) != sum(len(self.space.blocks[axis].items) for axis in axes):
            raise refusal(op, "its wires must be whole registers that no gate mixes with others")
        target = self._prepared(about)
        if all(register.angles is None for register in about):
            norm = (target**2).reshape(sizes).sum(axis=axes)
            if not np.allclose(norm * (1 - norm), 0):
                raise refusal(op, "it would leave the prepared weight")
        elif {(r.wires, r.k) for r in about} - {(r.wires, r.k) for r in self.start.registers}:
            raise refusal(op, "it must have the wires and the weight of the prepared state")
        wide = [size for size in sizes if size > 1] or [1]
        summed = tuple(sum(s > 1 for s in sizes[:axis]) for axis in axes if sizes[axis] > 1)
        target, state = qp.math.reshape(target, wide), qp.math.reshape(self.amplitudes, wide)
        target, state, angle = alike(target, state, angle)
        overlap = qp.math.sum(target * state, axis=summed, keepdims=True)
        state = (1 - qp.math.exp(1j * angle)) * overlap * target - state
        self.amplitudes = qp.math.reshape(state, (-1,))

    def _apply_matrix(self, op: Operator) -> None:
        places = tuple(self.start.position[wire] for wire in op.wires)
        patterns = _patterns(self.space, places)
        with unrecorded():  # a product or a power builds operators to find its matrix
            matrix, amplitudes = alike(op.matrix(), self.amplitudes)
        result = matrix[patterns, patterns] * amplitudes
        rows, columns = np.nonzero(couplings(op))
        for change in sorted(set((rows ^ columns).tolist()) - {0}):
            partners = _partners(self.space, places, change)
            result = result + matrix[patterns, patterns ^ change] * amplitudes[partners]
        self.amplitudes = result

    def _prepared(self, registers: Sequence[Register]) -> TensorLike:
        """The amplitude of each string's part on ``registers``."""
        amplitudes = np.ones(len(self.bits))
        for wires, k, angles, pool, _ in registers:
            places = tuple(self.start.position[wire] for wire in wires)
            if k is not None:
                amplitudes = times(amplitudes, self.bits[:, places].sum(axis=1) == k)
            if pool is not None:
                amplitudes = times(
                    amplitudes, pool.contains(self.bits[:, places]) / math.sqrt(pool.size)
                )
            elif angles is None:
                amplitudes = amplitudes / math.sqrt(Block(places, k).size)
            elif k and k < len(wires):
                halves = [qp.math.cos(angles / 2), qp.math.sin(angles / 2), angles[:1] * 0 + 1]
                factors = qp.math.concatenate(halves)[_angle_table(self.space, places, k)]
                # A chain of products has a gradient at zeros, which a reduction may lack.
                amplitudes = functools.reduce(times, factors, amplitudes)
        return amplitudes


def check_memory(space: Space, bytes_a_string: int | None = None) -> None:
    needed = space.size * (bytes_a_string or 24 * space.n + 64)
    if needed > MAX_BYTES:
        raise DeviceError(
            f"qchoose.subspace would need {describe_bytes(needed)} to hold an amplitude for every "
            f"string, and its limit is {describe_bytes(MAX_BYTES)}. Use a smaller n or k. Samples "
            "of a plain Grover search need no such memory."
        )


def active_wires(op: Operator) -> Sequence[Hashable]:
    if isinstance(op, ORACLES):
        return op.key_register()
    return op.hyperparameters["register"] if isinstance(op, DickeDiffusion) else op.wires


def reachable(start: Preparation, ops: Sequence[Operator]) -> Space:
    """The support of ``start``, with blocks joined where a gate moves ones between them."""
    blocks = list(start.unranged.space.blocks)
    for op in ops:
        if is_z_rotation(op) or isinstance(op, (*ORACLES, qp.GlobalPhase, qp.FlipSign)):
            continue
        places = {start.position[wire] for wire in active_wires(op)}
        touched = [block for block in blocks if places.intersection(block.items)]
        if len(touched) < 2:
            continue
        if isinstance(op, qp.Reflection):
            about, _ = Preparation.read(supported([op.hyperparameters["base"]]))
            wanted = {(frozenset(start.position[w] for w in r.wires), r.k) for r in about.registers}
            if wanted == {(frozenset(items), k) for items, k in touched}:
                continue
        elif op.has_matrix and not np.triu(couplings(op), 1).any():
            continue
        weights = [block.k for block in touched]
        items = tuple(sorted(item for block in touched for item in block.items))
        joined = Block(items, None if None in weights else sum(k or 0 for k in weights))
        blocks = [block for block in blocks if block not in touched] + [joined]
    return Space(tuple(blocks))


@functools.lru_cache(maxsize=2)
def _members(space: Space) -> Bits:
    return space.members()


def _patterns(space: Space, places: tuple[int, ...]) -> np.ndarray:
    return _members(space)[:, places] @ (1 << np.arange(len(places)))[::-1]


def _partners(space: Space, places: tuple[int, ...], change: int) -> np.ndarray:
    """For each string, the one whose pattern differs by ``change``; itself if there is none.

    In lexicographic order, the strings with one pattern pair off in turn with those of another.
    """
    patterns = _patterns(space, places)
    partners = np.arange(len(patterns))
    for pattern in range(2 ** len(places)):
        if pattern.bit_count() == (pattern ^ change).bit_count():
            partners[patterns == pattern] = np.flatnonzero(patterns == pattern ^ change)
    return partners


@functools.lru_cache(maxsize=4)
def _angle_table(space: Space, places: tuple[int, ...], k: int) -> np.ndarray:
    """For each wire and string, its factor's place in (cosines, sines, 1)."""
    n = len(places)
    bits = _members(space)[:, places].T
    return factor_places(n, k)[np.arange(n)[:, None], bits.cumsum(axis=0), bits]
