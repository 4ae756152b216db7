"""Results in figures."""

import numpy as np
import pytest
from support import random_quadratic, synthetic_market

import qchoose as qc


def test_figures_show_the_results_numbers():
    search = qc.solve(random_quadratic(0, 12, 3), seed=0)
    parity = qc.solve(qc.RiskParityProblem(*synthetic_market(0, 8), 3, 0.2, "held"), seed=0)
    steps = qc.plot_search(search).lines[1]
    assert steps.get_xdata()[-1] == search.oracle_queries
    assert np.isclose(steps.get_ydata()[-1], search.objective)
    norms = [
        line.get_ydata() for line in qc.plot_subgradient(parity).lines if line.get_marker() == "."
    ]
    assert (np.concatenate(norms) == parity.history.subgradient_norm).all()
    widths = [bar.get_width() / 100 for bar in qc.plot_risk(parity).patches]
    assert np.allclose(widths, list(parity.risk_shares.values()))
    with pytest.raises(ValueError, match="no ADMM iterations"):
        qc.plot_subgradient(search)
