"""A problem under jit and grad, with a trainable covariance, on synthetic data."""

import jax
import jax.numpy as jnp
import numpy as np
import pennylane as qp

import qchoose as qc

problem = qc.QuadraticProblem(np.zeros((4, 4)), [1, 4, 2, 3], 2)
code = qc.encode(problem, value_wires=5)


@jax.jit
def judge(bits):
    x = code.decode(bits)
    return problem.objective(x), problem.is_feasible(x)


@qp.qnode(qp.device("default.qubit"))
def chances(threshold):
    qc.GroverSearch(code.prep(), code.oracle(threshold), 1)
    return qp.probs(wires=code.key_wires)


@qp.qnode(qp.device("default.qubit"))
def energy(linear, quadratic):
    code.prep()
    code.cost_layer(0.4, linear=linear, quadratic=quadratic)
    code.mixer_layer(0.3)
    return qp.expval(code.cost(linear=linear, quadratic=quadratic))


had_x64 = jax.config.jax_enable_x64
jax.config.update("jax_enable_x64", True)
try:
    print([own.item() for own in judge(jnp.array([0, 1, 0, 1]))])
    print(f"{jax.jit(chances)(-6.5)[0b0101]:.5f}")
    slopes = jax.grad(energy, argnums=(0, 1))(jnp.zeros(4), jnp.zeros((4, 4)))
    print(*(f"{slope:.4f}" for slope in (*slopes[0], slopes[1][1, 3])))
finally:
    jax.config.update("jax_enable_x64", had_x64)
