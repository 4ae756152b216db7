"""BLAS on one thread while the matrices are small.

Its threads spin while they wait for each other. On a busy machine one of them is often not running,
so each of a solve's many small products would wait for the scheduler.
"""

import functools
import os
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager

from threadpoolctl import ThreadpoolController

# Below this, threads save a whole solve next to nothing, and on busy cores make it several times
# slower. See the benchmark busy_cores.
LARGE_ORDER = 1500

_LOCK = threading.RLock()


class _Limit(threading.local):
    """Each thread undoes only what it did itself, so the user's setting is always the last.

    Where the setting is one for the whole process, a thread may thus lose its limit to another
    that ends. It has it again from its next block on.
    """

    def __init__(self) -> None:
        self.is_on, self._undo = False, ExitStack()

    def switch(self, is_on: bool) -> None:
        with _LOCK:
            self.is_on = is_on
            if not is_on:
                self._undo.close()
            elif paths := [own.filepath for own in _blas().lib_controllers if own.num_threads != 1]:
                self._undo.enter_context(_blas().select(filepath=paths).limit(limits=1))


_limit = _Limit()


def one_blas_thread() -> AbstractContextManager[None]:
    """For work on small matrices."""
    return _switched(True)


def users_blas_threads() -> AbstractContextManager[None]:
    """For code that is not ours, such as a device's, within ``one_blas_thread``."""
    return _switched(False)


def blas_threads_for(order: int) -> AbstractContextManager[None]:
    """For factorisations of matrices with this many rows and columns."""
    return _switched(order < LARGE_ORDER)


@contextmanager
def _switched(is_on: bool) -> Iterator[None]:
    was_on = _limit.is_on
    try:
        _limit.switch(is_on)
        yield
    finally:
        _limit.switch(was_on)


@functools.cache
def _blas() -> ThreadpoolController:
    """NumPy's and SciPy's, which JAX uses too. Finding them takes milliseconds."""
    import scipy.linalg  # noqa: F401

    if hasattr(os, "register_at_fork"):
        os.register_at_fork(
            before=_LOCK.acquire, after_in_parent=_LOCK.release, after_in_child=_free_worker
        )
    return ThreadpoolController().select(user_api="blas")


def _free_worker() -> None:
    """A user's pool may fork within one of our blocks, which never ends in that process."""
    _LOCK.release()
    _limit.switch(False)
