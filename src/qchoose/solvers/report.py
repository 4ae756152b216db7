"""From a run and its claim to a result."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from qchoose.algebra.spaces.space import Bits
from qchoose.results.result import Result
from qchoose.solvers.base import Solver
from qchoose.solvers.claims import Claim
from qchoose.solvers.ledger.run import Run

CLASSICAL = "classical"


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
        device=run.backend.name if solver.uses_device else CLASSICAL,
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
