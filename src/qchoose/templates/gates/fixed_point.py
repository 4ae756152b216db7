"""Fixed-point amplitude amplification (Yoder, Low and Chuang, 2014).

With l iterations, L = 2l + 1, and a marked share λ, the chance to miss is
δ²·T_L(T_{1/L}(1/δ)·√(1 − λ))², for the Chebyshev polynomials T. It is at most δ² for every λ above
a least share, which falls as l grows.
"""

import math
from fractions import Fraction

import pennylane as qp
from pennylane.typing import TensorLike


def iterations_for(size: float | Fraction, miss: float) -> int:
    """The fewest that miss at most so often, if the marked share is at least 1/``size``."""
    if size > 2**200:  # it may be beyond float64's range, and artanh a equals a
        return math.ceil(Fraction(math.acosh(miss**-0.5) / 2) * math.isqrt(int(size)))
    if (amplitude := float(size) ** -0.5) >= 1:
        return 0
    length = math.acosh(miss**-0.5) / math.atanh(amplitude)
    return max(math.ceil((length - 1) / 2), 0)


def phases(index: TensorLike, iterations: TensorLike, miss: float) -> tuple[TensorLike, TensorLike]:
    """The angles α of the reflection and β of the oracle in one step. Both counts may be traced."""
    length = 2 * iterations + 1
    width = qp.math.tanh(math.acosh(miss**-0.5) / length)

    def alpha(step: TensorLike) -> TensorLike:
        return math.pi - 2 * qp.math.arctan(qp.math.tan(2 * math.pi * step / length) * width)

    return alpha(index + 1), -alpha(iterations - index)


def success_chance(share: float, iterations: int, miss: float) -> float:
    if share in (0, 1):
        return share
    length, angle = 2 * iterations + 1, math.asin(math.sqrt(share))
    # The argument of T_L, less 1, without the cancellation.
    rise = 2 * math.sinh(math.acosh(miss**-0.5) / length / 2) ** 2
    excess = rise * math.cos(angle) - 2 * math.sin(angle / 2) ** 2
    if excess > 0:
        value = math.cosh(length * 2 * math.asinh(math.sqrt(excess / 2)))
    else:
        value = math.cos(length * 2 * math.asin(math.sqrt(-excess / 2)))
    return max(1 - miss * value**2, 0.0)
