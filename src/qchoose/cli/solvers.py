"""From flags to a solver."""

from argparse import Namespace
from dataclasses import replace

from qchoose.cli.flags import given, refuse
from qchoose.results.result import SolverSettings
from qchoose.solvers.admm.balanced import ADMM
from qchoose.solvers.admm.paper import PaperADMM
from qchoose.solvers.base import Solver
from qchoose.solvers.defaults import Preference
from qchoose.solvers.exhaustive import Exhaustive
from qchoose.solvers.grover.gas import GAS, PenaltyGAS
from qchoose.solvers.hybrid.solver import Hybrid

_SEARCH_FLAGS = (
    "failure_probability",
    "value_wires",
    "shots",
    "oracle",
    "schedule",
    "max_queries",
    "max_circuits",
    "max_seconds",
)


def build_solver(options: Namespace) -> SolverSettings:
    name = options.solver or ("admm" if options.model == "risk-parity" else "gas")
    settings = given(options, _SEARCH_FLAGS)
    if name != "admm":
        refuse(options, ("no_refine",), "--solver admm")
    if options.solver not in (None, "hybrid"):
        refuse(options, ("max_items", "no_prove", "effort"), "--solver hybrid")
    if name == "exhaustive":
        refuse(options, _SEARCH_FLAGS[:-1], "a quantum solver")
        return Exhaustive(**settings)
    cut = Hybrid(
        inner=GAS(**settings),
        prove=not options.no_prove,
        **given(options, ("max_items", "effort")),
    )
    if name == "hybrid" or (options.solver is None and options.weights):
        return cut
    whole: Solver
    if name in ("gas", "penalty-gas"):
        whole = (GAS if name == "gas" else PenaltyGAS)(**settings)
    else:
        split = ADMM(refine=not options.no_refine) if name == "admm" else PaperADMM()
        assert isinstance(split.inner, GAS)
        whole = replace(split, inner=replace(split.inner, **settings))
    return whole if options.solver else Preference(whole, cut)
