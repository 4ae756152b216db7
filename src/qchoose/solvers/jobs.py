"""One circuit sent to the device: its budget, its retries, its counts and its journal entry."""

import time
import warnings
from collections.abc import Callable

from pennylane.operation import Operator

from qchoose.algebra.spaces.space import Bits
from qchoose.devices import faults
from qchoose.devices.backend import Backend, Counts, Sampler, Workload, rows_of
from qchoose.results.records import Status
from qchoose.solvers.budget import Budget, Stop
from qchoose.solvers.run import Run
from qchoose.templates.bases.digest import digest

# A refusal that asks for more than this is left to the user, who pays for them.
MAX_ASKED_SHOTS = 1000


def measure(
    run: Run, sample: Sampler, circuit: Operator, queries: int, shots: int
) -> tuple[Bits, bool]:
    """The shots of a circuit of ``queries`` oracle calls, and whether they are new.

    They are not if an earlier run, which this one resumes, has paid for them.
    """
    key = digest(circuit).hex() if run.backend.kind.may_cost_money else None
    if key is not None and run.replay.get(key):
        return rows_of(run.replay[key].popleft()), False
    counts = _send(run, lambda count: sample(circuit, count), queries, shots)
    rows = rows_of(counts)
    run.circuits += 1
    run.shots += len(rows)
    run.queries += queries * len(rows)
    if key is not None:
        run.journal.append((key, counts))
    return rows, True


def _send(run: Run, job: Callable[[int], Counts], queries: int, shots: int) -> Counts:
    pauses = iter(faults.BACK_OFF if run.backend.kind.may_cost_money else ())
    while True:
        shots = max(shots, run.backend.min_shots)
        run.check(queries * shots, 1)
        try:
            return job(shots)
        except Stop:
            raise
        except Exception as error:
            if shots < (least := faults.least_shots(error)) <= MAX_ASKED_SHOTS:
                warnings.warn(
                    f"{run.backend.name} takes at least {least} shots a job.", stacklevel=1
                )
                run.backend.ask_for_shots(least)
            elif faults.is_transient(error) and (pause := next(pauses, None)) is not None:
                _wait(run, pause)
            else:
                raise Stop(Status.DEVICE_ERROR, f"The device failed: {error!r}.") from error
            run.retries += 1


def _wait(run: Run, seconds: float) -> None:
    end = time.monotonic() + seconds
    while (left := end - time.monotonic()) > 0:
        run.check()
        time.sleep(min(left, 0.2))


def announce(backend: Backend, work: Workload, budget: Budget, done: int = 0) -> None:
    """Before the first job, say what a device that may cost money will be asked for."""
    if not backend.kind.may_cost_money or not work.wires:
        return
    jobs = max(round(work.circuits - done, 0), 1)
    if budget.max_circuits is not None:
        jobs = min(jobs, budget.max_circuits)
    shots = max(work.shots, backend.min_shots)
    warnings.warn(
        f"{backend.name} is not known to be a local simulator, so its jobs may cost money. Expect "
        f"about {jobs:,.0f} jobs of {shots:,} shot{'s' * (shots > 1)} on {work.wires} wires, "
        f"{jobs * shots:,.0f} shots in all. GAS(max_circuits=...) caps the jobs.",
        stacklevel=3,
    )
