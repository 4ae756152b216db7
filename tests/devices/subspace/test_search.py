"""Grover circuits on the subspace device, against Lightning and against the closed form."""

import math

import numpy as np
import pennylane as qp
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pennylane.exceptions import DeviceError
from scipy import stats
from support import dense_monomials, index_of, polynomial_values, random_quadratic, strings

import qchoose as qc
from qchoose.algebra.enumeration.passes import Enumeration
from qchoose.algebra.spaces.space import Space
from qchoose.devices.subspace import spectrum
from qchoose.devices.subspace.amplified import Amplifier, Uniform, amplified_samples
from qchoose.devices.subspace.oracles import Marking


def run(ops, measurement, device="qchoose.subspace", shots=None, **options):
    device = qp.device(device, **options) if isinstance(device, str) else device
    return qp.execute([qp.tape.QuantumScript(ops, [measurement], shots=shots)], device)[0]


def random_oracle(seed, n, degree, threshold=0, size=1, width=6):
    monomials = dense_monomials(n, degree)
    coeffs = np.random.default_rng(seed).integers(-size, size + 1, len(monomials))
    return qc.DictionaryOracle(
        coeffs, monomials, threshold, range(n), range(n, n + width), form="kickback"
    )


PREPARATIONS = {
    "dicke": lambda k: [qc.DickeState(k, range(5))],
    "groups": lambda k: [qc.DickeState(min(k, 3), [4, 0, 2]), qc.DickeState(1, [3, 1])],
    "all strings": lambda k: [qp.Hadamard(w) for w in range(5)],
    "mixed": lambda k: [qp.X(3), qp.Hadamard(0), qc.DickeState(min(k, 2), [1, 2])],
    "trained": lambda k: [qc.TrainableDickeState(np.arange(k * (5 - k)) + 0.5, k, [1, 0, 2, 4, 3])],
}


@pytest.mark.parametrize("name", PREPARATIONS)
@settings(max_examples=12)
@given(
    st.integers(0, 99), st.integers(0, 5), st.integers(1, 4), st.integers(-2, 2), st.integers(0, 3)
)
def test_distribution_equals_lightnings(name, seed, k, degree, threshold, rotations):
    ops = [
        qc.GroverSearch(PREPARATIONS[name](k), random_oracle(seed, 5, degree, threshold), rotations)
    ]
    probs = qp.probs(wires=[3, 0, 7, 1, 2, 4])
    assert np.allclose(run(ops, probs), run(ops, probs, "lightning.qubit", wires=11))


@pytest.mark.parametrize("thresholds", [(0, 0), (1, -1)])
def test_hand_written_loops_equal_lightnings(thresholds):
    ops = [qc.DickeState(2, range(5))]
    for threshold in thresholds:
        ops += [random_oracle(3, 5, 2, threshold), qc.DickeDiffusion(2, range(5))]
    probs = qp.probs(wires=range(5))
    assert np.allclose(run(ops, probs), run(ops, probs, "lightning.qubit"))


@pytest.mark.parametrize("rotations", [1, 3])
@pytest.mark.parametrize("share", [0.03, 0.35, 0.97])
@pytest.mark.parametrize("degree", [2, 3])
@pytest.mark.parametrize("path", ["tail", "histogram", "recount"])
def test_every_sampling_path_follows_the_closed_form(path, degree, share, rotations, monkeypatch):
    if path != "tail":
        monkeypatch.setattr(spectrum, "MIN_TAIL", 8)
        monkeypatch.setattr(spectrum, "BINS", 4 if path == "recount" else 2**16)
    rows, template = strings(9, 4), random_oracle(1, 9, degree, size=50)
    values = polynomial_values(template.data[0], template.hyperparameters["monomials"], rows)
    device = qp.device("qchoose.subspace", seed=7)

    def search(threshold, r):
        oracle = random_oracle(1, 9, degree, threshold, size=50, width=14)
        return [qc.GroverSearch(qc.DickeState(4, range(9)), oracle, r)]

    run(search(values.max(), 1), qp.sample(wires=[0]), device, 1)
    threshold = np.quantile(values, share, method="higher")
    marked = values < threshold
    success = math.sin((2 * rotations + 1) * math.asin(math.sqrt(marked.mean()))) ** 2
    expected = 20_000 * np.where(marked, success / marked.sum(), (1 - success) / (~marked).sum())
    samples = run(search(threshold, rotations), qp.sample(wires=range(9)), device, 20_000)
    seen = np.bincount(index_of(samples), minlength=512)[index_of(rows)]
    assert seen.sum() == 20_000
    assert stats.binomtest(int(seen[marked].sum()), 20_000, success).pvalue > 1e-4
    assert stats.chisquare(seen, expected).pvalue > 1e-4


def test_single_shots_from_an_undecided_bracket_follow_the_closed_form(monkeypatch):
    monkeypatch.setattr(spectrum, "MIN_TAIL", 8)
    monkeypatch.setattr(spectrum, "BINS", 16)
    polynomial = qc.QuadraticProblem(np.zeros((12, 12)), -(2.0 ** np.arange(12)), 4).loss(4)
    space, rng, hits = Space.of_weight(12, 4), np.random.default_rng(0), 0
    for _ in range(600):
        values = spectrum.Spectrum(polynomial, space)
        values.count(4000)
        marking = Marking(values, 300, np.empty((0, 12), dtype=np.uint8))
        shot = amplified_samples(Uniform(marking), marking, Amplifier(1), 1, rng)
        hits += polynomial.evaluate(shot)[0] < 300
    share = (strings(12, 4) @ 2 ** np.arange(12) < 300).mean()
    assert stats.binomtest(hits, 600, math.sin(3 * math.asin(math.sqrt(share))) ** 2).pvalue > 1e-4


def lowest_items(n, k, threshold, rotations):
    """A search for sets with few items in the first half, whose number has a closed form."""
    oracle = qc.DictionaryOracle(
        np.ones(n // 2), [(i,) for i in range(n // 2)], threshold, range(n), range(n, n + 40)
    )
    return [qc.GroverSearch(qc.DickeState(k, range(n)), oracle, rotations)]


@pytest.mark.parametrize("share_samples", [None, 200_000])
def test_a_large_sharded_space_on_more_than_64_wires(share_samples):
    device = qp.device("qchoose.subspace", seed=0, share_samples=share_samples)
    samples = run(lowest_items(80, 5, 1, 2), qp.sample(wires=range(80)), device, 3000)
    assert (samples.sum(axis=1) == 5).all()
    success = math.sin(5 * math.asin(math.sqrt(math.comb(40, 5) / math.comb(80, 5)))) ** 2
    assert (
        stats.binomtest(int((samples[:, :40].sum(axis=1) == 0).sum()), 3000, success).pvalue > 1e-4
    )
    assert (0.01 < device.share_error < 0.02) if share_samples else device.share_error == 0
    counts = run(lowest_items(80, 5, 1, 2), qp.counts(wires=range(80)), device, 50)
    assert sum(counts.values()) == 50
    assert all(len(key) == 80 and key.count("1") == 5 for key in counts)


def test_successive_thresholds_share_the_enumeration(monkeypatch):
    passes, original = [], Enumeration._pass
    monkeypatch.setattr(Enumeration, "_pass", lambda *args: passes.append(1) or original(*args))
    result = qc.solve(
        random_quadratic(0, 28, 8), qc.GAS(bias=False), device="qchoose.subspace", seed=0
    )
    assert len({entry.threshold for entry in result.trace}) > 8
    assert len(passes) <= 3


def test_shot_vectors_and_several_measurements():
    @qp.qnode(qp.device("qchoose.subspace", wires=["a", "b", "c"], seed=0), shots=[5, 7])
    def circuit():
        qc.DickeState(2, ["a", "c"])
        return qp.sample(), qp.counts(wires=["b", "c"]), qp.probs(wires="a"), qp.expval(qp.Z("c"))

    for shots, (samples, counts, probs, mean) in zip([5, 7], circuit(), strict=True):
        assert samples.tolist() == [[1, 0, 1]] * shots
        assert (counts, probs.tolist(), mean) == ({"01": shots}, [0, 1], -1)


def search_with(*arguments, **options):
    return [
        qc.GroverSearch(qc.DickeState(1, range(3)), qc.DictionaryOracle(*arguments, **options), 1)
    ]


@pytest.mark.parametrize(
    ("ops", "message"),
    [
        ([qc.DickeState(1, range(3)), qp.RX(0.1, 0)], "cannot run RX: it does not keep"),
        ([qc.DickeState(1, range(3)), qp.CNOT([0, 1])], "cannot run CNOT"),
        ([qc.DickeState(1, range(3)), qp.Hadamard(0)], "cannot run Hadamard"),
        ([qc.DickeState(1, range(3)), qp.X(0)], "cannot run PauliX"),
        ([qc.DickeState(1, range(3)), qp.QFT(range(6))], "cannot run QFT"),
        ([qp.StatePrep(np.eye(64)[3], range(6))], "cannot run StatePrep: of the states"),
        ([qp.DiagonalQubitUnitary(1 - 2 * np.eye(64)[3], range(6))], "up to 4 wires only"),
        ([qc.DickeState(1, range(3)), qp.BitFlip(0.1, 0)], "cannot run BitFlip"),
        ([qc.DickeState(1, range(3))] * 2, "cannot run DickeState"),
        ([qc.DickeState(1, range(3)), qc.DickeDiffusion(1, range(2))], "cannot run DickeDiffusion"),
        ([qc.QuantumDictionary([1], [(0,)], [0], [1])], "cannot run QuantumDictionary"),
        (search_with([0.5], [(0,)], 0, range(3), [3, 4]), "non-integer coefficients"),
        (search_with([1], [(0,)], 0.5, range(3), [3, 4]), "non-integer threshold"),
        (search_with([2], [(0,)], 0, range(3), [3, 4]), "overflows its 2 value wires"),
        (search_with([1], [(0,)], 0, range(3), [3, 4], qft_order=1), "truncated"),
        (search_with([1], [(0,)], 0, [0, 1], [2, 3]), "value and work wires"),
        (lowest_items(200, 20, 1, 1), r"1\.6e\+27 strings, which can take about .* years"),
    ],
)
def test_refusals_name_their_cause(ops, message):
    with pytest.raises(DeviceError, match=message):
        run(ops, qp.sample(wires=[0]), shots=1)


@pytest.mark.parametrize(
    ("n", "measurement", "message"),
    [
        (3, qp.state(), "cannot run StateMP"),
        (3, qp.expval(qp.X(0)), "cannot run PauliX"),
        (70, qp.probs(), "All outcomes of 70 wires"),
        (70, qp.expval(qp.Z(0)), "would need .* to hold an amplitude"),
    ],
)
def test_measurements_that_cannot_be_made(n, measurement, message):
    with pytest.raises(DeviceError, match=message):
        run([qc.DickeState(n // 2, range(n))], measurement)
