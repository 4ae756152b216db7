"""Timing, peak memory and tables."""

import multiprocessing
import re
import statistics
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

# Every time is the median of so many runs, unless a benchmark takes more.
RUNS = 3
# What each run of a classical peer may take.
PEER_SECONDS = 30


def timed(function, *arguments, **options):
    """The seconds that a call takes, and its value."""
    began = time.perf_counter()
    value = function(*arguments, **options)
    return time.perf_counter() - began, value


def median_run(run, seconds=lambda outcome: outcome[0]):
    """Of ``run(0)``, ``run(1)`` and so on, the outcome whose time is the median."""
    return sorted(map(run, range(RUNS)), key=seconds)[RUNS // 2]


def median_solve(solve):
    """The same for results of qchoose. ``solve`` takes the seed."""
    return median_run(lambda seed: solve(seed=seed), lambda result: result.seconds)


def median_seconds(functions, turns, repeats=1):
    """The median time of each function. They take turns, so that a busy machine slows all alike."""
    times = [[] for _ in functions]
    for _ in range(turns):
        for function, own in zip(functions, times, strict=True):
            own += [timed(function)[0] for _ in range(repeats)]
    return [statistics.median(own) for own in times]


def pool(workers=None):
    return ProcessPoolExecutor(workers, mp_context=multiprocessing.get_context("spawn"))


def isolated(function, *arguments):
    """The value of a call in a fresh process, and that process's peak memory, imports included."""
    with pool(1) as process:
        return process.submit(_with_peak_memory, function, *arguments).result()


def median_isolated(function, *arguments):
    """The same for the median of several processes. The value opens with its time."""
    return median_run(lambda _: isolated(function, *arguments), lambda outcome: outcome[0][0])


def _with_peak_memory(function, *arguments):
    value = function(*arguments)
    if sys.platform == "linux":  # its ru_maxrss would include the parent's peak
        peak = 1024 * int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1])
    else:
        import resource

        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return value, f"{peak / 1e9:.2f} GB"


def heading(*names):
    row(*names)
    row(*["---"] * len(names))


def row(*cells):
    print("|", " | ".join(map(shown, cells)), "|", flush=True)


def shown(cell):
    if isinstance(cell, str):
        return cell
    if abs(cell) >= 1e7:
        return f"{cell:.1e}".replace("e+0", "e").replace("e+", "e")
    return f"{cell:,.0f}" if abs(cell) >= 100 or isinstance(cell, int) else f"{cell:.3g}"
