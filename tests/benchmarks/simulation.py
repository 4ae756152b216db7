"""Weight-preserving circuits on qchoose.subspace, against ffsim. Each cell is a fresh process."""

import itertools
import os
import statistics

import jax
import networkx as nx
import numpy as np
import pennylane as qp
from harness import RUNS, heading, isolated, median_isolated, row, timed
from support import random_quadratic

import qchoose as qc

GAMMA, BETA = 0.2, 0.4


def _calls(function, repeats):
    """The median seconds of the later calls, those of the first, and the value."""
    (first, value), *later = (timed(function) for _ in range(1 + repeats))
    return statistics.median(seconds for seconds, _ in later), first, value


def _ours(n, k, layers, with_gradient, repeats, mixer="ring"):
    jax.config.update("jax_enable_x64", True)
    cost, ring = qc.cost_hamiltonian(random_quadratic(0, n, k)), nx.cycle_graph(n)
    hopping = qp.qaoa.xy_mixer(ring)

    @qp.qnode(qp.device("qchoose.subspace"))
    def energy(angles):
        qc.DickeState(k, range(n))
        for gamma, beta in angles:
            qp.qaoa.cost_layer(gamma, cost)
            if mixer == "ring":
                qp.qaoa.mixer_layer(beta, hopping)
            else:
                qp.Reflection(qc.DickeState(k, range(n)), beta)
        return qp.expval(cost)

    function = jax.jit(jax.value_and_grad(energy) if with_gradient else energy)
    angles = np.tile([GAMMA, BETA], (layers, 1))
    return _calls(lambda: float(jax.tree.leaves(function(angles))[0]), repeats)


def _ffsim(n, k, threads):
    """The same layer, with the ring fused into one orbital rotation and the diagonal kept."""
    os.environ["RAYON_NUM_THREADS"] = str(threads)
    import ffsim
    from pyscf.fci import cistring

    problem, kept = random_quadratic(0, n, k), []
    rotation = np.eye(n, dtype=complex)
    for first, second in nx.cycle_graph(n).edges:
        # The closing edge passes k − 1 fermions, whose sign an XY gate does not have.
        hop = -1j * np.sin(BETA) * (1 if second == first + 1 else (-1) ** (k - 1))
        pair = [first, second]
        rotation[pair] = np.array([[np.cos(BETA), hop], [hop, np.cos(BETA)]]) @ rotation[pair]

    def energy():
        if not kept:
            strings = cistring.make_strings(range(n), k)
            bits = (strings[:, None] >> np.arange(n) & 1).astype(float)
            kept.append(((bits @ problem.sigma) * bits).sum(axis=1) / 2 - bits @ problem.mu)
        state = np.exp(-1j * GAMMA * kept[0]) / np.sqrt(len(kept[0]))
        state = ffsim.apply_orbital_rotation(state, rotation, n, k, copy=False)
        return abs(state) ** 2 @ kept[0]

    return _calls(energy, 9)


def qaoa():
    """The energy of one ring-XY layer on a dense synthetic cost. Ours is under jax.jit, and
    ffsim has the faster of one thread and all."""
    isolated(_ours, 6, 2, 1, True, 1)  # fills Numba's cache
    heading("n, k", "simulator", "first call, s", "later calls, ms", "times faster", "peak memory")
    for n, k in ((24, 4), (22, 7)):
        tried = (median_isolated(_ffsim, n, k, threads) for threads in (1, os.cpu_count()))
        runs = {"ffsim": min(tried), "ours": median_isolated(_ours, n, k, 1, False, 9)}
        peer, _, wanted = runs["ffsim"][0]
        for name, ((later, first, value), memory) in runs.items():
            assert np.isclose(value, wanted), (value, wanted)
            row(f"{n}, {k}", name, first, 1e3 * later, peer / later, memory)


def gradients():
    """Energy and gradient under jax.jit, beside the energy alone, once compiled."""
    heading("n, k", "mixer", "layers", "seconds", "in energies", "peak memory")
    cases = [(24, 8, *case, 9) for case in itertools.product(("ring", "Grover"), (1, 10))]
    for n, k, mixer, layers, repeats in (*cases, (28, 14, "ring", 1, RUNS)):
        (alone, *_), _ = isolated(_ours, n, k, layers, False, repeats, mixer)
        (both, *_), memory = isolated(_ours, n, k, layers, True, repeats, mixer)
        row(f"{n}, {k}", mixer, layers, both, both / alone, memory)


def _training(n, k):
    return timed(qc.train_start, random_quadratic(0, n, k))[:1]


def training():
    """train_start at its defaults, compilation included."""
    heading("n, k", "seconds", "peak memory")
    for n, k in ((20, 5), (24, 8)):
        (seconds,), memory = median_isolated(_training, n, k)
        row(f"{n}, {k}", seconds, memory)
