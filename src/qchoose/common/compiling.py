"""Numba's compiler, with its cache wherever there is a folder for one."""

import functools
import sys
import threading
import time
from collections.abc import Callable
from typing import ParamSpec, TypeVar

import numba
from numba.core import event
from numba.extending import register_jitable

Arguments = ParamSpec("Arguments")
Value = TypeVar("Value")

# A shorter wait needs no explanation.
SILENT_SECONDS = 0.5


def compiled(function: Callable[Arguments, Value]) -> Callable[Arguments, Value]:
    """A loop that Python calls. What it calls in turn must be ``inlined``."""
    options = {"nogil": True, "no_cfunc_wrapper": True}
    try:
        kernel, is_kept = numba.njit(cache=True, **options)(function), True
    except RuntimeError:  # no folder is writable, so each process compiles anew
        kernel, is_kept = numba.njit(**options)(function), False

    @functools.wraps(function)
    def call(*arguments: Arguments.args, **named: Arguments.kwargs) -> Value:
        if kernel.overloads or not (sys.stderr and sys.stderr.isatty()):
            return kernel(*arguments, **named)
        with event.install_listener("numba:run_pass", _Notice(function.__name__, is_kept)):
            return kernel(*arguments, **named)

    return call


def inlined(function: Callable[Arguments, Value]) -> Callable[Arguments, Value]:
    """A step of a compiled loop. It may not allocate, and so compiles without reference counts."""
    return register_jitable(forceinline=True, no_cfunc_wrapper=True, _nrt=False)(function)


class _Notice(event.Listener):
    """Says once that this thread is compiling. Loading from the cache runs no pass."""

    def __init__(self, name: str, is_kept: bool) -> None:
        later = "Later runs reuse it." if is_kept else "Set NUMBA_CACHE_DIR to keep it."
        self._text: str | None = f"qchoose is compiling its loop {name!r} with Numba. {later}"
        self._thread, self._began = threading.current_thread(), 0.0

    def on_start(self, _: event.Event) -> None:
        if self._text and threading.current_thread() is self._thread:
            self._began = self._began or time.monotonic()
            if time.monotonic() - self._began >= SILENT_SECONDS:
                print(self._text, file=sys.stderr)
                self._text = None

    def on_end(self, _: event.Event) -> None:
        pass
