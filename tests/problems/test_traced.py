"""Problems on traced arrays, and costs with trained coefficients, against plain evaluation."""

import itertools

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pennylane as qp
import pytest
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st
from support import synthetic_market

import qchoose as qc

N = 6
STRINGS = np.array(list(itertools.product([0, 1], repeat=N)))
SIGMA, MU = synthetic_market(0, N)
SIMULATORS = ("default.qubit", "lightning.qubit", "qchoose.subspace")
RULES = {
    "include": [1],
    "exclude": [4],
    "groups": {"ends": ([0, 5], (None, 1))},
    "limits": {"budget": ([0.1, 0.2, 0.3, 0.4, 0.5, 0.6], (None, 0.6))},
}
PROBLEMS = {
    "quadratic": lambda: qc.QuadraticProblem(SIGMA, MU, 3, maximize=True, **RULES),
    "any count": lambda: qc.QuadraticProblem(1e-30 * SIGMA, 1e-30 * MU, None),
    "factors": lambda: qc.QuadraticProblem.from_factors(SIGMA[:, :2], MU**2, MU, 2),
    "equal weights": lambda: qc.portfolio((SIGMA, MU), (2, 4), 3.0, include=[1]),
    "all pairs": lambda: qc.RiskParityProblem(SIGMA, MU, 3, 0.1),
    "held pairs": lambda: qc.RiskParityProblem(SIGMA, MU, (2, 4), 0.1, "held"),
    "polynomial": lambda: qc.PolynomialProblem({(): 2, (0,): 1, (1, 2, 3): -3, (0, 5): 1}, N, 3),
}


@pytest.mark.parametrize("build", PROBLEMS.values(), ids=PROBLEMS)
def test_traced_values_are_the_plain_ones(build, x64):
    problem = build()
    both = jax.jit(jax.vmap(lambda x: (problem.objective(x), problem.is_feasible(x))))
    values, is_feasible = both(STRINGS)
    right = np.array(list(map(problem.objective, STRINGS)))
    np.testing.assert_allclose(values, right, rtol=0, atol=1e-12 * abs(right).max())
    assert is_feasible.tolist() == list(map(problem.is_feasible, STRINGS))


def test_a_large_sparse_problem_is_traced(x64):
    pairs = scipy.sparse.random_array((2000, 2000), density=0.005, rng=np.random.default_rng(0))
    problem, x = qc.QuadraticProblem(pairs, np.ones(2000), 1000), np.arange(2000) % 2
    assert jax.jit(problem.objective)(x) == pytest.approx(x @ pairs @ x / 2 - 1000, rel=1e-12)


@pytest.mark.skipif(jax.__version_info__ < (0, 8), reason="older JAX cannot stage float64 here")
def test_a_traced_limit_is_tested_in_float64():
    limits = {"tight": ([1.0, 1e-8, 0], (None, 1.0))}
    problem = qc.QuadraticProblem(np.eye(3), np.zeros(3), 2, limits=limits)
    rows = jnp.array([[1, 1, 0], [1, 0, 1], [0, 0, 2]])
    assert jax.jit(jax.vmap(problem.is_feasible))(rows).tolist() == [False, True, False]


def test_traced_samples_are_decoded_around_fixed_items():
    code = qc.encode(qc.QuadraticProblem(SIGMA, MU, 3, include=[0, 3], exclude=[1]))
    rows = jax.jit(code.decode)(np.eye(3)[None])
    assert rows.tolist() == [[[1, 0, 1, 1, 0, 0], [1, 0, 0, 1, 1, 0], [1, 0, 0, 1, 0, 1]]]


@pytest.mark.parametrize(
    ("function", "argument", "message"),
    [
        (PROBLEMS["quadratic"]().objective, STRINGS, r"use jax\.vmap"),
        (qc.portfolio((SIGMA, MU), 2, weights=(0.1, 1)).objective, STRINGS[3], "free weights"),
        (lambda sigma: qc.QuadraticProblem(sigma, MU, 2), SIGMA, r"cost\(linear, quadratic\)"),
    ],
)
def test_what_cannot_be_traced(function, argument, message):
    with pytest.raises(ValueError, match=message):
        jax.jit(function)(argument)


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.booleans(), st.sampled_from([1e-12, 1.0, 1e9]))
def test_added_terms_against_their_definition(seed, maximize, unit):
    rng = np.random.default_rng(seed)
    linear, quadratic = unit * rng.normal(size=N), unit * rng.normal(size=(N, N))
    order, (ins, outs) = rng.permutation(N).tolist(), rng.integers(2, size=2)
    fixed = {"include": order[:ins], "exclude": order[N - outs :]}
    problem = qc.QuadraticProblem(unit * SIGMA, unit * MU, 3, maximize=maximize, **fixed)
    code = qc.encode(problem)
    wires = code.key_wires
    rows = code.decode(list(itertools.product([0, 1], repeat=len(wires))))
    right = [problem.objective(x) + linear @ x + x @ quadratic @ x / 2 for x in rows]
    costs = np.diagonal(qp.matrix(code.cost(linear, quadratic), wires)).real / unit
    np.testing.assert_allclose(costs * (-1 if maximize else 1), np.array(right) / unit, atol=1e-9)
    layer = np.diagonal(qp.matrix(code.cost_layer, wires)(0.4 / unit, linear, quadratic))
    np.testing.assert_allclose(layer / layer[0], np.exp(-0.4j * (costs - costs[0])), atol=1e-9)


def test_added_terms_are_read_by_label():
    names, quadratic = list("abcdef"), np.arange(36.0).reshape(N, N)
    code = qc.encode(qc.QuadraticProblem(SIGMA, MU, 3, labels=names))
    frame = pd.DataFrame(quadratic, names, names).loc[list("cabfed"), names[::-1]]
    right = code.cost(MU, quadratic).terms()[0]
    np.testing.assert_allclose(code.cost(pd.Series(MU, names)[::-1], frame).terms()[0], right)
    for bad, message in [
        (frame.rename(index={"a": "z"}), "'z'"),
        (np.eye(5), r"needs \(6, 6\)"),
        (np.full((N, N), np.nan), "finite"),
        (np.ones((2, N, N)), r"jax\.vmap"),
    ]:
        with pytest.raises(ValueError, match=message):
            code.cost(quadratic=bad)


SMALL = qc.encode(qc.QuadraticProblem(SIGMA[:4, :4], MU[:4], 2, include=[2]))
POINT = np.linspace(-1, 1, 20).reshape(5, 4) ** 3


def mean_cost(point):
    SMALL.prep()
    SMALL.cost_layer(2.0, point[0], point[1:])
    SMALL.mixer_layer(0.3)
    return qp.expval(SMALL.cost(point[0], point[1:]))


@pytest.fixture(scope="module")
def differences():
    plain = qp.QNode(mean_cost, qp.device("default.qubit"))
    steps = 1e-6 * np.eye(POINT.size).reshape(-1, *POINT.shape)
    slopes = [(plain(POINT + step) - plain(POINT - step)) / 2e-6 for step in steps]
    return np.reshape(slopes, POINT.shape)


def by_torch(node):
    import torch

    point = torch.tensor(POINT, requires_grad=True)
    node(point).backward()
    return point.grad


@pytest.mark.filterwarnings("error:Differentiating with respect to")
@pytest.mark.parametrize("device", SIMULATORS)
@pytest.mark.parametrize(
    "gradient",
    [
        pytest.param(lambda node: qp.grad(node)(qp.numpy.array(POINT)), id="autograd"),
        pytest.param(lambda node: jax.grad(jax.jit(node))(POINT), id="jax"),
        pytest.param(by_torch, id="torch", marks=pytest.mark.plugins),
    ],
)
def test_the_gradient_in_mu_and_sigma(device, gradient, differences, x64):
    slopes = gradient(qp.QNode(mean_cost, qp.device(device)))
    np.testing.assert_allclose(slopes, differences, atol=1e-7)


@pytest.mark.parametrize("device", SIMULATORS[:2])
def test_the_adjoint_method_is_refused_until_the_terms_are_split(device, differences):
    node = qp.QNode(mean_cost, qp.device(device), diff_method="adjoint")
    with pytest.raises(qp.exceptions.QuantumFunctionError, match="does not support adjoint"):
        qp.grad(node)(qp.numpy.array(POINT))
    slopes = qp.grad(qp.transforms.split_to_single_terms(node))(qp.numpy.array(POINT))
    np.testing.assert_allclose(slopes, differences, atol=1e-7)


def test_a_trained_cost_serves_pennylanes_own_layers(x64):
    @qp.qnode(qp.device("default.qubit"))
    def chances(linear, layer):
        SMALL.prep()
        layer(linear)
        SMALL.mixer_layer(0.3)
        return qp.probs(wires=SMALL.key_wires)

    layers = (
        lambda linear: SMALL.cost_layer(0.7, linear),
        lambda linear: qp.qaoa.cost_layer(0.7, SMALL.cost(linear)),
        lambda linear: qp.evolve(SMALL.cost(linear), 0.7),
    )
    ours, *theirs = (jax.jit(chances, static_argnums=1)(POINT[0], layer) for layer in layers)
    np.testing.assert_allclose(theirs, [ours, ours], atol=1e-12)


@pytest.mark.catalyst
def test_catalyst_evaluates_a_traced_cost_and_refuses_its_gradient():
    node = qp.QNode(mean_cost, qp.device("lightning.qubit", wires=3))
    assert qp.qjit(node)(POINT) == pytest.approx(node(POINT))
    with pytest.raises(ValueError, match=r"Use jax\.jit"):
        qp.qjit(qp.grad(node))(POINT)


def as_torch(array):
    import torch

    return torch.tensor(array, requires_grad=True)


@pytest.mark.parametrize("device", SIMULATORS)
@pytest.mark.parametrize("convert", [np.array, pytest.param(as_torch, marks=pytest.mark.plugins)])
def test_a_layer_takes_batches(device, convert):
    @qp.qnode(qp.device(device))
    def circuit(gamma, linear, quadratic):
        SMALL.prep()
        SMALL.cost_layer(gamma, linear, quadratic)
        SMALL.mixer_layer(0.3)
        return qp.expval(qp.Z(0))

    # The batch is as long as the vectors, so that a wrong axis would go unnoticed by its shape.
    rng = np.random.default_rng(0)
    gammas, linears, forms = (rng.normal(size=(4,) * axes) for axes in (1, 2, 3))
    batched = circuit(gammas, convert(linears), convert(forms))
    right = list(map(circuit, gammas, linears, forms))
    np.testing.assert_allclose(qp.math.detach(batched), right)
    batched = circuit(0.7, linears[0], convert(forms))
    right = [circuit(0.7, linears[0], form) for form in forms]
    np.testing.assert_allclose(qp.math.detach(batched), right)


@pytest.mark.parametrize(
    "convert", [qp.numpy.array, pytest.param(as_torch, marks=pytest.mark.plugins)]
)
def test_a_choice_is_left_out_under_a_threshold_of_any_interface(convert):
    code = qc.encode(qc.QuadraticProblem(np.zeros((4, 4)), [0, 1, 2, 3], 1))

    @qp.qnode(qp.device("default.qubit"))
    def chance(threshold):
        qc.GroverSearch(code.prep(), code.oracle(threshold, leave_out=[[0, 0, 0, 1]]), 1)
        return qp.probs(wires=code.key_wires)

    # One choice of four stays marked, so one rotation finds it for certain.
    assert float(qp.math.detach(chance(convert(-1.5)))[0b0010]) == pytest.approx(1)


@pytest.mark.parametrize("oracle", ["dictionary", "arithmetic"])
@pytest.mark.parametrize("device", SIMULATORS)
def test_a_batch_of_thresholds(device, oracle):
    code = qc.encode(qc.QuadraticProblem(np.zeros((4, 4)), [0, 1, 2, 1], 1), oracle=oracle)

    @qp.qnode(qp.device(device))
    def chance(threshold):
        qc.GroverSearch(code.prep(), code.oracle(threshold), 1)
        return qp.probs(wires=code.key_wires)

    # None, one, three and all of the four are marked.
    chances = chance([-np.inf, -1.5, 0, 9])[:, 0b0010]
    np.testing.assert_allclose(chances, [0.25, 1, 0, 0.25], atol=1e-9)
