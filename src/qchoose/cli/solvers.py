"""From flags to a solver."""

from argparse import Namespace
from dataclasses import replace

from qchoose.cli.constraints import MANDATE_FLAGS, given, refuse
from qchoose.problems.base import Problem
from qchoose.results.result import SolverSettings
from qchoose.solvers.admm.solvers import ADMM, PaperADMM
from qchoose.solvers.base import Solver
from qchoose.solvers.defaults import SHALLOW_SHOTS, Preference, preference, shallow_solvers
from qchoose.solvers.exhaustive import Exhaustive
from qchoose.solvers.grover.gas import GAS, PenaltyGAS
from qchoose.solvers.hybrid.solver import Hybrid
from qchoose.solvers.qaoa.solver import MAX_SHOTS, QAOA

_GROVER_FLAGS = ("failure_probability", "value_wires", "oracle", "schedule", "warm_start")
_JOB_FLAGS = ("shots", "max_circuits", "max_seconds")
_SEARCH_FLAGS = (*_GROVER_FLAGS, "max_queries", *_JOB_FLAGS)


def build_solver(options: Namespace) -> SolverSettings:
    name = options.solver or ("admm" if options.model == "risk-parity" else "gas")
    settings = given(options, _SEARCH_FLAGS)
    if name != "admm":
        refuse(options, ("no_refine",), "--solver admm")
    if options.solver not in (None, "hybrid"):
        refuse(options, ("max_items", "no_prove", "no_polish", "effort"), "--solver hybrid")
    if options.solver not in ("hybrid", "admm", "paper-admm"):
        refuse(options, ("inner",), "--solver hybrid, admm or paper-admm")
    if name == "penalty-gas":
        refuse(options, ("warm_start",), "a search inside the feasible set")
    if "qaoa" in (name, options.inner):
        refuse(options, (*_GROVER_FLAGS, "max_queries"), "a Grover search")
        return _around(QAOA(**given(options, ("layers", *_JOB_FLAGS))), name, options)
    refuse(options, ("layers",), "--solver qaoa or --inner qaoa")
    if name == "exhaustive":
        refuse(options, _SEARCH_FLAGS[:-1], "a quantum solver")
        return Exhaustive(**settings)
    cut = _hybrid(GAS(**settings), options)
    has_weights = options.weights or options.max_sharpe or given(options, MANDATE_FLAGS)
    has_weights = has_weights or options.model == "index-tracking"
    if name == "hybrid" or (options.solver is None and has_weights):
        return cut
    whole: Solver
    if name in ("gas", "penalty-gas"):
        whole = (GAS if name == "gas" else PenaltyGAS)(**settings)
    else:
        split = ADMM(refine=not options.no_refine) if name == "admm" else PaperADMM()
        assert isinstance(split.inner, GAS)
        whole = replace(split, inner=replace(split.inner, **settings))
    return whole if options.solver else Preference(whole, cut)


def with_fallbacks(solver: SolverSettings, problem: Problem, options: Namespace) -> SolverSettings:
    """Without ``--solver``, or a flag that asks for a search, a noisy device gets the sampler."""
    if options.solver or given(options, _GROVER_FLAGS):
        return solver
    shots = min(options.shots or SHALLOW_SHOTS, MAX_SHOTS)
    sampler = QAOA(shots=shots, **given(options, ("max_circuits", "max_seconds")))
    shallow = shallow_solvers(problem, _hybrid(sampler, options))
    return replace(preference(problem, solver), shallow=shallow)


def _around(sampler: QAOA, name: str, options: Namespace) -> Solver:
    if name == "admm":
        return ADMM(inner=sampler, refine=not options.no_refine)
    if name == "paper-admm":
        return PaperADMM(inner=sampler)
    return _hybrid(sampler, options) if name == "hybrid" else sampler


def _hybrid(inner: GAS | QAOA, options: Namespace) -> Hybrid:
    sizes = given(options, ("max_items", "effort"))
    polish = False if options.no_polish else None
    return Hybrid(inner=inner, prove=not options.no_prove, polish=polish, **sizes)
