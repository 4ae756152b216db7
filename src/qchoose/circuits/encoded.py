"""A problem as parts for the user's own QNode. The solvers send the same parts."""

import warnings
from collections.abc import Callable, Hashable, Iterable, Mapping
from functools import partial

import jax
import numpy as np
import pennylane as qp
from numpy.typing import ArrayLike, NDArray
from pennylane.operation import Operator
from pennylane.typing import TensorLike
from pennylane.wires import Wires
from scipy.sparse import issparse

from qchoose.algebra.encoding import ON_A_STEP, Encoding
from qchoose.algebra.objectives.bounds import FLOAT_ERROR
from qchoose.algebra.spaces.space import OPEN, Space, Traced
from qchoose.circuits.design import Design
from qchoose.circuits.grover import Circuits
from qchoose.circuits.hamiltonian import ZCoefficients, hamiltonian, plus_form, z_terms
from qchoose.circuits.oracles import oracle_named
from qchoose.circuits.starts import Start
from qchoose.common.checks import as_real, is_traced
from qchoose.common.precision import can_stage_float64, traced_in_float64
from qchoose.common.threads import one_blas_thread
from qchoose.devices.backend import Backend
from qchoose.devices.kinds import LIGHTNING
from qchoose.devices.workload import TooLarge
from qchoose.problems.base import Problem
from qchoose.problems.constraints import item_vector
from qchoose.relaxations import covering
from qchoose.templates.arguments import alike, as_data, as_wires, check_shape, is_constant
from qchoose.templates.dicke_state import DickeState
from qchoose.templates.gates.reflection import reflector_about
from qchoose.templates.internals import Gates, queued, recorded, unrecorded

# From here on, float32 skips integers or their sums with a threshold.
FLOAT32_INTEGERS = 2**23


class EncodedProblem:
    """What :func:`encode` returns. Inside a QNode, each method queues what it builds.

    Attributes:
        problem: the problem
        wires: all the wires, for the device
        key_wires: one for each item that the constraints leave open, in the items' order
        value_wires: the value register, with the sign first

    Example:
        >>> problem = qc.QuadraticProblem(np.eye(4), [1, 4, 2, 3], k=2, include=[0])
        >>> code = qc.encode(problem, wires="abcdefgh")
        >>> code.key_wires.tolist(), code.rounding_bound, code.decode([1, 0, 0])
        (['a', 'b', 'c'], 0.0, array([1, 1, 0, 0]))
    """

    def __init__(
        self, problem: Problem, space: Space, encoding: Encoding, circuits: Circuits, wires: Wires
    ) -> None:
        self.problem, self.wires = problem, wires
        self.key_wires, self.value_wires = Wires(circuits.keys), Wires(circuits.value_wires)
        self._space, self._encoding, self._circuits = space, encoding, circuits

    @property
    def rounding_bound(self) -> float:
        """An upper bound on how far a marked choice's objective can be beyond the threshold."""
        return float(self._encoding.rounding_bound)

    def prep(self) -> Operator:
        """Prepare the uniform state of the choices that meet every count and group, from \\|0…0⟩.

        Limits are not in the state. The oracle tests them.
        """
        return self._circuits.starts.uniform.prep(self.key_wires)

    def relaxed_start(self, threshold: float) -> Start:
        """Fit a start in which every feasible choice better than ``threshold`` is likely.

        A classical convex relaxation gives each such choice a probability of at least 1/N_eff,
        where N_eff is the start's ``size``. A :class:`FixedPointSearch` of
        ``optimal_rotations(start.size, miss=miss)`` iterations then finds one, if there is any.

        It needs a quadratic objective, and a fixed count for k and for each group. Otherwise, and
        where the relaxation gains nothing, it warns and returns the uniform state.
        """
        space, starts = self._space, self._circuits.starts
        ceiling = self.problem.formulation.to_loss(as_real(threshold, "threshold"))
        loss, start = self.problem.loss(space.weight), starts.uniform
        reason = (
            f"needs a quadratic with fixed counts, on at most {covering.MAX_ITEMS:,} open items"
        )
        if (
            loss.degree == 2
            and starts.space.has_fixed_counts
            and space.reduced.n <= covering.MAX_ITEMS
        ):
            # A large offset costs the threshold some of its digits, so allow for that error.
            ceiling += FLOAT_ERROR * abs(threshold)
            with one_blas_thread():
                cover = covering.Covering(loss.restricted(space), space.reduced).tuned(ceiling)
            start, reason = starts.relaxed(cover), "gains nothing at this threshold"
        if start is starts.uniform:
            warnings.warn(f"The relaxation {reason}, so this start is uniform.", stacklevel=2)
        return start

    def oracle(self, threshold: TensorLike, leave_out: TensorLike | None = None) -> Operator:
        """Flip the sign of every feasible choice whose objective is better than ``threshold``.

        The threshold is in the problem's own units and sign. It may be traced, or be a batch.
        Rounding can only mark more choices: those within ``rounding_bound`` of the threshold, and
        those just beyond a limit with real weights. So check a sample with ``problem.is_feasible``
        and ``problem.objective``.

        Args:
            threshold: the objective to beat
            leave_out: choices that are never marked, as 0/1 rows over all items. They may be
                traced. Rounding usually marks the choice whose objective is the threshold, so to
                beat ``best``, give ``problem.objective(best)`` and ``leave_out=[best]``.
        """
        threshold = _as_thresholds(threshold)
        rows = self._as_rows(() if leave_out is None else leave_out)
        if _is_jax(threshold) or _is_jax(rows):
            self._check_precision()
        level = _in_float64(self._level, threshold)
        oracle = self._circuits.oracle(level)
        if rows.shape[0]:
            marks = _in_float64(partial(self._marks, level=level), rows)
            oracle = self._circuits.leaving_out(oracle, rows[:, self._space.open_items], marks)
        return queued([oracle])[0]

    def _level(self, threshold: TensorLike) -> TensorLike:
        """Return the integer threshold of the register that marks every better choice."""
        own = self._encoding
        steps = own.in_steps(self.problem.formulation.to_loss(threshold) - own.error_range[0])
        return qp.math.clip(qp.math.ceil(steps - ON_A_STEP), own.low, own.high + 1)

    def _check_precision(self) -> None:
        """Refuse an oracle whose integers JAX would round, as it holds them in float32."""
        own = self._encoding
        largest = max(abs(own.low), abs(own.high + 1), 2 ** (own.width - 1))
        if not can_stage_float64():  # the level is then computed in float32 too
            largest = 2**8 * (
                largest + own.scale * (abs(own.shift) + abs(self.problem.formulation.offset))
            )
        if largest >= FLOAT32_INTEGERS and not jax.config.read("jax_enable_x64"):
            raise ValueError(
                f"In JAX's default precision, float32, an oracle of {own.width} value wires would "
                'mark other choices. Call jax.config.update("jax_enable_x64", True), or give '
                "encode fewer value_wires."
            )

    def _as_rows(self, choices: TensorLike) -> Traced:
        as_bits, n = self.problem.formulation.as_bits, self._space.n
        try:
            if is_traced(choices):
                rows = choices
            else:
                rows = [x if is_traced(x) else as_bits(x) for x in choices]
            if all(qp.math.shape(x) == (n,) for x in rows):
                return 1.0 * qp.math.stack(rows) if len(rows) else np.empty((0, n))
        except (TypeError, ValueError):
            pass
        raise ValueError(
            f"leave_out must be a list of 0/1 rows over all {n} items, such as [result.x], not "
            f"{choices!r}."
        )

    def _marks(self, rows: Traced, level: TensorLike) -> Traced:
        """Return 1 for each row that the oracle marks at ``level``, and 0 for a repeat."""
        space, own, keys = self._space, self._encoding, rows[:, self._space.open_items]
        has_fixings = ((rows == space.forced) | (space.fixings == OPEN)).all(axis=1)
        is_earlier = np.tri(len(rows), k=-1, dtype=bool)
        is_repeat = ((rows[:, None] == rows).all(axis=2) & is_earlier).any(axis=1)
        levels = qp.math.stack([own.integers.traced(x) for x in keys])
        level = level if is_traced(level) else qp.math.toarray(level)
        is_below = qp.math.expand_dims(level, -1) > levels
        return 1.0 * (is_below & own.space.contains(keys) & has_fixings & ~is_repeat)

    def decode(self, samples: ArrayLike) -> NDArray[np.int64]:
        """Turn a row of the key wires' bits, or an array of rows, into 0/1 rows over all items.

        Traced samples give traced rows.
        """
        bits: Traced = samples if is_traced(samples) else np.asarray(samples)
        space, n = self._space, len(self.key_wires)
        if bits.shape[-1:] != (n,) or not (is_traced(bits) or np.isin(bits, (0, 1)).all()):
            raise ValueError(
                f"samples must be rows of {n} bits, not an array of shape {bits.shape} or with "
                "other values. Measure qp.sample(wires=code.key_wires)."
            )
        is_open = space.fixings == OPEN
        rows: NDArray[np.int64] = bits[..., is_open.cumsum() - 1].astype(int) * is_open
        return rows + space.forced

    def cost(
        self, linear: TensorLike | None = None, quadratic: TensorLike | None = None
    ) -> Operator:
        """Return the Hamiltonian whose value on each choice is its objective, unrounded.

        It is a cost, so for a maximisation it is the objective's negative. The adjoint method has
        no gradient of an observable's coefficients. So where these are trained or traced, a
        device's default falls back on parameter shifts, and ``diff_method="adjoint"`` is refused,
        unless the QNode is under ``qp.transforms.split_to_single_terms``.

        Args:
            linear: a trainable vector over all items; linear·x is added to the objective. For a
                :class:`QuadraticProblem` with other returns ``mu``, it is ``problem.mu - mu``.
                A Series or a mapping is read by label.
            quadratic: a trainable n × n matrix; ½xᵀ·quadratic·x is added. For another covariance
                ``sigma``, it is ``sigma - problem.sigma``. A DataFrame is read by label.
        """
        terms = self._terms(linear, quadratic)
        if any(map(qp.math.ndim, terms.values())):
            raise ValueError(
                "An observable of PennyLane has no batch axis, so cost takes one linear and one "
                "quadratic. Map the QNode over them with jax.vmap or a loop."
            )
        return hamiltonian(terms, self.key_wires.labels)

    def cost_layer(
        self,
        gamma: TensorLike,
        linear: TensorLike | None = None,
        quadratic: TensorLike | None = None,
    ) -> None:
        """Apply exp(−iγ·``cost(linear, quadratic)``), up to a global phase.

        Each argument may be a batch.
        """
        for parity, coeff in self._terms(linear, quadratic).items():
            if parity:
                rotation = {1: qp.RZ, 2: qp.IsingZZ}.get(len(parity), qp.MultiRZ)
                time, rate = alike(gamma, coeff)
                rotation(2 * time * rate, wires=self.key_wires.subset(parity))

    def _terms(self, linear: TensorLike | None, quadratic: TensorLike | None) -> ZCoefficients:
        own, space = self.problem.formulation, self._space
        fixed = z_terms(self.problem.loss(space.weight).restricted(space), -own.to_loss(0.0))
        if linear is None and quadratic is None:
            return fixed
        linear = self._over_items(np.zeros(space.n) if linear is None else linear, "linear", 1)
        if quadratic is not None:
            quadratic = self._over_items(quadratic, "quadratic", 2)
        return plus_form(fixed, space, linear, quadratic)

    def _over_items(self, value: TensorLike, name: str, axes: int) -> TensorLike:
        """Return ``value`` in the order of the items, and negated for a maximisation."""
        own, n = self.problem.formulation, self._space.n
        by_label = partial(item_vector, labels=own.labels, n=n, role=name)
        if hasattr(value, "columns"):
            value = value.apply(by_label, axis=1, result_type="expand")
            if axes == 2:
                value = np.transpose([by_label(column) for _, column in value.items()])
            value = np.asarray(value)
        elif isinstance(value, Mapping) or hasattr(value, "reindex"):
            value = by_label(value)
        value = as_data(value.toarray() if issparse(value) else value)
        check_shape(value, (n,) * axes, name, "it is over all the items")
        return own.sign * value

    def mixer_layer(self, beta: TensorLike) -> None:
        """Apply a mixer that moves between the choices of ``prep``, and never leaves them.

        A group with a fixed count gets exp(iβ(XX + YY)/2) on each pair of a ring in turn, and an
        item that is free gets exp(iβX). Ranges of counts get exp(iβ\\|s⟩⟨s\\|), where \\|s⟩ is
        their uniform state.
        """
        with unrecorded():
            gates = [gate for op in recorded(self.prep) for gate in _mixer(op, beta)]
        queued(gates)

    def __repr__(self) -> str:
        return (
            f"EncodedProblem({self.problem!r}, {len(self.wires)} wires, "
            f"rounding_bound={self.rounding_bound:.2g})"
        )


def encode(
    problem: Problem,
    value_wires: int | None = None,
    *,
    oracle: str = "dictionary",
    form: str = "cnot",
    wires: Iterable[Hashable] | None = None,
) -> EncodedProblem:
    """Turn a problem into its feasible state, its oracle and its QAOA layers, for your own QNode.

    The objective is scaled and rounded, and the register is sized so that no threshold overflows.

    Args:
        problem: one with a polynomial objective, so without free weights
        value_wires: the register's width. By default as in :class:`GAS` on Lightning: exact for
            small integers, and otherwise 8 to 12, or what ``wires`` has room for.
        oracle: as in :class:`GAS`, and so is ``form``
        wires: labels to take the wires from, key wires first; by default 0, 1, 2, …

    Returns:
        an :class:`EncodedProblem`, whose methods queue the templates

    Raises:
        ValueError: if the problem has free weights, or the register or ``wires`` is too small for
            it

    Example:
        >>> problem = qc.QuadraticProblem(np.eye(4), [0.1, 0.4, 0.2, 0.3], k=1, maximize=True)
        >>> code = qc.encode(problem)
        >>> @qp.qnode(qp.device("lightning.qubit", wires=code.wires), shots=2)
        ... def search(threshold):
        ...     qc.GroverSearch(code.prep(), code.oracle(threshold), 1)
        ...     return qp.sample(wires=code.key_wires)
        >>> code.decode(search(0.35))
        array([[1, 0, 0, 0],
               [1, 0, 0, 0]])
    """
    space = _space_of(problem)
    design = Design(oracle_named(oracle), form, value_wires)
    labels = None if wires is None else as_wires(list(wires), "wires").tolist()
    backend = Backend(LIGHTNING, labels and {"wires": labels}, np.random.default_rng(0))
    encoding = design.encode(problem.loss(space.weight), space, design.max_width(backend, space))
    try:
        circuits = Circuits(design, encoding, backend)
    except TooLarge:
        raise ValueError(
            f"wires has {backend.max_wires} labels, too few for {space.reduced.n} open items and "
            f"this oracle with {encoding.width} value wires. Give more, or lower value_wires."
        ) from None
    return EncodedProblem(problem, space, encoding, circuits, Wires(circuits.wires))


def _as_thresholds(given: TensorLike) -> TensorLike:
    values = qp.math.stack(given) if isinstance(given, list | tuple) and given else given
    is_known = is_constant(values) or not hasattr(values, "shape")
    if is_known and (np.asarray(values).dtype.kind not in "fiu" or np.isnan(values).any()):
        raise ValueError(f"threshold must be one number, or a batch of them, not {given!r}.")
    return values


def _is_jax(value: TensorLike) -> bool:
    return isinstance(value, jax.Array)


def _in_float64(function: Callable[[TensorLike], TensorLike], value: TensorLike) -> TensorLike:
    """Apply ``function`` in float64, whatever the precision of ``value``."""
    if _is_jax(value):
        return traced_in_float64(function, value)
    return function(qp.math.cast(value, np.float64) if hasattr(value, "dtype") else value)


def _space_of(problem: Problem) -> Space:
    if not isinstance(problem, Problem):
        raise ValueError(
            f"problem must be a QuadraticProblem or the like, not {type(problem).__name__}."
        )
    if not problem.largest_loss.is_polynomial:
        raise ValueError(
            "With free weights, a choice's objective is a convex solve and no polynomial, so no "
            "oracle holds it. Leave weights= out, or use solve, which searches local models."
        )
    spaces = problem.formulation.spaces
    if len(spaces) > 1 and not problem.has_one_loss:
        raise ValueError("This objective is another polynomial for each count. Give a single k.")
    space = problem.formulation.whole_space if len(spaces) > 1 else spaces[0]
    if space.size == 1:
        raise ValueError("The constraints leave one choice at most, so there is nothing to encode.")
    return space


def _mixer(prep: Operator, beta: TensorLike) -> Gates:
    if isinstance(prep, qp.Hadamard):
        return [qp.RX(-2 * beta, prep.wires)]
    if isinstance(prep, DickeState):
        # Even pairs and then odd ones, so that the depth does not grow with the ring.
        wires, n = prep.wires, len(prep.wires)
        firsts = [*range(0, n, 2), *range(1, n, 2)] if n > 2 else [0]
        return [qp.IsingXY(2 * beta, [wires[first], wires[(first + 1) % n]]) for first in firsts]
    return reflector_about([prep], subspace=False).phase(beta, [])
