"""The plans of a solve from a relaxed start. Its cost depends on the data, so it is fitted."""

import numpy as np

from qchoose.algebra.objectives.minorant import Minorants
from qchoose.algebra.spaces.space import Space
from qchoose.common.threads import one_blas_thread
from qchoose.devices.backend import Backend
from qchoose.problems.base import Problem
from qchoose.solvers.admm.minorant import exact_searcher, minorant_plan
from qchoose.solvers.admm.solvers import ADMM
from qchoose.solvers.base import Solver
from qchoose.solvers.grover.gas import GAS
from qchoose.solvers.grover.opening import relaxed
from qchoose.solvers.grover.planning import Plan
from qchoose.solvers.inner import as_minimiser
from qchoose.solvers.ledger.budget import Allowance, Budget
from qchoose.solvers.ledger.run import Run
from qchoose.solvers.starting import starting_points


def relaxed_plans(
    problem: Problem, solver: Solver, backend: Backend, spaces: list[Space]
) -> list[Plan]:
    """Return the plan of the search for the answer in each space, after a solve's classical draws.

    The list is empty unless ``solver`` searches for its answer from a relaxed start.
    """
    searcher = solver if isinstance(solver, GAS) else None
    if isinstance(solver, ADMM) and solver.refine and problem.largest_loss.split is not None:
        searcher = exact_searcher(as_minimiser(solver.inner), backend)
    if searcher is None or not searcher.is_relaxed:
        return []
    plans, run = [], Run(problem, backend, np.random.default_rng(0), Allowance(Budget()), keep=1)
    for space, start in starting_points(run, spaces, None):
        run.enter(problem.loss(space.weight), start)
        if searcher is solver:
            plan = searcher.plan(backend, run.loss, space, keep=1)
        else:
            assert run.loss.split is not None
            plan = minorant_plan(run, searcher, Minorants(run.loss.split, space), space)
        with one_blas_thread():
            plans.append(relaxed(run, plan, run.loss, start)[0] if plan.can_relax else plan)
    return plans
