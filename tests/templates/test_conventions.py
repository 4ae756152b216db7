"""Every template behaves as PennyLane's own do."""

import pickle
import warnings

import jax
import numpy as np
import pennylane as qp
import pennylane.estimator as qre
import pytest
from support import CNOT_AND_ROTATIONS, decomposed, dense_monomials, whole_gates

import qchoose as qc
from qchoose.templates.gates.controlled import ControlledRotation

MONOMIALS = ((), (0,), (0, 1), (0, 1, 2))
COEFFS = np.array([1.0, -2.0, 0.0, 1.0])
# PennyLane refuses to capture any operator under another JAX.
CAN_CAPTURE = jax.__version__ == "0.7.1"


def oracle(w, form="cnot"):
    return qc.DictionaryOracle(COEFFS, MONOMIALS, 1.0, w[:3], w[3:5], form=form)


TEMPLATES = {
    "dicke": lambda w: qc.DickeState(2, w[:4]),
    "short-depth": lambda w: qc.DickeState(1, w[:5], "short-depth", form="textbook"),
    "shift": lambda w: qc.SplitCyclicShift(5, w[:3]),
    "trainable": lambda w: qc.TrainableDickeState([0.3, 1.1, 0.0, -2.0], 2, w[:4]),
    "diffusion": lambda w: qc.DickeDiffusion(2, w[:4], work_wires=w[4:5]),
    "phases": lambda w: qc.PhaseEncoding(COEFFS, MONOMIALS, w[:3], w[3:5]),
    "qft": lambda w: qc.InverseQFT(w[:4], 2),
    "dictionary": lambda w: qc.QuantumDictionary(COEFFS, MONOMIALS, w[:3], w[3:5], form="textbook"),
    "oracle": oracle,
    "kickback": lambda w: oracle(w, "kickback"),
    "arithmetic": lambda w: qc.ArithmeticOracle([1, -1], [(0,), ()], 0, w[:1], w[1:3], w[3:6]),
    "search": lambda w: qc.GroverSearch(qc.DickeState(1, w[:3]), oracle(w), 1),
    "ranged": lambda w: qc.RangedDickeState((1, 3), w[:5], [((0, 3), (0, 1)), ((1, 2), (1, 2))]),
    "constrained": lambda w: qc.ConstrainedOracle(
        oracle(w), [qc.DictionaryOracle([1.0, 1], [(0,), (2,)], 2.0, w[:3], w[3:5])], w[5:]
    ),
    "split": lambda w: qc.DickeState(2, w[:5], "split"),
    "biased": lambda w: qc.BiasedDickeState([0, 1, 1, 0], 0.2, w[:4]),
    "many controls": lambda w: qc.MultiControlledZ(w[:5], w[5:]),
    "fixed point": lambda w: qc.FixedPointSearch(qc.DickeState(1, w[:3]), oracle(w), 1, 0.1),
    "fixed point, any oracle": lambda w: qc.FixedPointSearch(
        qc.DickeState(1, w[:2]), qp.PhaseShift(0.4, w[0]), 1, 0.1, w[2:3]
    ),
    "squares": lambda w: qc.SquaresOracle(
        [1.0], [(0,)], [([1, -1], [(0,), (1,)], 1, 1)], 1.0, w[:2], w[2:4], w[4:]
    ),
    "signal": lambda w: qc.SignalOracle([1.0], [(0, 1)], 1.0, w[:2], w[2:3], 1),
    "network": lambda w: qc.SwapNetwork(
        qc.SwapNetwork.initial_angles(2), [0.3, -1, 0], np.ones((3, 3)), w[:3], final_phases=False
    ),
    "counting": lambda w: qc.QuantumCounting(
        qc.DickeState(1, w[:2]), qp.PhaseShift(0.4, w[0]), w[2:4]
    ),
}
LABELS = ["b", 7, "x", -1, "a", 0]
each_template = pytest.mark.parametrize("build", TEMPLATES.values(), ids=TEMPLATES)


def unitary(ops, wires):
    return qp.matrix(qp.tape.QuantumScript(ops), wire_order=wires)


@each_template
def test_assert_valid(build):
    qp.ops.functions.assert_valid(build(LABELS), skip_differentiation=True)


@pytest.mark.slow
@each_template
def test_assert_valid_with_derivatives(build):
    qp.ops.functions.assert_valid(build(LABELS))


@pytest.mark.catalyst
@each_template
def test_assert_valid_with_program_capture(build):
    assert CAN_CAPTURE, "install the catalyst extra, which brings the JAX that capture needs"
    qp.ops.functions.assert_valid(build(list(range(6))), skip_differentiation=True)


@each_template
def test_any_labels_adjoint_and_control(build):
    op = build(LABELS)
    matrix, wires = unitary([op], op.wires), list(op.wires)
    assert np.allclose(matrix, unitary([build(list(range(6)))], range(len(wires))))
    state = np.random.default_rng(0).normal(size=2 * len(matrix))
    state /= np.linalg.norm(state)

    @qp.qnode(qp.device("lightning.qubit", wires=["c", *wires]))
    def circuit(transform):
        qp.StatePrep(state, ["c", *wires])
        transform(build(LABELS))
        return qp.state()

    halves = state.reshape(2, -1)
    if op.name == "ArithmeticOracle":  # its adders are defined for clean carries only
        halves[:, np.arange(len(matrix)) % 2**5 > 0] = 0
        state /= np.linalg.norm(state)
    assert np.allclose(circuit(qp.adjoint), (halves @ matrix.conj()).ravel())
    assert np.allclose(
        circuit(lambda op: qp.ctrl(op, "c")), np.append(halves[0], matrix @ halves[1])
    )


@each_template
def test_draw_and_specs(build):
    @qp.qnode(qp.device("default.qubit"))
    def circuit():
        build(LABELS)
        return qp.probs(wires="b")

    name = build(LABELS).name
    assert name in qp.draw(circuit)()
    assert qp.specs(circuit, level="top")().resources.gate_types == {name: 1}
    assert name not in qp.specs(circuit, level="device")().resources.gate_types


@each_template
@pytest.mark.filterwarnings("error")
def test_graph_decomposition(build):
    op = build(LABELS)
    assert qp.list_decomps(type(op))
    gate_set = {*CNOT_AND_ROTATIONS, "Toffoli"}
    with qp.decomposition.toggle_graph_ctx(True):
        gates = decomposed([op], gate_set)
    assert {gate.name for gate in gates} <= gate_set
    clean = slice(None, None, 2**5 if op.name == "ArithmeticOracle" else 1)
    assert np.allclose(unitary(gates, op.wires)[:, clean], unitary([op], op.wires)[:, clean])


@pytest.mark.parametrize("device", ["default.qubit", "lightning.qubit"])
@pytest.mark.parametrize("form", ["cnot", "kickback"])
def test_wide_circuits_reach_the_device_as_small_gates(device, form):
    monomials = dense_monomials(14, 2)
    wide = qc.DictionaryOracle(
        np.ones(len(monomials)), monomials, 3, range(14), range(14, 34), form=form
    )
    tape = qp.tape.QuantumScript(
        [qc.GroverSearch(qc.DickeState(3, range(14)), wide, 1)], [qp.probs(0)]
    )
    (ready,), _ = qp.device(device).preprocess_transforms()([tape])
    wide = {op.name for op in ready.operations if len(op.wires) > 3}
    assert wide == (set() if form == "cnot" else {"MultiControlledX"})


def test_long_arrays_that_differ_in_the_middle_hash_apart():
    coeffs, monomials = np.ones(2000), [(0,)] * 2000
    first = qc.PhaseEncoding(coeffs, monomials, [0], [1])
    coeffs[1000] = 2
    assert first.hash != qc.PhaseEncoding(coeffs, monomials, [0], [1]).hash
    assert first.data[0][1000] == 1


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: qc.DickeState(4, range(3)), "between 0 and 3"),
        (lambda: qc.DickeState(1.5, range(3)), "k must be an integer"),
        (lambda: qc.DickeState(1, [0, 0]), "distinct"),
        (lambda: qc.DickeState(0, []), "empty"),
        (lambda: qc.DickeState(1, [0], "fast"), "'short-depth'"),
        (lambda: qc.DickeDiffusion(1, [0, 1], [1]), "both wires and work_wires"),
        (lambda: qc.QuantumDictionary([1], [(0,)], [0, 1], [1, 2]), "both key_wires and value"),
        (lambda: qc.QuantumDictionary([1, 2], [(0,)], [0], [1]), "one coefficient for each"),
        (lambda: qc.QuantumDictionary([1], [(5,)], [5], [1]), "not wire labels"),
        (lambda: qc.QuantumDictionary([1], [0], [0], [1]), "tuple of positions"),
        (lambda: qc.QuantumDictionary([np.nan], [(0,)], [0], [1]), "finite"),
        (lambda: qc.DictionaryOracle([1], [(0,)], np.inf, [0], [1]), "finite"),
        (lambda: qc.ArithmeticOracle([0.5], [(0,)], 0, [0], [1], [2]), "integers"),
        (lambda: qc.ArithmeticOracle([1], [(0,)], 0, [0], [1, 2], [3]), "need 3 work wires"),
        (lambda: qc.TrainableDickeState([0.1], 1, range(3)), r"needs \(2,\)"),
        (lambda: qc.SwapNetwork([1, 2, 3], [0], [[0]], [0]), "row of three"),
        (lambda: qc.SwapNetwork([[1, 2, 3]], [0, 1], [0, 1], [0, 1]), "each two wires"),
        (lambda: qc.GroverSearch(qp.H(0), lambda: None, 1), "qp.prod"),
        (lambda: qc.GroverSearch(qp.H(0), qp.Z(0), -1), "at least 0"),
        (lambda: qc.QuantumCounting(qp.H(0), qp.Z(0), [0]), "wires of its own"),
    ],
)
def test_bad_arguments(build, message):
    with pytest.raises(ValueError, match=message):
        build()


def test_oracles_that_python_hashes_alike_stay_apart():
    def below(threshold):
        return qc.ArithmeticOracle(
            [-3, -2], [(0,), (1,)], threshold, range(5), range(5, 8), range(8, 13)
        )

    def search(threshold):
        return qc.GroverSearch(qc.DickeState(1, range(5)), below(threshold), 1)

    assert len({hash(build(t)) for build in (below, search) for t in (-1, -2)}) == 4
    assert hash(qc.DickeState(1, [-1, 0])) != hash(qc.DickeState(1, [-2, 0]))
    assert hash(search(-1)) == hash(search(-1))
    device = qp.device("qchoose.subspace")
    tapes = [qp.tape.QuantumScript([search(t)], [qp.expval(qp.Z(0))]) for t in (-1, -2)]
    chances = [np.sin(3 * np.arcsin(np.sqrt(marked / 5))) ** 2 / marked for marked in (2, 1)]
    assert np.allclose(qp.execute(tapes, device, cache=True), 1 - 2 * np.array(chances))
    loop = [op for t in (-1, -2) for op in (below(t), qc.DickeDiffusion(1, range(5)))]
    tape = qp.tape.QuantumScript([qc.DickeState(1, range(5)), *loop], [qp.probs(range(5))])
    assert np.allclose(*(qp.execute([tape], d)[0] for d in (device, qp.device("lightning.qubit"))))


def test_noise_that_would_be_skipped_is_warned_of():
    model = qp.NoiseModel(
        {qp.noise.op_eq(qp.CNOT): lambda op, **_: qp.DepolarizingChannel(0.1, op.wires[1])}
    )

    @qp.qnode(qp.device("default.mixed", wires=3))
    def circuit():
        qc.DickeState(1, range(3))
        return qp.probs()

    with pytest.warns(UserWarning, match="no noise inside DickeState"):
        qp.add_noise(circuit, model)()
    flat = qp.decompose(circuit, gate_set={"CNOT", "RY", "X", "H"})
    with warnings.catch_warnings(action="error"):
        noisy = qp.add_noise(circuit, model, level="device")()
    assert np.allclose(noisy, qp.add_noise(flat, model)())
    assert noisy[[1, 2, 4]].sum() < 0.8


def wide_gates(ops):
    """The names of the gates on several wires that ``default.mixed`` would apply."""
    (tape,), _ = qp.device("default.mixed").preprocess()[0]([qp.tape.QuantumScript(ops)])
    return {gate.name for gate in tape.operations if len(gate.wires) > 1}


@pytest.mark.parametrize("name", TEMPLATES)
def test_the_cnot_form_has_no_other_gate_on_several_wires(name):
    others = {"short-depth", "dictionary", "kickback", "arithmetic", "qft", "many controls"}
    op = TEMPLATES[name](list(range(6)))
    assert op.is_in_cnot_form == (name not in others)
    assert name in others or wide_gates([op]) <= {"CNOT"}


@pytest.mark.parametrize("oracle", ["dictionary", "squares"])
@pytest.mark.parametrize("k", [3, (1, 3)])
def test_the_parts_of_an_encoded_problem_keep_the_cnot_form(oracle, k):
    limits = {"cost": ([1, 2, 3, 1, 2, 3, 1], (None, 5))}
    loadings = np.arange(7.0)[:, None]
    problem = qc.QuadraticProblem.from_factors(loadings, np.ones(7), np.ones(7), k, limits=limits)
    code = qc.encode(problem, 7, oracle=oracle, form="cnot")
    parts = code.prep(), code.oracle(9.0, leave_out=[[1, 1, 0, 1, 0, 0, 0]])
    searches = qc.GroverSearch(*parts, 1), qc.FixedPointSearch(*parts, 1, 0.1)
    quintic = qc.QuantumDictionary([1], [range(6)], range(6), range(6, 9))
    assert wide_gates([qc.InverseQFT(range(4), form="cnot")]) == {"CNOT"}
    for op in (*parts, *searches, qc.QuantumCounting(*parts, ["a", "b"]), quintic):
        assert wide_gates([op]) == {"CNOT"}


@each_template
def test_every_template_exports_as_openqasm_2(build):
    text = qp.to_openqasm(qp.tape.QuantumScript([build(list(range(6)))]))
    assert "gphase" not in text


@pytest.mark.parametrize("controls", [2, 3, 7])
@pytest.mark.parametrize("base", [qp.PhaseShift, qp.RY])
def test_rotations_under_many_controls(base, controls):
    values, wires = [0, *[1] * (controls - 1)], range(controls + 1)
    op = ControlledRotation(base(0.7, controls), range(controls), values)
    expected = qp.matrix(qp.ctrl(base(0.7, controls), range(controls), values))
    assert np.allclose(unitary(op.decomposition(), wires), expected)
    assert "gphase" not in qp.to_openqasm(qp.tape.QuantumScript([op]))


def test_a_search_is_labelled_with_its_rotations():
    search = qc.GroverSearch(qc.DickeState(1, range(3)), oracle(range(5)), 3)
    assert (search.label(), search.label(decimals=1)) == ("GroverSearch", "GroverSearch\n(3)")


def test_work_wires():
    assert qc.DickeDiffusion(2, range(4), [5]).work_wires == qp.wires.Wires([5])
    assert not qc.DickeDiffusion(2, range(4)).work_wires


@each_template
def test_the_estimator_keeps_a_named_template_and_otherwise_counts_its_gates(build):
    op = build(LABELS)
    assert qre.estimate(op, gate_set={op.name}).gate_counts == {op.name: 1}
    whole, plain = (
        qre.estimate(lambda ops=ops: list(map(qp.apply, ops)))()
        for ops in ([op], whole_gates([op]))
    )
    assert (whole.gate_counts, whole.zeroed_wires) == (plain.gate_counts, plain.zeroed_wires)


@pytest.mark.parametrize(("kind", "rest"), [(qc.GroverSearch, ()), (qc.FixedPointSearch, (0.1,))])
def test_an_estimate_does_not_unroll_a_search(kind, rest):
    def t_gates(count):
        search = kind(qc.DickeState(1, range(3)), oracle(range(5)), count, *rest)
        return qre.estimate(search).gate_counts["T"]

    assert t_gates(10**15 + 1) == t_gates(1) + 10**15 * (t_gates(2) - t_gates(1))


def test_oracles_that_share_their_monomials_keep_their_own_gates():
    first = oracle(range(5))
    first.decomposition()
    others = qp.ops.functions.bind_new_parameters(first, [-COEFFS, 0.0]), first.map_wires({0: 9})
    fresh = qc.DictionaryOracle(-COEFFS, MONOMIALS, 0.0, range(3), [3, 4]), oracle([9, 1, 2, 3, 4])
    for other, own in zip(others, fresh, strict=True):
        assert other.decomposition() == own.decomposition()


@each_template
def test_a_template_that_has_run_can_be_pickled(build):
    op = build(LABELS)
    gates = op.decomposition()
    assert pickle.loads(pickle.dumps(op)).decomposition() == gates
