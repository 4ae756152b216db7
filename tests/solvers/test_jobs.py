"""Runs on a device that may cost money, which a local stand-in plays."""

import contextlib
import math
import warnings
from dataclasses import replace

import jax
import numpy as np
import pennylane as qp
import pytest
from pennylane.exceptions import DeviceError
from support import optimum, random_quadratic, reaches, synthetic_market

import qchoose as qc
from qchoose.devices import faults

pytestmark = pytest.mark.filterwarnings("ignore:vendor.qpu is not known", "ignore:With . value")


class Paid(qp.devices.Device):
    name = "vendor.qpu"

    def __init__(self, errors=(), min_shots=1):
        super().__init__()
        self.inner, self.errors = qp.device("qchoose.subspace", seed=0), dict(errors)
        self.min_shots, self.tries, self.jobs = min_shots, 0, 0

    def preprocess_transforms(self, execution_config=None):
        return qp.CompilePipeline()

    def execute(self, circuits, execution_config=None):
        self.tries += 1
        if self.tries in self.errors:
            raise self.errors[self.tries]
        if circuits[0].shots.total_shots < self.min_shots:
            raise ValueError(f"Shots must be between {self.min_shots} and 100000")
        self.jobs += len(circuits)
        return self.inner.execute(circuits)


@pytest.fixture(autouse=True)
def _no_waiting(monkeypatch):
    monkeypatch.setattr(faults, "BACK_OFF", (0, 0, 0))


PARITY = qc.RiskParityProblem(*synthetic_market(0, 10), 3, 0.1, "held")
CASES = {
    "gas": (random_quadratic(0, 12, 4), qc.GAS(shots=2)),
    "admm": (PARITY, None),
    "hybrid": (random_quadratic(0, 30, 5), qc.Hybrid(effort=0.5)),
}


@pytest.mark.parametrize("case", CASES)
def test_the_jobs_are_announced_before_the_first(case):
    device = Paid()
    with (
        warnings.catch_warnings(action="error"),
        pytest.raises(UserWarning, match="cost money") as told,
    ):
        qc.solve(*CASES[case], device=device, seed=0)
    assert device.tries == 0
    expected = int(str(told.value).split("about ")[1].split()[0].replace(",", ""))
    assert 1 / 3 < qc.solve(*CASES[case], device=device, seed=0).circuits / expected < 3


def test_a_local_simulator_is_not_announced():
    with warnings.catch_warnings(action="error"):
        qc.solve(random_quadratic(0, 14, 3), seed=0)


def test_transient_errors_are_retried_and_counted():
    errors = {5: ConnectionRefusedError(), 6: RuntimeError("503"), 9: RuntimeError("Throttled")}
    calm, shaky = (qc.solve(*CASES["gas"], device=Paid(e), seed=0) for e in ({}, errors))
    assert (shaky.trace, shaky.retries, calm.retries) == (calm.trace, 3, 0)


@pytest.mark.parametrize(
    ("errors", "tries"),
    [
        (dict.fromkeys(range(9), ConnectionRefusedError()), 4),
        ({1: KeyError("gate")}, 1),
        # After each of these the job may be running.
        ({1: TimeoutError("The job did not complete within 300 s.")}, 1),
        ({1: ConnectionResetError()}, 1),
        ({1: RuntimeError("504 Gateway Timeout")}, 1),
        ({1: RuntimeError("Job 7f-503-a1 failed after 500 shots.")}, 1),
    ],
)
def test_retries_end(errors, tries):
    device = Paid(errors)
    with pytest.raises(qc.SolveError):
        qc.solve(*CASES["gas"], device=device, seed=0)
    assert device.tries == tries


def test_a_refusal_while_waiting_is_not_sent_again():
    class Waiting(Paid):
        def execute(self, circuits, execution_config=None):
            self.jobs += 1
            return self.wait_for_job()

        def wait_for_job(self):
            raise ConnectionRefusedError

    device = Waiting()
    with pytest.raises(qc.SolveError, match="may be charged"):
        qc.solve(*CASES["gas"], device=device, seed=0)
    assert device.jobs == 1


def test_a_circuit_that_the_device_cannot_take_is_not_called_a_charge():
    class Choosy(Paid):
        def preprocess_transforms(self, execution_config=None):
            return qp.CompilePipeline(qp.devices.preprocess.validate_device_wires(wires=["a"]))

    with pytest.raises(qc.SolveError, match="before this job was submitted"):
        qc.solve(*CASES["gas"], device=Choosy(), seed=0)


@pytest.mark.parametrize("budget", [1, 2, 3, 6])
def test_no_retry_passes_the_budget(budget):
    device = Paid(dict.fromkeys((1, 2, 4), ConnectionRefusedError()))
    with contextlib.suppress(qc.SolveError):
        qc.solve(CASES["gas"][0], qc.GAS(max_circuits=budget), device=device, seed=0)
    assert device.tries == budget


@pytest.mark.filterwarnings("ignore:vendor.qpu takes at least")
def test_a_run_resumes_on_a_device_that_asked_for_more_shots():
    problem, device = random_quadratic(0, 14, 4), Paid(min_shots=10)
    whole = qc.solve(problem, qc.Hybrid(), device=Paid(min_shots=10), seed=0)
    early = qc.solve(problem, qc.Hybrid(max_circuits=whole.circuits - 1), device=device, seed=0)
    rest = qc.solve(problem, qc.Hybrid(), device=device, start=early)
    assert (rest.circuits, device.jobs, rest.selected) == (1, whole.circuits, whole.selected)


@pytest.mark.parametrize("case", CASES)
def test_a_saved_run_resumes_where_it_stopped(case, tmp_path):
    whole = qc.solve(*CASES[case], device=Paid(), seed=0)
    device = Paid({whole.circuits - 4: RuntimeError("The machine is offline.")})
    with pytest.raises(qc.SolveError) as failure:
        qc.solve(*CASES[case], device=device, seed=0)
    qc.save_result(failure.value.result, tmp_path / "run.json")
    early = qc.load_result(tmp_path / "run.json")
    resumed = qc.solve(early.problem, CASES[case][1], device=device, start=early)
    assert (resumed.selected, resumed.status) == (whole.selected, whole.status)
    assert (resumed.circuits, device.jobs) == (5, whole.circuits)
    assert early.oracle_queries + resumed.oracle_queries == whole.oracle_queries
    assert resumed.failure_bound == whole.failure_bound


def test_small_budgets_add_up_to_the_whole_run():
    problem, device, result = CASES["gas"][0], Paid(), None
    whole = qc.solve(problem, device=Paid(), seed=0)
    for _ in range(math.ceil(whole.circuits / 7)):
        result = qc.solve(problem, qc.GAS(max_circuits=7), device=device, start=result, seed=0)
    assert (result.status, device.jobs, result.journal) == (whole.status, whole.circuits, ())


def test_another_problem_starts_from_the_best_point_and_reuses_nothing():
    early = qc.solve(random_quadratic(0, 12, 4), qc.GAS(max_circuits=9), device=Paid(), seed=0)
    result = qc.solve(random_quadratic(1, 12, 4), device=Paid(), start=early, seed=0)
    assert (result.start == early.x).all()
    assert "resumed" not in result.message


def test_a_devices_least_shots_are_met():
    with pytest.warns(UserWarning, match="at least 100 shots"):
        result = qc.solve(random_quadratic(0, 12, 4), device=Paid(min_shots=100), seed=0)
    assert result.shots == 100 * result.circuits
    device = Paid(min_shots=100)
    device.name = "braket.aws.qubit"
    with pytest.warns(UserWarning, match="jobs of 100 shots"):
        assert qc.solve(random_quadratic(0, 12, 4), device=device, seed=0).retries == 0


def test_a_device_that_repeats_its_draws_gets_no_failure_bound():
    problem = qc.QuadraticProblem(np.zeros((2, 2)), [1, 0], 1)
    device = qp.device("default.qubit", seed=jax.random.PRNGKey(0))
    with pytest.warns(UserWarning, match="not independent"):
        result = qc.solve(problem, qc.GAS(failure_probability=0.3), device=device, seed=0)
    assert (result.status, result.failure_bound, result.bound) == ("best_found", None, None)


@pytest.mark.parametrize(("name", "wires"), [("lightning.qubit", 40), ("default.mixed", 20)])
def test_a_device_with_far_too_many_wires(name, wires):
    problem = qc.QuadraticProblem(np.zeros((3, 3)), [0, 1, 0], 1)
    result = qc.solve(problem, device=name, device_options={"wires": wires}, seed=0)
    assert reaches(result, optimum(problem))
    with pytest.raises(DeviceError, match=f"holds all its {wires} wires"):
        qc.solve(problem, device=qp.device(name, wires=wires))


@pytest.mark.filterwarnings("ignore:.*may cost money")
def test_a_resumed_run_checks_its_start_once(monkeypatch):
    problem = qc.portfolio(
        synthetic_market(0, 8), 3, 2, (0.05, 0.8), exposures={"f": ([5], (0.3, None))}
    )
    solver = qc.Hybrid(prove=False, max_circuits=2)
    early = qc.solve(problem, solver, device=Paid(), start=[0, 1, 5], seed=0)
    checks, is_feasible = [], problem.is_feasible
    monkeypatch.setattr(problem, "is_feasible", lambda x: checks.append(x) or is_feasible(x))
    later = qc.solve(problem, solver, device=Paid(), start=early)
    assert "resumed a run of 2 jobs" in later.message
    assert np.flatnonzero(checks).tolist() == [0, 1, 5]


@pytest.mark.filterwarnings("ignore:.*may cost money")
@pytest.mark.parametrize("fits", [True, False])
def test_an_older_journal_resumes_if_it_fits_and_else_gives_its_best_point(fits):
    problem = qc.RiskParityProblem(*synthetic_market(0, 6), 3, 0.1)
    inner = qc.GAS(failure_probability=0.5, max_circuits=6)
    solver = qc.ADMM(inner=inner, restarts=None if fits else 100)
    older = replace(qc.solve(problem, solver, device=Paid(), seed=0), found_by=None)
    device = Paid()
    result = qc.solve(problem, qc.ADMM(), device=device, start=older)
    assert ("resumed a run of 6 jobs" in result.message) == fits
    assert ("went on from that run's best point" in result.message) != fits
    assert fits or np.array_equal(result.start, older.x)
    assert (reaches(result, optimum(problem)), result.circuits) == (True, device.jobs)
