"""Training a start for the search."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import optax
import pennylane as qp
from pennylane.typing import TensorLike

from qchoose.algebra.objectives.bounds import value_bounds
from qchoose.algebra.spaces.space import Floats
from qchoose.circuits.hamiltonian import pauli_sum
from qchoose.circuits.starts import trained_preparation
from qchoose.common.precision import float64
from qchoose.devices.backend import Backend, DeviceLike
from qchoose.devices.kinds import SUBSPACE
from qchoose.learning.training import TrainingError, train
from qchoose.problems.base import Problem
from qchoose.templates.trainable_dicke_state import TrainableDickeState


@dataclass(frozen=True, eq=False)
class TrainedStart:
    """Angles for ``GAS(warm_start=...)``, and what they cost.

    Attributes:
        angles: those of :class:`TrainableDickeState`, block after block under group quotas
        expected_objectives: the state's mean objective, before the first step and after each one
        circuits: the expectation values that hardware would need by the parameter-shift rule,
            four for each angle and step. They call no oracle, and no result counts them.

    Example:
        >>> problem = qc.QuadraticProblem(np.eye(6), np.arange(6), k=2)
        >>> start = qc.train_start(problem, steps=10)
        >>> len(start.angles), start.circuits
        (8, 331)
    """

    angles: Floats
    expected_objectives: Floats
    circuits: int


def train_start(
    problem: Problem,
    optimizer: optax.GradientTransformation | None = None,
    steps: int = 20,
    *,
    device: DeviceLike = SUBSPACE,
    device_options: Mapping[str, object] | None = None,
) -> TrainedStart:
    """Train a :class:`TrainableDickeState` on the exact expected cost of ``problem``.

    The default stops early on purpose: a state that has collapsed onto one good point leaves the
    search nothing to amplify.

    Args:
        problem: a problem with a single k
        optimizer: any Optax optimiser; by default ``optax.adam(0.05)``. The cost is divided by its
            range, so that no learning rate depends on the data's units.
        steps: the number of updates
        device: a simulator's name, or a device
        device_options: as in :func:`solve`

    Returns:
        a :class:`TrainedStart`, for ``GAS(warm_start=...)``

    Raises:
        ValueError: if the problem has no single k, or only one feasible choice
        TrainingError: at a loss that is not finite, with the last good angles

    Example:
        >>> problem = qc.QuadraticProblem(np.eye(14), np.arange(14), k=3)
        >>> start = qc.train_start(problem)
        >>> qc.solve(problem, qc.GAS(warm_start=start), seed=0).selected
        (11, 12, 13)
    """
    whole, *others = problem.formulation.spaces
    if others or whole.size < 2:
        raise ValueError("A trained start needs a single k, and more than one feasible choice.")
    if whole.pool:
        raise ValueError("A trained start needs a count for each group, and not a range.")
    space = whole.reduced
    backend = Backend(
        SUBSPACE if device == "auto" else device, device_options, np.random.default_rng(0)
    )
    wires = backend.wires(space.n)
    polynomial = problem.loss(whole.weight).restricted(whole)
    low, high = value_bounds(polynomial, space)
    spread = high - low or 1.0
    scaled = replace(
        polynomial.map(lambda c: c / spread), constant=(polynomial.constant - low) / spread
    )
    hamiltonian = pauli_sum(scaled, wires)

    @qp.qnode(backend.device(space.n), interface="jax")
    def expected_cost(angles: TensorLike) -> TensorLike:
        trained_preparation(angles, space, wires, "cnot")
        return qp.expval(hamiltonian)

    def objectives(losses: Floats) -> Floats:
        return np.array([problem.formulation.to_objective(low + spread * loss) for loss in losses])

    blocks = (TrainableDickeState.initial_angles(len(items), k or 0) for items, k in space.blocks)
    angles = np.concatenate(list(blocks))
    try:
        with float64():
            training = train(expected_cost, angles, optimizer or optax.adam(0.05), steps)
    except TrainingError as error:
        error.params, error.losses = np.asarray(error.params), objectives(error.losses)
        raise
    circuits = steps * (4 * len(angles) + 1) + 1
    return TrainedStart(np.asarray(training.params), objectives(training.losses), circuits)
