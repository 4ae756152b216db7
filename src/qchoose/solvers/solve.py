"""The entry point."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from qchoose.algebra.objectives.polynomial import TooManyTerms
from qchoose.algebra.spaces.space import Space
from qchoose.common.checks import as_integer, checked_seed
from qchoose.common.watch import watched_by
from qchoose.devices.backend import Backend, DeviceLike, Workload
from qchoose.devices.costs import TooLarge
from qchoose.problems.base import Problem
from qchoose.problems.formulation import Choice
from qchoose.results.records import Status
from qchoose.results.result import Result, SolveError, SolverSettings
from qchoose.solvers.base import Solver
from qchoose.solvers.budget import Stop
from qchoose.solvers.defaults import preference
from qchoose.solvers.interrupts import noting_ctrl_c
from qchoose.solvers.jobs import announce
from qchoose.solvers.report import CLASSICAL, build_result, verdict_of
from qchoose.solvers.resuming import answers, can_resume
from qchoose.solvers.run import Outcome, Run
from qchoose.solvers.starting import starting_points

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
        start: a feasible 0/1 vector, the chosen items, or an earlier :class:`Result`. One that was
            cut short on a device that may cost money is resumed where it stopped, unless the
            device, the seed or the solver's settings other than its budgets have changed.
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
    earlier = (
        start if isinstance(start, Result) and can_resume(start, problem, choices, seed) else None
    )
    seed = checked_seed(seed if earlier is None else earlier.seed)
    if isinstance(start, Result):
        start = start.x if earlier is None else start.start
    given = None if start is None else problem.formulation.as_start(start)
    solver, note = choices.whole, ""
    try:
        run, work = _admitted(problem, solver, device, device_options, seed)
    except (TooLarge, TooManyTerms):
        if choices.cut is None:
            raise
        solver = choices.cut
        run, work = _admitted(problem, solver, device, device_options, seed)
        note = f" The problem is too large to search whole on {run.backend.name}, so Hybrid cut it."
    if earlier is not None and run.backend.name == earlier.device:
        run.journal, run.replay = list(earlier.journal), answers(earlier)
        note += f" It resumed a run of {len(run.journal):,} jobs, which are not counted here."
    elif earlier is not None:
        given = problem.formulation.as_start(earlier.x)
    if work is not None:
        announce(run.backend, work, solver.budget, len(run.journal))
    spaces = solver.spaces(problem)
    run.keep = keep

    outcomes: list[Outcome] = []
    stop = None
    try:
        if progress:
            from tqdm.auto import tqdm  # only now: in a notebook without widgets, the import warns

            run.bar = tqdm(unit=" circuits", miniters=0)
        with watched_by(run.watch), noting_ctrl_c(partial(setattr, run, "ctrl_c", True)):
            for space, first in starting_points(run, spaces, given):
                run.enter(problem.loss(space.weight), first)
                outcomes.append(solver.solve_space(run, space, first))
    except Stop as error:
        stop = error
    except KeyboardInterrupt:
        if not run.bests:
            raise
        stop = Stop(
            Status.INTERRUPTED, "This is the best point so far. Continue with start=result."
        )
        warnings.warn(f"The solve was interrupted. {stop}", stacklevel=2)
    finally:
        if run.bar is not None:
            run.bar.close()

    verdict = verdict_of(run, outcomes, stop, len(spaces))
    if run.skipped_parts and stop is None:
        verdict = Outcome(verdict.bits, Status.BEST_FOUND, "This is the best choice found.")
    if earlier is not None and stop is not None:  # it may have stopped before it caught up
        loss = problem.formulation.to_loss
        if loss(earlier.objective) < loss(problem.objective(verdict.bits)):
            verdict = replace(verdict, bits=problem.formulation.as_bits(earlier.x))
    for doubt in sorted(run.notes):
        warnings.warn(doubt, stacklevel=2)
        note += f" {doubt}"
    if stop is None:
        run.journal.clear()
    verdict = replace(verdict, message=verdict.message + note)
    result = build_result(run, verdict, solver, seed, given, device_options)
    if stop is not None and stop.status is Status.DEVICE_ERROR:
        message = (
            f"{stop} The best point so far and the trace are in this error's .result. "
            "Continue with start=error.result."
        )
        raise SolveError(message, result) from stop.__cause__
    return result


def _admitted(
    problem: Problem,
    solver: Solver,
    device: DeviceLike,
    device_options: Mapping[str, object] | None,
    seed: int,
) -> tuple[Run, Workload | None]:
    """A run on a device that can hold the solver's work."""
    if not solver.uses_device and device == CLASSICAL:
        device = "auto"
    solver_rng, device_rng = np.random.default_rng(seed).spawn(2)
    run = Run(problem, Backend(device, device_options, device_rng), solver_rng, solver.budget)
    spaces = solver.spaces(problem)
    if not solver.uses_device:
        return run, None
    return run, run.backend.admit(lambda: _workload(solver, run, spaces))


def _workload(solver: Solver, run: Run, spaces: list[Space]) -> Workload:
    largest = max(spaces, key=lambda space: space.size)
    work = solver.workload(run.backend, run.problem.loss(largest.weight), largest)
    return replace(
        work, rotations=work.rotations * len(spaces), circuits=work.circuits * len(spaces)
    )
