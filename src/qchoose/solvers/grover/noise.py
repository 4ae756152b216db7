"""Signs that a device's searches do not follow the theory behind their stopping rule."""

from collections.abc import Hashable, Sequence

from qchoose.algebra.spaces.space import Bits, Space
from qchoose.devices.noise import Noise
from qchoose.solvers.grover.circuits import Circuits
from qchoose.solvers.ledger.run import Run

_SO = "so its searches prove nothing, and any bound is a classical one."
KNOWN = f"The device is known to be noisy, {_SO}"
SHOWN = f"The device returned shots that only noise can cause, {_SO}"
NOT_INDEPENDENT = (
    "The device restarts from one random state for each job, so the rounds are not independent "
    "and no failure bound holds. Seed it with an integer, or give its name and solve(seed=...)."
)


def check_device(run: Run, circuits: Circuits) -> None:
    if run.backend.noise is Noise.PRESENT:
        run.findings.discredit_searches(KNOWN)
    elif not run.backend.has_independent_jobs(circuits.wire_count):
        run.findings.discredit_searches(NOT_INDEPENDENT)
        run.findings.warn(NOT_INDEPENDENT)


def witness_wires(run: Run, circuits: Circuits) -> Sequence[Hashable]:
    """Wires that a query leaves in 0, to measure where the noise is unknown.

    Without a constraint every string is feasible, so the key wires alone would never show noise.
    """
    return circuits.value_wires if run.backend.noise is Noise.UNKNOWN else ()


def check_shots(run: Run, prepared: Space, keys: Bits, witnesses: Bits) -> None:
    if witnesses.any() or not prepared.contains(keys).all():
        run.findings.discredit_searches(SHOWN)
