"""Many solves, one after another or on any executor."""

import contextlib
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from functools import partial

import numpy as np

from qchoose.common.checks import checked_seed
from qchoose.common.machine import Client, as_executor, outcome_of
from qchoose.devices.backend import Backend
from qchoose.problems.base import Problem
from qchoose.results.records import Status
from qchoose.results.result import Result, SolverSettings
from qchoose.solvers.defaults import preference
from qchoose.solvers.solve import solve

Job = partial[Result]


def solve_many(
    problems: Iterable[Problem],
    solver: SolverSettings | None = None,
    *,
    executor: Executor | Client | None = None,
    device: str = "auto",
    device_options: Mapping[str, object] | None = None,
    seed: int | Sequence[int] | None = None,
    keep: int = 1,
    gate_error: float | None = None,
) -> list[Result | BaseException]:
    """Solve each problem, with the same results however the work is spread.

    A problem that fails leaves its exception in its place, and one warning counts them. After
    Ctrl-C, the finished results are returned, with a ``KeyboardInterrupt`` for each of the rest.

    Args:
        problems: the problems, such as a sweep over k or λ
        solver: as in :func:`solve`
        executor: a ``concurrent.futures.Executor``, or a Dask ``Client``; by default the solves
            run here in turn. Threads take turns at building circuits, so processes are faster.
            A process that was forked after JAX had started refuses work that needs JAX.
        device: a device's name; each solve opens its own
        device_options: as in :func:`solve`
        seed: one seed for each problem, or a single one from which they are derived
        keep: as in :func:`solve`, and so is ``gate_error``

    Returns:
        for each problem in turn, its :class:`Result` or its exception

    Raises:
        ValueError: if an argument that all solves share is not valid, such as a device that is no
            name

    Example:
        >>> sweep = [qc.QuadraticProblem(np.eye(20), np.arange(20), k) for k in (1, 2, 3)]
        >>> [result.selected for result in qc.solve_many(sweep, seed=0)]
        [(19,), (18, 19), (17, 18, 19)]
    """
    problems = list(problems)
    if not isinstance(device, str):
        raise ValueError("solve_many opens a device for each problem, so give device as a name.")
    Backend(device, device_options, np.random.default_rng(0), gate_error)
    if solver is not None and problems and isinstance(problems[0], Problem):
        preference(problems[0], solver)
    seeds = _seeds(seed, len(problems))
    one = partial(
        solve, device=device, device_options=device_options, keep=keep, gate_error=gate_error
    )
    jobs = [partial(one, p, solver, seed=s) for p, s in zip(problems, seeds, strict=True)]
    outcomes = _in_turn(jobs) if executor is None else _spread(jobs, as_executor(executor))
    failed = [place for place, outcome in enumerate(outcomes) if not isinstance(outcome, Result)]
    if failed:
        warnings.warn(
            f"{len(failed)} of {len(outcomes)} problems have an exception in place of a result. "
            f"The first is number {failed[0]}: {outcomes[failed[0]]!r}",
            stacklevel=2,
        )
    return outcomes


def _seeds(seed: int | Sequence[int] | None, count: int) -> list[int]:
    if not isinstance(seed, Iterable):
        return np.random.SeedSequence(checked_seed(seed)).generate_state(count).tolist()
    seeds = [checked_seed(one) for one in seed]
    if len(seeds) != count:
        raise ValueError(f"There are {len(seeds)} seeds for {count} problems. Give one each.")
    return seeds


def _attempt(job: Callable[[], Result | BaseException]) -> Result | BaseException:
    try:
        return job()
    except Exception as error:
        return error


def _in_turn(jobs: list[Job]) -> list[Result | BaseException]:
    outcomes: list[Result | BaseException] = [KeyboardInterrupt() for _ in jobs]
    with contextlib.suppress(KeyboardInterrupt):
        for place, job in enumerate(jobs):
            outcomes[place] = _attempt(job)
            if getattr(outcomes[place], "status", None) is Status.INTERRUPTED:
                break
    return outcomes


def _spread(jobs: list[Job], executor: Executor) -> list[Result | BaseException]:
    futures = [executor.submit(_attempt, job) for job in jobs]
    with contextlib.suppress(KeyboardInterrupt):
        for future in futures:
            # wait() would not wake for a future that a pool cancels as it shuts down.
            _attempt(partial(outcome_of, future))
    outcomes: list[Result | BaseException] = []
    for future in futures:
        if not future.done():
            future.cancel()
            outcomes.append(KeyboardInterrupt())
        elif future.cancelled():
            outcomes.append(_attempt(partial(outcome_of, future)))
        else:
            outcomes.append(future.exception() or future.result())
    return outcomes
