"""Reading an oracle off the tape, and keeping what was learnt about its objective."""

import math
from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np
import pennylane as qp
from pennylane.operation import Operator

from qchoose.algebra.polynomial import Polynomial
from qchoose.devices.costs import TooLarge, describe_seconds, enumeration_seconds
from qchoose.devices.subspace.census import Census
from qchoose.devices.subspace.registers import Preparation, refusal
from qchoose.templates.arithmetic_oracle import ArithmeticOracle
from qchoose.templates.dictionary_oracle import DictionaryOracle

ORACLES = (DictionaryOracle, ArithmeticOracle)


class Marking(NamedTuple):
    """The strings of a census that lie below a threshold."""

    census: Census
    threshold: int


class OracleReader:
    """Turns oracles into markings. It keeps the last few objectives, so none is surveyed twice."""

    def __init__(
        self, max_strings: float, executor: Executor | None, share_samples: int | None
    ) -> None:
        self._max_strings, self._executor, self._share_samples = (
            max_strings,
            executor,
            share_samples,
        )
        self._known: list[tuple[tuple[object, ...], np.ndarray, Census]] = []

    def check_size(self, size: int, degree: int) -> None:
        """Refuse a space that would take too long to survey."""
        seconds = enumeration_seconds(size, degree)
        if seconds > enumeration_seconds(self._max_strings, 2) and not (
            self._share_samples and degree == 2 and size < 2**62
        ):
            raise TooLarge(
                f"qchoose.subspace would have to survey {_scientific(size)} strings, which can "
                f"take {describe_seconds(seconds)}. Use Hybrid(), which cuts the problem to fit; "
                "or, for a quadratic objective, the device option share_samples=2**22; or raise "
                "the device option max_strings."
            )

    def read(self, oracle: Operator, start: Preparation) -> Marking:
        settings = oracle.hyperparameters
        if settings.get("qft_order") is not None and settings["qft_order"] < len(
            settings["value_wires"]
        ):
            raise refusal(oracle, "its truncated transform leaves the value wires entangled")
        if any(wire in start.position for wire in oracle.wires[len(settings["key_wires"]) :]):
            raise refusal(oracle, "its value and work wires must be in |0⟩ and otherwise unused")
        data = oracle.data or (settings["coeffs"], settings["threshold"])
        if any(qp.math.is_abstract(d) or qp.math.requires_grad(d) for d in data):
            raise refusal(oracle, "the value wires are not simulated, so there is no gradient")
        coeffs, threshold = np.asarray(data[0], dtype=np.float64), float(data[1])
        if not threshold.is_integer():
            raise refusal(oracle, "a non-integer threshold leaves the value wires entangled")

        census = self._census(oracle, coeffs, start)
        half = 2 ** (len(settings["value_wires"]) - 1)

        def fits(low: int, high: int) -> bool:
            return -half <= low - threshold and high - threshold < half

        if not fits(census.low, census.high) and not fits(*census.extremes):
            raise refusal(
                oracle,
                f"f(x) − threshold runs from {census.extremes[0] - threshold:g} to "
                f"{census.extremes[1] - threshold:g}, which overflows its "
                f"{len(settings['value_wires'])} value wires, so add value wires",
            )
        return Marking(census, int(threshold))

    def _census(self, oracle: Operator, coeffs: np.ndarray, start: Preparation) -> Census:
        settings = oracle.hyperparameters
        key = (settings["monomials"], settings["key_wires"], start.wires, start.space)
        for known_key, known_coeffs, census in self._known:
            if known_key == key and np.array_equal(known_coeffs, coeffs):
                return census
        if (coeffs != np.round(coeffs)).any():
            raise refusal(oracle, "non-integer coefficients leave the value wires entangled")
        if abs(coeffs).max(initial=0) >= 2**50:
            raise refusal(oracle, "its coefficients are too large to add up exactly")
        monomials = settings["monomials"]
        places = [start.position[wire] for wire in settings["key_wires"]]
        if places != list(range(len(places))):
            monomials = [tuple(places[p] for p in monomial) for monomial in monomials]
        polynomial = Polynomial.from_monomials(start.space.n, monomials, coeffs)
        self.check_size(start.space.size, polynomial.degree)
        census = Census(polynomial, start.space, self._executor, self._share_samples)
        self._known = [(key, coeffs.copy(), census), *self._known[:3]]
        return census


def _scientific(number: int) -> str:
    return f"{number:.2g}" if number < 1e300 else f"1e+{math.log10(number):.0f}"
