"""Containers, read-only installations, first runs, and cores that are shared."""

import io
import multiprocessing
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numba
import pennylane as qp
import pytest
import scipy.linalg
from support import random_quadratic, synthetic_market
from threadpoolctl import ThreadpoolController

import qchoose as qc
from qchoose.common import compiling, machine, threads
from qchoose.common.compiling import compiled


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        (
            "0::/a/b",
            {"a/cpu.max": "50000 100000", "a/b/cpu.max": "max 100000", "a/b/memory.max": "1000"},
        ),
        ("0::/elsewhere", {"cpu.max": "100000 100000", "memory.max": "1000"}),
        (
            "4:cpu,cpuacct:/job\n3:memory:/job",
            {
                "cpu/job/cpu.cfs_quota_us": "100000",
                "cpu/job/cpu.cfs_period_us": "100000",
                "cpu/cpu.cfs_quota_us": "-1",
                "cpu/cpu.cfs_period_us": "100000",
                "memory/job/memory.limit_in_bytes": "1000",
            },
        ),
    ],
)
def test_a_containers_limits(membership, files, tmp_path, monkeypatch):
    for name, text in (files | {"membership": membership}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    monkeypatch.setattr(machine, "CGROUPS", tmp_path)
    monkeypatch.setattr(machine, "MEMBERSHIP", tmp_path / "membership")
    assert (machine.core_count.__wrapped__(), machine.machine_bytes.__wrapped__()) == (1, 1000)


def test_compiling_without_a_folder_for_the_cache():
    namespace = {}
    exec("def double(x): return 2 * x", namespace)  # it has no file, and so no folder
    with pytest.raises(RuntimeError, match="cannot cache"):
        numba.njit(cache=True)(namespace["double"])
    assert compiled(namespace["double"])(21) == 42


@pytest.mark.parametrize(("is_terminal", "silent", "lines"), [(1, 0, 1), (0, 0, 0), (1, 60, 0)])
def test_a_long_compile_says_so_once_on_a_terminal(is_terminal, silent, lines, monkeypatch):
    stream, namespace = io.StringIO(), {}
    stream.isatty = lambda: is_terminal
    monkeypatch.setattr("sys.stderr", stream)
    monkeypatch.setattr(compiling, "SILENT_SECONDS", silent)
    exec("def double(x): return 2 * x", namespace)
    double = compiled(namespace["double"])
    assert (double(1), double(2)) == (2, 4)
    assert stream.getvalue().count("compiling its loop 'double'") == lines


def test_an_easy_proof_needs_no_tabu_search():
    result = qc.solve(qc.portfolio(synthetic_market(0, 120), 10, 4), seed=0)
    assert (result.status, result.decomposition.polish_steps) == ("proven", 0)


BLAS = ThreadpoolController().select(user_api="blas")


def blas_threads():
    return {library.num_threads for library in BLAS.lib_controllers}


# SciPy 1.15's OpenBLAS crashes by itself on more threads than cores, if it was loaded with one.
THREADS = 2 if any(own.version == "0.3.28" for own in BLAS.lib_controllers) else 3


@pytest.fixture
def users_threads():
    with BLAS.limit(limits=THREADS):
        if blas_threads() != {THREADS}:
            pytest.skip("this BLAS has no threads to set")
        yield


def test_only_small_factorisations_lose_their_threads(users_threads, monkeypatch):
    seen, factorise = set(), scipy.linalg.lapack.dpotrf

    def watched(matrix, **options):
        seen.add((len(matrix) >= 30, *blas_threads()))
        return factorise(matrix, **options)

    monkeypatch.setattr(scipy.linalg.lapack, "dpotrf", watched)
    monkeypatch.setattr(threads, "LARGE_ORDER", 30)
    for n in (20, 40):
        qc.solve(random_quadratic(0, n, 4), qc.Hybrid(inner=qc.Exhaustive(), effort=0.01), seed=0)
    assert seen == {(False, 1), (True, THREADS)}
    assert blas_threads() == {THREADS}


def test_a_users_device_and_function_keep_their_threads_and_errors_restore_them(users_threads):
    seen, device = set(), qp.device("lightning.qubit")

    def function(*arguments, **options):
        seen.update(blas_threads())
        raise RuntimeError("down")

    device.execute = function
    for solver in (qc.GAS(), qc.Hybrid(inner=function, prove=False)):
        with pytest.raises(qc.SolveError, match="down"):
            qc.solve(random_quadratic(0, 6, 3), solver, device=device, seed=0)
        assert seen == blas_threads() == {THREADS}
        seen.clear()


def test_blocks_that_overlap_in_two_threads_leave_the_setting_as_it_was():
    before, turn = blas_threads(), threading.Barrier(2, timeout=30)

    def first():
        with threads.one_blas_thread():
            turn.wait(), turn.wait()
        turn.wait()

    def second():
        turn.wait()
        with threads.one_blas_thread():
            turn.wait(), turn.wait()
            with threads.one_blas_thread():
                return blas_threads()

    # Not within a with block: threadpoolctl would ignore other threads for as long as that lasts.
    with ThreadPoolExecutor(1) as setter:
        limiter = setter.submit(BLAS.limit, limits=3).result()
    try:
        raised = blas_threads()
        with ThreadPoolExecutor(2) as pool:
            _, inside = [job.result() for job in [pool.submit(first), pool.submit(second)]]
        assert (inside, blas_threads()) == ({1}, raised)
    finally:
        with limiter:
            pass
    assert blas_threads() == before


@pytest.mark.filterwarnings("ignore:.*fork")
@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="no fork")
def test_a_worker_that_is_forked_during_a_solve_has_the_users_threads(users_threads):
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool:
        with threads.one_blas_thread():
            job = pool.submit(blas_threads)
        assert job.result() == {THREADS}
