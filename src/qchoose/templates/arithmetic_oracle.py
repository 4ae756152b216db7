"""The threshold oracle built on ripple-carry adders, Appendix B of the paper."""

import itertools
from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence

import numpy as np
import pennylane as qp
from pennylane.typing import TensorLike

from qchoose.common.checks import as_choice
from qchoose.templates.arguments import WiresLike, as_threshold, as_wires, is_constant
from qchoose.templates.bases.amplification import Conjugation, SignOracle
from qchoose.templates.bases.polynomial import MonomialsLike, checked_polynomial
from qchoose.templates.gates.controlled import x_under
from qchoose.templates.gates.many_controls import RelativeToffoli
from qchoose.templates.internals import Gates

FORMS = ("textbook", "lookup")
LOOKUP_WIRES = 8

Positions = tuple[int, ...]
Term = tuple[int, Positions]


class ArithmeticOracle(SignOracle):
    r"""The action of :class:`DictionaryOracle`, from Toffoli gates and with no rotations.

    .. math::

        |x\rangle|0\rangle \mapsto (-1)^{[f(x) < y]}\, |x\rangle|0\rangle

    Here y is the threshold. This is the second construction in Appendix B of
    `the paper <https://arxiv.org/abs/2603.14744>`__.

    Each coefficient is loaded into a work register where its monomial is 1, added to the value
    wires by ``qp.SemiAdder``, and unloaded. The numbers are integers and have no gradient.

    Args:
        coeffs: one integer for each monomial
        monomials: tuples of 0-based positions in ``key_wires``, with ``()`` for the constant
        threshold: an integer, which may be traced or a batch; a tie is not marked
        key_wires: the wires that hold x
        value_wires: m wires, all in \|0⟩
        work_wires: 2m − 1 more wires in \|0⟩, for the addend and the carries
        form: ``"lookup"`` adds up to three monomials that differ in their last position at once,
            from a table. It takes 8 more work wires, and about a third fewer Toffolis.

    Example:
        >>> @qp.qnode(qp.device("default.qubit", wires=10))
        ... def signs():
        ...     qp.Hadamard(0), qp.Hadamard(1)
        ...     qc.ArithmeticOracle([1, 2], [(0,), (1,)], 2, [0, 1], [2, 3, 4], range(5, 10))
        ...     return qp.state()
        >>> (2 * signs()[::256]).real.round()
        array([-1.,  1., -1.,  1.])

        The circuit of a small case:

        >>> op = qc.ArithmeticOracle([1], [(0, 1)], 1, [0, 1], [2, 3], [4, 5, 6])
        >>> print(qp.draw(op.decomposition, decimals=None)())
        0: ────╭●────────────╭●────╭●─────────────╭●────┤
        1: ────├●────────────├●────├●─────────────├●────┤
        2: ──X─│──╭SemiAdder─│───Z─│──╭SemiAdder†─│───X─┤
        3: ──X─│──├SemiAdder─│─────│──├SemiAdder†─│───X─┤
        4: ────│──├SemiAdder─│─────│──├SemiAdder†─│─────┤
        5: ────╰X─├SemiAdder─╰X────╰X─├SemiAdder†─╰X────┤
        6: ───────╰SemiAdder──────────╰SemiAdder†───────┤
    """

    ndim_params = (0,)
    _data_names = ("threshold",)

    def __init__(
        self,
        coeffs: TensorLike,
        monomials: MonomialsLike,
        threshold: TensorLike,
        key_wires: WiresLike,
        value_wires: WiresLike,
        work_wires: WiresLike,
        *,
        form: str = "textbook",
    ) -> None:
        coeffs, monomials, key_wires = checked_polynomial(coeffs, monomials, key_wires)
        threshold = as_threshold(threshold)
        known = [coeffs, threshold] if is_constant(threshold) else [coeffs]
        if not is_constant(coeffs) or coeffs.ndim > 1 or any((own % 1).any() for own in known):
            raise ValueError(
                "ArithmeticOracle adds constant integers. Scale and round the coefficients and "
                "the threshold, or use DictionaryOracle for trainable or batched coefficients."
            )
        value_wires, work_wires = (
            as_wires(value_wires, "value_wires"),
            as_wires(work_wires, "work_wires"),
        )
        needed = (
            2 * len(value_wires) - 1 + LOOKUP_WIRES * (as_choice(form, "form", FORMS) == "lookup")
        )
        if len(work_wires) < needed:
            raise ValueError(
                f"{len(value_wires)} value wires need {needed} work wires, not {len(work_wires)}."
            )
        super().__init__(
            threshold,
            registers={
                "key_wires": key_wires,
                "value_wires": value_wires,
                "work_wires": work_wires,
            },
            coeffs=tuple(map(int, coeffs)),
            monomials=monomials,
            form=form,
        )

    def _build(self) -> Conjugation:
        settings = self.hyperparameters
        keys, values, work = settings["key_wires"], settings["value_wires"], settings["work_wires"]
        width = len(values)
        addend, carries = work[:width], work[width : 2 * width - 1]
        adder = (
            qp.SemiAdder(addend, values, carries) if width > 1 else qp.CNOT([addend[0], values[0]])
        )
        terms = [
            (c, m)
            for c, m in zip(settings["coeffs"], settings["monomials"], strict=True)
            if _ones(c, addend)
        ]
        loads = []
        if settings["form"] == "lookup":
            loads = [
                _table(*entry, keys, addend, work[2 * width - 1 :])
                for entry in lookup_groups(terms)
            ]
        else:
            for coeff, monomial in terms:
                first, *others = _ones(coeff, addend)
                mark = x_under([keys[p] for p in monomial], first, values)
                loads.append([mark, *(qp.CNOT([first, wire]) for wire in others)])
        compute = [gate for load in loads for gate in (*load, adder, *load[::-1])]
        opening = _load(-qp.math.ceil(qp.math.detach(self.data[0])), values)
        return Conjugation.around(opening, compute, [qp.Z(values[0])])


def _load(number: TensorLike, wires: Sequence[Hashable]) -> Gates:
    """X on the ones of ``number``. Where those are not known yet, as H·Zᵇ·H for each bit b."""
    if is_constant(number) and not np.ndim(number):
        return [qp.X(wire) for wire in _ones(int(number), wires)]
    gates = []
    for place, wire in enumerate(reversed(wires)):
        bit = qp.math.floor(number / 2**place) % 2
        gates += [qp.Hadamard(wire), qp.PhaseShift(np.pi * bit, wire), qp.Hadamard(wire)]
    return gates


def lookup_groups(terms: Sequence[Term]) -> list[tuple[Positions, int, list[tuple[int, int]]]]:
    """Each addition: shared positions, their coefficient, and up to three more with theirs."""
    own = Counter[Positions]()
    rows: dict[Positions, list[tuple[int, int]]] = defaultdict(list)
    prefixes = {monomial[:-1] for _, monomial in terms if monomial}
    for coeff, monomial in terms:
        if monomial in prefixes or not monomial:
            own[monomial] += coeff
        else:
            rows[monomial[:-1]].append((monomial[-1], coeff))
    return [
        (prefix, own[prefix] if start == 0 else 0, rows[prefix][start : start + 3])
        for prefix in sorted({*own, *rows})
        for start in range(0, max(len(rows[prefix]), 1), 3)
    ]


def _table(
    prefix: Positions,
    base: int,
    extras: list[tuple[int, int]],
    keys: Sequence[Hashable],
    addend: Sequence[Hashable],
    scratch: Sequence[Hashable],
) -> Gates:
    """Load the sum for every subset of ``extras``, as a parity of the subsets' products."""
    subsets = range(2 ** len(extras))
    table = [
        base + sum(c for place, (_, c) in enumerate(extras) if subset >> place & 1)
        for subset in subsets
    ]
    for place, subset in itertools.product(range(len(extras)), subsets):
        table[subset] ^= table[subset ^ 1 << place] if subset >> place & 1 else 0
    gates = [x_under([keys[p] for p in prefix], scratch[0], addend)]
    for subset in subsets[1:]:
        last = subset.bit_length() - 1
        gates.append(
            RelativeToffoli([scratch[subset ^ 1 << last], keys[extras[last][0]], scratch[subset]])
        )
    return gates + [
        qp.CNOT([scratch[s], wire]) for s in subsets for wire in _ones(table[s], addend)
    ]


def _ones(number: int, wires: Sequence[Hashable]) -> list[Hashable]:
    """The wires that are 1 when the register holds ``number`` in two's complement."""
    return [wire for place, wire in enumerate(wires) if number >> (len(wires) - 1 - place) & 1]
