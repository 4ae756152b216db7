"""Check an installation without extras. Run it with that installation's Python."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pennylane as qp

import qchoose as qc

package = Path(qc.__file__).parent
assert package.is_relative_to(sys.prefix), f"{package} is not the installed package"
assert (package / "py.typed").is_file()
assert not (package.parent / "conftest.py").exists()


def command(line):
    program = Path(sys.executable).with_name("qchoose")
    return subprocess.run([program, *line.split()], capture_output=True, text=True)


quantum, classical = (
    json.loads(command(f"solve --example -k 2 --json --seed 0 {flags}").stdout)
    for flags in ("--device lightning.qubit", "--solver exhaustive")
)
assert (quantum["device"], quantum["selected"]) == ("lightning.qubit", classical["selected"])

problem = qc.RiskParityProblem(np.diag([0.1, 0.2, 0.3, 0.4]), np.zeros(4), k=2)
assert qc.solve(problem, device=qp.device("qchoose.subspace", seed=0), seed=0).selected == (0, 1)
for name in qc.__all__:
    getattr(qc, name)

with tempfile.TemporaryDirectory() as folder:
    walk = np.random.default_rng(0).normal(0, 0.01, (40, 3)).cumsum(axis=0)
    prices = pd.DataFrame(
        np.exp(walk) * [10, 50, 200], pd.bdate_range("2024", periods=40), list("ABC")
    )
    prices.to_csv(f"{folder}/prices.csv")
    prices.to_excel(f"{folder}/prices.xlsx")
    for name in ("prices.csv", "prices.xlsx"):
        run = command(f"solve {folder}/{name} -k 2 --plot {folder}/{name}.png")
        assert run.returncode == 0, run.stderr
        assert Path(folder, f"{name}.png").stat().st_size > 1000
    Path(folder, "prices.parquet").write_bytes(b"PAR1")
    for flags, extra in (
        (f"{folder}/prices.parquet", "parquet"),
        ("--example --device qiskit.aer", "qiskit"),
    ):
        refusal = command(f"solve -k 1 {flags}")
        assert refusal.returncode == 2, refusal.stderr
        assert f'pip install ".[{extra}]"' in refusal.stderr, refusal.stderr
print("The installation works.")
