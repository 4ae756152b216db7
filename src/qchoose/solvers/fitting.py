"""Pick the first of the preferred solvers that suits the device. Nothing is sent."""

import contextlib
import copy
from typing import NamedTuple

import numpy as np

from qchoose.algebra.objectives.loss import is_quadratic
from qchoose.algebra.objectives.polynomial import TooManyTerms
from qchoose.algebra.spaces.space import Space
from qchoose.devices.backend import Backend
from qchoose.devices.kinds import Memory
from qchoose.devices.vendors.ibm import MOST_TWO_QUBIT_GATES
from qchoose.devices.workload import TooLarge, Workload, describe_seconds
from qchoose.problems.base import Problem
from qchoose.solvers.base import Solver, spaces_to_solve
from qchoose.solvers.defaults import Preference
from qchoose.solvers.grover.planning import LEAST_SURVIVAL

# An unlucky search has longer circuits than planned, so the default stays well below the limit.
MAX_DEFAULT_GATES = MOST_TWO_QUBIT_GATES / 2
# A short search of 3 of 6 has about this many gates. A smaller search is no better than a guess.
LEAST_USEFUL_GATES = 4000
# If simulating a quadratic's whole search would take longer, it is cut into subproblems.
MAX_WHOLE_SECONDS = 20.0


class Fit(NamedTuple):
    """A solver, and the device that it will use. ``work`` is ``None`` if it runs no circuit.

    ``whole_seconds`` is the time of a whole search that would fit, but was passed over as too slow.
    """

    solver: Solver
    backend: Backend
    spaces: list[Space]
    work: Workload | None
    whole_seconds: float | None = None


def fit_to_device(
    problem: Problem, choices: Preference, device: Backend, rng: np.random.Generator, keep: int = 1
) -> Fit:
    """Return the first solver that the device can run. ``rng`` seeds the device."""
    fit = _first_that_suits(problem, choices, device, rng, keep)
    return fit if fit.work is None else fit._replace(work=fit.backend.compiled(fit.work))


def _first_that_suits(
    problem: Problem, choices: Preference, device: Backend, rng: np.random.Generator, keep: int
) -> Fit:
    def admitted(solver: Solver) -> Fit:
        spaces = spaces_to_solve(solver, problem, keep)
        if not solver.uses_device:
            return Fit(solver, device, spaces, None)
        backend = device.renewed(copy.deepcopy(rng))
        largest = max(spaces, key=lambda space: space.size)

        def plan() -> Workload:
            loss = problem.loss(largest.weight)
            return solver.answer_workload(backend, loss, largest) * len(spaces)

        return Fit(solver, backend, spaces, backend.admit(plan))

    shallow = choices.shallow if choices.shallow and device.gate_error else ()
    is_hopeless = shallow and device.survival(LEAST_USEFUL_GATES) < LEAST_SURVIVAL
    *preferred, last = shallow if is_hopeless else (*choices.searches, *shallow)
    slow: Fit | None = None
    for solver in preferred:
        with contextlib.suppress(TooLarge, TooManyTerms):
            fit = admitted(solver)
            if choices.shallow and not _is_worth_sending(fit):
                continue
            if solver is not choices.whole or not _is_slow(problem, fit):
                return _quicker(fit, slow)
            slow = fit
    if slow is not None and last is not choices.cut:
        return slow
    return _quicker(admitted(last), slow)


def _is_slow(problem: Problem, whole: Fit) -> bool:
    """Say whether to cut a slow search.

    Only a quadratic is cut, since it still gets a proof or a gap.
    """
    loss = problem.largest_loss
    is_bounded = is_quadratic(loss) and loss.split is None
    return is_bounded and _simulated_seconds(whole) > MAX_WHOLE_SECONDS


def _quicker(fit: Fit, whole: Fit | None) -> Fit:
    if whole is None:
        return fit
    seconds = _simulated_seconds(whole)
    return fit._replace(whole_seconds=seconds) if _simulated_seconds(fit) < seconds else whole


def _simulated_seconds(fit: Fit) -> float:
    """Return the expected time on a simulator, or 0 on any other device."""
    work, kind = fit.work, fit.backend.kind
    if work is None or work.is_provisional or kind.memory in (Memory.UNKNOWN, Memory.HISTOGRAM):
        return 0.0
    if kind.memory is not Memory.FEASIBLE_SET:
        return kind.seconds(work.gates_per_rotation * work.rotations, work.wires)
    is_fixed = len(fit.spaces) == 1 and fit.spaces[0].has_fixed_weight
    return float(fit.backend.device(work.wires).search_seconds(work.size, work.wires, is_fixed))


def reason_for(fit: Fit, choices: Preference) -> str | None:
    """Explain why the solver is not the first of ``choices``, if it is not."""
    name, error = fit.backend.name, fit.backend.gate_error
    if fit.solver is choices.whole:
        return None
    if fit.whole_seconds is not None:
        return (
            f"A whole search would take {describe_seconds(fit.whole_seconds)} on {name}, so Hybrid "
            f"cut the problem. {type(choices.whole).__name__}() searches it whole."
        )
    if fit.solver is choices.cut:
        return f"The problem is too large to search whole on {name}, so Hybrid cut it."
    if not (error and fit.work and fit.work.wires):
        return None
    return (
        f"A search of useful size would not survive a two-qubit error of {100 * error:.2g}%, so "
        f"the solver is QAOA, on up to {fit.work.wires} items, with "
        f"{fit.work.shots:,} shots a job."
    )


def _is_worth_sending(fit: Fit) -> bool:
    if fit.work is None or not fit.work.survives_noise:
        return fit.work is None
    is_paid = fit.backend.kind.may_cost_money
    return not is_paid or fit.work.sent.two_qubit_gates <= MAX_DEFAULT_GATES
