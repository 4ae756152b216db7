"""The states that the subspace device measures, and the choice among them for a tape."""

import math
from collections.abc import Hashable, Sequence
from functools import lru_cache
from typing import Protocol

import numpy as np
import pennylane as qp
from pennylane.exceptions import DeviceError
from pennylane.operation import Operator
from pennylane.typing import TensorLike

from qchoose.algebra.spaces.space import Bits, binary_digits
from qchoose.devices.subspace.amplified import Amplifier, Source, Uniform, amplified_samples
from qchoose.devices.subspace.amplitudes import StateVector, check_memory, reachable
from qchoose.devices.subspace.chains import Chains
from qchoose.devices.subspace.evolution.state import EvolvedState
from qchoose.devices.subspace.gate_rules import couplings, is_z_rotation, supported
from qchoose.devices.subspace.oracles import ORACLES, OracleReader
from qchoose.devices.subspace.registers import Preparation, refusal
from qchoose.devices.subspace.shells import Shells
from qchoose.devices.subspace.spectrum import MAX_LISTED_BYTES
from qchoose.devices.subspace.tensors import ZTerms, z_mean
from qchoose.devices.workload import TooLarge
from qchoose.templates.arguments import digest, is_constant
from qchoose.templates.bases.amplification import Amplification
from qchoose.templates.dicke_diffusion import DickeDiffusion
from qchoose.templates.grover_search import GroverSearch
from qchoose.templates.internals import unrecorded
from qchoose.templates.quantum_counting import QuantumCounting
from qchoose.templates.swap_network import SwapNetwork


class State(Protocol):
    """A distribution over the wires in ``position``. Every other wire is in \\|0⟩."""

    position: dict[Hashable, int]

    @property
    def share_error(self) -> float: ...

    def distribution(self) -> tuple[Bits, TensorLike]: ...

    def sample(self, shots: int, rng: np.random.Generator) -> Bits: ...

    def mean(self, terms: ZTerms) -> TensorLike:
        return z_mean(terms, self.distribution(), self.position)


class ListedState(State):
    """Strings with their probabilities."""

    share_error = 0.0

    def __init__(
        self, position: dict[Hashable, int], bits: Bits, probabilities: TensorLike
    ) -> None:
        self.position, self._bits, self._probabilities = position, bits, probabilities

    def distribution(self) -> tuple[Bits, TensorLike]:
        return self._bits, self._probabilities

    def sample(self, shots: int, rng: np.random.Generator) -> Bits:
        weights = np.asarray(qp.math.unwrap([self._probabilities])[0], dtype=np.float64)
        if not abs(weights.sum() - 1) < 1e-4:
            raise DeviceError("qchoose.subspace cannot sample: a gate is not unitary.")
        return self._bits[rng.choice(len(weights), size=shots, p=weights / weights.sum())]


class AmplifiedState(State):
    """The start ``prep`` after a search. It is listed only where no source can stand for it."""

    def __init__(
        self,
        prep: Sequence[Operator],
        oracle: Operator | None,
        amplifier: Amplifier,
        reader: OracleReader,
    ) -> None:
        keys = tuple(oracle.key_register()) if oracle else ()
        self._start, self._is_mixed = _start_of(tuple(prep), keys)
        self._prep, self._keys, self._amplifier = tuple(prep), keys, amplifier
        self.position = self._start.position
        is_marking = oracle is not None and amplifier.iterations
        self._marking = reader.read(oracle, self._start) if is_marking else None

    @property
    def share_error(self) -> float:
        return self._marking.spectrum.share_error if self._marking else 0.0

    def distribution(self) -> tuple[Bits, TensorLike]:
        start, marking = self._start, self._marking
        if start.is_uniform and not self._is_mixed:
            check_memory(start.space)
            bits = marking.spectrum.members[0] if marking else start.space.members()
            probabilities = np.full(len(bits), 1 / len(bits))
        elif all(is_constant(data) for op in self._prep for data in op.data):
            bits, probabilities = _kept_distribution(self._prep, self._keys)
        else:
            bits, probabilities = _start_distribution(self._prep, self._keys)
        if marking is None:
            return bits, probabilities
        return bits, self._amplifier.apply(probabilities, marking.holds(bits))

    def sample(self, shots: int, rng: np.random.Generator) -> Bits:
        start, marking = self._start, self._marking
        if marking is None and start.is_uniform and not self._is_mixed:
            return start.space.sample(rng, shots)
        if (source := self._source()) is None:
            return ListedState(self.position, *self.distribution()).sample(shots, rng)
        if marking is None:
            return source.draw(shots, rng)
        return amplified_samples(source, marking, self._amplifier, shots, rng)

    def _source(self) -> Source | None:
        start, marking = self._start, self._marking
        if self._is_mixed:
            return None
        if marking and start.is_uniform:
            return Uniform(marking)
        if marking and start.bias is not None:
            return Shells(marking, *start.bias)
        if not Chains.suit(start):
            return None
        marked = marking.listed() if marking else np.empty((0, start.space.n), dtype=np.uint8)
        if marked is None and start.space.size > MAX_LISTED_BYTES:
            raise TooLarge(
                "qchoose.subspace lists the marked strings of a search from this start, and they "
                "are too many. Lower the threshold, as by a better start=, or use Hybrid()."
            )
        return None if marked is None else Chains(start, marked)


def _is_diagonal(op: Operator) -> bool:
    if isinstance(op, (*ORACLES, qp.FlipSign, qp.GlobalPhase)) or is_z_rotation(op):
        return True
    return op.has_matrix and not np.triu(couplings(op), 1).any()


def final_state(
    ops: Sequence[Operator], measured: Sequence[Hashable], reader: OracleReader
) -> State:
    """Simulate ``ops`` in the cheapest way that is exact."""
    searches = [op for op in ops if isinstance(op, Amplification)]
    if not searches:
        start, rest = Preparation.read(ops)
        if start.is_uniform and _is_grover_loop(start, rest):
            later = set(map(id, rest))
            prep = [op for op in ops if id(op) not in later]
            return AmplifiedState(prep, next(iter(rest), None), Amplifier(len(rest) // 2), reader)
        return EvolvedState.of(start, rest, reader) or _listed(StateVector(start, rest, reader))

    search = searches[0]
    settings = search.hyperparameters
    if ops[0] is not search or len(searches) > 1:
        raise refusal(searches[-1], "it prepares a state, so it must open the circuit")
    prep, oracle = settings["prep"], supported(settings["oracle"])
    stands_alone = len(ops) == len(oracle) == 1 and isinstance(oracle[0], ORACLES)
    if stands_alone and not isinstance(search, QuantumCounting):
        amplifier = Amplifier(settings["iterations"], settings.get("miss"))
        return AmplifiedState(prep, oracle[0], amplifier, reader)
    start, mixing = Preparation.read(supported(prep))
    if mixing:
        raise refusal(search, f"its preparation has {mixing[0].name}, which is no Dicke state")
    if stands_alone and start.is_uniform:
        return _counting_state(search, start, oracle[0], measured, reader)
    if not isinstance(search, GroverSearch):
        raise refusal(search, "it must stand alone, with Dicke states and a threshold oracle")
    if settings["subspace"] and any(not _is_diagonal(op) for op in oracle):
        raise refusal(search, "with subspace=True, the oracle may only change phases")
    with unrecorded():
        rotation = [*oracle, qp.Reflection(qp.prod(*prep[::-1]), math.pi)]
    return _listed(StateVector(start, [*rotation * settings["iterations"], *ops[1:]], reader))


def _listed(vector: StateVector) -> ListedState:
    return ListedState(vector.position, *vector.distribution())


def _is_grover_loop(start: Preparation, ops: Sequence[Operator]) -> bool:
    """Whether ``ops`` repeat one oracle and the diffusion about ``start``."""
    if not ops:
        return True
    if len(ops) % 2 or len(start.registers) != 1 or not isinstance(ops[0], ORACLES):
        return False
    (wires, k, _, pool, _), first = start.registers[0], digest(ops[0])
    return pool is None and all(
        (oracle is ops[0] or digest(oracle) == first)
        and isinstance(diffusion, DickeDiffusion)
        and diffusion.hyperparameters["k"] == k
        and diffusion.hyperparameters["register"].toset() == set(wires)
        for oracle, diffusion in zip(ops[::2], ops[1::2], strict=True)
    )


def _counting_state(
    op: Operator,
    start: Preparation,
    oracle: Operator,
    measured: Sequence[Hashable],
    reader: OracleReader,
) -> ListedState:
    """Phase estimation of the two eigenvalues exp(±2ia), which the start holds equally."""
    wires = op.hyperparameters["estimation_wires"]
    if any(wire in start.position for wire in measured) or len(wires) > 22:
        raise refusal(op, "only its estimation wires can be measured, and at most 22 of them")
    start = start.including(oracle.key_register())
    marking = reader.read(oracle, start)
    angle = math.asin(math.sqrt(marking.count() / start.space.size))
    steps = np.arange(2 ** len(wires))
    one_sign = abs(np.fft.fft(np.exp(2j * angle * steps)) / len(steps)) ** 2
    bits = binary_digits(steps, len(wires))
    position = {wire: place for place, wire in enumerate(wires)}
    state = ListedState(position, bits, (one_sign + one_sign[-steps]) / 2)
    state.share_error = marking.spectrum.share_error
    return state


def _start_of(prep: tuple[Operator, ...], keys: tuple[Hashable, ...]) -> tuple[Preparation, bool]:
    """The Dicke states of a search's start, and whether a swap network follows them."""
    states = [op for op in prep if not isinstance(op, SwapNetwork)]
    start, others = Preparation.read(supported(states))
    is_mixed = len(states) < len(prep)
    if others and not is_mixed:
        raise refusal(others[0], "a search's preparation has it, and it is no Dicke state")
    return start.including([*keys, *(wire for op in prep for wire in op.wires)]), is_mixed


def _start_distribution(
    prep: tuple[Operator, ...], keys: tuple[Hashable, ...]
) -> tuple[Bits, TensorLike]:
    start, gates = _start_of(prep, keys)[0], Preparation.read(supported(prep))[1]
    if reachable(start, gates).size != start.space.size and gates:
        raise refusal(prep[-1], "in a search's preparation, it must stay within one Dicke state")
    unused = OracleReader(1, None, None)
    evolved = EvolvedState.of(start, gates, unused) if gates else None
    return (evolved or StateVector(start, gates, unused)).distribution()


# Every round of a search has the same start, so it is simulated once.
_kept_distribution = lru_cache(maxsize=1)(_start_distribution)
