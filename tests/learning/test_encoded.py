"""A problem in the user's own QNode, against enumeration."""

import pickle

import jax
import numpy as np
import pandas as pd
import pennylane as qp
import pytest
from support import (
    integer_quadratic,
    orlib,
    random_quadratic,
    state_after,
    strings,
    synthetic_market,
    true_values,
)

import qchoose as qc

SIGMA, MU = synthetic_market(0, 5)
PROBLEMS = {
    "plain": random_quadratic(0, 5, 2),
    "maximised": random_quadratic(1, 5, 3, maximize=True, offset=1e3),
    "tiny units": qc.QuadraticProblem(SIGMA * 1e-12, MU * 1e-12, 2),
    "integers": integer_quadratic(0, 5, 2),
    "fixed items": random_quadratic(2, 6, 3, include=[4], exclude=[0]),
    "quotas": random_quadratic(3, 5, 2, groups=[([0, 3], 1)]),
    "ranges": random_quadratic(4, 5, (1, 3), groups=[([0, 1, 2], (None, 1))]),
    "free": random_quadratic(5, 4, None),
    "limit": random_quadratic(6, 5, 2, limits=[([1, 2, 3, 4, 5], (4, 7))]),
    "cubic": qc.PolynomialProblem({(0, 1, 2): -1.3, (1, 3): 0.7, (4,): -0.2, (): 5}, 5, 3),
    "parity": qc.RiskParityProblem(SIGMA, MU, 2),
}
each_problem = pytest.mark.parametrize("problem", PROBLEMS.values(), ids=PROBLEMS)


def marked_rows(code, threshold, leave_out=()):
    """The choices in the state, and whether the oracle turns the sign of each."""
    n = len(code.key_wires)
    before, after = (
        state_after(ops, code.wires).reshape(2**n, -1)[:, 0]
        for ops in ([code.prep()], [code.prep(), code.oracle(threshold, leave_out)])
    )
    held = abs(before) > 1e-9
    assert np.allclose(abs(before[held]) ** 2, 1 / held.sum())
    assert np.allclose(abs(after), abs(before), atol=0.02)
    return code.decode(strings(n)[held]), (after[held] / before[held]).real < 0


def check_marks(code):
    problem = code.problem
    feasible = [x for x in strings(problem.n) if problem.is_feasible(x)]
    sign = -1 if problem.maximize else 1
    threshold = np.sort(true_values(problem, np.array(feasible)))[len(feasible) // 2]
    rows, is_marked = marked_rows(code, threshold)
    is_feasible = np.array([problem.is_feasible(x) for x in rows])
    gains = sign * (threshold - true_values(problem, rows))
    assert is_feasible.sum() == len(feasible)
    assert is_marked[is_feasible & (gains > 0)].all()
    assert not is_marked[~is_feasible | (gains <= -code.rounding_bound)].any()
    assert 0 < is_marked.sum() < len(feasible)


@each_problem
def test_the_oracle_marks_what_beats_the_threshold(problem):
    check_marks(qc.encode(problem, 7, wires="zyxwvutsrqponmlk"))


@pytest.mark.parametrize(
    ("oracle", "form"),
    [
        ("dictionary", "kickback"),
        ("dictionary", "textbook"),
        *((kind, "cnot") for kind in ("arithmetic", "lookup", "squares", "signal")),
    ],
)
def test_every_kind_of_oracle(oracle, form):
    problem = qc.QuadraticProblem.from_factors([[1], [0], [-1]], np.zeros(3), [1, 1, 0], 1)
    check_marks(qc.encode(problem, 9 if oracle == "squares" else 3, oracle=oracle, form=form))


def test_thresholds_beyond_every_value_do_not_wrap():
    code = qc.encode(PROBLEMS["plain"], 5)
    assert [marked_rows(code, y)[1].mean() for y in (-np.inf, -1e9, 1e300)] == [0, 0, 1]


def test_algorithm_1_by_hand_on_a_real_portfolio():
    market, rng = orlib(1), np.random.default_rng(0)
    constraints = {"groups": [([0, 1, 2], 1)], "limits": [([3, 1, 2, 2, 4, 1, 3], (None, 7))]}
    problem = qc.portfolio((market.sigma[:7, :7], market.mu[:7]), 3, 5, **constraints)
    code = qc.encode(problem, value_wires=7)

    @qp.qnode(qp.device("lightning.qubit", wires=code.wires, seed=0), shots=1)
    def sample(threshold, rotations):
        qc.GroverSearch(code.prep(), code.oracle(threshold), rotations)
        return qp.sample(wires=code.key_wires)

    best, reach, misses = np.inf, 1.0, 0
    while misses < 12:
        (x,) = code.decode(sample(best, rng.integers(np.ceil(reach))))
        if problem.is_feasible(x) and problem.objective(x) < best:
            best, reach, misses = problem.objective(x), 1.0, 0
        else:
            reach, misses = min(1.34 * reach, 18**0.5), misses + 1

    assert best == qc.solve(problem, qc.Exhaustive()).objective


def test_the_solver_sends_the_same_parts():
    problem, sent = PROBLEMS["integers"], []
    device = qp.device("qchoose.subspace", seed=0)
    execute = device.execute
    device.execute = lambda tapes, *rest, **options: sent.extend(tapes) or execute(tapes)
    result = qc.solve(problem, device=device, seed=0)
    code, closing = qc.encode(problem), sent[-1].operations[0].hyperparameters
    qp.assert_equal(closing["prep"][0], code.prep())
    qp.assert_equal(closing["oracle"][0], code.oracle(result.objective))


@each_problem
def test_the_layers_keep_the_feasible_set_and_measure_the_objective(problem):
    code, linear = qc.encode(problem), np.linspace(-1, 1, problem.n) * np.ptp(MU)
    device = qp.device("default.qubit", wires=code.key_wires)

    @qp.qnode(device)
    def layers(gamma, beta):
        code.prep()
        code.cost_layer(gamma, linear)
        code.mixer_layer(beta)
        return qp.state(), qp.expval(code.cost(linear))

    rows = code.decode(strings(len(code.key_wires)))
    costs = (true_values(problem, rows) + rows @ linear) * (-1 if problem.maximize else 1)
    (start, _), (phased, _), (mixed, mean) = layers(0, 0), layers(0.7, 0), layers(0.7, 0.3)
    assert np.isclose(abs(np.vdot(start * np.exp(-0.7j * costs), phased)), 1)
    assert np.allclose(mixed[abs(start) < 1e-9], 0)
    assert np.isclose(mean, abs(mixed) ** 2 @ costs)
    assert not np.allclose(abs(mixed), abs(start))


def test_a_labelled_linear_term_meets_the_items_by_label():
    code = qc.encode(qc.QuadraticProblem(np.eye(3), [1, 2, 3], 1, labels=list("abc")))
    for linear in (pd.Series({"c": 0.0, "b": 0.0, "a": 5.0}), {"a": 5.0}):
        energies = np.diagonal(qp.matrix(code.cost(linear), wire_order=code.key_wires))
        assert np.allclose(energies[[4, 2, 1]], [0.5 - 1 + 5, 0.5 - 2, 0.5 - 3])


@pytest.mark.slow
def test_a_gradient_back_to_mu(x64):
    problem = qc.QuadraticProblem(SIGMA, MU, 2, exclude=[1])
    code = qc.encode(problem)

    def mean(mu):
        code.prep()
        code.cost_layer(2.0, problem.mu - mu)
        code.mixer_layer(0.3)
        return qp.expval(code.cost(problem.mu - mu))

    def restated(mu):
        other = qc.encode(qc.QuadraticProblem(SIGMA, mu, 2, exclude=[1]))
        tape = qp.tape.make_qscript(
            lambda: (other.prep(), other.cost_layer(2.0), other.mixer_layer(0.3))
        )()
        return qp.execute([tape.copy(measurements=[qp.expval(other.cost())])], device)[0]

    device, mu = qp.device("default.qubit", seed=0), jax.numpy.asarray(MU)
    expected = [(restated(MU + step) - restated(MU - step)) / 2e-6 for step in 1e-6 * np.eye(5)]
    assert np.allclose(jax.grad(qp.QNode(mean, device))(mu), expected, atol=1e-7)
    sampled = qp.QNode(mean, device, shots=20_000)
    assert np.allclose(jax.grad(sampled)(mu), expected, atol=0.02)


def all_parts(code, threshold):
    qc.GroverSearch(code.prep(), code.oracle(threshold), 1)
    code.cost_layer(threshold)
    code.mixer_layer(0.3)


@pytest.mark.parametrize("name", ["quotas", "ranges", "free", "limit"])
def test_drawing_counting_exporting_and_controlling(name):
    code = qc.encode(PROBLEMS[name], 4)
    device = qp.device("lightning.qubit", wires=["c", *code.wires])

    @qp.qnode(device)
    def circuit(transform=lambda function: function):
        qp.H("c")
        transform(all_parts)(code, 0.1)
        return qp.state()

    assert "GroverSearch" in qp.draw(circuit)()
    assert qp.specs(circuit, level="top")().resources.gate_types["GroverSearch"] == 1
    assert "gphase" not in qp.to_openqasm(qp.tape.make_qscript(all_parts)(code, 0.1))
    off, on = circuit(lambda function: qp.ctrl(function, "c")).reshape(2, -1)
    assert np.isclose(off[0], 0.5**0.5)
    assert np.allclose(on, circuit().reshape(2, -1)[1])


@pytest.mark.catalyst
@pytest.mark.parametrize("name", ["plain", "quotas", "ranges", "free", "limit"])
def test_qjit_with_a_traced_threshold(name):
    code = qc.encode(PROBLEMS[name], 4)

    @qp.qnode(qp.device("lightning.qubit", wires=len(code.wires)))
    def circuit(threshold):
        all_parts(code, threshold)
        return qp.probs(wires=code.key_wires)

    compiled = qp.qjit(circuit)
    assert all(np.allclose(compiled(y), circuit(y)) for y in (-0.4, 0.6))


@pytest.mark.parametrize("name", ["quotas", "free"])
def test_the_parts_run_on_the_subspace_device(name):
    code = qc.encode(PROBLEMS[name], 6)
    ops = [qc.GroverSearch(code.prep(), code.oracle(0.0), 2)]
    tape = qp.tape.QuantumScript(ops, [qp.probs(wires=code.key_wires)])
    ours, theirs = (qp.execute([tape], qp.device(d)) for d in ("qchoose.subspace", "default.qubit"))
    assert np.allclose(ours, theirs)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: qc.encode(qc.portfolio((SIGMA, MU), 2, weights=(0.1, 0.9))), "free weights"),
        (lambda: qc.encode(qc.portfolio((SIGMA, MU), (2, 3))), "single k"),
        (lambda: qc.encode(random_quadratic(0, 3, 3)), "nothing to encode"),
        (lambda: qc.encode(SIGMA), "must be a QuadraticProblem"),
        (lambda: qc.encode(PROBLEMS["plain"], 6, wires=range(8)), "8 labels, too few"),
        (lambda: qc.encode(PROBLEMS["plain"], wires="aab"), "distinct"),
        (lambda: qc.encode(PROBLEMS["plain"]).oracle(np.nan), "one number"),
        (lambda: qc.encode(PROBLEMS["plain"]).oracle("0.1"), "one number"),
        (lambda: qc.cost_hamiltonian(qc.portfolio((SIGMA, MU), (2, 3))), "for each count"),
        (lambda: qc.encode(PROBLEMS["plain"]).decode(np.zeros((3, 17))), "key_wires"),
        (lambda: qc.encode(PROBLEMS["plain"]).cost([1, 2]), r"needs \(5,\)"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def chances_of(code, device, threshold, leave_out, miss=None):
    @qp.qnode(qp.device(device, wires=code.wires))
    def circuit(threshold, leave_out):
        parts = code.prep(), code.oracle(threshold, leave_out=leave_out), 1
        qc.FixedPointSearch(*parts, miss) if miss else qc.GroverSearch(*parts)
        return qp.probs(wires=code.key_wires)

    return circuit if threshold is None else circuit(threshold, leave_out)


@pytest.mark.parametrize("device", ["lightning.qubit", "qchoose.subspace"])
def test_with_the_incumbent_left_out_one_of_four_is_found_with_certainty(device):
    problem = qc.QuadraticProblem(np.zeros((4, 4)), np.sqrt([2, 7, 3, 5]), 1, labels=list("abcd"))
    code, second = qc.encode(problem, 6), {"d": 1}
    threshold = problem.objective(second)
    assert chances_of(code, device, threshold, [second])[0b0100] == pytest.approx(1)
    assert chances_of(code, device, threshold, [])[0b0100] == pytest.approx(0.25)


@each_problem
def test_only_marked_choices_are_left_out_and_each_once(problem):
    code, sign = qc.encode(problem, 7), -1 if problem.maximize else 1
    feasible = np.array([x for x in strings(problem.n) if problem.is_feasible(x)])
    ordered = feasible[np.argsort(sign * true_values(problem, feasible))]
    threshold = problem.objective(ordered[len(ordered) // 2])
    leave_out = [ordered[0], ordered[-1], ordered[0], np.ones(problem.n), np.zeros(problem.n)]
    rows, is_marked = marked_rows(code, threshold)
    is_left_out = (rows[:, None] == np.array(leave_out)).all(axis=2).any(axis=1)
    assert (is_marked & is_left_out).any()
    assert (marked_rows(code, threshold, leave_out)[1] == is_marked & ~is_left_out).all()


@pytest.mark.parametrize("device", ["default.qubit", "qchoose.subspace"])
def test_traced_choices_and_a_batch_of_thresholds_are_left_out_too(device, x64):
    problem = qc.QuadraticProblem(np.zeros((4, 4)), [1, 4, 2, 3], 2, include=[0])
    code, rows = qc.encode(problem), np.array([[1, 1, 0, 0], [1, 0, 1, 0]])
    plain = [chances_of(code, "lightning.qubit", y, rows, 0.3) for y in (-3.5, -1.0)]
    circuit = chances_of(code, device, None, None, 0.3)
    assert np.allclose(jax.jit(circuit)(-3.5, rows), plain[0])
    assert np.allclose(circuit(np.array([-3.5, -1.0]), rows), plain)
    assert plain[0].argmax() == plain[1].argmax() == 0b001


@pytest.mark.parametrize("leave_out", [[1, 0, 0, 0], [[1, 0]], [[2, 0, 0, 0]], "ab", 3])
def test_bad_choices_to_leave_out(leave_out):
    code = qc.encode(qc.QuadraticProblem(np.zeros((4, 4)), [1, 4, 2, 3], 1))
    with pytest.raises(ValueError, match="list of 0/1 rows over all 4 items"):
        code.oracle(0, leave_out=leave_out)


@pytest.mark.parametrize("name", ["plain", "limit"])
def test_an_encoded_problem_can_be_sent_to_another_process(name):
    code = qc.encode(PROBLEMS[name])
    prep, copied = code.prep(), pickle.loads(pickle.dumps(code))
    qp.assert_equal(copied.prep(), prep)
    qp.assert_equal(copied.oracle(0.5), code.oracle(0.5))


@pytest.mark.parametrize("width", [12, 22, 30])
def test_a_threshold_in_float32_marks_the_same_choices_or_is_refused(width):
    problem = qc.QuadraticProblem(*synthetic_market(0, 5), 2, offset=3.0)
    code, rows = qc.encode(problem, width), strings(5, 2)
    thresholds = np.float32([problem.objective(x) for x in rows])

    def level(threshold):
        return code.oracle(threshold).data[1]

    expected = [level(float(threshold)) for threshold in thresholds]
    assert list(map(level, thresholds)) == expected
    if width < 24 and jax.__version_info__ >= (0, 8):
        assert jax.jit(jax.vmap(level))(thresholds).tolist() == expected
    if width >= 24:
        for traced in (level, lambda _: code.oracle(3.0, leave_out=jax.numpy.asarray(rows)).data):
            with pytest.raises(ValueError, match=r"30 value wires.*jax_enable_x64"):
                jax.jit(traced)(thresholds[0])
