"""The entry point: from a problem, through a run and its claim, to a result."""

import time
import warnings
from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from qchoose.algebra.spaces.space import Bits
from qchoose.circuits.users_parts import NeedsGates
from qchoose.common.checks import as_integer, checked_seed
from qchoose.common.gate_counts import GateCounts
from qchoose.common.threads import one_blas_thread
from qchoose.common.watch import watched_by
from qchoose.devices.backend import Backend, DeviceLike
from qchoose.devices.kinds import LIGHTNING
from qchoose.devices.workload import TooLarge
from qchoose.problems.base import Problem
from qchoose.problems.formulation import Choice
from qchoose.results.records import Status
from qchoose.results.result import Result, SolveError, SolverSettings
from qchoose.solvers.base import Solver
from qchoose.solvers.claims import Claim, claim
from qchoose.solvers.defaults import preference
from qchoose.solvers.fitting import Fit, fit_to_device, reason_for
from qchoose.solvers.jobs.journal import Journal, OutdatedJournal, resumable, resume
from qchoose.solvers.jobs.notice import announce
from qchoose.solvers.ledger.budget import Allowance, Stop
from qchoose.solvers.ledger.run import Run
from qchoose.solvers.starting import check_start, given_start, starting_points, take_over

MAX_KEEP = 1000
CLASSICAL = "classical"


class LateRefusal(SolveError, TooLarge):
    """A search turned out to be too large, after others had run."""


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
    gate_error: float | None = None,
) -> Result:
    """Pick the best feasible choice of ``problem``.

    Ctrl-C ends the solve with a warning, and returns the best point so far with its trace.

    Args:
        problem: what to solve
        solver: by default :class:`ADMM` for risk parity, :class:`PenaltyGAS` with ``k=None``, and
            otherwise :class:`GAS`; or :class:`Hybrid` if the device cannot search it whole,
            or if a simulator would take over 20 seconds on a quadratic. Where a search would not
            survive the device's noise it is :class:`QAOA`, inside :class:`Hybrid` or
            :class:`ADMM` if need be.
        device: the name of a PennyLane device, or a device. ``"auto"`` takes ``lightning.qubit``
            while a solve there takes seconds, and ``qchoose.subspace`` beyond, unless that
            cannot run your own start or oracle.
        device_options: keyword arguments for a device given by name
        seed: seeds the solver, and a simulator given by name. A device object keeps its own seed.
        start: a feasible 0/1 vector, the chosen items, the integers' values by name, or an earlier
            :class:`Result`, whose choices carry over by label. One that was cut short on a device
            that may cost money is resumed where it stopped, unless the device, the seed or the
            solver's settings other than its budgets have changed, or an earlier release sent other
            circuits. Then the solve goes on from its best point, and says so.
        progress: show a progress bar
        keep: how many of the best choices to put into ``result.ranking``
        gate_error: the error of a two-qubit gate, such as 0.003; by default what the device tells.
            It picks and sizes the solver, and adds no noise to a simulator.

    Returns:
        a :class:`Result`: the choice, what is known of its quality, and all that it took

    Raises:
        ValueError: if the solver does not take the problem, the device is unknown, or ``start`` is
            not feasible
        InfeasibleError: if no feasible choice exists, or none is found
        SolveError: if the device fails; its ``result`` holds the work so far
        pennylane.exceptions.DeviceError: at once, if the problem is too large for the
            solver that was given. For a relaxed start, that shows after its fit.

    Example:
        >>> problem = qc.QuadraticProblem(np.eye(4), [1, 4, 2, 3], k=2)
        >>> qc.solve(problem, device="default.qubit", seed=0).selected
        (1, 3)
    """
    began = time.time()
    choices, keep = preference(problem, solver), as_integer(keep, "keep", 1, MAX_KEEP)
    earlier = start if isinstance(start, Result) else None
    repeated = resumable(earlier, problem, (*choices.searches, *choices.shallow), seed)
    seed = checked_seed(repeated.seed if repeated else seed)
    given = given_start(problem, start)

    solver_rng, device_rng = np.random.default_rng(seed).spawn(2)
    is_idle = not choices.uses_device and device == CLASSICAL
    backend = Backend("auto" if is_idle else device, device_options, device_rng, gate_error)
    if repeated and repeated.device == backend.name and gate_error is None:
        # A new calibration would change the plan, and with it the circuits that were paid for.
        backend = Backend(device, device_options, device_rng, planned_error=repeated.gate_error)
    fit = fit_to_device(problem, choices, backend, device_rng, keep)
    budget = fit.solver.budget
    allowance = Allowance(budget, began=began)
    run = Run(problem, fit.backend, solver_rng, allowance, keep, len(fit.spaces))
    if reason := reason_for(fit, choices):
        run.findings.remark(reason)
    resumed = repeated if repeated and repeated.device == run.backend.name else None
    if resumed:
        resume(run, resumed)
        given = given_start(problem, resumed.start)
    elif earlier and earlier.journal:
        run.findings.remark(
            "The earlier run's jobs are not those of this solve, so it went on from that run's "
            "best point."
        )
    check_start(run, given)
    if earlier and not resumed and keep > 1:
        _, given = take_over(run, earlier)
    if fit.work is not None:
        announce(run.backend, fit.work, budget, len(resumed.journal) if resumed else 0)

    again = partial(
        solve,
        problem,
        solver,
        device_options=device_options,
        seed=seed,
        progress=progress,
        keep=keep,
        gate_error=gate_error,
    )
    try:
        stop = _solve_parts(run, fit, given, progress)
    except OutdatedJournal:
        assert resumed is not None
        return again(device=device, start=replace(resumed, device=""))  # so it is not resumed
    except NeedsGates:
        if device != "auto" or device_options:
            raise
        return again(device=LIGHTNING, start=start)
    if stop is None:
        run.record(Journal).clear()
    elif resumed:  # it may have stopped before it caught up
        loss, bits = take_over(run, resumed)
        run.incumbents.credit(bits, resumed.found_by or "start")
        run.enter(run.loss, bits, loss)

    result = build_result(run, claim(run, stop), fit.solver, seed, given, device_options)
    if stop is None:
        problem.check_answer(result.x.astype(np.uint8))
    _report_trouble(run, stop, result)
    return result


def _solve_parts(run: Run, fit: Fit, given: Bits | None, progress: bool) -> Stop | None:
    """Solve each part of the feasible set. Return the ``Stop`` that ended it early, if any."""
    bar = run.progress.shown() if progress else nullcontext()
    try:
        with bar, one_blas_thread(), watched_by(run.watch), run.allowance.noting_ctrl_c():
            for space, first in starting_points(run, fit.spaces, given):
                run.incumbents.credit(first, "start")
                run.enter(run.problem.loss(space.weight), first)
                run.findings.finish_part(fit.solver.solve_space(run, space, first))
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
        kind = LateRefusal if isinstance(stop.__cause__, TooLarge) else SolveError
        raise kind(message, result) from stop.__cause__


def build_result(
    run: Run,
    claim: Claim,
    solver: Solver,
    seed: int,
    start: Bits | None,
    device_options: Mapping[str, object] | None,
) -> Result:
    problem = run.problem
    fields: dict[str, Any] = {"trace": (), "history": None, "value_wires": None}
    fields |= {
        "gates": GateCounts(),
        "device": run.backend.name if solver.uses_device else CLASSICAL,
    }
    for record in run.records.values():
        fields |= record.result_fields()
    held = run.held(claim.bits)

    def is_answer(bits: Bits) -> bool:
        return bool((run.held(bits) == held).all())

    sightings = (point.queries for point in run.incumbents.by_part if is_answer(point.bits))
    ranked = run.incumbents.ranking.entries if run.incumbents.keep > 1 else []
    others = [run.trimmed(bits) for _, bits in ranked if not is_answer(bits)]
    runners_up = [tuple(np.flatnonzero(bits).tolist()) for bits in others]
    queries_to_best = next(sightings, run.spent.oracle_queries)
    fields |= vars(run.spent) | vars(claim)
    bits = fields.pop("bits")
    return Result(
        x=bits.astype(np.int64),
        objective=problem.objective(bits),
        problem=problem,
        solver=solver,
        seed=seed,
        start=None if start is None else start.astype(np.int64),
        device_options=dict(device_options or {}),
        queries_to_best=queries_to_best,
        gate_error=run.backend.gate_error if solver.uses_device else None,
        share_error=run.backend.share_error,
        seconds=run.allowance.seconds,
        runners_up=tuple(runners_up[: run.incumbents.keep - 1]),
        **fields,
    )
