"""Quantum counting of the choices that beat a given objective."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from qchoose.algebra.encoding import ON_A_STEP
from qchoose.circuits.design import Design
from qchoose.circuits.grover import Circuits
from qchoose.circuits.oracles import Oracle
from qchoose.common.checks import as_integer, as_real, checked_seed
from qchoose.devices.backend import Backend, DeviceLike, Workload, rows_of
from qchoose.devices.noise import Noise
from qchoose.problems.base import Problem
from qchoose.solvers.grover.gas import GAS
from qchoose.solvers.jobs.notice import announce
from qchoose.solvers.ledger.budget import Budget
from qchoose.templates.internals import recorded, unrecorded
from qchoose.templates.quantum_counting import QuantumCounting


@dataclass(frozen=True)
class Count:
    """An estimate of M, the number of feasible choices that beat a threshold.

    Attributes:
        estimate: the median over the shots
        error_bound: each shot is within this of M with probability at least 8/π² ≈ 81%, and the
            median far more surely
        rounding_bound: a choice this close to the threshold may be counted on either side
        oracle_queries: (2ᵗ − 1) for each shot
        device: the name of the device that ran

    Example:
        >>> problem = qc.QuadraticProblem(np.zeros((20, 20)), np.arange(20), k=2)
        >>> count = qc.count_solutions(problem, -33, precision=8, seed=0)
        >>> abs(count.estimate - 6) <= count.error_bound < 1, count.oracle_queries
        (True, 1275)
    """

    estimate: float
    error_bound: float
    rounding_bound: float
    oracle_queries: int
    device: str


def count_solutions(
    problem: Problem,
    threshold: float,
    precision: int,
    *,
    shots: int = 5,
    device: DeviceLike = "auto",
    device_options: Mapping[str, object] | None = None,
    seed: int | None = None,
) -> Count:
    """Estimate how many feasible choices have an objective strictly better than ``threshold``.

    With t estimation wires and N choices, the error is at most 2π√(M(N − M))/2ᵗ + π²N/4ᵗ with
    probability 8/π² (Brassard, Høyer, Mosca and Tapp, 2002). So t ≈ log₂√(MN) + 4 counts exactly.

    Args:
        problem: a problem with a single k
        threshold: the objective to beat, in the user's units and sign
        precision: t, from 1 to 22
        shots: the readings whose median is taken
        device: as in :func:`solve`, and so are ``device_options`` and ``seed``

    Returns:
        a :class:`Count`, with the estimate and the queries that it took

    Raises:
        ValueError: if the problem has no single k or no polynomial objective, or an argument is out
            of range
        pennylane.exceptions.DeviceError: if the circuit is too large for the device

    Example:
        >>> problem = qc.QuadraticProblem(np.zeros((20, 20)), np.arange(20), k=2)
        >>> round(qc.count_solutions(problem, -33, precision=10, seed=0).estimate)
        6
    """
    precision, shots = as_integer(precision, "precision", 1, 22), as_integer(shots, "shots", 1)
    loss_limit = problem.formulation.to_loss(as_real(threshold, "threshold"))
    space, *others = problem.formulation.spaces
    if others or space.size < 2:
        raise ValueError("Counting needs a single k, and more than one feasible choice.")
    loss, design, steps = problem.loss(space.weight), Design(Oracle()), 2**precision
    backend = Backend(device, device_options, np.random.default_rng(checked_seed(seed)))

    def plan() -> Workload:
        width = design.max_width(backend, space)
        work = GAS().plan(backend, loss, space).workload(width)
        # A narrow register marks some wrong choices. A search checks its samples, but a count
        # cannot.
        exact = work.is_accurate and not design.encode(loss, space, width).is_coarse
        return replace(
            work,
            wires=work.wires + precision,
            rotations=steps,
            longest_circuit=steps,
            is_accurate=exact,
        )

    announce(backend, replace(backend.admit(plan), circuits=1, shots=shots), Budget())
    shots = max(shots, backend.min_shots)
    encoding = design.encode(loss, space, design.max_width(backend, space))
    circuits = Circuits(design, encoding, backend, extra=precision)
    level = math.ceil(encoding.in_steps(loss_limit) - ON_A_STEP)
    oracle = circuits.oracle(encoding.in_range(level))
    if backend.noise is Noise.PRESENT:
        warnings.warn(
            "The device is noisy, so the count's error_bound does not hold.", stacklevel=2
        )
    with unrecorded():
        sample = backend.sampler(len(circuits.wires), circuits.extra_wires)
        prep = recorded(circuits.starts.uniform.prep, circuits.keys)
        bits = rows_of(sample(QuantumCounting(prep, oracle, circuits.extra_wires), shots))
    readings = bits @ (1 << np.arange(precision))[::-1]
    angle = math.asin(math.sqrt(np.median(np.sin(np.pi * readings / steps) ** 2)))
    # M is unknown, so the error bound uses the angles one step to either side of the reading.
    ends = (max(angle - math.pi / steps, 0), min(angle + math.pi / steps, math.pi / 2))
    error = max(abs(math.sin(end) ** 2 - math.sin(angle) ** 2) for end in ends)
    return Count(
        space.size * math.sin(angle) ** 2,
        space.size * error,
        max(map(abs, encoding.error_range)),
        (steps - 1) * shots,
        backend.name,
    )
