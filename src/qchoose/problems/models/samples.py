"""A target that goes with the rows of a table."""

import contextlib
import numbers
import warnings
from typing import Any

import numpy as np


def target_vector(target: Any, table: Any, name: str = "target") -> np.ndarray:
    """The target in the table's row order, as numbers wherever it holds numbers."""
    if hasattr(target, "reindex") and hasattr(table, "reindex"):
        target = _in_row_order(target, table.index, name)
    gaps = np.asarray(target.isna()) if hasattr(target, "isna") else None
    y = np.asarray(target)
    if y.ndim == 2 and y.shape[1] == 1:
        y = y[:, 0]
    if gaps is None:
        gaps = np.array([_is_missing(value) for value in y.ravel().tolist()], dtype=bool)
    if gaps.any():
        raise ValueError(
            f"{name} has a missing class or value in row {gaps.argmax()}. Remove or fill it."
        )
    if y.dtype.kind in "OUT" and y.ndim == 1:
        values = y.tolist()
        if all(isinstance(value, numbers.Integral) for value in values):
            return np.array(values)
        with contextlib.suppress(TypeError, ValueError):
            reals = np.array([float(value) for value in values])
            # Numerals may be the names of classes, unless there are too many of them.
            is_text = any(isinstance(value, str) for value in values)
            if not is_text or len(set(values)) > max(2, len(values) / 5):
                return reals
    return y


def _is_missing(value: object) -> bool:
    return value is None or type(value).__name__ == "NAType" or bool(value != value)


def _in_row_order(target: Any, index: Any, name: str) -> Any:
    if target.index.equals(index) or len(target) != len(index):
        return target
    if index.is_unique and target.index.is_unique and index.isin(target.index).all():
        return target.reindex(index)
    if "RangeIndex" not in (type(index).__name__, type(target.index).__name__):
        warnings.warn(
            f"The table and {name} have different indexes, so their rows are paired by position.",
            stacklevel=4,
        )
    return target
