"""The cores and the memory that this process may use, also in a container, and the user's pools."""

import contextlib
import math
import os
from collections.abc import Iterator
from concurrent.futures import CancelledError, Executor, Future
from functools import cache
from pathlib import Path
from typing import Protocol, TypeVar

Value = TypeVar("Value")

CGROUPS = Path("/sys/fs/cgroup")
MEMBERSHIP = Path("/proc/self/cgroup")


@cache
def core_count() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    quotas = [*_limits("", "cpu.max"), *_limits("cpu", "cpu.cfs_quota_us", "cpu.cfs_period_us")]
    return min([cores or 1, *(math.ceil(quota / period) for quota, period in quotas)])


@cache
def machine_bytes() -> int:
    try:
        installed = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError):  # Windows has no sysconf
        installed = 2**34
    limits = [*_limits("", "memory.max"), *_limits("memory", "memory.limit_in_bytes")]
    return min([installed, *(limit for (limit,) in limits)])


def _limits(controller: str, *files: str) -> Iterator[list[int]]:
    """The numbers in ``files``, for our control group and each above it that sets a limit."""
    root, own = CGROUPS / controller, Path()
    with contextlib.suppress(OSError, ValueError):
        for line in MEMBERSHIP.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if controller in controllers.split(","):
                own = Path(path.lstrip("/"))
    for group in (own, *own.parents):
        with contextlib.suppress(OSError, ValueError):  # no file, or "max"
            values = [int(word) for f in files for word in (root / group / f).read_text().split()]
            if values and min(values) > 0:
                yield values


class Client(Protocol):
    """What we use of a Dask ``Client``."""

    def get_executor(self, *, pure: bool) -> Executor: ...


def as_executor(pool: Executor | Client) -> Executor:
    """Return ``pool``, or for a Dask ``Client`` its standard executor."""
    if hasattr(pool, "get_executor"):
        return pool.get_executor(pure=False)
    if not hasattr(pool, "submit"):
        raise ValueError(f"executor must be an Executor or a Dask Client, not {pool!r}.")
    return pool


def outcome_of(future: Future[Value]) -> Value:
    """Return the future's result. Work that was cancelled here was not cancelled by the user."""
    try:
        return future.result()
    except CancelledError:
        raise RuntimeError(
            "The executor cancelled the work, as a Dask client does when it loses its scheduler. "
            "Check that the cluster is up, and run it again."
        ) from None
