"""Whole solves on the real plugins, with local simulators only."""

from importlib.metadata import entry_points

import numpy as np
import pennylane as qp
import pytest
from pennylane.exceptions import DeviceError
from support import optimum

import qchoose as qc
from qchoose.devices.plugins import kind_of

plugin = pytest.mark.plugins
PROBLEM = qc.QuadraticProblem(2 * np.diag([1, 0, 1], 1), [2, 1, 0, 1], 2)
NAMES = [
    "lightning.qubit",
    "default.qubit",
    *(
        pytest.param(name, marks=plugin)
        for name in ("lightning.kokkos", "qiskit.aer", "braket.local.qubit", "cirq.simulator")
    ),
]


@pytest.mark.parametrize("name", NAMES)
def test_a_full_solve_by_string(name):
    result = qc.solve(PROBLEM, device=name, seed=0, start=[2, 3])
    assert (result.device, result.objective, result.infeasible_shots) == (name, optimum(PROBLEM), 0)
    assert result.status == "failure_probability"


@pytest.mark.parametrize("name", NAMES)
def test_seeds_repeat_a_run_and_circuits_are_independent(name):
    flat = qc.QuadraticProblem(np.zeros((4, 4)), np.zeros(4), 2)
    first, again = (
        qc.solve(flat, qc.GAS(max_circuits=10, schedule="paper"), device=name, seed=1)
        for _ in range(2)
    )
    assert first.trace == again.trace
    assert len({entry.sample for entry in first.trace}) > 2


@pytest.mark.parametrize("name", NAMES)
def test_amplification_and_wire_order(name):
    problem = qc.QuadraticProblem(np.zeros((4, 4)), [0, 1, 0, 0], 1)
    count = qc.count_solutions(problem, -0.5, 3, shots=101, device=name, seed=0)
    assert np.isclose(count.estimate, 4 * np.sin(np.pi / 8) ** 2)  # the reading nearest to 1
    result = qc.solve(problem, qc.GAS(shots=30, max_circuits=1), device=name, start=[0], seed=0)
    assert (result.selected, result.shots) == ((1,), 30)


@pytest.mark.parametrize(
    "name",
    [
        *NAMES,
        "default.mixed",
        *(pytest.param(name, marks=plugin) for name in ("qiskit.basicsim", "cirq.mixedsimulator")),
    ],
)
def test_every_plugin_by_name_and_as_an_object(name):
    problem, solver = qc.QuadraticProblem(np.zeros((3, 3)), [0, 1, 0], 1), qc.GAS(shots=20)
    for device in (name, qp.device(name, wires=6)):
        result = qc.solve(problem, solver, device=device, start=[0], seed=0)
        assert (result.device, result.selected, result.infeasible_shots) == (name, (1,), 0)


@plugin
@pytest.mark.parametrize("as_object", [False, True])
def test_a_seeded_aer_gets_a_new_seed_for_each_job(as_object):
    flat, options = qc.QuadraticProblem(np.zeros((4, 4)), np.zeros(4), 2), {"seed_simulator": 7}
    device = qp.device("qiskit.aer", wires=6, **options) if as_object else "qiskit.aer"
    settings = {"device": device, "device_options": None if as_object else options, "seed": 0}
    first, again = (qc.solve(flat, qc.GAS(max_circuits=8), **settings) for _ in range(2))
    assert first.trace == again.trace
    assert len({entry.sample for entry in first.trace}) > 2


@plugin
def test_device_options_reach_the_plugin():
    from qiskit_aer.noise import NoiseModel, ReadoutError

    model = NoiseModel()
    model.add_all_qubit_readout_error(ReadoutError([[0.8, 0.2], [0.2, 0.8]]))
    solver = qc.GAS(shots=100, max_circuits=3)
    result = qc.solve(
        PROBLEM, solver, device="qiskit.aer", device_options={"noise_model": model}, seed=0
    )
    assert 0.35 < result.infeasible_share < 0.65
    assert "known to be noisy" in result.message


@plugin
def test_a_fake_ibm_backend_by_device_object():
    from qiskit_ibm_runtime.fake_provider import FakeGuadalupeV2

    device = qp.device("qiskit.remote", wires=8, backend=FakeGuadalupeV2(), seed_transpiler=0)
    result = qc.solve(PROBLEM, qc.GAS(shots=40), device=device, seed=0, start=[2, 3])
    assert (result.objective, result.status) == (optimum(PROBLEM), "best_found")
    assert (result.bound, result.failure_bound) == (None, None)
    assert "known to be noisy" in result.message
    assert result.device == "qiskit.remote"
    assert result.shots == 40 * result.circuits
    assert result.infeasible_share > 0


@plugin
@pytest.mark.parametrize("form", ["cnot", "textbook", "kickback"])
def test_openqasm_gives_qiskit_the_same_probabilities(form):
    from qiskit import qasm2
    from qiskit.quantum_info import Statevector

    @qp.qnode(qp.device("lightning.qubit", wires=10))
    def circuit():
        monomials = [(0,), (1, 2), (0, 1, 3), (), tuple(range(6))]
        oracle = qc.DictionaryOracle(
            [-2, 1, 2, 1, -3], monomials, 0, range(7), range(7, 10), form=form
        )
        state = qc.DickeState(6, range(7), form="cnot" if form == "cnot" else "textbook")
        qc.GroverSearch(state, oracle, 2)
        return qp.probs(wires=range(10))

    text = qp.to_openqasm(circuit, wires=qp.wires.Wires(range(10)), measure_all=False)()
    loaded = qasm2.loads(text, custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS)
    assert form != "cnot" or qasm2.loads(text).size() == loaded.size()
    loaded = loaded.remove_final_measurements(inplace=False)
    assert np.allclose(Statevector(loaded.reverse_bits()).probabilities(), circuit())
    assert circuit().std() > 0.01


@pytest.mark.parametrize("plugins", [False, pytest.param(True, marks=plugin)])
def test_only_a_machine_or_an_unknown_device_may_cost_money(plugins):
    names = {entry.name for entry in entry_points(group="pennylane.plugins")}
    assert "cirq.pasqal" in names or not plugins
    names |= {"lightning.amdgpu", "qrack.simulator", "vendor.unknown"}
    remote = {"ionq.qpu", "ionq.simulator", "qiskit.remote", "braket.aws.qubit", "braket.aws.ahs"}
    paid = {name for name in names if kind_of(name).may_cost_money}
    assert paid == names & {*remote, "vendor.unknown"}


@pytest.mark.parametrize(
    ("name", "reason"), [("default.tensor", "takes no shots"), ("default.clifford", "Clifford")]
)
@pytest.mark.parametrize("solver", [None, qc.QAOA(), qc.Hybrid()])
def test_a_device_that_cannot_sample_is_refused_beforehand(name, reason, solver):
    with pytest.raises(DeviceError, match=f"{reason}.*lightning.qubit"):
        qc.solve(PROBLEM, solver, device=name)


def test_a_noise_model_that_cannot_be_read_is_reported():
    def broken(op, **_):
        raise OSError("no such table")

    model = qp.NoiseModel({qp.noise.op_eq(qp.CNOT): broken})
    device = qp.add_noise(qp.device("default.mixed", wires=8), model)
    with pytest.warns(UserWarning, match="noise model could not be read.*no such table"):
        qc.estimate_resources(PROBLEM, qc.QAOA(), device=device)
