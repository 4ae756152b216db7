"""The gates of one shot of a search, by the formulas that the estimates use."""

from functools import cache
from typing import NamedTuple

import pennylane as qp
from pennylane.operation import Operator

from qchoose.algebra.spaces.space import Block, Space
from qchoose.circuits.users_parts import DICKE_STATES
from qchoose.common.gate_counts import GateCounts
from qchoose.templates import costs
from qchoose.templates.gates.reflection import flattened
from qchoose.templates.internals import Gates, unrecorded
from qchoose.templates.ranged_dicke_state import RangedDickeState
from qchoose.templates.swap_network import SwapNetwork

# An operator without a cost formula is decomposed and counted, up to this many wires.
MAX_DECOMPOSED_WIRES = 10


class StartCost(NamedTuple):
    """The gates of a preparation, and the wires that the reflection about it has to test."""

    gates: GateCounts
    tested: int


def start_cost(prep: Gates, subspace: bool) -> StartCost | None:
    """Count the gates of a preparation.

    With ``subspace``, the reflection tests only the rarer bits of a register of fixed weight.
    """
    parts = list(map(_cost_of, prep))
    if None in parts:
        return None
    wires = [wire for op in prep for wire in op.wires]
    tested = len(set(wires))
    for op in prep if subspace and tested == len(wires) else ():
        if getattr(op, "keeps_weight", False):
            tested -= max(_weight(op), len(op.wires) - _weight(op))
    return StartCost(sum(filter(None, parts), GateCounts()), tested)


def search_cost(
    start: StartCost, query: GateCounts, rotations: int, clean_wires: int | None
) -> GateCounts:
    """Count the gates of one shot.

    ``clean_wires`` is the number of work wires that a fixed-point search can use, or ``None`` for
    Grover rotations.
    """
    if clean_wires is None:
        centre = costs.sign_flip(start.tested)
    else:
        centre = costs.reflection_phase(start.tested, clean_wires)
    return start.gates + (query + start.gates * 2 + centre) * rotations


def _weight(op: Operator) -> int:
    if isinstance(op, RangedDickeState):
        return op.pool.low
    settings = op.hyperparameters
    return int(settings["k"] if "k" in settings else sum(settings["centre"]))


def _cost_of(op: Operator) -> GateCounts | None:
    settings, n = op.hyperparameters, len(op.wires)
    if isinstance(op, RangedDickeState):
        whole = Space((Block(tuple(range(n)), None),), op.pool)
        return costs.preparation(whole, "linear", settings["form"])
    if isinstance(op, DICKE_STATES) and 0 < _weight(op) < n:
        return _dicke_cost(n, _weight(op), settings.get("method", "linear"), settings["form"])
    if isinstance(op, SwapNetwork) and not settings["final_phases"]:
        return costs.swap_network(n, len(op.data[0]), settings["form"])[0]
    if isinstance(op, qp.Hadamard | qp.X):
        return GateCounts()
    if n > MAX_DECOMPOSED_WIRES or not (op.has_decomposition or costs.is_basic(op)):
        return None
    with unrecorded():
        return costs.counts_of(*flattened([op]))


@cache
def _dicke_cost(n: int, k: int, method: str, form: str) -> GateCounts:
    return costs.preparation(Space.of_weight(n, k), method, form)
