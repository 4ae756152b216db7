"""Rough costs of simulation, for choosing a device and for refusing work that is too large."""

import math

from pennylane.exceptions import DeviceError

from qchoose.common.machine import core_count

MAX_STRINGS = 2e11


def enumeration_seconds(size: float, degree: int) -> float:
    """One pass over ``size`` strings if nothing can be pruned."""
    return min(size, 1e300) * (2e-9 if degree <= 2 else 1e-7) / core_count()


def search_seconds(size: float, items: int, has_fixed_weight: bool) -> float:
    """A whole search of a quadratic on ``qchoose.subspace``, as measured on two cores.

    It is the same on every machine, so that the choice of a solver is too.
    """
    return min(size, 1e300) * (3e-9 if has_fixed_weight else 1e-8) + 2.5e-6 * items**2


def describe_bytes(count: int) -> str:
    if count >= 1e18:
        return f"1e{math.log10(count):.0f} bytes"
    unit, size = next(
        (u, s)
        for u, s in (("TB", 1e12), ("GB", 1e9), ("MB", 1e6), ("kB", 1e3))
        if count >= s or u == "kB"
    )
    return f"{count / size:,.1f} {unit}"


def describe_count(count: float) -> str:
    return f"{count:,.0f}" if count < 1e9 else f"{count:.2e}"


def describe_chance(chance: float) -> str:
    if chance < 1e-4:
        return "under 0.01%"
    return "over 99%" if chance > 0.99 else f"{100 * chance:.2g}%"


def describe_seconds(seconds: float) -> str:
    units = (("years", 3.156e7), ("days", 86400), ("hours", 3600), ("minutes", 60))
    unit, size = next(((u, s) for u, s in units if seconds >= 2 * s), ("seconds", 1))
    return (
        f"about {seconds / size:,.0f} {unit}"
        if seconds / size < 1e6
        else f"about {seconds / size:.0e} {unit}"
    )


class TooLarge(DeviceError):
    """The work does not fit the device whole, though its parts might."""
