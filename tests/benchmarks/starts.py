"""The states from which a search amplifies."""

import numpy as np
from harness import heading, row
from support import gaussian_quadratic, hardware_subset, reaches

import qchoose as qc
from qchoose.circuits.starts import LAYERS_PER_ITEM
from qchoose.templates import costs as formulas

N, INSTANCES = 20, 30


def ramp():
    """Means over 30 instances of 10 of 20 on qchoose.subspace, with √N = 430. The portfolios are
    subsets of port3 to port5, and the Gaussian costs are synthetic. The CNOTs are those of all
    circuits, with each preparation and reflection at the cost of its own start."""
    heading(
        *("costs", "start", "optimal", "queries to it", "to stop, in √N"),
        *("CNOTs to it", "CNOTs to stop"),
    )
    for costs, instance in (("Gaussian", gaussian_quadratic), ("portfolio", hardware_subset)):
        for start, solver in (("default", qc.GAS()), ("ramp", qc.GAS(warm_start="ramp"))):
            figures, hits = [], 0
            for seed in range(INSTANCES):
                problem = instance(seed, N)
                result = qc.solve(problem, solver, device="qchoose.subspace", seed=seed)
                hits += reaches(result, qc.solve(problem, qc.Exhaustive()).objective)
                stop = result.oracle_queries / problem.size**0.5
                figures.append([result.queries_to_best, stop, *cnots(result)])
            row(costs, start, f"{hits} of {INSTANCES}", *np.mean(figures, axis=0).tolist())


def cnots(result):
    """Until the last find, and in all. A reflection undoes and redoes the start."""
    one = qc.estimate_resources(result.problem)
    network = formulas.swap_network(N, LAYERS_PER_ITEM * N, "cnot")[0].cnots
    # A ramp's reflection tests every wire, and not the ones alone: 12 CNOTs for each further one.
    reflections = {"warm": one.diffusion.cnots + 2 * network + 12 * N // 2}
    each = [
        entry.rotations * one.oracle.cnots
        + (entry.rotations + 0.5) * reflections.get(entry.phase, one.diffusion.cnots)
        for entry in result.trace
    ]
    last = max(place for place, entry in enumerate(result.trace) if entry.accepted)
    return sum(each[: last + 1]), sum(each)
