"""The notice before paid jobs."""

import warnings

from qchoose.devices.backend import Backend, Workload
from qchoose.solvers.ledger.budget import Budget


def announce(backend: Backend, work: Workload, budget: Budget, done: int = 0) -> None:
    """Before the first job, say what a device that may cost money will be asked for."""
    if not backend.kind.may_cost_money or not work.wires:
        return
    jobs = max(round(work.circuits - done, 0), 1)
    if budget.max_circuits is not None:
        jobs = min(jobs, budget.max_circuits)
    shots = max(work.shots, backend.min_shots)
    each = f"{shots:,} shots" if shots > 1 else "1 shot"
    warnings.warn(
        f"{backend.name} is not known to be a local simulator, so its jobs may cost money. Expect "
        f"about {jobs:,.0f} jobs of {each} on {work.wires} wires, "
        f"{jobs * shots:,.0f} shots in all. GAS(max_circuits=...) caps the jobs.",
        stacklevel=3,
    )
