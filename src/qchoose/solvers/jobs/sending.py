"""Send one circuit to the device, with its budget check, its retries and its journal entry."""

import time
import warnings
from collections.abc import Callable
from typing import Any, Self

from qchoose.algebra.spaces.space import Bits
from qchoose.common.gate_counts import GateCounts
from qchoose.devices import faults
from qchoose.devices.backend import Circuit, Counts, Sampler, rows_of
from qchoose.results.records import Status
from qchoose.solvers.jobs.journal import Journal
from qchoose.solvers.ledger.budget import Spending, Stop
from qchoose.solvers.ledger.run import Record, Run
from qchoose.templates.arguments import digest

# If a device asks for more shots than this, the user decides, since the user pays for them.
MAX_ASKED_SHOTS = 1000


class SentGates(Record):
    """The gates of all shots, or ``None`` once those of a circuit are unknown."""

    def __init__(self) -> None:
        self.total: GateCounts | None = GateCounts()

    def add(self, gates: GateCounts | None) -> None:
        self.total = None if self.total is None or gates is None else self.total + gates

    def absorb(self, other: Self, queries: int) -> None:
        self.add(other.total)

    def result_fields(self) -> dict[str, Any]:
        return {"gates": self.total}


def measure(
    run: Run, sample: Sampler, circuit: Circuit, shots: int, queries: int, gates: GateCounts | None
) -> tuple[Bits, bool]:
    """Run a circuit of ``queries`` oracle calls, and return its shots and whether they are new.

    They are not new if they come from the journal of a run that this one resumes.
    """
    journal = run.record(Journal)
    key = digest(circuit).hex() if run.backend.kind.may_cost_money else None
    if key is not None and (replay := journal.replayed(key)):
        # The plan depends on the least shots, so the solver must learn them at the same job as
        # before.
        run.backend.ask_for_shots(replay.asked_shots)
        return rows_of(replay.counts), False
    counts = _send(run, lambda count: sample(circuit, count), queries, shots)
    rows = rows_of(counts)
    run.spent.add(Spending(oracle_queries=queries * len(rows), circuits=1, shots=len(rows)))
    run.record(SentGates).add(gates and gates * len(rows))
    if key is not None:
        journal.add(key, counts, run.backend.asked_shots)
    return rows, True


def _send(run: Run, job: Callable[[int], Counts], queries: int, shots: int) -> Counts:
    vendor, may_cost_money = run.backend.vendor, run.backend.kind.may_cost_money
    pauses = iter(faults.BACK_OFF if may_cost_money else ())
    while True:
        shots = max(shots, run.backend.min_shots)
        run.check(queries * shots, 1)
        try:
            return job(shots)
        except Stop:
            raise
        except Exception as error:
            pause = next(pauses, None) if faults.is_transient(error, vendor) else None
            if shots < (least := faults.least_shots(error)) <= MAX_ASKED_SHOTS:
                warnings.warn(
                    f"{run.backend.name} takes at least {least} shots a job.", stacklevel=1
                )
                run.backend.ask_for_shots(least)
            elif pause is not None and run.affords(2 * queries * shots, 2):
                # The vendor may have taken the job after all, so the budget is charged for both
                # tries.
                run.allowance.forfeit(queries * shots, 1)
                _wait(run, pause)
            else:
                more = faults.explanation(error, vendor) if may_cost_money else ""
                message = f"The device failed: {error!r}. {more}".strip()
                raise Stop(Status.DEVICE_ERROR, message) from error
            run.spent.add(Spending(retries=1))


def _wait(run: Run, seconds: float) -> None:
    end = time.monotonic() + seconds
    while (left := end - time.monotonic()) > 0:
        run.check()
        time.sleep(min(left, 0.2))
