"""The entry point."""

import warnings
from collections.abc import Mapping
from contextlib import nullcontext

import numpy as np

from qchoose.algebra.objectives.polynomial import TooManyTerms
from qchoose.algebra.spaces.space import Bits
from qchoose.common.checks import as_integer, checked_seed
from qchoose.common.watch import watched_by
from qchoose.devices.backend import Backend, DeviceLike
from qchoose.devices.costs import TooLarge
from qchoose.devices.workload import Workload
from qchoose.problems.base import Problem
from qchoose.problems.formulation import Choice
from qchoose.results.records import Status
from qchoose.results.result import Result, SolveError, SolverSettings
from qchoose.solvers.base import Solver, spaces_to_solve
from qchoose.solvers.claims import claim
from qchoose.solvers.defaults import Preference, preference
from qchoose.solvers.jobs.journal import Journal
from qchoose.solvers.jobs.notice import announce
from qchoose.solvers.jobs.resuming import resumable, resume
from qchoose.solvers.ledger.budget import Allowance, Stop
from qchoose.solvers.ledger.run import Run
from qchoose.solvers.report import CLASSICAL, build_result
from qchoose.solvers.starting import given_start, starting_points, take_over

MAX_KEEP = 1000


def solve(
    problem: Problem,
    solver: SolverSettings | None = None,
    *,
    device: DeviceLike = "auto",
    device_options: Mapping[str, object] | None = None,
    seed: int | None = None,
    start: Choice | Result | None = None,
    progress: bool = False,
    keep: int = 1,
) -> Result:
    """Pick the best feasible choice of ``problem``.

    Ctrl-C ends the solve with a warning, and returns the best point so far with its trace.

    Args:
        problem: what to solve
        solver: by default :class:`ADMM` for risk parity, :class:`PenaltyGAS` with ``k=None``, and
            otherwise :class:`GAS`; or :class:`Hybrid` if the device cannot search the problem whole
        device: the name of a PennyLane device, or a device. ``"auto"`` takes ``lightning.qubit``
            while a solve there takes seconds, and ``qchoose.subspace`` beyond.
        device_options: keyword arguments for a device given by name
        seed: seeds the solver, and a simulator given by name. A device object keeps its own seed.
        start: a feasible 0/1 vector, the chosen items, the integers' values by name, or an earlier
            :class:`Result`, whose choices carry over by label. One that was cut short on a device
            that may cost money is resumed where it stopped, unless the device, the seed or the
            solver's settings other than its budgets have changed.
        progress: show a progress bar
        keep: how many of the best choices to put into ``result.ranking``

    Raises:
        InfeasibleError: if no feasible choice exists, or none is found
        SolveError: if the device fails; its ``result`` holds the work so far
        pennylane.exceptions.DeviceError: at once, if the problem is too large for the
            solver that was given

    Example:
        >>> problem = qc.QuadraticProblem(np.eye(4), [1, 4, 2, 3], k=2)
        >>> qc.solve(problem, device="default.qubit", seed=0).selected
        (1, 3)
    """
    choices, keep = preference(problem, solver), as_integer(keep, "keep", 1, MAX_KEEP)
    earlier = start if isinstance(start, Result) else None
    repeated = resumable(earlier, problem, (choices.whole, choices.cut), seed)
    seed = checked_seed(repeated.seed if repeated else seed)
    given = given_start(problem, start)

    solver, run, work = _fit_to_device(problem, choices, device, device_options, seed, keep)
    resumed = repeated if repeated and repeated.device == run.backend.name else None
    if resumed:
        resume(run, resumed)
        given = given_start(problem, resumed.start)
    elif earlier and keep > 1:
        _, given = take_over(run, earlier)
    if work is not None:
        announce(run.backend, work, solver.budget, len(resumed.journal) if resumed else 0)

    stop = _solve_parts(run, solver, given, progress)
    if stop is None:
        run.record(Journal).clear()
    elif resumed:  # it may have stopped before it caught up
        loss, bits = take_over(run, resumed)
        run.enter(run.loss, bits, loss)

    result = build_result(run, claim(run, stop), solver, seed, given, device_options)
    _report_trouble(run, stop, result)
    return result


def _fit_to_device(
    problem: Problem,
    choices: Preference,
    device: DeviceLike,
    options: Mapping[str, object] | None,
    seed: int,
    keep: int,
) -> tuple[Solver, Run, Workload | None]:
    """The first solver whose work the device can hold, with its run."""

    def admitted(solver: Solver) -> tuple[Solver, Run, Workload | None]:
        solver_rng, device_rng = np.random.default_rng(seed).spawn(2)
        is_idle = not solver.uses_device and device == CLASSICAL
        backend = Backend("auto" if is_idle else device, options, device_rng)
        spaces = spaces_to_solve(solver, problem, keep)
        run = Run(problem, backend, solver_rng, Allowance(solver.budget), keep, len(spaces))
        largest = max(spaces, key=lambda space: space.size)

        def plan() -> Workload:
            return solver.workload(backend, problem.loss(largest.weight), largest) * len(spaces)

        return solver, run, backend.admit(plan) if solver.uses_device else None

    try:
        return admitted(choices.whole)
    except (TooLarge, TooManyTerms):
        if choices.cut is None:
            raise
    solver, run, work = admitted(choices.cut)
    name = run.backend.name
    run.findings.remark(f"The problem is too large to search whole on {name}, so Hybrid cut it.")
    return solver, run, work


def _solve_parts(run: Run, solver: Solver, given: Bits | None, progress: bool) -> Stop | None:
    """Gather the evidence on each part of the feasible set. Returns what ended it early."""
    spaces = spaces_to_solve(solver, run.problem, run.incumbents.keep)
    bar = run.progress.shown() if progress else nullcontext()
    try:
        with bar, watched_by(run.watch), run.allowance.noting_ctrl_c():
            for space, first in starting_points(run, spaces, given):
                run.enter(run.problem.loss(space.weight), first)
                run.findings.finish_part(solver.solve_space(run, space, first))
    except Stop as stop:
        return stop
    except KeyboardInterrupt:
        if not run.incumbents.by_part:
            raise
        return Stop(
            Status.INTERRUPTED, "This is the best point so far. Continue with start=result."
        )
    return None


def _report_trouble(run: Run, stop: Stop | None, result: Result) -> None:
    if result.status is Status.INTERRUPTED:
        warnings.warn(f"The solve was interrupted. {stop}", stacklevel=3)
    for caveat in sorted(run.findings.caveats):
        warnings.warn(caveat, stacklevel=3)
    if stop is not None and stop.status is Status.DEVICE_ERROR:
        message = (
            f"{stop} The best point so far and the trace are in this error's .result. "
            "Continue with start=error.result."
        )
        raise SolveError(message, result) from stop.__cause__
