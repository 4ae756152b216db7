"""The control says no to noise of any kind, and its test keeps its level."""

import numpy as np
import pytest
from scipy import integrate, stats
from support import Coins, random_quadratic, synthetic_market

import qchoose as qc
from qchoose.solvers.qaoa.control import sign_test

pytestmark = pytest.mark.filterwarnings("ignore:vendor.qpu is not known")


@pytest.mark.parametrize("heads", [0, 0.1, 0.5, 0.8, 1])
@pytest.mark.parametrize("solver", [qc.QAOA(), qc.Hybrid(inner=qc.QAOA(shots=200), max_items=8)])
def test_coins_of_any_bias_do_not_beat_noise(heads, solver):
    problem = qc.QuadraticProblem(*synthetic_market(0, 12), 4)
    result = qc.solve(problem, solver, device=Coins(heads), seed=0)
    assert not result.control.beats_noise
    assert "did not beat noise" in repr(result)
    if heads in (0, 1):  # although the repair alone makes them look good
        assert result.control.device.mean() < result.control.coin_flips.mean()


def test_the_p_value_of_coin_flips_is_seldom_small():
    problem, solver = random_quadratic(0, 8, 4), qc.QAOA(shots=100)
    p_values = np.array(
        [
            qc.solve(problem, solver, device=Coins(seed=s), seed=s).control.p_value
            for s in range(200)
        ]
    )
    assert 0 < (p_values < 0.2).mean() < 0.2
    assert p_values.min() > 0.001


@pytest.mark.parametrize(("wins", "losses"), [(10, 0), (30, 12), (520, 400)])
def test_the_sign_test_against_scipy(wins, losses):
    exact = stats.binomtest(wins, wins + losses, alternative="greater").pvalue
    assert np.isclose(sign_test(wins, losses, False), exact, atol=0)
    ratio, _ = integrate.quad(lambda p: 2 * (2 * p) ** wins * (2 - 2 * p) ** losses, 0.5, 1)
    assert np.isclose(sign_test(wins, losses, True), 1 / ratio, atol=0)


def test_the_level_holds_if_a_run_stops_when_it_looks_best():
    wins = np.random.default_rng(0).binomial(50, 0.5, (400, 40)).cumsum(axis=1)

    def ever_below(level, is_sequential):
        tests = [
            [sign_test(w, 50 * j - w, is_sequential) for j, w in enumerate(r, 1)] for r in wins
        ]
        return (np.min(tests, axis=1) < level).mean()

    assert ever_below(0.05, True) <= 0.05 < ever_below(0.05, False)


@pytest.mark.parametrize("maximize", [False, True])
def test_the_plot_starts_at_the_share_of_the_best_choice(maximize):
    result = qc.solve(random_quadratic(0, 8, 4, maximize=maximize), qc.QAOA(), seed=0)
    device, coins, _ = qc.plot_control(result).lines
    share = np.isclose(result.control.device, result.objective).mean()
    assert np.allclose(device.get_xydata()[1], [result.objective, share])
    assert share == result.control.best_shares["device"] > coins.get_ydata()[1]
    assert device.get_ydata()[-1] == 1
