"""Algorithm 1 of the paper, and the schedule that runs it to a stopping rule."""

import math
from dataclasses import dataclass

from qchoose.circuits.starts import Start
from qchoose.solvers.grover.schedule import Setting
from qchoose.solvers.grover.search import Search
from qchoose.solvers.grover.stopping import idle_rotations, patience

# The paper's ξ, and its bound on the expected queries to the optimum, in units of √N (Sec. II).
PAPER_GROWTH, QUERIES_TO_OPTIMUM = 1.34, 2.46
# A warm start is given up after this many √N queries without a find. That is a fifth of the bound
# for a search from the uniform state.
WARM_EFFORT = 0.5
# If two choices round alike, about five of this many shots find one, and both are found 9 times in
# 10.
TIE_SHOTS = 8


def algorithm_1(search: Search, xi: float, patience: int, start: Start | None = None) -> None:
    """Run Grover adaptive search from ``start``, by default the uniform state.

    ``search`` comes with its first threshold y₁ = f(u₁), and keeps the best choice. The paper
    leaves the termination condition open. Ours is ``patience`` rounds in a row without progress.
    """
    r_max, misses = 1.0, 0
    while misses < patience:
        # Uniformly select a rotation count from {0, …, ⌈r_max − 1⌉}.
        rotations = int(search.rng.integers(math.ceil(r_max)))
        # Perform a Grover search of that many rotations, with the oracle for yᵢ.
        if search.round(rotations, start):
            # yᵢ₊₁ = y, and r_max = 1.
            r_max, misses = 1.0, 0
        else:
            # r_max = ξ·r_max, up to the cap of the paper's footnote.
            r_max, misses = min(xi * r_max, math.sqrt(search.size)), misses + 1


def warm_up(search: Search, start: Start, xi: float) -> None:
    """Run Algorithm 1 briefly from a warm start. The guarantee does not rely on these rounds."""
    rounds = 1
    while idle_rotations(int(search.size), xi, rounds) < WARM_EFFORT * math.sqrt(search.size):
        rounds += 1
    algorithm_1(search, xi, rounds, start)


@dataclass(frozen=True)
class PaperSchedule:
    """Algorithm 1 from the uniform state, until it is unlikely to miss the rounded optimum."""

    growth: float = PAPER_GROWTH
    covers_ranges, is_rounded = False, True

    def run(self, search: Search, setting: Setting) -> None:
        size, goal, keep = setting.searched.size, setting.goal, setting.goal.keep
        if warm := setting.warm_state():
            warm_up(search, warm, self.growth)
        # A ranking passes at most `keep` times as many thresholds as a search for the best.
        rounds, failure = patience(size, self.growth, goal.shots, goal.failure / keep)
        algorithm_1(search, self.growth, rounds)
        while search.widen():
            algorithm_1(search, self.growth, rounds)
        if goal.is_answer and search.circuits.encoding.is_coarse:
            for _ in range(math.ceil(TIE_SHOTS / goal.shots)):
                search.look_among_ties(int(search.rng.integers(math.ceil(math.sqrt(size / 2)))))
        # The stopping rule assumes that every marked string is feasible.
        if not search.marks.leaves_out_infeasible:
            search.tally.close(search.marks.threshold, keep * failure)

    def expected_work(self, setting: Setting) -> tuple[float, float]:
        size, goal = setting.searched.size, setting.goal
        idle, _ = patience(size, self.growth, goal.shots, goal.failure)
        # Empirical fits; the `optimality` benchmark counts the queries and the circuits.
        to_optimum, bits = max(2 * math.sqrt(size / goal.shots) - 5, 0), math.log2(size)
        busy = (0.6 + 0.14 * bits) * bits / math.sqrt(goal.shots)
        return to_optimum + idle_rotations(size, self.growth, idle), idle + busy

    def most_rotations(self, size: float, setting: Setting) -> int:
        return math.ceil(math.sqrt(size)) - 1
