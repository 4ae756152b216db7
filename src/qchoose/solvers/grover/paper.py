"""Algorithm 1 of the paper, and the schedule that runs it to a stopping rule."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from pennylane.operation import Operator

from qchoose.algebra.spaces.space import Space
from qchoose.circuits.starts import WarmStart
from qchoose.solvers.grover.search import Search, Shots
from qchoose.solvers.grover.stopping import idle_rotations, patience

# The paper's ξ, and its bound on the expected queries to the optimum, in units of √N (Sec. II).
PAPER_GROWTH, QUERIES_TO_OPTIMUM = 1.34, 2.46
# A warm start is left after this many √N idle queries, a fifth of what a cold search may take.
WARM_EFFORT = 0.5


def algorithm_1(
    search: Search, prep: list[Operator], xi: float, patience: int, phase: str = "search"
) -> None:
    """Grover adaptive search from the state ``prep``.

    ``search`` comes with its first threshold y₁ = f(u₁), and keeps the best choice. The paper
    leaves the termination condition open. Ours is ``patience`` rounds in a row without progress.
    """
    r_max, misses = 1.0, 0
    while misses < patience:
        # Uniformly select a rotation count from {0, …, ⌈r_max − 1⌉}.
        rotations = int(search.rng.integers(math.ceil(r_max)))
        # Perform a Grover search of that many rotations, with the oracle for yᵢ.
        shots = search.sample(prep, search.threshold, rotations, phase)
        if shots.lowest < search.threshold:
            # yᵢ₊₁ = y, and r_max = 1.
            search.lower_to(shots)
            r_max, misses = 1.0, 0
        else:
            # r_max = ξ·r_max, up to the cap of the paper's footnote.
            r_max, misses = min(xi * r_max, math.sqrt(search.size)), misses + 1


def warm_up(search: Search, prep: list[Operator], xi: float) -> None:
    """Algorithm 1 from a state that is not uniform, which promises nothing."""
    rounds = 1
    while idle_rotations(search.size, xi, rounds) < WARM_EFFORT * math.sqrt(search.size):
        rounds += 1
    algorithm_1(search, prep, xi, rounds, "warm")


@dataclass(frozen=True)
class PaperSchedule:
    """Algorithm 1 from the uniform state, until a miss is less likely than ``failure``."""

    failure: float
    shots: int
    warm_start: WarmStart = None
    growth: float = PAPER_GROWTH
    covers_ranges = False

    def descend(self, search: Search, is_answer: bool) -> float:
        if warm := search.warm_state(self.warm_start):
            warm_up(search, warm, self.growth)
        rounds, failure = patience(search.size, self.growth, self.shots, self.failure)
        algorithm_1(search, search.uniform, self.growth, rounds)
        return failure

    def sample_ties(self, search: Search, count: int) -> Iterator[Shots]:
        for _ in range(count):
            rotations = int(search.rng.integers(math.ceil(math.sqrt(search.size / 2))))
            yield search.sample(search.uniform, search.covering_threshold, rotations, "ties")

    def expected_work(self, searched: Space, is_answer: bool) -> tuple[float, float]:
        size, bits = searched.size, math.log2(searched.size)
        idle, _ = patience(size, self.growth, self.shots, self.failure)
        to_optimum = QUERIES_TO_OPTIMUM * math.sqrt(size / self.shots)
        # An empirical fit; the `optimality` benchmark counts the circuits.
        busy = (0.6 + 0.14 * bits) * bits / math.sqrt(self.shots)
        return to_optimum + idle_rotations(size, self.growth, idle), idle + busy

    def most_rotations(self, size: int) -> int:
        return math.ceil(math.sqrt(size)) - 1
