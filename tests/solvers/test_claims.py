"""No claim is false, against enumeration, on problems and devices that are drawn to be awkward."""

import math

import numpy as np
import pennylane as qp
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from mixed_scales import bound_holds, mixed_scales
from support import optimum, random_quadratic, strings, synthetic_market

import qchoose as qc
from qchoose.algebra.enumeration import least

FAST = "qchoose.subspace"
SURE = {"failure_probability": 1e-6}

pytestmark = pytest.mark.filterwarnings("ignore:vendor.qpu is not known", "ignore:With .* value")


class Noisy(qp.devices.Device):
    """Exact for ``clean_jobs`` jobs, and then coin flips."""

    name = "vendor.qpu"

    def __init__(self, clean_jobs, seed=0):
        super().__init__()
        self.exact, self.rng = qp.device(FAST, seed=seed), np.random.default_rng(seed)
        self.clean_jobs = clean_jobs

    def preprocess_transforms(self, execution_config=None):
        return qp.CompilePipeline()

    def execute(self, circuits, execution_config=None):
        self.clean_jobs -= 1
        if self.clean_jobs >= 0:
            return self.exact.execute(circuits)
        shape = circuits[0].shots.total_shots, len(circuits[0].measurements[0].wires)
        shots = ["".join(map(str, row)) for row in self.rng.integers(2, size=shape)]
        return ({shot: shots.count(shot) for shot in shots},)


def degenerate(seed):
    """A problem, its feasible points, their costs in the minimising sign, and the size of a tie."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(5, 11))
    kinds = rng.integers(rng.choice([1, 2, 3, n]), size=n)  # items of one kind are twins
    draw = [rng.normal, lambda size: rng.integers(-2, 3, size) * rng.choice([1, 0.1, np.pi])][
        rng.integers(2)
    ]
    sigma = draw(size=(n, n))[np.ix_(kinds, kinds)] * rng.choice([0, 1e-7, 1, 1])
    mu = draw(size=n)[kinds] + rng.choice([0, 0, np.e * 1e6])
    mu[rng.integers(n)] += rng.choice([0, 1, 1e-6])
    low, rows = int(rng.integers(1, n - 1)), strings(n)
    k = [low, low, (low, low + 1), None][rng.integers(4)]
    if k is not None:
        rows = rows[np.isin(rows.sum(axis=1), range(low, np.max(k) + 1))]
    member, options = rows[rng.integers(len(rows))], {}
    if rng.random() < 0.4:
        options["groups"] = [(range(3), int(member[:3].sum()))]
        rows = rows[rows[:, :3].sum(axis=1) == member[:3].sum()]
    if rng.random() < 0.6:
        cost = rng.integers(1, rng.choice([4, 9000]), n) + rng.choice([0, 0, 10**7])
        is_equality, unit = rng.random() < 0.6, rng.choice([1, 0.01, 1 / 3])
        end = unit * (cost @ member)
        options["limits"] = [(unit * cost, end if is_equality else (None, end))]
        rows = rows[rows @ cost == cost @ member if is_equality else rows @ cost <= cost @ member]
    unit, sign = 10.0 ** rng.choice([0, 0, -9, 9]), rng.choice([1, -1])
    sigma, mu, offset = unit * sigma, unit * mu, unit * rng.choice([0, 0, -1e9])
    options |= {"maximize": sign < 0, "offset": offset}
    if rng.random() < 0.2:
        terms = {(i, j): sigma[i, j] / 2 for i in range(n) for j in range(n)} | {(0, 1, 2): unit}
        terms |= {(i,): -mu[i] for i in range(n)} | {(): options.pop("offset")}
        problem, cubic = qc.PolynomialProblem(terms, n, k, **options), unit * rows[:, :3].prod(1)
    else:
        problem, cubic = qc.QuadraticProblem(sigma, mu, k, **options), 0
    values = ((rows @ sigma.astype(np.longdouble)) * rows).sum(axis=1) / 2 - rows @ mu + cubic
    tie = 2e-12 * (abs(sigma).sum() + abs(mu).sum() + unit) + 1e-15 * abs(offset)
    return problem, rows, sign * (values + offset), tie


def assert_true(result, rows, costs, tie, keep):
    sign, best = -1 if result.problem.maximize else 1, np.sort(costs)[:keep]
    ranked = [sign * value for _, value in result.ranking]
    for chosen, value in zip((chosen for chosen, _ in result.ranking), ranked, strict=True):
        (place,) = np.flatnonzero((rows == np.isin(range(rows.shape[1]), chosen)).all(axis=1))
        assert abs(costs[place] - value) <= tie
    assert len({chosen for chosen, _ in result.ranking}) == len(ranked)
    assert (np.diff(ranked) >= -tie).all()
    if result.bound is not None:
        assert sign * result.bound <= best[0] + tie
    if result.status in ("exact", "proven", "failure_probability"):
        slack = tie + (result.rounding_bound or 0)
        assert ranked[0] <= best[0] + slack
        if "does not cover the ranking" not in result.message:
            assert len(ranked) == len(best)
            assert (ranked <= best + slack).all()


def solve_degenerate(seed):
    problem, *reference = degenerate(seed)
    rng = np.random.default_rng(seed + 1)
    inner = [qc.GAS(**SURE), qc.GAS(value_wires=5, **SURE), qc.Exhaustive()][rng.integers(3)]
    solvers = [
        qc.Exhaustive(),
        [qc.GAS(**SURE), qc.GAS(value_wires=6, **SURE), qc.PenaltyGAS(**SURE)][rng.integers(3)],
        qc.Hybrid(max_items=int(rng.integers(3, 7)), inner=inner, effort=0.3),
        qc.Hybrid(max_items=4, inner=inner, max_circuits=int(rng.integers(30)), effort=0.01),
    ]
    keep = int(rng.choice([1, 1, 2, 4]))
    for solver in solvers:
        result = qc.solve(problem, solver, device=FAST, seed=seed, keep=keep)
        assert_true(result, *reference, keep)


def solve_under_noise(seed):
    problem, *reference = degenerate(seed)
    rng = np.random.default_rng(seed + 1)
    keep, clean_jobs = int(rng.choice([1, 1, 3])), int(rng.choice([0, rng.integers(60)]))
    for solver in (qc.Hybrid(inner=qc.GAS(**SURE)), qc.GAS(shots=3, **SURE)):
        device = Noisy(clean_jobs, seed)
        result = qc.solve(problem, solver, device=device, seed=seed, keep=keep)
        assert_true(result, *reference, keep)
        if "only noise can cause" in result.message:
            assert device.clean_jobs < 0
            assert result.failure_bound is None


@settings(max_examples=25)
@given(st.integers(0, 10**6))
def test_no_claim_is_false_on_degenerate_problems(seed):
    solve_degenerate(seed)


@settings(max_examples=15)
@given(st.integers(0, 10**6))
def test_no_claim_is_false_on_noisy_devices(seed):
    solve_under_noise(seed)


@pytest.mark.slow
@pytest.mark.parametrize("hunt", [solve_degenerate, solve_under_noise])
def test_no_claim_is_false_on_150_more(hunt):
    for seed in range(150):
        hunt(seed)


@settings(max_examples=40)
@given(st.integers(0, 10**6))
def test_no_bound_is_false_where_items_differ_widely_in_size(seed):
    problem, rows = mixed_scales(seed)
    is_parity = isinstance(problem, qc.RiskParityProblem)
    for solver in (
        qc.Exhaustive(),
        qc.GAS(**SURE),
        qc.ADMM(inner=qc.GAS(**SURE), starts=0) if is_parity else qc.PenaltyGAS(**SURE),
        qc.Hybrid(max_items=3, polish=False, effort=0.3, inner=qc.GAS(**SURE)),
    ):
        assert bound_holds(qc.solve(problem, solver, device=FAST, seed=seed), rows)


@pytest.mark.parametrize(
    "solver", [qc.ADMM(), qc.GAS(), qc.Exhaustive()], ids=["ADMM", "GAS", "all"]
)
def test_small_risks_beside_huge_ones_are_told_apart(solver):
    variances = [0.0865, 6.73403233e8, 7.51518479e8, 0.0559]
    problem = qc.RiskParityProblem(np.diag(variances), np.zeros(4), k=1, tradeoff=0)
    for seed in range(5):
        result = qc.solve(problem, solver, device=FAST, seed=seed)
        assert (result.selected, result.bound) == ((3,), pytest.approx(6 * 0.0559**2))


def test_enumeration_admits_when_float64_cannot_order_the_best(monkeypatch):
    monkeypatch.setattr(least, "MAX_DOUBTFUL", 2)
    mu = np.append(np.sqrt(np.arange(1, 6)), [-1e18] * 7)
    result = qc.solve(qc.QuadraticProblem(np.zeros((12, 12)), mu, 2), qc.Exhaustive())
    assert (result.status, result.bound < -(5**0.5) - 2) == ("best_found", True)
    assert "cannot order" in result.message


def test_a_flat_space_keeps_its_constant():
    mu = np.array([np.pi, np.pi, np.e, np.e])
    result = qc.solve(qc.QuadraticProblem(np.zeros((4, 4)), -mu, 2, groups=[([0, 1], 1)]), seed=0)
    assert (result.bound, result.gap) == (pytest.approx(np.pi + np.e), 0)


def test_coin_flips_leave_a_classical_proof():
    problem = random_quadratic(26, 14, 6)
    result = qc.solve(problem, qc.Hybrid(), device=Noisy(0), seed=0)
    assert (result.status, result.failure_bound) == ("proven", None)
    assert math.isclose(result.bound, qc.solve(problem, qc.Exhaustive()).objective)
    assert "classical enumeration" in result.message
    assert "only noise can cause" in result.message


def test_late_noise_reopens_the_leaves_that_were_searched():
    problem, solver = random_quadratic(2, 14, 6), qc.Hybrid(effort=10)
    clean = qc.solve(problem, solver, device=Noisy(math.inf), seed=0)
    assert clean.decomposition.leaves > 1
    assert 0 < clean.failure_bound < 1e-3
    late = qc.solve(problem, solver, device=Noisy(clean.circuits - 1), seed=0)
    assert (late.status, late.selected, late.failure_bound) == ("proven", clean.selected, None)
    enumerated = int(late.message.split("enumeration of ")[1].split()[0])
    assert enumerated >= clean.decomposition.leaves


def test_noise_shows_where_every_string_is_feasible():
    result = qc.solve(random_quadratic(0, 8, None), device=Noisy(0), seed=0)
    assert (result.status, result.bound, result.infeasible_shots) == ("best_found", None, 0)


def test_a_known_noise_model_voids_the_bound_before_it_shows():
    clean = qp.device("default.mixed", wires=4, seed=0)
    device = qp.noise.insert(clean, qp.BitFlip, 1e-9, position="end")
    problem = qc.QuadraticProblem(np.zeros((2, 2)), [0, 1], 1)
    result = qc.solve(problem, device=device, seed=0)
    assert (result.status, result.failure_bound, result.infeasible_shots) == ("best_found", None, 0)
    assert "known to be noisy" in result.message


def test_a_proof_covers_the_ranking_or_says_that_it_does_not():
    problem = qc.portfolio(synthetic_market(0, 40), 6, 4)
    best = qc.solve(problem, qc.Exhaustive(), keep=8).ranking
    result = qc.solve(problem, qc.Hybrid(max_items=8), seed=0, keep=8)
    assert (result.status, result.ranking) == ("proven", best)
    assert "covers the ranking" in result.message
    hurried = qc.Hybrid(max_items=8, effort=1e-3)
    result = qc.solve(problem, hurried, seed=0, keep=200, start=result)
    assert result.status == "proven"
    assert "does not cover the ranking" in result.message


def test_the_squares_oracle_maximises_a_factor_model():
    rng = np.random.default_rng(0)
    inputs = rng.normal(size=(8, 2)), rng.random(8), rng.normal(size=8)
    problem = qc.QuadraticProblem.from_factors(*inputs, 3, maximize=True)
    result = qc.solve(problem, qc.GAS(oracle="squares", **SURE), device=FAST, seed=0)
    assert result.objective == pytest.approx(optimum(problem))
    assert result.bound >= optimum(problem) - 1e-12
