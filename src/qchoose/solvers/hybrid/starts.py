"""Independent improvements from several starts, here or on an executor."""

from collections.abc import Callable
from concurrent.futures import Executor, Future
from functools import partial

from qchoose.algebra.spaces.space import Space
from qchoose.common.machine import outcome_of
from qchoose.common.threads import one_blas_thread
from qchoose.common.watch import watched_by
from qchoose.results.records import Status
from qchoose.solvers.ledger.budget import Stop
from qchoose.solvers.ledger.run import Run

Ended = tuple[Run, BaseException | None]


def run_starts(
    run: Run,
    space: Space,
    improve: Callable[[Run], None],
    count: int,
    executor: Executor | None,
) -> None:
    """Call ``improve`` on ``count`` spawned runs, and absorb them in order."""
    jobs = [
        partial(_start, own, space, improve, number > 0)
        for number, own in enumerate(run.spawn(count))
    ]
    futures: list[Future[Ended]] = []
    stops = []
    try:
        if executor is not None:
            futures += [executor.submit(job) for job in jobs]
        for job in [partial(outcome_of, future) for future in futures] or jobs:
            own, stop = job()
            run.absorb(own)
            stops += [stop] if stop else []
            # A start that has spent its share of the budget does not stop the other starts.
            if stop and getattr(stop, "status", None) not in (
                Status.MAX_QUERIES,
                Status.MAX_CIRCUITS,
            ):
                raise stop
    finally:
        for future in futures:
            future.cancel()
    if stops:
        raise stops[0]


def _start(run: Run, space: Space, improve: Callable[[Run], None], is_random: bool) -> Ended:
    stop = None
    if is_random:
        run.enter(run.loss, run.random_start(space))
    try:
        with one_blas_thread(), watched_by(run.watch):
            improve(run)
    except (Stop, KeyboardInterrupt) as error:
        stop = error
    run.backend.release()
    return run, stop
