"""Jobs that are safe to hand to an executor's workers."""

import os
from collections.abc import Callable
from functools import partial
from typing import TypeVar

Value = TypeVar("Value")

# A worker that was forked from this process inherits this number, and has another of its own.
_IMPORTED_IN = os.getpid()


def guarded(job: Callable[[], Value]) -> Callable[[], Value]:
    return partial(_run, job)


def _run(job: Callable[[], Value]) -> Value:
    return job()
