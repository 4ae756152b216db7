import jax
import jax.numpy as jnp
import numpy as np
import optax
import pennylane as qp
import pytest
from scipy import stats
from support import (
    index_of,
    optimum,
    random_quadratic,
    reaches,
    strings,
    synthetic_market,
    true_values,
)

import qchoose as qc

KEY, EXACT = jax.random.key(0), qc.Exhaustive()


@pytest.mark.parametrize(
    "problem",
    [
        random_quadratic(0, 5, 2, offset=4.0),
        random_quadratic(0, 5, 3, maximize=True, offset=-1.0),
        qc.RiskParityProblem(*synthetic_market(0, 5), 4, pairs="held"),
        qc.PolynomialProblem({(): 2.0}, 5, 2),
    ],
)
def test_the_hamiltonian_is_the_cost(problem):
    wires, rows = list("vwxyz"), strings(5, problem.k)
    diagonal = np.diag(qp.matrix(qc.cost_hamiltonian(problem, wires), wires))[index_of(rows)]
    assert np.allclose(-diagonal if problem.maximize else diagonal, true_values(problem, rows))


def test_training_starts_at_the_mean_and_is_the_same_on_lightning():
    problem = random_quadratic(0, 5, 2)
    fast, slow = (
        qc.train_start(problem, optax.sgd(1.0), 4, device=d)
        for d in ("qchoose.subspace", "lightning.qubit")
    )
    assert np.isclose(fast.expected_objectives[0], true_values(problem, strings(5, 2)).mean())
    assert (np.diff(fast.expected_objectives) < 0).all()
    assert np.allclose(fast.angles, slow.angles)
    assert not jax.config.jax_enable_x64
    result = qc.solve(
        problem, qc.GAS(warm_start=fast, value_wires=7), device="lightning.qubit", seed=0
    )
    assert reaches(result, optimum(problem))
    assert result.infeasible_shots == 0


@pytest.mark.slow
def test_a_trained_start_reaches_the_optimum_in_fewer_queries():
    groups = {"a": (range(8), 2)}
    problem = qc.QuadraticProblem(*synthetic_market(0, 16), 5, groups=groups)
    solvers = (qc.GAS(bias=False), qc.GAS(warm_start=qc.train_start(problem)))
    cold, warm = (qc.solve_many([problem] * 12, solver, seed=0) for solver in solvers)
    assert {result.selected for result in warm} == {qc.solve(problem, EXACT).selected}
    assert sum(r.queries_to_best for r in warm) < sum(r.queries_to_best for r in cold) / 2


def test_a_start_that_hides_the_optimum_does_not_defeat_the_search():
    problem = random_quadratic(1, 12, 4)
    stuck = qc.GAS(warm_start=np.zeros(32))  # all weight on the last four items
    result = qc.solve(problem, stuck, device="qchoose.subspace", seed=0)
    assert {entry.sample for entry in result.trace if entry.phase == "warm"} == {(8, 9, 10, 11)}
    assert reaches(result, optimum(problem))
    assert result.failure_bound <= 1e-3


@pytest.mark.filterwarnings("ignore:invalid value encountered")  # an angle is infinite
def test_a_non_finite_loss_keeps_the_last_good_angles():
    problem = random_quadratic(0, 5, 2)
    exploding = optax.sgd(lambda step: jnp.where(step < 2, 0.5, jnp.inf))
    with pytest.raises(qc.TrainingError, match="loss is nan after 3 steps") as caught:
        qc.train_start(problem, exploding, 10)
    good = qc.train_start(problem, optax.sgd(0.5), 2)
    assert np.allclose(caught.value.params, good.angles)
    assert np.allclose(caught.value.losses, good.expected_objectives)


def test_a_non_finite_gradient_stops_training():
    with pytest.raises(qc.TrainingError, match="gradient is not finite") as caught:
        qc.train(lambda p: jnp.sqrt(p["x"]), {"x": 0.0}, optax.sgd(0.1), 3)
    assert caught.value.params["x"] == 0


@pytest.mark.slow
def test_the_layers_gradient_against_the_exact_smoothed_one():
    # With 2 of 3, leaving item i out costs a Gaussian; the chance that it is least is an integral.
    sigma, mu, noise = (
        np.array([[1.0, 0.4, 0], [0.1, 0.6, 0.3], [0, 0.5, 0.8]]),
        np.array([0.3, 0.1, 0.4]),
        0.5,
    )
    rows, weights = 1 - np.eye(3), np.array([1.0, -2.0, 0.5])

    def smoothed(sigma, mu):
        costs = ((rows @ sigma) * rows).sum(axis=1) / 2 + mu
        nodes, masses = np.polynomial.hermite_e.hermegauss(60)
        above = stats.norm.sf(nodes[:, None, None] + np.subtract.outer(costs, costs) / noise)
        chances = masses @ np.where(rows, above, 1).prod(axis=2) / masses.sum()
        return chances @ rows @ weights

    by_mu = [(smoothed(sigma, mu + h) - smoothed(sigma, mu - h)) / 2e-5 for h in 1e-5 * np.eye(3)]
    steps = 1e-5 * np.eye(9).reshape(9, 3, 3)
    by_sigma = [(smoothed(sigma + h, mu) - smoothed(sigma - h, mu)) / 2e-5 for h in steps]
    select = qc.selection_layer(2, EXACT, noise=noise, samples=6000, smooth=True)
    function = jax.value_and_grad(
        lambda sigma, mu: select(sigma, mu, KEY) @ weights, argnums=(0, 1)
    )
    value, (sigma_slopes, mu_slopes) = jax.jit(function)(sigma, mu)
    assert np.isclose(value, smoothed(sigma, mu), atol=0.06)
    assert np.linalg.norm(mu_slopes - np.array(by_mu)) < 0.08 * np.linalg.norm(by_mu)
    assert np.linalg.norm(sigma_slopes.ravel() - np.array(by_sigma)) < 0.08 * np.linalg.norm(
        by_sigma
    )


@pytest.mark.parametrize(
    ("solver", "device"),
    [(None, "qchoose.subspace"), (qc.GAS(value_wires=6), "lightning.qubit"), (EXACT, "auto")],
)
def test_the_layer_under_jit_and_vmap_with_any_solver(solver, device):
    results = []
    select = qc.selection_layer(2, solver, device=device, exclude=[3], on_result=results.append)
    means = jnp.array([[3.0, 0, 2, 9], [0, 2, 3, 9], [0, jnp.nan, 0, 0]])
    chosen = jax.jit(jax.vmap(select, in_axes=(None, 0, 0)))(
        jnp.eye(4), means, jax.random.split(KEY, 3)
    )
    assert chosen[:2].tolist() == [[1, 0, 1, 0], [0, 1, 1, 0]]
    assert jnp.isnan(chosen[2]).all()
    assert len(results) == 2


def test_the_layer_checks_its_input_outside_the_callback():
    with pytest.raises(ValueError, match="between 0 and 3"):
        jax.jit(qc.selection_layer(5))(jnp.eye(3), jnp.ones(3), KEY)
