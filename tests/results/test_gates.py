"""``result.gates`` against the circuits that the device was handed, broken down by PennyLane."""

import numpy as np
import pennylane as qp
import pennylane.estimator as qre
import pytest
from support import cnot_cost, random_quadratic, synthetic_market

import qchoose as qc
from qchoose.templates import costs
from qchoose.templates.gates.controlled import phase_on

LIMITED = random_quadratic(0, 5, 2, limits=[([3, 1, 4, 1, 5], (None, 7))])
PAIR = qc.Start(lambda wires: qp.StatePrep(np.eye(16)[[3, 12]].sum(axis=0) / 2**0.5, wires))
FACTORS = np.random.default_rng(0).uniform(0.5, 1, (4, 1)), np.ones(4), np.sin(np.arange(4))


def few_circuits(search):
    search.round(0)
    search.round(2)
    search.close()


def gas(**options):
    plain = {"value_wires": 8, "form": "cnot", "failure_probability": 0.9, "schedule": few_circuits}
    return qc.GAS(**plain | options)


CASES = {
    "tilted and biased": (random_quadratic(0, 4, 2), gas(schedule=None, shots=2)),
    "a range": (random_quadratic(0, 4, (1, 2)), gas()),
    "a limit": (LIMITED, gas()),
    "a reflection on six wires": (random_quadratic(0, 6, 1), gas(dicke_method="split")),
    "a ramp": (random_quadratic(0, 3, 1), gas(warm_start="ramp")),
    "a user's state": (random_quadratic(0, 4, 2), gas(warm_start=PAIR)),
    "squares": (
        qc.QuadraticProblem.from_factors(*FACTORS, 1),
        gas(oracle="squares", value_wires=6),
    ),
    "the sampler": (random_quadratic(0, 4, 2), qc.QAOA(shots=7, form="cnot")),
}


@pytest.mark.filterwarnings("ignore:With . value wires")
@pytest.mark.parametrize("case", CASES)
def test_the_cnots_are_those_that_were_sent(case):
    device, sent = qp.device("lightning.qubit", seed=0), []
    execute = device.execute
    device.execute = lambda tapes, *args, **kwargs: (
        sent.extend(tapes) or execute(tapes, *args, **kwargs)
    )
    result = qc.solve(*CASES[case], device=device, seed=0)
    assert len(sent) == result.circuits
    cnots = sum(cnot_cost(tape.operations)[0] * tape.shots.total_shots for tape in sent)
    assert result.gates.cnots == pytest.approx(cnots, rel=0.03)


def test_gates_are_saved_and_a_classical_solve_has_none(tmp_path):
    problem = qc.RiskParityProblem(*synthetic_market(0, 8), 3)
    result = qc.solve(problem, seed=0)
    qc.save_result(result, tmp_path / "run.json")
    assert qc.load_result(tmp_path / "run.json").gates == result.gates
    assert result.gates.controlled_rotations[2] > result.oracle_queries
    assert qc.solve(problem, qc.Exhaustive()).gates == qc.GateCounts()


def test_the_t_gates_are_at_the_estimators_rates():
    gate_set = {"T", "CNOT", "X", "Y", "Z", "S", "Hadamard"}
    for gate, ours in (
        (qre.RZ, qc.GateCounts(rotations=1)),
        (qre.Toffoli, qc.GateCounts(toffolis=1)),
    ):
        assert ours.t_gates == qre.estimate(gate(), gate_set=gate_set).gate_counts["T"]


@pytest.mark.parametrize("wires", [6, 7, 8, 13])
def test_the_formula_for_a_phase_on_many_wires(wires):
    assert costs.phase_gate(wires) == costs.counts_of(phase_on(0.3, range(wires)))
