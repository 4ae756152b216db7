"""A search that cannot overshoot."""

from pennylane.typing import TensorLike

from qchoose.common.checks import as_positive
from qchoose.templates.arguments import WiresLike, as_iterations
from qchoose.templates.bases.amplification import Amplification
from qchoose.templates.controlled_query import ControlledQuery
from qchoose.templates.gates import fixed_point
from qchoose.templates.gates.reflection import reflector_about
from qchoose.templates.internals import Gates, Iterated, Loop, Operators
from qchoose.templates.leave_out import has_sign_wire


class FixedPointSearch(Iterated, Amplification):
    r"""Prepare \|s⟩, and amplify the marked states whatever their number (Yoder et al., 2014).

    .. math::

        |0\rangle \mapsto \prod_j \left(I + (e^{-i\alpha_j} - 1)\,|s\rangle\langle s|\right) \left(I
        + (e^{i\beta_j} - 1)\,P\right) |s\rangle

    Here P projects on the marked states. It gives Algorithm 1 of
    `the paper <https://arxiv.org/abs/2603.14744>`__ a rule for when to stop.

    Each iteration is one query with a phase in place of the sign, and one such reflection. The
    wires must start in \|0⟩. :class:`GAS` closes its search with one such circuit.

    Args:
        prep: as in :class:`GroverSearch`
        oracle: as in :class:`GroverSearch`. Our threshold oracles work their sign out on a wire,
            and take one query an iteration. Any other, :class:`SignalOracle` too, takes two
            controlled queries, and one of ``work_wires``.
        iterations: about ln(2/√miss)/(2√λ), for marked shares down to λ. Under ``qp.qjit`` they
            are a loop, and their number may be traced.
        miss: the most chance, for such a share, of measuring no marked state
        work_wires: spare wires in \|0⟩

    Example:
        >>> @qp.qnode(qp.device("lightning.qubit", wires=8))
        ... def chance(threshold):
        ...     terms = [-3, -2, -1], [(0,), (1,), (2,)]
        ...     oracle = qc.DictionaryOracle(*terms, threshold, range(5), [5, 6, 7])
        ...     qc.FixedPointSearch(qc.DickeState(1, range(5)), oracle, iterations=3, miss=0.01)
        ...     return qp.probs(wires=range(5))
        >>> [bool(chance(y)[[16, 8, 4][: y + 3]].sum() > 0.99) for y in (-2, -1, 0)]
        [True, True, True]

        The circuit of a small case:

        >>> oracle = qc.DictionaryOracle([-1], [(0,)], 0, [0], [2], form="textbook")
        >>> op = qc.FixedPointSearch(qc.DickeState(1, [0, 1]), oracle, iterations=1, miss=0.1)
        >>> print(qp.draw(op.decomposition, decimals=None)())
        0: ─╭DickeState─╭●────────────╭●───H─╭●──RY─╭●──H───H─╭●──RY─╭●──H─┤
        1: ─╰DickeState─│─────────────│──────╰X──RY─╰X──Rϕ────╰X──RY─╰X────┤
        2: ──H──────────╰Rϕ──H──Rϕ──H─╰Rϕ──H───────────────────────────────┤
    """

    def __init__(
        self,
        prep: Operators,
        oracle: Operators,
        iterations: int,
        miss: float,
        work_wires: WiresLike = (),
    ) -> None:
        settings = {
            "iterations": as_iterations(iterations),
            "miss": as_positive(miss, "miss", 1),
        }
        super().__init__(prep, oracle, registers={"work_wires": work_wires}, **settings)
        if not self.work_wires and not has_sign_wire(self.hyperparameters["oracle"]):
            raise ValueError(
                "An oracle that is not one threshold oracle, such as DictionaryOracle, needs a "
                "wire for its sign. Give one spare wire in |0⟩ as work_wires."
            )

    def _build_loop(self) -> Loop:
        settings = self.hyperparameters
        prep, given, count = settings["prep"], settings["oracle"], settings["iterations"]
        oracle = given[0] if has_sign_wire(given) else ControlledQuery(given, self.work_wires[:1])
        keys = {wire for op in prep for wire in op.wires} | oracle.key_register().toset()
        clean = [wire for wire in oracle.wires + self.work_wires if wire not in keys][:2]
        query, reflector = oracle.phased(), reflector_about(prep, subspace=oracle.is_diagonal())

        def step(index: TensorLike) -> Gates:
            alpha, beta = fixed_point.phases(index, count, settings["miss"])
            return [*query(beta), *reflector.phase(-alpha, clean)]

        return Loop(list(prep), step, [])
