"""The wires of a measurement that names none, as ``default.qubit`` finds them."""

from collections.abc import Hashable

from pennylane.operation import Operator, StatePrepBase
from pennylane.tape import QuantumScript
from pennylane.wires import Wires

from qchoose.templates.dicke_state import DickeState
from qchoose.templates.dictionary_oracle import DictionaryOracle
from qchoose.templates.fixed_point_search import FixedPointSearch
from qchoose.templates.grover_search import GroverSearch


def implicit_wires(tape: QuantumScript) -> Wires:
    """The wires that the decomposed gates touch: sorted if they are 0…n−1, else as they come."""
    measured = Wires.all_wires([mp.wires for mp in tape.measurements]).toset()
    for in_order in (False, True):
        # An opening basis state is not decomposed.
        opening = [op for op in tape.operations[:1] if isinstance(op, StatePrepBase)]
        seen = dict.fromkeys(wire for op in opening for wire in op.wires)
        for op in tape.operations:
            _touch(op, seen, in_order)
        idle = measured - set(seen)
        if set(seen) == set(range(len(seen))) and idle <= set(range(len(seen) + len(idle))):
            return Wires(range(len(seen) + len(idle)))
    return Wires([*seen, *idle])


def _touch(op: Operator, seen: dict[Hashable, None], in_order: bool) -> None:
    """Add the wires of ``op``, and build no more of a large template than that takes."""
    if all(wire in seen for wire in op.wires):
        return
    settings = op.hyperparameters
    is_spread = isinstance(op, DickeState) and 0 < settings["k"] < len(op.wires)
    if op.has_matrix or not op.has_decomposition or (is_spread and not in_order):
        seen.update(dict.fromkeys(op.wires))
        return
    if isinstance(op, GroverSearch | FixedPointSearch):
        oracle = [own.with_sign_wire() if "miss" in settings else own for own in settings["oracle"]]
        parts = [*settings["prep"], *oracle * min(settings["iterations"], 1)]
        for part in parts:
            _touch(part, seen, in_order)
        if all(wire in seen for part in settings["prep"] for wire in part.wires):
            return
        op = type(op)(**settings | {"iterations": min(settings["iterations"], 1)})
    elif isinstance(op, DictionaryOracle) and all(wire in seen for wire in settings["key_wires"]):
        op = DictionaryOracle([], threshold=0, **settings | {"monomials": ()})
    for gate in op.decomposition():
        _touch(gate, seen, in_order)
