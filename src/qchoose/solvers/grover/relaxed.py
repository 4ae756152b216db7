"""The relaxed start of one search: its first incumbent, and a new fit for each later one."""

import math

from qchoose.algebra.objectives.loss import Loss
from qchoose.algebra.spaces.space import Bits, Space
from qchoose.circuits.starts import Start, Starts
from qchoose.relaxations.covering import Cover, Covering
from qchoose.solvers.grover.search import Goal
from qchoose.solvers.jobs.rounds import evaluate_shots
from qchoose.solvers.ledger.run import Run

# The classical draws take at most MAX_BATCHES batches of MAX_DRAWS, and end after IDLE_BATCHES
# without a find. These were found by trial. Run the `relaxed_portfolios` and `relaxed_subsets`
# benchmarks.
MAX_BATCHES, MAX_DRAWS, IDLE_BATCHES = 24, 64, 3
# The draws alternate between distributions that are this many steps of β above the best start's.
COLDER = (12, 7)
# While N_eff is within this factor of N, the best start is nearly uniform, and so are those draws.
# Each batch without a find then adds this many steps.
LITTLE_GAIN, STILL_COLDER = 10, 6
# The diagonal is tuned again once N_eff has fallen by this factor.
RETUNING = 10


class RelaxedStarts:
    """The relaxed starts of a space with a fixed count for each block.

    This work is classical, and counted.
    """

    def __init__(self, run: Run, loss: Loss, space: Space, starts: Starts, goal: Goal) -> None:
        self._run, self._loss, self._space, self._starts = run, loss, space, starts
        self._goal, self._near = goal, b""
        self._covering: Covering | None = None
        self._tuned_log_size = math.inf
        self._latest: tuple[float, Start] | None = None

    def start(self, best: Bits, ceiling: float) -> Start:
        """Return a start that covers every choice below ``ceiling``, or else the uniform one."""
        if ceiling == math.inf:
            return self._starts.uniform
        self._fit_near(best)
        if self._latest is None or self._latest[0] != ceiling:
            self._latest = ceiling, self._starts.relaxed(self._cover(ceiling, may_tune=True))
        return self._latest[1]

    def first_incumbent(self, best: Bits) -> tuple[Bits, float]:
        """Improve ``best`` by draws from the fitted distributions, and return it with the ceiling.

        A draw needs no query. Below a poor incumbent, N_eff would be needlessly large.
        """
        run, goal, space, idle = self._run, self._goal, self._space, 0
        value, ranking = float(run.evaluate(self._loss, best[None])[0]), run.incumbents.ranking
        for batch in range(MAX_BATCHES):
            ceiling = goal.ceiling(run, value)
            # A ranking that is not full yet needs more variety, so β falls with each batch.
            is_full = ceiling < math.inf
            threshold = ceiling if is_full else ranking.entries[-1][0]
            covering = self._fit_near(best)
            log_size = self._cover(threshold, may_tune=idle > 0).log_size
            if idle == IDLE_BATCHES or (is_full and log_size <= 0.1):
                break
            colder = COLDER[batch % 2] if goal.keep == 1 else 0
            if log_size > math.log(space.size) - math.log(LITTLE_GAIN):
                colder += STILL_COLDER * idle
            odds = covering.colder(threshold, colder if is_full else -2 * batch)
            count = min(math.exp(min(log_size, 99) / 2) / 2, MAX_DRAWS) + 3 * (goal.keep - 1)
            points = space.expand(odds.draw(math.ceil(count), run.rng))
            feasible = space.contains(points)
            run.spent.add_evaluations(int((~feasible).sum()))
            outcome = evaluate_shots(run, self._loss, points, feasible, best, value, points[:0])
            if outcome.is_better:
                best, value = outcome.best, outcome.value
            idle = idle + 1 if is_full and goal.ceiling(run, value) == ceiling else 0
        return best, goal.ceiling(run, value)

    def _fit_near(self, best: Bits) -> Covering:
        """Return the fit for this incumbent.

        A minorant changes with the incumbent, and is then fitted again.
        """
        models = self._goal.models
        has_moved = models is not None and not models.are_alike and bytes(best) != self._near
        if self._covering is None or has_moved:
            model = (models.near(best) if models else self._loss).restricted(self._space)
            self._covering = Covering(model, self._space.reduced, self._run.spent.add_evaluations)
            self._near, self._tuned_log_size, self._latest = bytes(best), math.inf, None
        return self._covering

    def _cover(self, threshold: float, may_tune: bool) -> Cover:
        assert self._covering is not None
        threshold = self._covering.below(threshold)
        cover = self._covering.cover(threshold)
        if may_tune and cover.log_size < self._tuned_log_size - math.log(RETUNING):
            cover = self._covering.tuned(threshold)
            self._tuned_log_size = cover.log_size
        return cover
