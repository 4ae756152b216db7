"""The entry point."""

import warnings
from collections.abc import Mapping
from dataclasses import fields, replace

import numpy as np

from qchoose._checks import checked_seed
from qchoose.algebra.space import Bits, Space
from qchoose.devices.backend import Backend, DeviceLike, Workload
from qchoose.problems.base import Problem
from qchoose.problems.formulation import Choice
from qchoose.problems.risk_parity import RiskParityProblem
from qchoose.results.records import History, Status
from qchoose.results.result import Result, SolveError, SolverSettings
from qchoose.solvers.admm.balanced import ADMM
from qchoose.solvers.base import Solver
from qchoose.solvers.grover.gas import GAS, PenaltyGAS
from qchoose.solvers.interrupts import noting_ctrl_c
from qchoose.solvers.run import Outcome, Run, Stop
from qchoose.templates.gates.lists import unrecorded

CLASSICAL = "classical"


def solve(
    problem: Problem,
    solver: SolverSettings | None = None,
    *,
    device: DeviceLike = "auto",
    device_options: Mapping[str, object] | None = None,
    seed: int | None = None,
    start: Choice | Result | None = None,
    progress: bool = False,
) -> Result:
    """Pick the best feasible choice of ``problem``.

    Ctrl-C ends the solve with a warning, and returns the best point so far with its trace.

    Args:
        problem: what to solve
        solver: by default :class:`ADMM` for risk parity, :class:`PenaltyGAS` with ``k=None``, and
            otherwise :class:`GAS`
        device: the name of a PennyLane device, or a device. ``"auto"`` takes ``lightning.qubit``
            while a solve there takes seconds, and ``qchoose.subspace`` beyond.
        device_options: keyword arguments for a device given by name
        seed: seeds the solver, and a simulator given by name. A device object keeps its own seed.
        start: a feasible 0/1 vector, the chosen items, or an earlier :class:`Result`
        progress: show a progress bar

    Raises:
        SolveError: if the device fails; its ``result`` holds the work so far
        pennylane.exceptions.DeviceError: at once, if the problem is too large for the device

    Example:
        >>> problem = qc.QuadraticProblem(np.eye(4), [1, 4, 2, 3], k=2)
        >>> qc.solve(problem, device="default.qubit", seed=0).selected
        (1, 3)
    """
    solver = checked_solver(problem, solver)
    seed = checked_seed(seed)
    if isinstance(start, Result):
        start = start.x
    given = None if start is None else problem.formulation.as_start(start)
    if not solver.uses_device and device == CLASSICAL:
        device = "auto"
    solver_rng, device_rng = np.random.default_rng(seed).spawn(2)
    run = Run(problem, Backend(device, device_options, device_rng), solver_rng)
    spaces = solver.spaces(problem)
    if solver.uses_device:
        run.backend.admit(lambda: _workload(solver, run, spaces))
    if given is not None:
        # Its space goes first, so that no early stop can return anything worse than the start.
        spaces = sorted(spaces, key=lambda space: not space.contains(given[None])[0])

    outcomes: list[Outcome] = []
    stop = None
    try:
        if progress:
            from tqdm.auto import tqdm  # only now: in a notebook without widgets, the import warns

            run.bar = tqdm(unit=" circuits")
        with unrecorded(), noting_ctrl_c(run.ctrl_c):
            for space in spaces:
                first = space.sample(run.rng, 1)[0] if given is None or outcomes else given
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

    result = _result(run, _verdict(run, outcomes, stop), solver, seed, given, device_options)
    if stop is not None and stop.status is Status.DEVICE_ERROR:
        message = f"{stop} The best point so far and the trace are in this error's .result."
        raise SolveError(message, result) from stop.__cause__
    return result


def checked_solver(problem: Problem, solver: SolverSettings | None) -> Solver:
    if not isinstance(problem, Problem):
        raise ValueError(
            f"problem must be a QuadraticProblem or the like, not {type(problem).__name__}."
        )
    if solver is None:
        if isinstance(problem, RiskParityProblem):
            return ADMM()
        return PenaltyGAS() if problem.k is None else GAS()
    if not isinstance(solver, Solver):
        raise ValueError(
            f"solver must be such as qc.GAS(), not {solver!r}. A device goes in device=."
        )
    return solver


def _workload(solver: Solver, run: Run, spaces: list[Space]) -> Workload:
    largest = max(spaces, key=lambda space: space.size)
    work = solver.workload(run.backend, run.problem.loss(largest.weight), largest)
    return replace(work, rotations=work.rotations * len(spaces))


def _verdict(run: Run, outcomes: list[Outcome], stop: Stop | None) -> Outcome:
    """The best answer over all spaces. Its guarantee holds only if every space has one."""
    if stop is not None:
        return Outcome(min(run.bests, key=lambda point: point.loss).bits, stop.status, str(stop))
    if len(outcomes) == 1:
        return outcomes[0]
    losses = [run.problem.loss(int(o.bits.sum())).evaluate(o.bits[None])[0] for o in outcomes]
    best = outcomes[int(np.argmin(losses))]
    weakest = max(outcomes, key=lambda o: 1 if o.failure_bound is None else o.failure_bound)
    return best if best.failure_bound is None else replace(weakest, bits=best.bits)


def _result(
    run: Run,
    outcome: Outcome,
    solver: Solver,
    seed: int,
    start: Bits | None,
    device_options: Mapping[str, object] | None,
) -> Result:
    history = None
    if run.iterations:
        names = (field.name for field in fields(History))
        history = History(*(np.array([step[name] for step in run.iterations]) for name in names))
    sightings = (point.queries for point in run.bests if (point.bits == outcome.bits).all())
    return Result(
        x=outcome.bits.astype(np.int64),
        objective=run.problem.objective(outcome.bits),
        status=outcome.status,
        message=outcome.message,
        device=run.backend.name if solver.uses_device else CLASSICAL,
        problem=run.problem,
        solver=solver,
        seed=seed,
        start=None if start is None else start.astype(np.int64),
        device_options=dict(device_options or {}),
        oracle_queries=run.queries,
        queries_to_best=next(sightings, run.queries),
        circuits=run.circuits,
        shots=run.shots,
        infeasible_shots=run.infeasible_shots,
        classical_evaluations=run.evaluations,
        value_wires=run.value_wires,
        rounding_bound=run.rounding_bound,
        failure_bound=outcome.failure_bound,
        share_error=run.backend.share_error,
        seconds=run.seconds,
        trace=tuple(run.trace),
        history=history,
        certificate=outcome.certificate,
    )
