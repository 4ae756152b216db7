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

from qchoose.algebra.spaces.space import Bits, Space
from qchoose.devices.subspace.registers import refusal
from qchoose.devices.subspace.states import State
from qchoose.devices.subspace.tensors import ZTerms, binned, z_sum
from qchoose.devices.workload import describe_bytes
from qchoose.templates.arguments import alike

MAX_OUTCOME_WIRES = 27
MAX_SPECTRUM_WIRES = 20


def check_measurement(mp: MeasurementProcess, wires: Wires, has_shots: bool) -> None:
    """Refuse what the device cannot measure, before any work is done."""
    exact = (ProbabilityMP, ExpectationMP, VarianceMP)
    kinds = (*exact, SampleMP, CountsMP) if has_shots else exact
    if not isinstance(mp, kinds) or mp.mv is not None:
        raise refusal(mp, "it measures probs, expval and var, and with shots sample and counts")
    if mp.obs is not None:
        words = mp.obs.pauli_rep
        if words is None or any(letter != "Z" for word in words for letter in word.values()):
            raise refusal(mp.obs, "observables must be sums of products of Pauli Z")
        if isinstance(mp, ProbabilityMP) and (len(words) > 1 or len(*words) != len(mp.wires)):
            raise refusal(mp.obs, "probs takes wires, or a single product of Pauli Z")
    count = len(mp.wires or wires)
    limit = MAX_SPECTRUM_WIRES if isinstance(mp, CountsMP) else MAX_OUTCOME_WIRES
    lists_all = isinstance(mp, ProbabilityMP) or getattr(mp, "all_outcomes", False)
    if lists_all and count > limit:
        raise DeviceError(
            f"All outcomes of {count} wires would take {describe_bytes(8 * 2**count)}. Measure at "
            f"most {limit} wires that way, or use qp.sample or qp.counts."
        )


def measure_exactly(mp: MeasurementProcess, state: State, wires: Wires) -> TensorLike:
    if isinstance(mp, ExpectationMP) and mp.obs is not None:
        return state.mean(_z_terms(mp))
    bits, probabilities = state.distribution()
    if isinstance(mp, ProbabilityMP):
        chosen = mp.wires or wires
        outcomes = columns(bits, state.position, chosen) @ (1 << np.arange(len(chosen)))[::-1]
        return binned(probabilities, outcomes, 2 ** len(chosen))
    probabilities, values = alike(probabilities, _eigenvalues(mp, bits, state.position))
    mean = qp.math.sum(probabilities * values)
    if isinstance(mp, ExpectationMP):
        return mean
    return qp.math.sum(probabilities * (values - mean) ** 2)


def measure_samples(mp: MeasurementProcess, bits: Bits, state: State, wires: Wires) -> TensorLike:
    chosen = mp.wires or wires
    if isinstance(mp, ProbabilityMP) or (mp.obs is None and mp.eigvals() is None):
        samples = columns(bits, state.position, chosen)
        if isinstance(mp, CountsMP) and not mp.all_outcomes:
            # PennyLane's own counting packs each sample into 64 bits.
            digits = (samples + ord("0")).astype(np.uint8)
            return dict(sorted(Counter(row.tobytes().decode() for row in digits).items()))
        if isinstance(mp, SampleMP):
            return samples.astype(mp.numeric_type, copy=False)
        return mp.process_samples(samples, chosen)
    if isinstance(mp, CountsMP):
        return _counted_values(mp, bits, state)
    values = _eigenvalues(mp, bits, state.position)
    if isinstance(mp, SampleMP):
        return qp.math.cast(values, mp.numeric_type)
    mean = qp.math.mean(values)
    return mean if isinstance(mp, ExpectationMP) else qp.math.mean((values - mean) ** 2)


def _counted_values(mp: CountsMP, bits: Bits, state: State) -> dict[float, int]:
    values = np.asarray(_eigenvalues(mp, bits, state.position))
    weights = np.ones(len(values), dtype=np.int64)
    if mp.all_outcomes:
        position = {wire: place for place, wire in enumerate(mp.wires)}
        possible = _eigenvalues(mp, Space.of_weight(len(position), None).members(), position)
        values, weights = np.append(values, possible), np.append(weights, [0] * len(possible))
    # Equal energies of different strings may differ in their last bits.
    order = np.argsort(values)
    gaps = np.diff(values[order], prepend=-np.inf)
    firsts = np.flatnonzero(gaps > 1e-14 * abs(values).max())
    counts = np.add.reduceat(weights[order], firsts)
    return dict(zip(values[order][firsts].tolist(), counts.tolist(), strict=True))


def columns(bits: Bits, position: dict[Hashable, int], wires: Sequence[Hashable]) -> np.ndarray:
    """The bits on ``wires``, with zeros for those that the state does not hold."""
    padded = np.zeros((len(bits), bits.shape[1] + 1), dtype=np.int64)
    padded[:, :-1] = bits
    return padded[:, [position.get(wire, -1) for wire in wires]]


def _eigenvalues(mp: MeasurementProcess, bits: Bits, position: dict[Hashable, int]) -> TensorLike:
    if mp.obs is None:
        digits = 1 << np.arange(len(mp.wires))[::-1]
        return mp.eigvals()[columns(bits, position, mp.wires) @ digits]
    return z_sum(_z_terms(mp), bits, position)


def _z_terms(mp: MeasurementProcess) -> ZTerms:
    return [(tuple(word), qp.math.real(coeff)) for word, coeff in mp.obs.pauli_rep.items()]
