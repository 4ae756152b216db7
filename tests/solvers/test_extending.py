"""A solver, a bound and a problem that live in this file alone work with all the others."""

from dataclasses import dataclass

import numpy as np
import pytest
from support import optimum, random_quadratic, reaches, strings

import qchoose as qc
from qchoose.algebra.objectives.loss import Loss
from qchoose.relaxations import registry
from qchoose.relaxations.base import Relaxation, Relaxed
from qchoose.solvers.base import Minimiser, Traits
from qchoose.solvers.evidence import Basis, Evidence, LowerBound, joint_bound


@dataclass(frozen=True)
class Guessing(Minimiser):
    uses_device, traits = False, Traits(gives_bounds=False)

    def minimise(self, run, loss, space, start):
        points = np.vstack([start, space.sample(run.rng, 200)])
        best = points[run.evaluate(loss, points).argmin()]
        run.consider(best)
        return Evidence(best, account="It guessed.")


@dataclass(frozen=True, eq=False)
class ConcaveCost(Loss):
    """√(cost·x), which is no polynomial."""

    cost: np.ndarray
    degree, is_polynomial = 2, False

    def evaluate(self, bits):
        return np.sqrt(bits @ self.cost)

    def restricted(self, space):
        raise ValueError("It is no polynomial.")

    def marginal_costs(self, bits):
        return self.cost.copy(), 0


class ConcaveProblem(qc.Problem):
    def __init__(self, cost, k):
        super().__init__(len(cost), k, None, (), (), None)
        self.cost = cost

    def loss(self, weight):
        return ConcaveCost(self.cost)


@dataclass(frozen=True)
class CheapestItems(Relaxation):
    loss: ConcaveCost

    def crude_bound(self, space):
        return 0.0

    def solve(self, request):
        space = request.space
        least = np.sqrt(space.linear_range(self.loss.cost[None])[0][0])
        count = len(space.open_items)
        return Relaxed(least, np.full(count, 0.5), np.zeros(count), self)

    def tie_tolerance(self, incumbent):
        return 1e-12


def test_a_new_solver_runs_alone_and_inside_hybrid():
    problem = random_quadratic(0, 6, 3)
    alone = qc.solve(problem, Guessing(), seed=0)
    assert reaches(alone, optimum(problem))
    assert (alone.status, alone.bound, alone.classical_evaluations) == ("best_found", None, 203)
    assert alone.message == "This is the best choice found. It guessed."
    inside = qc.solve(problem, qc.Hybrid(inner=Guessing(), max_items=4), seed=0)
    assert reaches(inside, optimum(problem))


@pytest.mark.parametrize("has_bound", [False, True])
def test_a_new_problem_gets_a_default_solver_and_a_new_bound_proves_it(has_bound, monkeypatch):
    if has_bound:
        monkeypatch.setattr(registry, "RELAXATIONS", [lambda loss, _: CheapestItems(loss)])
    problem = ConcaveProblem(np.random.default_rng(0).uniform(1, 9, 7), 3)
    result = qc.solve(problem, device="qchoose.subspace", seed=0)
    assert reaches(result, np.sqrt(strings(7, 3) @ problem.cost).min())
    assert result.status == ("proven" if has_bound else "best_found")
    assert qc.estimate_resources(problem).qubits > 7


def test_a_union_is_as_weak_as_its_weakest_part():
    bits = np.zeros(2, np.uint8)
    exact = Evidence(bits, LowerBound(1.0, Basis.ENUMERATION))
    searched = Evidence(bits, LowerBound(2.0, Basis.SEARCH, 0.25))
    assert joint_bound([exact, searched, searched]) == LowerBound(1.0, Basis.SEARCH, 0.5)
    assert joint_bound([exact, Evidence(bits)]) is None
