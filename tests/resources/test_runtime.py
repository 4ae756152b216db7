"""The error-corrected cost, against the estimator's published model."""

import json
import subprocess
import sys

import numpy as np
import pytest
from support import random_quadratic

import qchoose as qc
from qchoose.cli import main

LOOKUP = qc.GAS(oracle="lookup")


@pytest.mark.plugins
@pytest.mark.parametrize(("n", "k"), [(20, 5), (85, 10), (120, 18)])
def test_against_the_surface_codes_formulas(n, k):
    """Beverland et al. (arXiv:2211.07629): a Toffoli takes 4 logical cycles of 350 ns · d."""
    problem = random_quadratic(0, n, k)
    counts, runtime = qc.estimate_resources(problem, LOOKUP), qc.estimate_runtime(problem, LOOKUP)
    tiles = 2 * counts.qubits + np.ceil(np.sqrt(8 * counts.qubits)) + 1
    cycles = 4 * counts.solve.toffolis
    distance = next(
        d for d in range(3, 99, 2) if 0.03 * 0.1 ** (d // 2 + 1) * tiles * cycles < 0.01
    )
    assert 1 <= runtime.seconds / (cycles * distance * 350e-9) < 3
    assert runtime.physical_qubits > tiles * (2 * distance**2 - 1)  # the factories come on top
    assert 0 < runtime.logical_error <= 0.01
    assert n < 120 or runtime.seconds > 2**64 / 1e9  # where the estimator's own clock would wrap


@pytest.mark.plugins
def test_better_gates_and_the_ends_of_the_range():
    problem = random_quadratic(0, 20, 5)
    usual, better = (qc.estimate_runtime(problem, gate_error=error) for error in (1e-3, 1e-4))
    assert better.physical_qubits < usual.physical_qubits
    assert better.seconds < usual.seconds
    assert qc.estimate_runtime(random_quadratic(0, 3, 3)).seconds == 0
    with pytest.raises(ValueError, match="No surface code"):
        qc.estimate_runtime(random_quadratic(0, 400, 200))


@pytest.mark.plugins
def test_the_command_line_shows_it(capsys):
    assert main(["resources", "-n", "20", "-k", "5", "--json"]) == 0
    qubits = json.loads(capsys.readouterr().out)["runtime"]["physical_qubits"]
    assert main(["resources", "-n", "20", "-k", "5"]) == 0
    assert f"error-corrected: {qubits:,} physical qubits" in capsys.readouterr().out


@pytest.mark.plugins
def test_no_telemetry_is_queued_and_the_environment_is_left_alone():
    code = """
import os, queue, socket, numpy, qchoose as qc
os.environ["QDK_PYTHON_TELEMETRY"] = "1"
socket.socket.connect = socket.getaddrinfo = None
problem = qc.QuadraticProblem(numpy.eye(6), range(6), 3)
qc.estimate_runtime(problem)
from qdk import telemetry
print(telemetry.TELEMETRY_ENABLED, os.environ["QDK_PYTHON_TELEMETRY"])
telemetry.TELEMETRY_ENABLED, telemetry.telemetry_queue = True, queue.Queue()
qc.estimate_runtime(problem)
print(telemetry.telemetry_queue.qsize(), telemetry.TELEMETRY_ENABLED)
"""
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert run.stdout.split() == ["False", "1", "0", "True"]


def test_bad_input(monkeypatch):
    with pytest.raises(ValueError, match=r"below 0\.01"):
        qc.estimate_runtime(random_quadratic(0, 6, 3), gate_error=0.02)
    monkeypatch.setitem(sys.modules, "qdk", None)
    with pytest.raises(ImportError, match="needs qdk"):
        qc.estimate_runtime(random_quadratic(0, 6, 3))
