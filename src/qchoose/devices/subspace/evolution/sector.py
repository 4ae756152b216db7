"""The strings of one weight, and the threads that share the work on them."""

import functools
import itertools
import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np

from qchoose.algebra.spaces.space import Floats
from qchoose.common.machine import core_count
from qchoose.devices.subspace.evolution import kernels

# The split depends on the size alone, so that sums round alike on every machine.
MIN_SHARE = 2**16
MAX_SHARES = 32


class Parities(NamedTuple):
    """Σ coeff·Z⊗…⊗Z, with the wires of each term as a bit mask."""

    masks: tuple[int, ...]
    coeffs: tuple[float, ...]


class Sector:
    """All strings of ``n`` bits with ``k`` ones. Use it in a ``with`` block."""

    def __init__(self, n: int, k: int) -> None:
        self.n, self.k, self.strings = n, k, strings_of(n, k)
        size = len(self.strings)
        shares = min(2 ** (max(size // MIN_SHARE, 1).bit_length() - 1), MAX_SHARES)
        self._ends = [size * share // shares for share in range(shares + 1)]
        self._threads = ThreadPoolExecutor(core_count()) if shares > 1 else None

    def __enter__(self) -> "Sector":
        return self

    def __exit__(self, *_: object) -> None:
        if self._threads:
            self._threads.shutdown(cancel_futures=True)

    def run(self, kernel: Callable[..., Any], *arguments: object) -> Any:
        """The sum of what ``kernel`` returns on all shares."""
        if self._threads is None:
            return kernel(*self._ends, *arguments)
        shares = itertools.pairwise(self._ends)
        parts = list(self._threads.map(lambda ends: kernel(*ends, *arguments), shares))
        return None if parts[0] is None else sum(parts)

    def parity_sums(self, masks: tuple[int, ...], coeffs: Floats) -> Floats:
        sums = np.empty(len(self.strings))
        self.run(kernels.parity_sums, self.strings, np.array(masks, np.int64), coeffs, sums)
        return sums


@functools.lru_cache(maxsize=1)
def strings_of(n: int, k: int) -> kernels.Strings:
    strings = np.empty(math.comb(n, k), dtype=np.int64)
    kernels.list_strings(strings, 2**k - 1)
    return strings


@functools.lru_cache(maxsize=2)
def diagonal_of(n: int, k: int, parities: Parities) -> Floats:
    with Sector(n, k) as sector:
        return sector.parity_sums(parities.masks, np.array(parities.coeffs, dtype=np.float64))
