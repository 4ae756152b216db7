import gc
import logging
from unittest import mock

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize
from support import quadratic_values, strings, synthetic_market

import qchoose as qc
from qchoose.algebra.objectives.loss import Split
from qchoose.solvers.admm import balanced, steps
from qchoose.solvers.admm.steps import Iterate

N, K, TRADEOFF, ZETA, BETA = 6, 3, 0.7, 0.4, 0.9
BEFORE_LOCAL_X64 = pytest.mark.xfail(
    jax.__version_info__ < (0, 8),
    reason="JAX 0.7 differentiates float64 only under its flag",
    strict=True,
)


def instance(seed):
    rng = np.random.default_rng(seed)
    return *synthetic_market(seed, N), rng.permutation(N) % 2 * 1.0, *rng.normal(size=(3, N))


def printed_lagrangian(sigma, mu, x1, x2, y, w, pairs, balanced=False):
    """Eqs. 23 and 24, as a sum over pairs."""
    own = np.diag(sigma) * balanced
    risks = x1 * (own + (sigma - np.diag(own)) @ x2)
    compared = risks[x1 == 1] if pairs == "held" else risks
    held, residual = x1 if balanced else x2, x1 - x2 - y
    return (
        (np.subtract.outer(compared, compared) ** 2).sum()
        + TRADEOFF * (held @ sigma @ held / 2 - mu @ held)
        + ZETA / 2 * y @ y
        + w @ residual
        + BETA / 2 * residual @ residual
    )


def argmin(function):
    return optimize.minimize(function, np.zeros(N), jac="3-point", options={"gtol": 1e-9}).x


@given(st.integers(0, 999), st.sampled_from(["all", "held"]))
def test_closed_forms_against_a_numerical_minimiser(seed, pairs):
    sigma, mu, x1, x2, y, w = instance(seed)
    step = qc.admm_x2_step(sigma, mu, x1, y, w, tradeoff=TRADEOFF, beta=BETA, k=K, pairs=pairs)
    assert np.allclose(
        step, argmin(lambda v: printed_lagrangian(sigma, mu, x1, v, y, w, pairs)), atol=1e-6
    )
    new_y = np.asarray(qc.admm_y_step(x1, x2, w, zeta=ZETA, beta=BETA))
    assert np.allclose(
        new_y, argmin(lambda v: printed_lagrangian(sigma, mu, x1, x2, v, w, pairs)), atol=1e-6
    )
    assert np.allclose(qc.admm_w_step(x1, x2, new_y, w, beta=BETA), ZETA * new_y, rtol=1e-12)

    split, point = Split(sigma, mu, TRADEOFF, N if pairs == "all" else K, K), Iterate(x1, x2, y, w)
    step = balanced.advance(split, point, x1, ZETA, BETA)
    assert np.allclose(
        step.new.x2,
        argmin(lambda v: printed_lagrangian(sigma, mu, x1, v, y, w, pairs, True)),
        atol=1e-6,
    )
    for home in (steps, balanced):
        printed = printed_lagrangian(sigma, mu, *point, pairs, home is balanced)
        assert np.isclose(home.lagrangian(split, point, ZETA, BETA), printed)


@given(st.integers(0, 999), st.sampled_from(["all", "held"]))
def test_the_binary_terms_are_the_lagrangian_up_to_a_constant(seed, pairs):
    (sigma, mu, *point), rows = instance(seed), strings(N, K)
    split = Split(sigma, mu, TRADEOFF, N if pairs == "all" else K, K)
    for is_balanced, terms in enumerate(
        (
            qc.admm_x1_terms(sigma, *point[1:], beta=BETA, k=K, pairs=pairs),
            balanced.x1_terms(split, Iterate(*point), BETA),
        )
    ):
        printed = [printed_lagrangian(sigma, mu, x, *point[1:], pairs, is_balanced) for x in rows]
        assert np.ptp(quadratic_values(*map(np.asarray, terms), rows) - printed) < 1e-12


@given(st.integers(0, 999), st.sampled_from(["all", "held"]))
def test_the_subgradient_against_finite_differences(seed, pairs):
    sigma, mu, x1, *rest = instance(seed)

    def value(flat):
        return printed_lagrangian(sigma, mu, x1, *flat.reshape(3, N), pairs)

    slopes = [
        (value(np.ravel(rest) + h) - value(np.ravel(rest) - h)) / 2e-6 for h in 1e-6 * np.eye(3 * N)
    ]
    options = {"tradeoff": TRADEOFF, "zeta": ZETA, "beta": BETA, "k": K, "pairs": pairs}
    norm, bound = qc.admm_subgradient(sigma, mu, x1, *rest, rest[1] - 2 * np.eye(N)[0], **options)
    assert norm.dtype == np.float64
    assert np.allclose([norm, bound], [np.linalg.norm(slopes), 2 * (BETA + ZETA / BETA)])


def test_the_new_steps_meet_by_label_and_have_a_gradient_at_rest(x64):
    (sigma, mu, *point), names = instance(0), list("abcdef")
    options = {"tradeoff": TRADEOFF, "zeta": ZETA, "beta": BETA, "k": K}
    table, turned = pd.DataFrame(sigma, names, names), [pd.Series(v, names)[::-1] for v in point]
    assert np.allclose(
        qc.admm_x1_terms(table, *turned[1:], beta=BETA, k=K)[0],
        qc.admm_x1_terms(sigma, *point[1:], beta=BETA, k=K)[0],
    )
    assert np.allclose(
        qc.admm_subgradient(table, mu, *turned, turned[0], **options),
        qc.admm_subgradient(sigma, mu, *point, point[0], **options),
    )
    at_rest = jax.grad(lambda old: qc.admm_subgradient(sigma, mu, *point, old, **options)[1])
    assert not at_rest(point[2]).any()


def live_programs():
    gc.collect()
    return jax.devices()[0].client.live_executables()


def test_steps_are_float64_and_compile_once_without_the_global_flag():
    assert not jax.config.jax_enable_x64
    sizes = []
    for seed, beta in enumerate([1, 2.5, np.float32(3)]):
        sigma, mu, x1, _, y, w = instance(seed)
        step = qc.admm_x2_step(sigma, mu, x1.astype(int), y, w, tradeoff=seed, beta=beta, k=K)
        assert step.dtype == np.float64
        sizes.append(frozenset(map(id, live_programs())))
    assert len(set(sizes)) == 1
    assert not jax.config.jax_enable_x64


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("flag", [pytest.param(False, marks=BEFORE_LOCAL_X64), True])
def test_steps_under_grad_vmap_and_jit(flag, request):
    if flag:
        request.getfixturevalue("x64")
    sigma, mu, x1, _, y, w = instance(0)

    def iteration(mu, beta):
        x2 = qc.admm_x2_step(sigma, mu, x1, y, w, tradeoff=TRADEOFF, beta=beta, k=K)
        new_y = qc.admm_y_step(x1, x2, w, zeta=ZETA, beta=beta)
        return qc.admm_w_step(x1, x2, new_y, w, beta=beta)

    def plain(mu, beta):
        return np.asarray(iteration(mu, beta)).sum()

    slopes = [(plain(mu + h, BETA) - plain(mu - h, BETA)) / 2e-6 for h in 1e-6 * np.eye(N)]
    by_beta = (plain(mu, BETA + 1e-6) - plain(mu, BETA - 1e-6)) / 2e-6
    gradient = jax.grad(lambda mu, beta: iteration(mu, beta).astype(mu.dtype).sum(), argnums=(0, 1))
    for function in (gradient, jax.jit(gradient)):
        ours = function(jnp.array(mu), BETA)
        assert np.allclose(ours[0], slopes, atol=1e-5)
        assert np.isclose(ours[1], by_beta, atol=1e-5)
    batch = jax.jit(jax.vmap(iteration, in_axes=(0, None)))(jnp.array([mu, 2 * mu]), BETA)
    assert np.allclose(batch, [iteration(mu, BETA), iteration(2 * mu, BETA)], atol=1e-6)


def test_arrays_of_different_lengths_are_named():
    four, three = np.ones(4), [1, 0, 0]
    with pytest.raises(ValueError, match="x1 has 4, x2 has 3, w has 4"):
        qc.admm_y_step(four, three, four, zeta=1, beta=1)
    with pytest.raises(ValueError, match="sigma has 4, x2 has 3"):
        qc.admm_x1_terms(np.eye(4), three, four, four, beta=1, k=1)
    assert qc.admm_w_step(four, 0, 0, 0, beta=2).tolist() == [2] * 4


def test_the_steps_keep_the_programs_of_a_few_sizes_only():
    def programs_after(sizes):
        for n in sizes:
            qc.admm_y_step(np.ones(n), np.ones(n), np.ones(n), zeta=1, beta=2)
        return len(live_programs())

    full = programs_after(range(100, 110))
    assert programs_after(range(110, 120)) <= full
    with jax.log_compiles(), mock.patch.object(logging.Logger, "handle") as logged:
        programs_after([119])
        assert not logged.called
        programs_after([100])
        assert logged.called


def all_steps(sigma, mu, x1, x2, y, w, previous_y, pairs):
    settings = {"beta": BETA, "k": 2, "pairs": pairs}
    return [
        *qc.admm_x1_terms(sigma, x2, y, w, **settings),
        qc.admm_x2_step(sigma, mu, x1, y, w, tradeoff=TRADEOFF, **settings),
        qc.admm_y_step(x1, x2, w, zeta=ZETA, beta=BETA),
        qc.admm_w_step(x1, x2, y, w, beta=BETA),
        *qc.admm_subgradient(
            sigma, mu, x1, x2, y, w, previous_y, tradeoff=TRADEOFF, zeta=ZETA, **settings
        ),
    ]


def arrays_of(n):
    loadings, *vectors = np.random.default_rng(n).normal(size=(6, n))
    mu, x2, y, w, previous_y = vectors
    return (
        np.outer(loadings, loadings) + np.eye(n),
        mu,
        1.0 * (np.arange(n) < 2),
        x2,
        y,
        w,
        previous_y,
    )


@pytest.mark.parametrize("pairs", ["all", "held"])
def test_padding_changes_no_value(pairs, x64):
    *arrays, previous_y = arrays_of(5)
    unpadded = jax.jit(all_steps, static_argnames="pairs")  # traced arrays are not padded
    for previous in (previous_y, 0.5):
        expected = unpadded(*arrays, previous * np.ones(5), pairs=pairs)
        for own, other in zip(all_steps(*arrays, previous, pairs), expected, strict=True):
            np.testing.assert_allclose(own, other, rtol=1e-12, strict=True)


def test_small_problems_share_their_programs():
    all_steps(*arrays_of(4), "all")
    before = set(map(id, live_programs()))
    for n in (3, 9, 17, 32):
        all_steps(*arrays_of(n), "held")
    assert set(map(id, live_programs())) == before
