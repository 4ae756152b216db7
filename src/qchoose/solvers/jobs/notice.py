"""The notice before paid jobs."""

import math
import warnings

from qchoose.devices.backend import Backend
from qchoose.devices.vendors.braket import FEWEST_GATES
from qchoose.devices.vendors.ibm import MOST_TWO_QUBIT_GATES
from qchoose.devices.workload import Workload, describe_chance, describe_count, vendor_refusal
from qchoose.solvers.ledger.budget import Budget


def announce(backend: Backend, work: Workload, budget: Budget, done: int = 0) -> None:
    """Before the first job, say what a device that may cost money will be asked for."""
    if not backend.kind.may_cost_money or not work.wires:
        return
    jobs, shots = expected_jobs(work, budget, done), max(work.shots, backend.min_shots)
    each, total = (f"{n:,.0f} {'shot' if n == 1 else 'shots'}" for n in (shots, jobs * shots))
    gates = work.sent.two_qubit_gates
    stage = "before routing" if work.routing is None else "on this machine"
    if work.routing is not None and work.compiled is None:
        stage = f"on this machine, if routing multiplies them by {work.routing:.1f}"
    sentences = [
        f"{backend.name} is not known to be a local simulator, so its jobs may cost money.",
        f"Expect about {jobs:,.0f} {'job' if jobs == 1 else 'jobs'} of {each} on {work.wires} "
        f"wires, {total} in all.",
        f"The longest circuit has {describe_count(gates)} two-qubit gates {stage}.",
        survival_text(gates, backend.gate_error, backend.survival_of(work)),
        *backend.remarks(work.wires),
    ]
    if work.is_provisional:
        sentences.append(
            "Those figures are only a guide, since this search is not planned until it runs."
        )
    elif refusal := vendor_refusal(work, backend.name, backend.kind):
        sentences.append(refusal)
    elif not backend.kind.has_known_limit and work.sent.gates > FEWEST_GATES:
        sentences.append(
            "A vendor may refuse it after the other jobs are paid for: IBM takes "
            f"{MOST_TWO_QUBIT_GATES:,} two-qubit gates, and IonQ on Braket {FEWEST_GATES:,} gates."
        )
    warnings.warn(" ".join([*sentences, "A solver's max_circuits caps the jobs."]), stacklevel=3)


def expected_jobs(work: Workload, budget: Budget, done: int = 0) -> float:
    left = work.circuits - done if work.wires else 0
    jobs = max(round(left), 1) if work.wires and math.isfinite(left) else left
    return jobs if budget.max_circuits is None else min(jobs, budget.max_circuits)


def survival_text(gates: float, gate_error: float | None, survival: float | None) -> str:
    if gate_error is None or survival is None:
        return "The device's error is unknown; give gate_error= to plan for it."
    if gates and survival:  # the couplers that are used may be better than the median
        gate_error = 1 - survival ** (1 / gates)
    return (
        f"At an error of {100 * gate_error:.2g}% each, the chance that none errs is "
        f"{describe_chance(survival)}."
    )
