"""A damaged file gives a result or a clear ValueError, and never another exception."""

import gzip
import io
import re
import zipfile
from functools import partial

import numpy as np
import pandas as pd
import pytest

import qchoose as qc

DAYS = [f"2024-01-{day:02}" for day in range(1, 10)]
WIDE = "Title\nDate,A,B\n,USD,USD\n" + "".join(
    f"{d},{9 + i % 3},{20.5 - i}\n" for i, d in enumerate(DAYS)
)
LONG = "date;PERMNO;PRC\n" + "".join(
    f"{d};{t};{t + i % 4},5\n" for t in (1, 2) for i, d in enumerate(DAYS)
)
FRENCH = (
    "Monthly\n,A,B\n202001,1,2\n202002,-99.99,1\n202003,2,-1\n"
    "202004,0,3\n202005,1,1\n\nAnnual\n,A,B\n2019,3,4\n"
)
TIMED = "n,Date,Time,A,B\n" + "".join(
    f"{i},{DAYS[i // 3]},1{i % 3}:30,{9 + i % 4},{20.5 - i % 5}\n" for i in range(12)
)
EYE = pd.DataFrame(2 * np.eye(2), ["A", "B"], ["A", "B"])


def zipped(text):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(zipfile.ZipInfo("a.csv"), text)
    return content.getvalue()


SAMPLES = {
    "wide": (qc.read_prices, WIDE),
    "long": (qc.read_prices, LONG),
    "one ticker": (lambda path: qc.read_prices([path]), WIDE.replace("A,B", "Open,Close")),
    "gzip": (qc.read_prices, gzip.compress(WIDE.encode(), mtime=0)),
    "zip": (qc.read_prices, zipped(WIDE)),
    "several tables": (lambda path: qc.read_returns(path, percent=True), FRENCH),
    "covariance": (qc.read_covariance, ",A,B,C\nA,4,1,0\nB,1,2,0\nC,0,0,3\n"),
    "OR-Library": (qc.read_orlib, "2\n.1 .2\n.3 .5\n1 1 1\n1 2 .5\n2 2 1\n"),
    "edges": (qc.read_edges, "source,target,weight\na,b,1\nb,c,2.5\nc,a,1\n"),
    "rudy": (qc.read_edges, "4 3\n1 2 1\n2 3 1\n3 4 -1\n"),
    "DIMACS": (qc.read_edges, "c x\np edge 4 3\ne 1 2\ne 2 3\ne 3 4\n"),
    "KONECT": (qc.read_edges, "% sym positive\n% 3 4 4\n1 2 1\n2 3 2\n3 4 1\n"),
    "Matrix Market": (
        qc.read_edges,
        "%%MatrixMarket matrix coordinate real symmetric\n3 3 2\n2 1 1.5\n3 2 1\n",
    ),
    "Pajek": (qc.read_edges, '*Vertices 2\n1 "a"\n2 "b"\n*Edges\n1 2 1\n'),
    "GML": (qc.read_edges, "graph [ node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 ] ]"),
    "LP": (qc.read_lp, "Max\n a + 3 b + [ 2 a * b ] / 2\nst\n c: a + b <= 1\nBinary\n a b\nEnd\n"),
    "LP with a slack": (
        qc.read_lp,
        "Min\n 2a - s + 3\nst\n 1 <= a + x[0] <= 4\n a - s = 1\nBound\n s<2\nGen\n a x[0]\nEnd",
    ),
    "MPS": (
        qc.read_mps,
        "NAME\nOBJSENSE MAX\nROWS\n N o\n L r\nCOLUMNS\n M 'MARKER' 'INTORG'\n a o 1 r 2\n b r 1\n"
        "RHS\n R r 3\nRANGES\n R r 2\nBOUNDS\n UP B a 4\nQUADOBJ\n a b 1\nENDATA\n",
    ),
    "index tracking": (qc.read_index_tracking, "2\n2\n100 110.5 99\n10 12 9\n50 50 55\n"),
    "times": (partial(qc.read_prices, periods_per_year=1), TIMED),
    "means": (lambda path: qc.read_covariance(EYE, path), ",name,mean,sd\n0,A,1,2\n1,B,3,4\n"),
    "NetworkX": (qc.read_edges, "1 2 {'weight': 2}\n2 3 {}\n"),
}
PIECES = [
    *(bytes([b]) for b in b'\n\n,,;\t "#%-.09e\0\xff'),
    b"1e999",
    b"nan",
    b"9" * 30,
    "²".encode(),
]


def damaged(content, rng):
    content = bytearray(content)
    for _ in range(rng.integers(1, 4)):
        start = int(rng.integers(len(content) + 1))
        span = slice(start, start + int(rng.choice([0, 1, 1, 3, 12, 999])))
        content[span] = [b"", PIECES[rng.integers(len(PIECES))], 2 * content[span]][rng.integers(3)]
    return bytes(content)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("rounds", [100, pytest.param(2000, marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", SAMPLES)
def test_damaged_files(name, rounds, tmp_path):
    reader, content = SAMPLES[name]
    content, path = content if isinstance(content, bytes) else content.encode(), tmp_path / "file"
    path.write_bytes(content)
    assert reader(path)
    for seed in range(rounds):
        path.write_bytes(damaged(content, np.random.default_rng(seed)))
        try:
            found = reader(path)
        except ValueError as error:
            # Ours name the file, or are about a limit or the labels.
            is_clear = str(path) in str(error) or re.search("limit|label|sigma|mu", str(error))
            assert is_clear, (path.read_bytes(), error)  # noqa: PT017
        except Exception as error:
            raise AssertionError(path.read_bytes()) from error
        else:
            numbers = [edge[2] for edge in found] if isinstance(found, list) else found
            numbers = found[0] if isinstance(found, tuple) else getattr(found, "sigma", numbers)
            assert np.isfinite(numbers).all(), path.read_bytes()
