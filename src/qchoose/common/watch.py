"""Lets a caller see and stop a long pass, through whatever lies between them, such as a QNode."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Watcher = Callable[[float | None], None]

_watcher: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


@contextmanager
def watched_by(watcher: Watcher) -> Iterator[None]:
    """``watcher`` gets the share that is done, if known, several times a second. It may raise."""
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)


def report(share: float | None = None) -> None:
    if watcher := _watcher.get():
        watcher(share)
