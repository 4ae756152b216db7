"""The states that a search amplifies: the public ``Start``, and our own."""

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np
import pennylane as qp
from pennylane.operation import Operator
from pennylane.wires import Wires

from qchoose.algebra.objectives.polynomial import Polynomial
from qchoose.algebra.spaces.odds import Odds
from qchoose.algebra.spaces.space import Bits, Floats, Space
from qchoose.circuits.lines import lines_of
from qchoose.circuits.oracles import plain_form
from qchoose.common.checks import as_count
from qchoose.relaxations.covering import Cover
from qchoose.templates.biased_dicke_state import BiasedDickeState
from qchoose.templates.dicke_state import DickeState
from qchoose.templates.gates.dicke import leaning_angles
from qchoose.templates.internals import Gates, queued_as_one, unrecorded
from qchoose.templates.ranged_dicke_state import RangedDickeState
from qchoose.templates.trainable_dicke_state import TrainableDickeState

# The tilt's strength was found by trial, as were the ramp's angles. Run the `ramp` benchmark.
STRENGTH = 3.0
RAMP, RELAXATION = "ramp", "relaxation"
# After 2n layers every qubit is back on its own wire, so the oracle needs no other labels.
LAYERS_PER_ITEM = 4


@dataclass(frozen=True)
class Start:
    """A state that a search amplifies, with an optional promise about the better choices.

    A fixed-point search of about 2.2·√``size`` queries from this state finds a better choice if
    there is one. The uniform state of N choices promises the size N. Give it to :class:`GAS` as
    ``warm_start``, or to :meth:`Search.round`.

    Args:
        prep: a function of the key wires that prepares the state on them, from \\|0…0⟩.
            Every string of the state must meet k and the groups.
        size: a promise that every choice which beats the incumbent has a probability of at least
            1/``size`` in the state. With ``None`` the state promises nothing.

    Example:
        >>> start = qc.Start(lambda wires: qc.DickeState(2, wires), size=10)
        >>> start.prep(range(5)), qc.optimal_rotations(start.size, miss=1e-3)
        (DickeState(wires=[0, 1, 2, 3, 4]), 6)
    """

    prep: Callable[[Wires], object]
    size: float | None = None

    def __post_init__(self) -> None:
        if not callable(self.prep):
            raise ValueError(
                "prep must be a function of the key wires, such as "
                f"lambda wires: qc.DickeState(2, wires), not {self.prep!r}."
            )
        if self.size is not None:
            object.__setattr__(self, "size", as_count(self.size, "size"))


# A name, the angles of trained Dicke states, or a user's own state.
WarmStart = str | tuple[float, ...] | Start | None


@dataclass(frozen=True)
class OwnStart(Start):
    """One of our own starts.

    ``phase`` names its rounds in the trace, and a relaxed start keeps its log-odds in ``odds``.
    """

    phase: str = "warm"
    odds: Odds | None = field(default=None, compare=False, repr=False)


@dataclass(frozen=True)
class Starts:
    """Our states on a reduced space. All but the uniform one need a fixed count for each block."""

    space: Space
    dicke_method: str
    form: str

    @cached_property
    def uniform(self) -> Start:
        return _start(self._uniform_gates, "search", self.space.size)

    def biased(self, centre: Bits, ratio: float) -> Start:
        """Return the state in which each swap from ``centre`` costs a factor of ``ratio``."""

        def gates(keys: Wires) -> Gates:
            form = plain_form(self.form)
            return [
                BiasedDickeState(centre[items].tolist(), ratio, keys.subset(items), form=form)
                for items in self.space.positions
            ]

        return _start(gates, "biased")

    def tilted(self, cost: Polynomial) -> Start:
        """Return the state that favours the items of least mean-field cost."""
        log_odds = np.empty(self.space.n)
        for line in lines_of(cost, self.space):
            log_odds[line.items] = -STRENGTH * line.fields
        return self.leaning(log_odds, "tilted")

    def relaxed(self, cover: Cover) -> Start:
        """Return the relaxed start, or the uniform state if that has no larger size."""
        if not cover.log_size < min(math.log(self.space.size) - 1e-3, 700):
            return self.uniform
        size = math.exp(max(cover.log_size, 0))
        return replace(self.leaning(cover.odds.log_odds, "relaxed"), size=size, odds=cover.odds)

    def leaning(self, log_odds: Floats, phase: str) -> OwnStart:
        """Return the state in which a choice x has a probability ∝ exp(log_odds·x)."""
        angles = [leaning_angles(log_odds[list(items)], k or 0) for items, k in self.space.blocks]
        return self.trained(np.concatenate(angles), phase)

    def trained(self, angles: Sequence[float] | Floats, phase: str = "warm") -> OwnStart:
        form = plain_form(self.form)
        return _start(partial(trained_preparation, angles, self.space, form=form), phase)

    def ramped(self, cost: Polynomial) -> Start:
        """Return the Dicke states followed by a deep swap network with fixed angles."""

        def gates(keys: Wires) -> Gates:
            form = "cnot" if self.form == "cnot" else "xy"
            networks = [
                line.swap_network(ramp_angles(len(line.items)), keys.subset(line.items), form)
                for line in lines_of(cost, self.space)
            ]
            return [*self._uniform_gates(keys), *networks]

        return _start(gates, "warm")

    def _uniform_gates(self, keys: Wires) -> Gates:
        gates, pool, form = [], self.space.pool, plain_form(self.form)
        for block in self.space.blocks:
            wires = keys.subset(block.items)
            if pool and block is self.space.blocks[-1]:
                own = pool.renumbered({item: place for place, item in enumerate(block.items)})
                groups = [(group.items, group[1:]) for group in own.groups]
                gates.append(RangedDickeState((own.low, own.high), wires, groups, form=form))
            elif block.k is None:
                gates += map(qp.Hadamard, wires)
            else:
                gates.append(DickeState(block.k, wires, self.dicke_method, form=form))
        return gates


def _start(gates: Callable[[Wires], Gates], phase: str, size: float | None = None) -> OwnStart:
    return OwnStart(partial(_prepare, gates), size, phase)


def _prepare(gates: Callable[[Wires], Gates], wires: Wires) -> Operator:
    with unrecorded():
        built = gates(Wires(wires))
    return queued_as_one(built)


def ramp_angles(n: int) -> Floats:
    """Return angles at which the mixer fades as the cost grows.

    A field acts in every layer, and a coupling in one layer of every n.
    """
    time = (np.arange(LAYERS_PER_ITEM * n) + 0.5) / (LAYERS_PER_ITEM * n)
    cost = 0.5 + 1.4 * time
    return np.column_stack([0.16 - 0.1 * time, cost / n, cost])


def angle_count(space: Space) -> int:
    return sum((k or 0) * (len(items) - (k or 0)) for items, k in space.blocks)


def trained_preparation(
    angles: Sequence[float] | Floats, space: Space, keys: Sequence[Hashable], form: str
) -> Gates:
    """Return a trainable Dicke state for each block. The blocks take their ``angles`` in order."""
    ops, used = [], 0
    for items, k in space.blocks:
        count = (k or 0) * (len(items) - (k or 0))
        wires = [keys[item] for item in items]
        ops.append(TrainableDickeState(angles[used : used + count], k or 0, wires, form=form))
        used += count
    return ops
