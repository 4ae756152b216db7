"""The phases of a signal-processing sequence that gives the sign of an integer.

The 2ᵐ values sit at the Chebyshev nodes, where the Hermite–Fejér polynomial of degree 2ᵐ⁺¹ − 1
equals their sign and stays within ±1. PennyLane's ``poly_to_angles`` takes coefficients of powers,
which lose all precision beyond degree 40. So the phases come from Newton's method on Chebyshev
values (Dong, Lin, Ni and Wang, 2023), in the convention of PennyLane's QSP routine.
"""

from functools import cache

import numpy as np

from qchoose.algebra.spaces.space import Floats

MAX_WIDTH = 8
MAX_STEPS = 40


def signal_angles(width: int) -> Floats:
    """φ for the values −2ᵐ⁻¹ … 2ᵐ⁻¹ − 1. cos φ has the sign of the value plus ½."""
    return np.pi / 2 - np.pi * (np.arange(2**width) - 2 ** (width - 1) + 0.5) / 2**width


def sign_polynomial(width: int, angles: Floats) -> Floats:
    """Its value at cos(angles)."""
    nodes, count = signal_angles(width), 2**width
    orders = np.arange(1, 2 * count, 2)
    weights = (
        2
        / count
        * (1 - orders / (2 * count))
        * (np.cos(np.outer(orders, nodes)) @ np.sign(np.cos(nodes)))
    )
    return np.cos(np.outer(angles, orders)) @ weights


@cache
def sign_phases(width: int) -> tuple[Floats, float]:
    """The phases ψ, and the most by which exp(iψ₀Z)·Π exp(iφX)·exp(iψⱼZ)|0⟩ misses ±|0⟩."""
    half = 2**width
    angles = np.pi * (np.arange(half) + 0.5) / (2 * half)
    target, own = sign_polynomial(width, angles), np.zeros(half)
    own[0] = np.pi / 4
    for _ in range(MAX_STEPS):
        phases = np.concatenate([own, own[::-1]])
        states = _states(phases, angles)
        residual = states[-1, 0].real - target
        if abs(residual).max() < 1e-13:
            break
        # By symmetry, what follows a phase is the transpose of what precedes its twin.
        turned = np.exp(-1j * phases[::-1, None, None] * _SIGNS) * states[::-1]
        slopes = 2 * (1j * _SIGNS * states * turned).sum(axis=1).real[:half]
        own = own - np.linalg.solve(slopes.T, residual)
    nodes = signal_angles(width)
    reached = _states(phases, nodes)[-1] - [np.sign(np.cos(nodes)), 0 * nodes]
    return phases, float(np.linalg.norm(reached, axis=0).max())


_SIGNS = np.array([[1], [-1]])


def _states(phases: Floats, angles: Floats) -> np.ndarray:
    """The state after each phase, for each signal angle."""
    state, states = np.array([np.ones(len(angles)), np.zeros(len(angles))], complex), []
    cosines, sines = np.cos(angles), 1j * np.sin(angles)
    for phase in phases:
        states.append(state := np.exp(1j * phase * _SIGNS) * state)
        state = cosines * state + sines * state[::-1]
    return np.array(states)
