"""Splitting a tape into the state that it prepares and the gates that follow."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple, cast

import numpy as np
import pennylane as qp
from pennylane.exceptions import DeviceError
from pennylane.measurements import MeasurementProcess
from pennylane.operation import Operator
from pennylane.typing import TensorLike

from qchoose.algebra.spaces.narrowing import Pool
from qchoose.algebra.spaces.space import Bits, Block, Space
from qchoose.templates.biased_dicke_state import BiasedDickeState
from qchoose.templates.dicke_state import DickeState
from qchoose.templates.gates.dicke import shift_schedule
from qchoose.templates.ranged_dicke_state import RangedDickeState
from qchoose.templates.trainable_dicke_state import TrainableDickeState

PREPARATIONS = (
    DickeState,
    BiasedDickeState,
    RangedDickeState,
    TrainableDickeState,
    qp.Hadamard,
    qp.X,
    qp.BasisState,
)


class Register(NamedTuple):
    """Wires of weight ``k``, or \\|+⟩ on each if ``k`` is ``None``; uniform without ``angles``.

    A ``pool`` narrows it by ranges on positions in ``wires``. ``bias`` is the centre and the ratio
    that the angles stand for, if they do.
    """

    wires: tuple[Hashable, ...]
    k: int | None
    angles: TensorLike = None
    pool: Pool | None = None
    bias: tuple[tuple[int, ...], float] | None = None


@dataclass(frozen=True, eq=False)
class Preparation:
    """A product of registers, whose wires are numbered in order."""

    registers: tuple[Register, ...]

    @classmethod
    def read(cls, ops: Sequence[Operator]) -> tuple["Preparation", list[Operator]]:
        """Take the preparations that act on fresh wires, and return the other operations too."""
        registers: list[Register] = []
        plus: list[Hashable] = []
        rest = []
        used: set[Hashable] = set()
        for op in unpacked(ops):
            wires = op.wires.labels
            if not isinstance(op, PREPARATIONS) or used.intersection(wires):
                rest.append(op)
            elif isinstance(op, qp.Hadamard):
                plus += wires
            elif isinstance(op, qp.X | qp.BasisState):
                if any(map(qp.math.is_abstract, op.data)):
                    raise refusal(op, "the weight of its state must be known before tracing")
                bits = np.asarray(op.data[0]) if op.data else [1]
                registers += [Register((w,), int(b)) for w, b in zip(wires, bits, strict=True)]
            elif isinstance(op, BiasedDickeState):
                bias = op.hyperparameters["centre"], op.hyperparameters["ratio"]
                registers.append(Register(wires, sum(bias[0]), op.angles, None, bias))
            elif isinstance(op, RangedDickeState):
                if any(register.pool for register in registers):
                    raise refusal(
                        op, "a circuit may have one such state, with any number of groups"
                    )
                pool = op.pool
                registers.append(
                    Register(wires, pool.low if pool.low == pool.high else None, None, pool)
                )
            else:
                registers.append(Register(wires, op.hyperparameters["k"], *op.data))
            used.update(wires)
        if plus:
            registers.append(Register(tuple(plus), None))
        return cls(tuple(registers)), rest

    def including(self, wires: Sequence[Hashable]) -> "Preparation":
        """The same state, with any further ``wires`` added in \\|0⟩."""
        idle = [Register((w,), 0) for w in dict.fromkeys(wires) if w not in self.position]
        return Preparation((*self.registers, *idle)) if idle else self

    @cached_property
    def wires(self) -> tuple[Hashable, ...]:
        return tuple(wire for register in self.registers for wire in register.wires)

    @cached_property
    def position(self) -> dict[Hashable, int]:
        return {wire: place for place, wire in enumerate(self.wires)}

    @cached_property
    def space(self) -> Space:
        """The support of the state."""
        place = self.position.__getitem__
        blocks = [Block(tuple(map(place, r.wires)), r.k) for r in self.registers if not r.pool]
        for wires, _, _, pool, _ in self.registers:
            if pool is not None:
                own = pool.renumbered(dict(enumerate(map(place, wires))))
                return cast(Space, Space.of_ranges(blocks, own.groups, own.low, own.high))
        return Space(tuple(blocks))

    @property
    def unranged(self) -> "Preparation":
        """Registers whose strings include ours, and have no pool."""
        return Preparation(tuple(register._replace(pool=None) for register in self.registers))

    @property
    def bias(self) -> tuple[Bits, float] | None:
        """The centre and the ratio, if every register that can vary is biased by the same one."""
        centre: list[int] = []
        ratios = {register.bias[1] for register in self.registers if register.bias}
        for wires, k, _, _, bias in self.registers:
            if bias is None and k not in (0, len(wires)):
                return None
            centre += [int(bool(k))] * len(wires) if bias is None else bias[0]
        return (np.array(centre, dtype=np.uint8), ratios.pop()) if len(ratios) == 1 else None

    @property
    def is_uniform(self) -> bool:
        return all(register.angles is None for register in self.registers)


def unpacked(ops: Sequence[Operator]) -> list[Operator]:
    """Replace products by their factors, in the order in which they act."""
    flat = []
    for op in ops:
        flat += unpacked(op.operands[::-1]) if isinstance(op, qp.ops.Prod) else [op]
    return flat


def refusal(op: Operator | MeasurementProcess, reason: str) -> DeviceError:
    name = getattr(op, "name", type(op).__name__)
    return DeviceError(
        f"qchoose.subspace cannot run {name}: {reason}. lightning.qubit runs any circuit."
    )


@lru_cache(maxsize=4)
def factor_places(n: int, k: int) -> np.ndarray:
    """For each wire, count of ones so far and bit of a Dicke circuit: the place of its factor in
    (cosines, sines, 1)."""
    count = k * (n - k)
    places = np.full((n, n + 1, 2), 2 * count, dtype=np.int32)
    blocks = ((length, t) for length, weights in shift_schedule(n, k, k) for t in weights)
    for number, (length, weight) in enumerate(blocks):
        places[length - 1, weight] = count + number, number
    return places
