"""What a whole search costs beyond Lightning's own time for its gates."""

import math
from importlib.util import find_spec
from unittest import mock

import jax
import jax.numpy as jnp
import numpy as np
import pennylane as qp
from harness import heading, median_seconds, row, timed
from support import integer_quadratic

import qchoose as qc

LIGHTNING, PROBLEMS, TURNS = "lightning.qubit", 5, 3
PATIENCE, MAX_ROUNDS = 20, 200


def _bare(jobs):
    """Tapes that are already broken down, each on a device that is already open."""
    return lambda: [device.execute(tape) for device, tape in jobs]


def _solve(problem):
    jobs, kind = [], type(qp.device(LIGHTNING))
    execute = kind.execute

    def recording(device, tape):
        jobs.append((device, tape))
        return execute(device, tape)

    def run():
        return qc.solve(problem, qc.GAS(), device=LIGHTNING, seed=0)

    with mock.patch.object(kind, "execute", recording):
        run()
    return median_seconds([run, _bare(jobs)], TURNS)


def _program(problem):
    """The manual's Algorithm 1, which here also returns each round's threshold and rotations."""
    code = qc.encode(problem, form="kickback")
    device = qp.device(LIGHTNING, wires=len(code.wires))

    @qp.qnode(device, shots=1)
    def search(threshold, rotations):
        qc.GroverSearch(code.prep(), code.oracle(threshold), rotations, subspace=True)
        return qp.sample(wires=code.key_wires)

    @qp.qjit(seed=0)
    def algorithm_1(start, key):
        @qp.while_loop(lambda best, r_max, misses, *_: misses < PATIENCE)
        def rounds(best, r_max, misses, key, log, count):
            key, draw = jax.random.split(key)
            rotations = jax.random.randint(draw, (), 0, jnp.ceil(r_max).astype(int))
            threshold = problem.objective(best)
            x = code.decode(search(threshold, rotations)[0])
            won = problem.is_feasible(x) & (problem.objective(x) < threshold)
            r_max = jnp.where(won, 1.0, jnp.minimum(1.34 * r_max, math.sqrt(problem.size)))
            log = log.at[count].set(jnp.array([threshold, rotations]))
            return (
                jnp.where(won, x, best),
                r_max,
                jnp.where(won, 0, misses + 1),
                key,
                log,
                count + 1,
            )

        return rounds(start, 1.0, 0, key, jnp.zeros((MAX_ROUNDS, 2)), 0)[-2:]

    arguments = (np.arange(problem.n) < problem.k).astype(int), jax.random.PRNGKey(0)
    first, (log, count) = timed(algorithm_1, *arguments)
    tape_of = qp.workflow.construct_tape(search, level="device")
    jobs = [(device, tape_of(y, int(rotations))) for y, rotations in np.array(log[:count])]
    later, bare = median_seconds([lambda: algorithm_1(*arguments), _bare(jobs)], TURNS)
    return later, bare, first - later


def compiled():
    """Whole searches on lightning.qubit, for 5 synthetic integer problems of each size: medians.
    Bare is Lightning's `execute` on the same gates. The compiled program is the paper's Algorithm
    1, so it takes other rounds than `solve`. It needs the catalyst extra."""
    heading("choices", "way", "seconds", "bare", "ratio", "largest ratio", "compilation, s")
    ways = {"`solve`": _solve} | ({"`qp.qjit`": _program} if find_spec("catalyst") else {})
    for n, k in ((8, 3), (10, 4)):
        for name, way in ways.items():
            times = np.array([way(integer_quadratic(seed, n, k)) for seed in range(PROBLEMS)])
            ratios, (seconds, bare, *compiling) = (
                times[:, 0] / times[:, 1],
                np.median(times, axis=0),
            )
            row(
                f"{k} of {n}",
                name,
                seconds,
                bare,
                np.median(ratios),
                ratios.max(),
                *compiling or [""],
            )
