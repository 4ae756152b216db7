"""When Grover adaptive search may stop.

With M of N strings marked and sin²a = M/N, a round of r rotations and s shots misses them all with
probability cos²ˢ((2r + 1)a). Its mean over the round's random r has a closed form, and rounds are
independent, which gives the chance q(M) that all rounds at one threshold miss. A search fails only
by stopping at a threshold with M ≥ 1. From any start, and with any ties, it passes on average at
most 1 + ½ + … + 1/b thresholds with M ≤ b. So

    P(failure) ≤ Σ over M of max(q(M), q(M + 1), …) / M.

Looking at M = 1 alone would not do: once r is capped, M = 4 is the easiest to miss.
"""

import math
from functools import lru_cache

import numpy as np
from scipy.special import digamma, gammaln

from qchoose.algebra.spaces.space import Floats

# The bound counts at most this many shots, which can only make it safer.
MAX_CREDITED_SHOTS = 1024


def rotation_choices(idle_rounds: int, size: int, growth: float) -> int:
    """Return from how many values r is drawn, after this many rounds without progress."""
    cap = math.sqrt(size)
    grown = cap if idle_rounds * math.log(growth) > math.log(cap) else growth**idle_rounds
    return math.ceil(grown)


def mean_miss(angles: Floats, choices: int, shots: int) -> Floats:
    """Return the mean of cos²ˢ((2r + 1)a) over r = 0 … choices − 1, from its Fourier series."""
    s = min(shots, MAX_CREDITED_SHOTS)
    j = np.arange(min(s, 7 * math.isqrt(s) + 7) + 1)
    weights = np.exp(gammaln(2 * s + 1) - gammaln(s + j + 1) - gammaln(s - j + 1) - s * math.log(4))
    steps = 2 * np.outer(angles, j[1:])
    resonant = (steps > 1) & (abs(np.sin(steps)) < 1e-7)
    ratios = np.sin(2.0 * choices * steps) / (2.0 * choices * np.where(resonant, 1, np.sin(steps)))
    return np.clip(weights[0] + 2 * np.where(resonant, np.cos(steps), ratios) @ weights[1:], 0, 1)


@lru_cache(maxsize=256)
def patience(size: int, growth: float, shots: int, failure: float) -> tuple[int, float]:
    """Return after how many idle rounds to stop, and the failure bound that this gives."""
    # Beyond the first few hundred values of M, a grid is enough, since misses are far rarer there.
    counts = np.union1d(np.arange(1, min(size, 256)), np.geomspace(1, float(size - 1), 256).round())
    angles = np.arcsin(np.sqrt(counts / float(size)))
    harmonic_weights = np.diff(digamma(np.append(counts, float(size))))
    misses, rounds, bound = np.ones(len(angles)), 0, math.inf
    while bound > failure:
        misses *= mean_miss(angles, rotation_choices(rounds, size, growth), shots)
        rounds += 1
        bound = float(np.maximum.accumulate(misses[::-1])[::-1] @ harmonic_weights)
    return rounds, bound


def idle_rotations(size: int, growth: float, rounds: int) -> float:
    """Return the expected number of rotations in ``rounds`` rounds without progress."""
    return sum((rotation_choices(idle, size, growth) - 1) / 2 for idle in range(rounds))
