"""The control experiment of a sampled solve."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

LEVEL = 0.001
SOURCES = ("device", "coin_flips", "tilted_coins")


@dataclass(frozen=True, eq=False, repr=False)
class Control:
    """The shots of :class:`QAOA` beside as many classical strings, all repaired in the same way.

    It costs no job, and the answer never comes from it. Each array has an objective for each shot,
    or NaN where the repair could not meet the limits. Where a job holds a quadratic model of the
    objective, as under :class:`ADMM`, they are the model's, and compare within that job only.

    Attributes:
        device: the device's shots
        coin_flips: fair coins, which is what a device gives once noise has taken over
        tilted_coins: classical coins that lean towards the items that are best on average
        job: the job of each shot, from 0
        maximize: whether a larger objective is better
        p_value: the larger of two sign tests of the device's shots: against the coin flips, and
            against their own bits in a random order, which stands for noise that is not fair
        tilted_p_value: the same test against the tilted coins
        evaluations: the part of the result's ``classical_evaluations`` that the control took

    Example:
        >>> problem = qc.QuadraticProblem(np.eye(10), np.arange(10), k=5)
        >>> control = qc.solve(problem, qc.QAOA(), seed=0).control
        >>> control.beats_noise, control.beats_tilted_coins, control.device.shape
        (True, False, (1000,))
    """

    device: NDArray[np.float64]
    coin_flips: NDArray[np.float64]
    tilted_coins: NDArray[np.float64]
    job: NDArray[np.int64]
    maximize: bool
    p_value: float
    tilted_p_value: float
    evaluations: int

    @property
    def beats_noise(self) -> bool:
        """Whether ``p_value`` is below 0.001. Pure noise passes less often than that."""
        return self.p_value < LEVEL

    @property
    def beats_tilted_coins(self) -> bool:
        """Whether ``tilted_p_value`` is below 0.001."""
        return self.tilted_p_value < LEVEL

    @property
    def best_shares(self) -> dict[str, float]:
        """For each of the three, the share that reached the best value that any did in its job."""
        losses = self.losses()
        best = np.full(self.job.max() + 1, np.inf)
        np.minimum.at(best, self.job, losses.min(axis=0))
        is_best = (losses == best[self.job]) & np.isfinite(losses)
        return dict(zip(SOURCES, is_best.mean(axis=1).tolist(), strict=True))

    def losses(self) -> NDArray[np.float64]:
        """The three as rows in which less is better, with infinity for a failed repair.

        :meta private:
        """
        values = np.stack([getattr(self, name) for name in SOURCES])
        return np.where(np.isnan(values), np.inf, -values if self.maximize else values)

    def __repr__(self) -> str:
        shown = f"p = {self.p_value:.2g}" if self.p_value >= 1e-9 else "p < 1e-9"
        if self.beats_noise:
            tilted = "also beat" if self.beats_tilted_coins else "did not beat"
            verdict = (
                f"The device beat noise ({shown}). It {tilted} tilted coins, which are classical."
            )
        else:
            verdict = (
                f"The device did not beat noise ({shown}): nothing shows that it did better than "
                "flipping coins."
            )
        device, coins, tilted_coins = self.best_shares.values()
        return (
            f"{verdict} A job's best choice came up in {device:.1%} of its shots, {coins:.1%} of "
            f"coin flips and {tilted_coins:.1%} of tilted coins, all repaired alike."
        )
