"""The standard executor interface, from whatever the user has."""

from concurrent.futures import Executor
from typing import Protocol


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
