"""A covariance matrix and expected returns, as pandas and spreadsheets write them."""

import numpy as np
import pandas as pd
import pytest
from support import synthetic_market

import qchoose as qc

SIGMA, MU = synthetic_market(0, 4)


@pytest.mark.parametrize("labels", [["NA", "B", "C", "D"], ["7203", "6758", "9984", "8306"]])
@pytest.mark.parametrize(
    "write",
    [
        lambda table: table.to_csv(),
        lambda table: table.to_csv(index=False),
        lambda table: table.to_csv(header=False),
        lambda table: table.to_csv(sep=";", decimal=",", index_label="Titel"),
        lambda table: "Annual covariance\n\n" + table.where(np.tri(4) > 0).to_csv(),
        lambda table: table[::-1].to_csv(),
    ],
)
@pytest.mark.parametrize(
    "write_means", [lambda s: s[::-1].to_csv(), lambda s: s.to_csv(header=False)]
)
def test_labelled(labels, write, write_means, tmp_path):
    (tmp_path / "sigma.csv").write_text(write(pd.DataFrame(SIGMA, labels, labels)))
    (tmp_path / "mu.csv").write_text(write_means(pd.Series(MU, labels)))
    market = qc.read_covariance(tmp_path / "sigma.csv", tmp_path / "mu.csv")
    assert list(market.labels) == labels
    assert np.allclose(market.sigma, SIGMA)
    assert np.allclose(market.mu, MU)


@pytest.mark.parametrize("means", [MU, MU[None]])
def test_bare_numbers(means, tmp_path):
    np.savetxt(tmp_path / "sigma.txt", SIGMA)
    np.savetxt(tmp_path / "mu.txt", means)
    market = qc.read_covariance(tmp_path / "sigma.txt", tmp_path / "mu.txt")
    assert (market.labels, market.mu.tolist(), market.sigma.tolist()) == (
        None,
        MU.tolist(),
        SIGMA.tolist(),
    )


def test_what_is_not_a_covariance():
    table = pd.DataFrame(SIGMA, list("ABCD"), list("ABCD"))
    with pytest.raises(ValueError, match="not symmetric"):
        qc.read_covariance(table.cumsum())
    with pytest.raises(ValueError, match="do not match"):
        qc.read_covariance(table, pd.Series(MU, list("ABCX")))
    with pytest.warns(UserWarning, match="correlation matrix"):
        qc.read_covariance(table.corr())
