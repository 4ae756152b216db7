"""What a solve would take on an error-corrected machine, by Microsoft's resource estimator."""

import math
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from qchoose.common.checks import as_positive, install_hint
from qchoose.devices.workload import describe_count, describe_seconds
from qchoose.problems.base import Problem
from qchoose.resources.estimate import estimate_resources
from qchoose.results.result import SolverSettings

GATE_ERROR, THRESHOLD = 1e-3, 0.01
# The most chance of any logical error in the whole solve.
ERROR_BUDGET = 0.01
GATE_NANOSECONDS, MEASUREMENT_NANOSECONDS = 50, 100
# The estimator's own ranges end too early for a long search.
DISTANCES, FACTORY_DISTANCES = list(range(3, 100, 2)), list(range(3, 52, 2))
T_GATES_PER_ROTATION = list(range(10, 61, 5))
# Its clock wraps around after 584 years. So it gets a slice, with that share of the error budget.
SLICE_GATES = 1e7
TELEMETRY_SWITCH = "QDK_PYTHON_TELEMETRY"


@dataclass(frozen=True, repr=False)
class Runtime:
    """A solve on a surface code, with gates of 50 ns and measurements of 100 ns.

    Attributes:
        physical_qubits: those of the code, its routing and its magic state factories
        seconds: the time of all circuits, one after another
        gate_error: the error of a physical operation
        logical_error: the chance of any logical error in the whole solve, at most 1%

    Example:
        >>> qc.Runtime(2_000_000, 6.4e7, 1e-3, 0.01)
        2,000,000 physical qubits for about 2 years, at a gate error of 0.1%
    """

    physical_qubits: int
    seconds: float
    gate_error: float
    logical_error: float

    def __repr__(self) -> str:
        time = describe_seconds(self.seconds) if self.seconds > 1 else f"{self.seconds:.2g} seconds"
        return (
            f"{describe_count(self.physical_qubits)} physical qubits for {time}, at a gate error "
            f"of {100 * self.gate_error:.2g}%"
        )


def estimate_runtime(
    problem: Problem, solver: SolverSettings | None = None, gate_error: float = GATE_ERROR
) -> Runtime:
    """The physical qubits and the time of a solve on an error-corrected machine.

    It gives the counts of :func:`estimate_resources` to the estimator of the ``qdk`` extra, whose
    telemetry stays off. The Toffolis and rotations are taken to run one after another. Of the
    machines that the estimator offers, this is the one with the least product of qubits and time.

    Args:
        problem: any problem
        solver: as in :func:`estimate_resources`. ``GAS(oracle="lookup")`` is far quicker there than
            the default oracle.
        gate_error: the error of a physical operation, below the code's threshold of 1%

    Returns:
        a :class:`Runtime`, with the physical qubits and the seconds

    Raises:
        ValueError: if ``gate_error`` is not below 1%, or no surface code protects the solve
        ImportError: without the ``qdk`` extra

    Example:
        >>> problem = qc.QuadraticProblem(np.sin(np.arange(900).reshape(30, 30)), np.ones(30), k=5)
        >>> qc.estimate_runtime(problem, qc.GAS(oracle="lookup"))  # doctest: +SKIP
        1,184,108 physical qubits for about 8 minutes, at a gate error of 0.1%
    """
    gate_error = as_positive(gate_error, "gate_error", THRESHOLD)
    resources = estimate_resources(problem, solver)
    toffolis, rotations = resources.solve.toffolis, resources.solve.rotations
    if not toffolis + rotations:
        return Runtime(0, 0.0, gate_error, 0.0)
    share, machines = min(SLICE_GATES / (toffolis + rotations), 1), []
    if share > 0:
        counts = math.ceil(toffolis * share), math.ceil(rotations * share)
        machines = _machines(resources.qubits, *counts, gate_error, ERROR_BUDGET * share)
    if not machines:
        raise ValueError(
            f"No surface code up to the distance {DISTANCES[-1]} protects this solve at a gate "
            f"error of {gate_error:g}. Lower gate_error, or estimate Hybrid() instead."
        )
    qubits, seconds, error = min(machines, key=lambda machine: machine[0] * machine[1])
    return Runtime(qubits, seconds / share, gate_error, error / share)


def _machines(
    qubits: int, toffolis: int, rotations: int, gate_error: float, budget: float
) -> list[tuple[int, float, float]]:
    """The physical qubits, seconds and logical error of each machine that no other one beats."""
    with _without_telemetry(), warnings.catch_warnings(action="ignore"):
        from qdk import qre
        from qdk.qre import instruction_ids, models

        class Solve(qre.Application):
            def get_trace(self, parameters: None = None) -> qre.Trace:
                trace = qre.Trace(max(qubits, 3))
                if toffolis:
                    trace.add_block(toffolis).add_operation(instruction_ids.CCX, [0, 1, 2])
                if rotations:
                    trace.add_block(rotations).add_operation(instruction_ids.RZ, [0], [0.3])
                return trace

        machine = models.GateBased(
            error_rate=gate_error,
            gate_time=GATE_NANOSECONDS,
            measurement_time=MEASUREMENT_NANOSECONDS,
        )
        factories = models.RoundBasedFactory.q(
            code_query=models.SurfaceCode.q(distance=FACTORY_DISTANCES), use_cache=False
        )
        table = qre.estimate(
            Solve(),
            machine,
            models.SurfaceCode.q(distance=DISTANCES) * factories,
            qre.PSSPC.q(num_ts_per_rotation=T_GATES_PER_ROTATION) * qre.LatticeSurgery.q(),
            max_error=budget,
        )
    return [(entry.qubits, entry.runtime / 1e9, entry.error) for entry in table]


@contextmanager
def _without_telemetry() -> Iterator[None]:
    """qdk reads its switch when it is imported, which the user may have done already."""
    before = os.environ.get(TELEMETRY_SWITCH)
    os.environ[TELEMETRY_SWITCH] = "none"
    try:
        from qdk import telemetry
    except ImportError as error:
        raise ImportError(f"estimate_runtime needs qdk. {install_hint('qdk')}") from error
    finally:
        del os.environ[TELEMETRY_SWITCH]
        if before is not None:
            os.environ[TELEMETRY_SWITCH] = before
    was_enabled, telemetry.TELEMETRY_ENABLED = telemetry.TELEMETRY_ENABLED, False
    try:
        yield
    finally:
        telemetry.TELEMETRY_ENABLED = was_enabled
