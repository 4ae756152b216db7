"""The states that the subspace device measures, and the choice among them for a tape."""

import math
from collections.abc import Hashable, Sequence
from functools import cached_property, lru_cache
from typing import Protocol

import numpy as np
import pennylane as qp
from pennylane.exceptions import DeviceError
from pennylane.operation import Operator
from pennylane.typing import TensorLike

from qchoose.algebra.spaces.space import Bits, Floats
from qchoose.devices.subspace.amplitudes import StateVector, check_memory, reachable
from qchoose.devices.subspace.chains import Chains
from qchoose.devices.subspace.evolution.state import EvolvedState
from qchoose.devices.subspace.gate_rules import couplings, is_z_rotation, supported
from qchoose.devices.subspace.oracles import ORACLES, Marking, OracleReader
from qchoose.devices.subspace.registers import Preparation, refusal
from qchoose.devices.subspace.shells import Shells
from qchoose.devices.subspace.spectrum import Amplifier
from qchoose.devices.subspace.tensors import ZTerms, z_mean
from qchoose.templates.arguments import digest, is_constant
from qchoose.templates.bases.amplification import Amplification
from qchoose.templates.dicke_diffusion import DickeDiffusion
from qchoose.templates.grover_search import GroverSearch
from qchoose.templates.leave_out import LeaveOut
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


class GroverState(State):
    """A uniform state after some rotations, which can be sampled without listing it."""

    def __init__(self, start: Preparation, marking: Marking | None, amplifier: Amplifier) -> None:
        self.position, self._space = start.position, start.space
        self._marking, self._amplifier = marking, amplifier

    @property
    def share_error(self) -> float:
        return self._marking.spectrum.share_error if self._marking else 0.0

    def distribution(self) -> tuple[Bits, TensorLike]:
        check_memory(self._space)
        size = self._space.size
        if self._marking is None:
            return self._space.members(), np.full(size, 1 / size)
        bits, values = self._marking.spectrum.members
        marked = (values < self._marking.threshold) & self._is_kept(bits)
        count = int(marked.sum())
        success = self._amplifier.chance(count / size)
        return bits, np.where(marked, success / max(count, 1), (1 - success) / max(size - count, 1))

    def sample(self, shots: int, rng: np.random.Generator) -> Bits:
        if self._marking is None:
            return self._space.sample(rng, shots)
        return self._marking.spectrum.sample(self._marking.threshold, self._amplifier, shots, rng)

    def _is_kept(self, bits: Bits) -> np.ndarray:
        return np.ones(len(bits), dtype=bool)


class SparingState(GroverState):
    """The same where the oracle leaves some of the strings below its threshold out."""

    def __init__(
        self, start: Preparation, oracle: LeaveOut, amplifier: Amplifier, reader: OracleReader
    ) -> None:
        self._spectrum, self._threshold = marking = reader.read(oracle.parts[0], start)
        super().__init__(start, marking, amplifier)
        places = np.array([start.position[wire] for wire in oracle.key_register()])
        choices = oracle.hyperparameters["choices"]
        self._spared = np.zeros((len(choices), start.space.n), dtype=np.uint8)
        np.put_along_axis(self._spared, places[np.array(choices)], 1, axis=1)
        self._keys = {row.tobytes() for row in self._spared}
        is_marked = self._spectrum.values(self._spared) < self._threshold
        is_sound = is_marked.all() and self._space.contains(self._spared).all()
        if not (is_sound and self._space.has_fixed_weight and len(self._keys) == len(choices)):
            raise refusal(oracle, "it must leave out distinct marked strings of a fixed weight")

    def sample(self, shots: int, rng: np.random.Generator) -> Bits:
        spectrum, threshold, spared = self._spectrum, self._threshold, self._spared
        size, count, listed = self._space.size, spectrum.count(threshold) - len(spared), None
        # Where most that are below the threshold are left out, drawing until one is not is slow.
        if count <= len(spared) and (below := spectrum.marked(threshold)) is not None:
            listed = below[self._is_kept(below)]
            count = len(listed)
        hits = int(rng.binomial(shots, self._amplifier.chance(count / size)))
        found = spared[:0] if listed is None else listed[rng.integers(max(count, 1), size=hits)]
        while len(found) < hits:
            drawn = spectrum.draw(threshold, True, hits - len(found), rng)
            found = np.vstack([found, drawn[self._is_kept(drawn)]])
        repeats = int(rng.binomial(shots - hits, len(spared) / (size - count)))
        others = spectrum.draw(threshold, False, shots - hits - repeats, rng)
        known = spared[rng.integers(len(spared), size=repeats)]
        return rng.permutation(np.vstack([found, known, others]))

    def _is_kept(self, bits: Bits) -> np.ndarray:
        return np.array([row.tobytes() not in self._keys for row in bits], dtype=bool)


class AmplifiedState(State):
    """A state that is not uniform after some rotations. It is listed only where it must be."""

    share_error = 0.0

    def __init__(
        self, start: Preparation, oracle: Operator, rotations: int, reader: OracleReader
    ) -> None:
        self.position, self._start = start.position, start
        self._oracle, self._rotations, self._reader = oracle, rotations, reader

    @cached_property
    def listed(self) -> ListedState:
        vector = StateVector(self._start, [], self._reader)
        vector.amplify(self._oracle, self._rotations)
        return _listed(vector)

    def distribution(self) -> tuple[Bits, TensorLike]:
        return self.listed.distribution()

    def sample(self, shots: int, rng: np.random.Generator) -> Bits:
        start, amplifier = self._start, Amplifier(self._rotations)
        marking, found = self._reader.read(self._oracle, start), None
        if start.bias is not None:
            found = Shells(*marking, *start.bias).sample(amplifier, shots, rng)
        elif Chains.suit(start):
            found = Chains(start).amplified(marking, amplifier, shots, rng)
        return self.listed.sample(shots, rng) if found is None else found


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
            return _grover_state(
                start, rest[0] if rest else None, Amplifier(len(rest) // 2), reader
            )
        return EvolvedState.of(start, rest, reader) or _listed(StateVector(start, rest, reader))

    search = searches[0]
    settings = search.hyperparameters
    if ops[0] is not search or len(searches) > 1:
        raise refusal(searches[-1], "it prepares a state, so it must open the circuit")
    if isinstance(sparing := settings["oracle"][0], LeaveOut):
        start, mixing = Preparation.read(supported(settings["prep"]))
        if mixing or not start.is_uniform or len(ops) > 1 or isinstance(search, QuantumCounting):
            raise refusal(search, "it must stand alone, with Dicke states and a threshold oracle")
        amplifier = Amplifier(settings["iterations"], settings.get("miss"))
        return SparingState(start.including(sparing.key_register()), sparing, amplifier, reader)
    oracle = supported(settings["oracle"])
    is_threshold = len(oracle) == 1 and isinstance(oracle[0], ORACLES)
    has_network = any(isinstance(op, SwapNetwork) for op in settings["prep"])
    if has_network and isinstance(search, GroverSearch) and is_threshold and len(ops) == 1:
        return ListedState(
            *amplified_network(settings["prep"], oracle[0], settings["iterations"], reader)
        )
    start, mixing = Preparation.read(supported(settings["prep"]))
    if mixing:
        raise refusal(search, f"its preparation has {mixing[0].name}, which is no Dicke state")
    if isinstance(search, QuantumCounting):
        if len(ops) > 1 or not is_threshold or not start.is_uniform:
            raise refusal(search, "it must stand alone, with Dicke states and a threshold oracle")
        return _counting_state(search, start, oracle[0], measured, reader)

    rotations, miss = settings["iterations"], settings.get("miss")
    if miss is not None and not (is_threshold and len(ops) == 1 and start.is_uniform):
        raise refusal(search, "it must stand alone, with Dicke states and a threshold oracle")
    if settings.get("subspace") and any(not _is_diagonal(op) for op in oracle):
        raise refusal(search, "with subspace=True, the oracle may only change phases")
    if is_threshold and len(ops) == 1:
        if start.is_uniform:
            return _grover_state(start, oracle[0], Amplifier(rotations, miss), reader)
        return AmplifiedState(
            start.including(oracle[0].key_register()), oracle[0], rotations, reader
        )
    reflection = qp.Reflection(qp.prod(*settings["prep"][::-1]), math.pi)
    return _listed(StateVector(start, [*[*oracle, reflection] * rotations, *ops[1:]], reader))


def _listed(vector: StateVector) -> ListedState:
    return ListedState(vector.position, *vector.distribution())


def _grover_state(
    start: Preparation, oracle: Operator | None, amplifier: Amplifier, reader: OracleReader
) -> GroverState:
    if oracle is None or not amplifier.iterations:
        return GroverState(start, None, amplifier)
    start = start.including(oracle.key_register())
    return GroverState(start, reader.read(oracle, start), amplifier)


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
    spectrum, threshold = reader.read(oracle, start)
    angle = math.asin(math.sqrt(spectrum.count(threshold) / start.space.size))
    steps = np.arange(2 ** len(wires))
    one_sign = abs(np.fft.fft(np.exp(2j * angle * steps)) / len(steps)) ** 2
    bits = (steps[:, None] >> np.arange(len(wires))[::-1] & 1).astype(np.uint8)
    position = {wire: place for place, wire in enumerate(wires)}
    state = ListedState(position, bits, (one_sign + one_sign[-steps]) / 2)
    state.share_error = spectrum.share_error
    return state


def amplified_network(
    prep: tuple[Operator, ...], oracle: Operator, rotations: int, reader: OracleReader
) -> tuple[dict[Hashable, int], Bits, TensorLike]:
    """The place of each wire, the strings, and their probabilities after the rotations."""
    keys = tuple(oracle.key_register())
    if not all(is_constant(data) for op in prep for data in op.data):
        vector = StateVector(*_parts(prep, keys), reader)
        vector.amplify(oracle, rotations)
        return vector.position, *vector.distribution()
    start, bits, chances = _evolved(prep, keys)
    spectrum, threshold = reader.read(oracle, start)
    marked = spectrum.values(bits) < threshold
    inside, outside = chances[marked].sum(), chances[~marked].sum()
    success = Amplifier(rotations).chance(inside / (inside + outside))
    factors = np.where(marked, success / (inside or 1), (1 - success) / (outside or 1))
    return start.position, bits, chances * factors


@lru_cache(maxsize=1)
def _evolved(
    prep: tuple[Operator, ...], keys: tuple[Hashable, ...]
) -> tuple[Preparation, Bits, Floats]:
    """Every round of a search has the same start, so it is simulated once."""
    start, gates = _parts(prep, keys)
    unused = OracleReader(1, None, None)
    state = EvolvedState.of(start, gates, unused) or StateVector(start, gates, unused)
    return start, *state.distribution()


def _parts(
    prep: tuple[Operator, ...], keys: tuple[Hashable, ...]
) -> tuple[Preparation, list[Operator]]:
    start, gates = Preparation.read(supported(prep))
    start = start.including([*keys, *(wire for gate in gates for wire in gate.wires)])
    if reachable(start, gates).size != start.space.size:
        raise refusal(prep[-1], "in a search's preparation, it must stay within one Dicke state")
    return start, gates
