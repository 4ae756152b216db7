"""Model files, an index tracking file and a large sparse matrix. All are synthetic."""

from pathlib import Path

import numpy as np
from scipy import sparse

import qchoose as qc

Path("model.lp").write_text("""Maximize
 gain: 5 a + 4 b + 3 c - [ 6 a * b ] / 2
Subject To
 size: 1 <= 2 a + 2 b + c <= 4
Binary
 a b c
End
""")
result = qc.solve(qc.read_lp("model.lp"), qc.Exhaustive(), keep=2)
print(result.ranking)

Path("model.mps").write_text("""NAME example
OBJSENSE MAX
ROWS
 N gain
 L size
COLUMNS
 MARKER 'MARKER' 'INTORG'
 a gain 5 size 2
 b gain 3 size 1
 MARKER 'MARKER' 'INTEND'
RHS
 RHS size 5
BOUNDS
 UP BND a 2
 UP BND b 3
ENDATA
""")
result = qc.solve(qc.read_mps("model.mps"), qc.Exhaustive())
print(result.integers, result.objective)

Path("index.txt").write_text("3 3\n100 110 99 99\n10 11 9.9 9.9\n50 50 55 66\n20 19 21 20\n")
returns, index = qc.read_index_tracking("index.txt")
print(returns.shape, qc.solve(qc.index_tracking(returns, index, 1), qc.Exhaustive()).selected)

n = 12_000
chain = sparse.diags_array([np.ones(n - 1)] * 2, offsets=[-1, 1])
large = qc.QuadraticProblem(chain, np.arange(n) / n, 3)
result = qc.solve(large, qc.Hybrid(inner=qc.Exhaustive(), effort=0.01), seed=0)
print(result.selected, round(result.objective, 6))
