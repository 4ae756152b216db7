"""From a run and its outcomes to a result."""

from collections.abc import Mapping
from dataclasses import fields, replace

import numpy as np

from qchoose.algebra.spaces.space import Bits
from qchoose.results.records import Decomposition, History, Status
from qchoose.results.result import Result
from qchoose.solvers.base import Solver
from qchoose.solvers.budget import Stop
from qchoose.solvers.run import Outcome, Run

CLASSICAL = "classical"


def verdict_of(run: Run, outcomes: list[Outcome], stop: Stop | None, parts: int) -> Outcome:
    """The best answer over all spaces. Its guarantee holds only if every space has one."""
    if stop is not None:
        bits = min(run.bests, key=lambda point: point.loss).bits
        return Outcome(bits, stop.status, str(stop), floor=run.floor if parts == 1 else None)
    if len(outcomes) == 1:
        return outcomes[0]
    losses = [run.problem.loss(int(o.bits.sum())).evaluate(o.bits[None])[0] for o in outcomes]
    best = outcomes[int(np.argmin(losses))]
    weakest = max(outcomes, key=lambda o: 1 if o.failure_bound is None else o.failure_bound)
    if run.keep > 1 and weakest.failure_bound is not None:  # every part's ranking must be right
        weakest = replace(weakest, failure_bound=sum(o.failure_bound or 0 for o in outcomes))
    floors = [o.floor for o in outcomes if o.floor is not None]
    verdict = best if best.failure_bound is None else replace(weakest, bits=best.bits)
    return replace(verdict, floor=min(floors) if len(floors) == len(outcomes) else None)


def build_result(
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
    objective, bound = run.problem.objective(outcome.bits), None
    if outcome.floor is not None:
        formulation = run.problem.formulation
        is_closed = outcome.status in (Status.EXACT, Status.PROVEN)
        is_closed |= outcome.floor >= formulation.to_loss(objective)
        bound = objective if is_closed else formulation.to_objective(outcome.floor)
    decomposition, rounding_bound = None, run.rounding_bound
    if run.steps:
        steps = dict(run.steps)
        steps["max_items"] = max(steps["max_items"], steps.pop("widest", 0))
        decomposition = Decomposition(**steps)
        # The proof branches on wherever rounding leaves a doubt.
        rounding_bound = 0.0 if outcome.status is Status.PROVEN else None
    ranked = (bits for _, bits in run.ranking() if (bits != outcome.bits).any())
    others = [tuple(np.flatnonzero(bits).tolist()) for bits in ranked]
    return Result(
        x=outcome.bits.astype(np.int64),
        objective=objective,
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
        rounding_bound=rounding_bound,
        failure_bound=run.failure_bound if outcome.failure_bound is None else outcome.failure_bound,
        share_error=max(run.share_error, run.backend.share_error),
        seconds=run.seconds,
        trace=tuple(run.trace),
        history=history,
        certificate=outcome.certificate,
        bound=bound,
        decomposition=decomposition,
        retries=run.retries,
        weight_solves=run.weight_solves,
        runners_up=tuple(others[: run.keep - 1]),
        journal=tuple(run.journal),
    )
