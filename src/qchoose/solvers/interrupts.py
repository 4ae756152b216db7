"""A Ctrl-C that cannot get lost.

Python drops a KeyboardInterrupt that is raised in a garbage collector callback, and JAX has one.
"""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def noting_ctrl_c(pressed: Callable[[], None]) -> Iterator[None]:
    """Call ``pressed`` before raising as usual. A handler of the user's own is left alone."""

    def handler(*_: object) -> None:
        pressed()
        raise KeyboardInterrupt

    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    try:
        signal.signal(signal.SIGINT, handler)
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
