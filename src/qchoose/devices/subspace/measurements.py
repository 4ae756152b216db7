"""Measurements in the computational basis, on the states of the subspace device."""

from collections import Counter
from collections.abc import Hashable, Sequence

import numpy as np
import pennylane as qp
from pennylane.exceptions import DeviceError
from pennylane.measurements import (
    CountsMP,
    ExpectationMP,
    MeasurementProcess,
    ProbabilityMP,
    SampleMP,
    VarianceMP,
)
from pennylane.typing import TensorLike
from pennylane.wires import Wires

from qchoose.algebra.space import Bits
from qchoose.devices.costs import describe_bytes
from qchoose.devices.subspace.diagonals import z_sum
from qchoose.devices.subspace.registers import refusal
from qchoose.devices.subspace.states import State

MAX_OUTCOME_WIRES = 27


def check_measurement(mp: MeasurementProcess, wires: Wires, has_shots: bool) -> None:
    """Refuse what the device cannot measure, before any work is done."""
    kinds = (ProbabilityMP, ExpectationMP, VarianceMP, *((SampleMP, CountsMP) * has_shots))
    if not isinstance(mp, kinds) or mp.mv is not None:
        raise refusal(mp, "it measures probs, expval and var, and with shots sample and counts")
    if mp.obs is not None:
        words = mp.obs.pauli_rep
        if words is None or any(letter != "Z" for word in words for letter in word.values()):
            raise refusal(mp.obs, "observables must be sums of products of Pauli Z")
    count = len(mp.wires or wires)
    lists_all = isinstance(mp, ProbabilityMP) or getattr(mp, "all_outcomes", False)
    if lists_all and count > MAX_OUTCOME_WIRES:
        raise DeviceError(
            f"All outcomes of {count} wires would take {describe_bytes(8 * 2**count)}. Measure at "
            f"most {MAX_OUTCOME_WIRES} wires that way, or use qp.sample or qp.counts."
        )


def measure_exactly(mp: MeasurementProcess, state: State, wires: Wires) -> TensorLike:
    bits, probabilities = state.distribution()
    if isinstance(mp, ProbabilityMP):
        chosen = mp.wires or wires
        outcomes = columns(bits, state, chosen) @ (1 << np.arange(len(chosen)))[::-1]
        return _binned(probabilities, outcomes, 2 ** len(chosen))
    values = _eigenvalues(mp, bits, state)
    mean = qp.math.sum(probabilities * values)
    if isinstance(mp, ExpectationMP):
        return mean
    return qp.math.sum(probabilities * (values - mean) ** 2)


def measure_samples(mp: MeasurementProcess, bits: Bits, state: State, wires: Wires) -> TensorLike:
    chosen = mp.wires or wires
    if mp.obs is None or isinstance(mp, ProbabilityMP):
        samples = columns(bits, state, chosen)
        if isinstance(mp, CountsMP) and not mp.all_outcomes:
            # PennyLane's own counting packs each sample into 64 bits.
            digits = (samples + ord("0")).astype(np.uint8)
            return dict(sorted(Counter(row.tobytes().decode() for row in digits).items()))
        return samples if isinstance(mp, SampleMP) else mp.process_samples(samples, chosen)
    if isinstance(mp, CountsMP):
        return mp.process_samples(columns(bits, state, chosen), chosen)
    values = _eigenvalues(mp, bits, state)
    if isinstance(mp, SampleMP):
        return values
    return qp.math.mean(values) if isinstance(mp, ExpectationMP) else qp.math.var(values)


def columns(bits: Bits, state: State, wires: Sequence[Hashable]) -> np.ndarray:
    """The bits on ``wires``, with zeros for those that the state does not hold."""
    padded = np.zeros((len(bits), bits.shape[1] + 1), dtype=np.int64)
    padded[:, :-1] = bits
    return padded[:, [state.position.get(wire, -1) for wire in wires]]


def _eigenvalues(mp: MeasurementProcess, bits: Bits, state: State) -> TensorLike:
    terms = [(tuple(word), qp.math.real(coeff)) for word, coeff in mp.obs.pauli_rep.items()]
    return z_sum(terms, bits, state.position)


def _binned(weights: TensorLike, outcomes: np.ndarray, size: int) -> TensorLike:
    if qp.math.get_interface(weights) == "jax":
        return qp.math.zeros(size, like="jax", dtype=weights.dtype).at[outcomes].add(weights)
    return np.bincount(outcomes, weights, size)
