"""Reading an oracle off the tape, and keeping what was learnt about its objective."""

import math
from collections.abc import Sequence
from concurrent.futures import Executor
from functools import partial

import numpy as np
import pennylane as qp
from pennylane.operation import Operator

from qchoose.algebra.conditions import Condition, as_limits
from qchoose.algebra.objectives.polynomial import Polynomial
from qchoose.algebra.objectives.squares import Square, SumOfSquares, form_width
from qchoose.algebra.spaces.space import Bits, Floats
from qchoose.common.text import describe_size
from qchoose.devices.subspace.chains import Chains
from qchoose.devices.subspace.registers import Preparation, refusal
from qchoose.devices.subspace.spectrum import Spectrum
from qchoose.devices.workload import TooLarge, describe_seconds, enumeration_seconds
from qchoose.templates.arguments import digest
from qchoose.templates.arithmetic_oracle import ArithmeticOracle
from qchoose.templates.constrained_oracle import ConstrainedOracle
from qchoose.templates.dictionary_oracle import DictionaryOracle
from qchoose.templates.leave_out import LeaveOut
from qchoose.templates.squares_oracle import SquaresOracle

THRESHOLD_ORACLES = (DictionaryOracle, ArithmeticOracle, SquaresOracle)
ORACLES = (*THRESHOLD_ORACLES, ConstrainedOracle, LeaveOut)


class Marking:
    """The strings of a spectrum that lie below a threshold, less the ``spared`` ones."""

    def __init__(self, spectrum: Spectrum, threshold: int, spared: Bits) -> None:
        self.spectrum, self.space, self.spared = spectrum, spectrum.space, spared
        self.threshold = min(threshold, spectrum.high + 1)
        self._spared_keys = set(map(bytes, spared))

    def holds(self, bits: Bits, values: Floats | None = None) -> np.ndarray:
        """Say for each row whether it is marked. ``values`` are the rows' values, if known."""
        is_marked = (self.spectrum.values(bits) if values is None else values) < self.threshold
        if self._spared_keys:
            is_marked[is_marked] = [bytes(row) not in self._spared_keys for row in bits[is_marked]]
        return is_marked

    def bracket(self) -> tuple[int, int]:
        """Bounds on the number of marked strings."""
        least, most = self.spectrum.bracket(self.threshold)
        return max(least - len(self.spared), 0), most - len(self.spared)

    def count(self) -> int:
        return self.spectrum.count(self.threshold) - len(self.spared)

    def listed(self) -> Bits | None:
        """The marked strings, unless they are too many to list."""
        below = self.spectrum.marked(self.threshold)
        return None if below is None else below[self.holds(below, np.full(len(below), -np.inf))]


class OracleReader:
    """Turns oracles into markings. It keeps the last few spectra, so none is counted twice."""

    def __init__(
        self, max_strings: float, executor: Executor | None, share_samples: int | None
    ) -> None:
        self._max_strings, self._executor, self._share_samples = (
            max_strings,
            executor,
            share_samples,
        )
        self._known: list[tuple[tuple[object, ...], np.ndarray, Spectrum]] = []

    def check_size(self, size: int, degree: int, is_listed: bool = False) -> None:
        """Refuse a space that would take too long to enumerate."""
        seconds, can_estimate = enumeration_seconds(size, degree), degree == 2 and not is_listed
        is_estimated = can_estimate and self._share_samples and size < 2**62
        if seconds > enumeration_seconds(self._max_strings, 2) and not is_estimated:
            estimate = "or the device option share_samples=2**22; " if can_estimate else ""
            raise TooLarge(
                f"qchoose.subspace would have to enumerate {describe_size(size)} strings, which "
                f"can take {describe_seconds(seconds)}. Use Hybrid(), which cuts the problem to "
                f"fit; {estimate}or raise the device option max_strings."
            )

    def read(self, oracle: Operator, start: Preparation) -> Marking:
        keys = set(oracle.key_register())
        if any(wire in start.position and wire not in keys for wire in oracle.wires):
            raise refusal(oracle, "its value and work wires must be in |0⟩ and otherwise unused")
        is_lenient = oracle.hyperparameters.get("if_marked")
        oracle, *left_out = oracle.parts if isinstance(oracle, LeaveOut) else [oracle]
        oracle, *conditions = oracle.parts if isinstance(oracle, ConstrainedOracle) else [oracle]
        for part in (oracle, *conditions):
            if not isinstance(part, THRESHOLD_ORACLES) or keys.intersection(part.wires) != set(
                part.key_register()
            ):
                raise refusal(
                    part, "it must be a plain threshold oracle, with value wires of its own"
                )
        coeffs, threshold = _integers(oracle)
        spectrum = self._spectrum(oracle, coeffs, conditions, start)
        # A chain needs the marked strings alone, and the spectrum sizes up the walk to them itself.
        if not Chains.suit(start) or start.bias is not None:
            self.check_size(start.space.size, spectrum.polynomial.degree)
        if not _fits(oracle, spectrum.low - threshold, spectrum.high - threshold):
            _check_fit(oracle, *(end - threshold for end in spectrum.extremes))
        spared = _spared(left_out[0], start) if left_out else np.empty((0, start.space.n), np.uint8)
        marked = spared[spectrum.values(spared) < threshold]
        if len(set(map(bytes, marked))) < len(marked if is_lenient else spared):
            raise refusal(left_out[0], "it must leave out distinct marked strings")
        return Marking(spectrum, threshold, marked)

    def _spectrum(
        self, oracle: Operator, coeffs: np.ndarray, conditions: list[Operator], start: Preparation
    ) -> Spectrum:
        settings = oracle.hyperparameters
        key: tuple[object, ...] = (
            settings["monomials"],
            settings["key_wires"],
            start.wires,
            start.space,
        )
        key += (digest(conditions),) if conditions else ()
        key += (
            (digest(settings["squares"]), len(settings["work_wires"]))
            if "squares" in settings
            else ()
        )
        for known_key, known_coeffs, spectrum in self._known:
            if known_key == key and np.array_equal(known_coeffs, coeffs):
                return spectrum
        polynomial = _polynomial(oracle, coeffs, start)
        space = start.space.limited(as_limits([_condition(own, start) for own in conditions]))
        check_walk = partial(self.check_size, is_listed=True)
        spectrum = Spectrum(polynomial, space, self._executor, self._share_samples, check_walk)
        self._known = [(key, coeffs.copy(), spectrum), *self._known[:3]]
        return spectrum


def _spared(signs: Operator, start: Preparation) -> Bits:
    """The strings of the state whose sign ``signs`` takes back."""
    rows, flags = (np.asarray(own) for own in qp.math.unwrap(signs.data))
    space, places = start.space, [start.position[wire] for wire in signs.wires]
    bits = np.tile(space.forced, (int(flags.sum()), 1))
    bits[:, places] = rows[flags == 1]
    has_one_weight = space.has_fixed_weight and (bits.sum(axis=1) == space.weight).all()
    if signs.hyperparameters["same_weight"] and not has_one_weight:
        raise refusal(signs, "every string of the state must have as many ones as those left out")
    if not set(space.open_items.tolist()) <= set(places):
        raise refusal(signs, "the state may vary on its key wires only")
    return bits[space.contains(bits)]


def _integers(oracle: Operator) -> tuple[np.ndarray, int]:
    """The coefficients and the threshold."""
    settings = oracle.hyperparameters
    if (settings.get("qft_order") or math.inf) < len(settings["value_wires"]):
        raise refusal(oracle, "its truncated transform leaves the value wires entangled")
    data = (settings["coeffs"], *oracle.data) if "coeffs" in settings else oracle.data
    if any(qp.math.is_abstract(d) or qp.math.requires_grad(d) for d in data):
        raise refusal(oracle, "the value wires are not simulated, so there is no gradient")
    if not float(data[1]).is_integer():
        raise refusal(oracle, "a non-integer threshold leaves the value wires entangled")
    return np.asarray(data[0], dtype=np.float64), int(data[1])


def _polynomial(oracle: Operator, coeffs: np.ndarray, start: Preparation) -> Polynomial:
    if (coeffs != np.round(coeffs)).any():
        raise refusal(oracle, "non-integer coefficients leave the value wires entangled")
    if abs(coeffs).max(initial=0) >= 2**50:
        raise refusal(oracle, "its coefficients are too large to add up exactly")
    settings, places = (
        oracle.hyperparameters,
        [start.position[wire] for wire in oracle.key_register()],
    )

    def placed(values: np.ndarray, monomials: Sequence[tuple[int, ...]]) -> Polynomial:
        if places != list(range(len(places))):
            monomials = [tuple(places[p] for p in monomial) for monomial in monomials]
        return Polynomial.from_monomials(start.space.n, monomials, values)

    plain, squares = placed(coeffs, settings["monomials"]), []
    for values, monomials, factor, control in settings.get("squares", ()):
        form = placed(np.array(values, dtype=np.float64), monomials)
        if (width := form_width(form, start.space)) > len(settings["work_wires"]):
            raise refusal(oracle, f"a form may need {width} work wires, so add some")
        if abs(factor) * 4 ** (width - 1) > 2**52:
            raise refusal(oracle, "its squares are too large to add up exactly")
        squares.append(Square(form, factor, None if control is None else places[control]))
    return SumOfSquares(plain, tuple(squares)).expanded() if squares else plain


def _condition(oracle: Operator, start: Preparation) -> Condition:
    coeffs, threshold = _integers(oracle)
    form = _polynomial(oracle, coeffs, start)
    if form.higher or form.pairs.any():
        raise refusal(oracle, "a condition must be linear")
    threshold -= int(form.constant)
    _check_fit(oracle, *(end[0] - threshold for end in start.space.linear_range(form.linear[None])))
    return Condition(form.linear, threshold, len(oracle.hyperparameters["value_wires"]))


def _fits(oracle: Operator, low: float, high: float) -> bool:
    half = 2 ** (len(oracle.hyperparameters["value_wires"]) - 1)
    return -half <= low and high < half


def _check_fit(oracle: Operator, low: float, high: float) -> None:
    if not _fits(oracle, low, high):
        raise refusal(
            oracle,
            f"f(x) − threshold runs from {low:g} to {high:g}, which overflows its "
            f"{len(oracle.hyperparameters['value_wires'])} value wires, so add value wires",
        )
