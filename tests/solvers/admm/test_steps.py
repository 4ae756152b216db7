import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize
from support import synthetic_market

import qchoose as qc
from qchoose.solvers.admm.steps import Iterate, Model, in_float64, lagrangian, x2_step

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

    model = Model(sigma, mu, TRADEOFF, N if pairs == "all" else K, 1.0)
    balanced = in_float64(lambda *arguments: x2_step(*arguments, K), model, x1, y, w, BETA)
    assert np.allclose(
        balanced,
        argmin(lambda v: printed_lagrangian(sigma, mu, x1, v, y, w, pairs, True)),
        atol=1e-6,
    )
    for split in (False, True):
        value = in_float64(
            lagrangian, model._replace(balanced=float(split)), Iterate(x1, x2, y, w), ZETA, BETA
        )
        assert np.isclose(value, printed_lagrangian(sigma, mu, x1, x2, y, w, pairs, split))


def test_steps_are_float64_and_compile_once_without_the_global_flag():
    assert not jax.config.jax_enable_x64
    sizes = []
    for seed, beta in enumerate([1, 2.5, np.float32(3)]):
        sigma, mu, x1, _, y, w = instance(seed)
        step = qc.admm_x2_step(sigma, mu, x1.astype(int), y, w, tradeoff=seed, beta=beta, k=K)
        assert step.dtype == np.float64
        sizes.append(x2_step._cache_size())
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
