import tracemalloc

import numpy as np
import pytest

import qchoose as qc

ORLIB = (
    " 3\n .01 .2\n -.02 .3\n .03 .1\n 1 1 1.0\n 1 2 .25\n 1 3 -.5\n 2 2 1.0\n 2 3 .75\n 3 3 1.0\n"
)


@pytest.mark.parametrize("encoding", ["ascii", "utf-8-sig", "utf-16"])
def test_orlib(encoding, tmp_path):
    (tmp_path / "port.txt").write_text(ORLIB + "\n", encoding=encoding, newline="\r\n")
    market = qc.read_orlib(tmp_path / "port.txt")
    assert np.allclose(market.mu, [0.01, -0.02, 0.03])
    assert np.allclose(
        market.sigma, [[0.04, 0.015, -0.01], [0.015, 0.09, 0.0225], [-0.01, 0.0225, 0.01]]
    )


def test_a_file_cut_off_anywhere_is_refused(tmp_path):
    for length in range(len(ORLIB) - len(".0\n")):
        (tmp_path / "cut.txt").write_text(ORLIB[:length])
        with pytest.raises(ValueError, match=r"cut off|must open with"):
            qc.read_orlib(tmp_path / "cut.txt")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (".25", "nan", "line 6: expected 'i j correlation'"),
        (".25", "2.5", "line 6: 2.5 cannot be"),
        ("1 3 -.5", "0 3 -.5", "line 7: assets are numbered from 1"),
        ("1 3 -.5", "2 1 -.5", "line 7: the pair 2 1 has two"),
        (" .3\n", " -.3\n", "line 3: a standard deviation"),
        (" 3\n .01", " 900000000\n .01", "limit is 10,000"),
    ],
)
def test_damaged_orlib(old, new, message, tmp_path):
    (tmp_path / "port.txt").write_text(ORLIB.replace(old, new))
    with pytest.raises(ValueError, match=message):
        qc.read_orlib(tmp_path / "port.txt")


def test_a_large_cut_off_file_is_refused_before_its_matrix_is_taken(tmp_path):
    (tmp_path / "cut.txt").write_text("10000\n" + ".1 .2\n" * 10_000 + "1 1 1\n")
    tracemalloc.start()
    with pytest.raises(ValueError, match="cut off"):
        qc.read_orlib(tmp_path / "cut.txt")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2e7
