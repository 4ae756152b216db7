"""Grover search from any prepared state, Theorem 1 of the paper."""

import math
from fractions import Fraction

from qchoose.common.checks import as_count, as_integer, as_positive, is_traced
from qchoose.templates.arguments import WiresLike, as_iterations
from qchoose.templates.bases.amplification import Amplification
from qchoose.templates.gates import fixed_point
from qchoose.templates.internals import Iterated, Loop, Operators


class GroverSearch(Iterated, Amplification):
    r"""Prepare \|s⟩, then apply the rotation (2\|s⟩⟨s\| − I)·O a given number of times.

    .. math::

        |0\rangle \mapsto \big((2|s\rangle\langle s| - I)\, O\big)^r\, |s\rangle

    This is Theorem 1 of `the paper <https://arxiv.org/abs/2603.14744>`__.

    If the marked states have probability sin²a in \|s⟩, they have sin²((2r + 1)a) after r
    rotations. The rotation is built once and repeated, and what cancels between rotations is left
    out.

    Args:
        prep: an operator, or a list of them, that turns \|0…0⟩ into \|s⟩
        oracle: an operator, or a list of them, that flips the sign of the marked states and
            restores any further wires
        iterations: r, the number of rotations; see :func:`optimal_rotations`. Under ``qp.qjit``
            they are a loop, and their number may be traced.
        work_wires: spare wires for the reflection. By default it borrows one of the oracle's.
        subspace: promise that the wires start in \|0⟩ and that the oracle only changes signs. The
            reflection about Dicke states is then cheaper, as in :class:`DickeDiffusion`.

    Example:
        >>> @qp.qnode(qp.device("lightning.qubit", wires=4))
        ... def search():
        ...     oracle = qp.FlipSign([0, 1, 0, 0], wires=range(4))
        ...     qc.GroverSearch(qc.DickeState(1, range(4)), oracle, iterations=1)
        ...     return qp.probs()
        >>> print(search()[0b0100].round(6))
        1.0

        The circuit of a small case:

        >>> op = qc.GroverSearch(qc.DickeState(1, [0, 1]), qp.Z(0), iterations=1)
        >>> print(qp.draw(op.decomposition, decimals=None)())
        0: ─╭DickeState──Z──H─╭●──RY─╭●──H──X─╭●──X──Z──X──Z──X──H─╭●──RY─╭●──H─┤
        1: ─╰DickeState───────╰X──RY─╰X──H────╰X──H────────────────╰X──RY─╰X────┤
    """

    def __init__(
        self,
        prep: Operators,
        oracle: Operators,
        iterations: int,
        work_wires: WiresLike = (),
        *,
        subspace: bool = False,
    ) -> None:
        super().__init__(
            prep,
            oracle,
            registers={"work_wires": work_wires},
            iterations=as_iterations(iterations),
            subspace=bool(subspace),
        )

    def _build_loop(self) -> Loop:
        prep, iterations = self.hyperparameters["prep"], self.hyperparameters["iterations"]
        opening, rotation = self._rotation() if is_traced(iterations) or iterations else ([], [])
        return Loop([*prep, *opening], lambda _: rotation, opening)


def optimal_rotations(size: float, marked: int = 1, *, miss: float | None = None) -> int:
    """The number of rotations at the first peak of the success probability.

    This is round(π/(4a) − ½) with sin²a = marked / size. The paper's Eq. 14 leaves out the ½,
    which overshoots on small sets. A count beyond 10¹⁵ has float64's relative precision.

    With ``miss``, it is the fewest iterations of a :class:`FixedPointSearch` that miss at most so
    often, for any marked share of at least marked / size.

    Args:
        size: the number of states in the uniform superposition, such as C(n, k). With ``miss`` it
            may be a real number, such as the size of a :class:`Start`.
        marked: M, how many of them the oracle marks
        miss: the ``miss`` of the fixed-point search

    Returns:
        r, for the ``iterations`` of :class:`GroverSearch`, or with ``miss`` of that search

    Raises:
        ValueError: unless 1 ≤ ``marked`` ≤ ``size`` and 0 < ``miss`` < 1, or if a count that must
            be an integer is none

    Example:
        >>> qc.optimal_rotations(4), qc.optimal_rotations(44_352_165)
        (1, 5230)
        >>> qc.optimal_rotations(163.8, miss=1e-3)
        26
    """
    size = as_integer(size, "size", 1) if miss is None else as_count(size, "size")
    marked = as_integer(marked, "marked", 1, int(size))
    if miss is not None:
        return fixed_point.iterations_for(Fraction(size) / marked, as_positive(miss, "miss", 1))
    size = int(size)
    if size > marked << 200:  # the share may be below float64's range, and a equals sin a
        return math.floor(Fraction(math.pi / 4) * math.isqrt(size // marked))
    angle = math.asin(math.sqrt(marked / size))
    return round(math.pi / (4 * angle) - 0.5)
