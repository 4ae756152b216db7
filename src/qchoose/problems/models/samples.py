"""A table of samples, and a target that goes with its rows."""

import contextlib
import math
import numbers
import warnings
from typing import Any, NamedTuple

import numpy as np

from qchoose.algebra.spaces.space import Floats
from qchoose.common.checks import as_finite_array
from qchoose.problems.alignment import label_order
from qchoose.problems.constraints import Items
from qchoose.problems.labels import Labels, as_labels, check_item_count, own_labels

MAX_CELLS = 250_000_000


class Samples(NamedTuple):
    """``target`` holds numbers wherever it can. ``is_categorical`` tells of the dtype it had.

    ``categories`` lists the columns that hold the codes of more than two categories.
    """

    table: Floats
    target: np.ndarray
    labels: Labels | None
    is_categorical: bool
    categories: list[int]


def samples_of(table: Any, target: Any, labels: Items | None, names: tuple[str, str]) -> Samples:
    """Checked, with rows paired by their index, and columns in the order of ``labels``."""
    check_table_size(table)
    table, target = paired_rows(table, target, names[1])
    table, coded = with_category_codes(table)
    own, columns = own_labels(table, "columns"), as_finite_array(table, names[0])
    vector = target_vector(target, names[1])
    if columns.ndim != 2 or len(columns) < 2 or not columns.size or vector.shape != (len(columns),):
        raise ValueError(
            f"{names[0]} has shape {columns.shape} and {names[1]} {vector.shape}. They must be "
            "(samples, columns) and (samples,), with at least 2 samples."
        )
    labels = getattr(table, "columns", None) if labels is None else labels
    labels = None if labels is None else as_labels(labels, columns.shape[1])
    order = list(range(columns.shape[1]))
    if labels is not None and own is not None:
        columns = columns[:, order := label_order(own, labels)]
    categories = [place for place, column in enumerate(order) if column in coded]
    return Samples(columns, vector, labels, is_categorical(target), categories)


def with_category_codes(table: Any) -> tuple[Any, list[int]]:
    """Return the table with numbers for its categories, and the columns that have more than two.

    Two categories need no care, since any two numbers for them give the same fit.
    """
    if getattr(table, "ndim", 0) != 2 or not hasattr(table, "reindex") or not is_categorical(table):
        return table, []
    table, places = table.copy(), []
    for place in np.flatnonzero(table.dtypes == "category").tolist():
        column = table.iloc[:, place]
        places += [place] * (column.nunique() > 2)
        if place in places or column.cat.categories.dtype.kind not in "biuf":
            table.isetitem(place, column.cat.codes.where(column.notna()))
    return table, places


def refuse_categories(samples: Samples, names: tuple[str, str]) -> None:
    """For a least-squares fit, which reads every column as a quantity."""
    for column in samples.categories[:1]:
        raise ValueError(
            f"{names[0]} has categories in the column {(samples.labels or ())[column]!r}, and a "
            "linear fit needs quantities. Give each category a column with pandas.get_dummies, or "
            "use astype(float) if they are amounts. feature_selection takes categories, and so "
            'does Selector(objective="relevance").'
        )
    if samples.is_categorical and len(set(samples.target.tolist())) > 2:
        raise ValueError(
            f"{names[1]} holds categories, and a linear fit needs quantities. Use "
            "feature_selection, or astype(float) if they are amounts."
        )


def row_shares(sample_weight: Any, table: Any, target: Any, count: int) -> Floats:
    """The weights of the ``count`` rows that ``samples_of`` keeps, as shares of their sum."""
    if sample_weight is None:
        return np.full(count, 1 / count)
    with warnings.catch_warnings(action="ignore"):  # samples_of gives the same ones
        kept = paired_rows(table, target, "y")[0]
    if hasattr(table, "reindex") and not hasattr(sample_weight, "reindex") and count < len(table):
        is_aligned = np.shape(sample_weight) == (len(table),)
        rows = table.index.isin(kept.index)
        sample_weight = np.asarray(sample_weight)[rows] if is_aligned else ()
    weights = as_finite_array(paired_rows(kept, sample_weight, "sample_weight")[1], "sample_weight")
    if weights.shape != (count,) or weights.min() < 0:
        raise ValueError("sample_weight must have a number for each row, and none below 0.")
    if not weights.any():
        raise ValueError("Every sample_weight is zero. Give some row a weight.")
    weights = weights / weights.max()
    return weights / weights.sum()


def deviations(table: Floats, shares: Floats) -> tuple[Floats, Floats]:
    """The columns' means, and each row's deviation from them times the root of its share."""
    centres = shares @ table
    centred = table - centres
    # A second pass takes out the rounding error of a large mean, which no column could fit.
    centred -= shares @ centred
    varies = (table != table[shares.argmax()])[shares > 0].any(axis=0)
    centred *= np.sqrt(shares)[:, None]
    centred *= varies
    return centres, centred


def check_table_size(table: Any) -> None:
    """Before a sparse table is made dense."""
    shape: tuple[int, ...] = getattr(table, "shape", ())
    check_item_count(shape[1] if len(shape) == 2 else 0)
    if math.prod(shape) > MAX_CELLS:
        raise ValueError(
            f"The table has {math.prod(shape):,} cells, and the limit is {MAX_CELLS:,}. Keep fewer "
            "rows or columns."
        )


def is_categorical(target: Any) -> bool:
    dtypes = getattr(target, "dtypes", getattr(target, "dtype", None))  # a DataFrame has several
    return "category" in map(str, np.atleast_1d(np.asarray(dtypes)))


def paired_rows(table: Any, target: Any, name: str) -> tuple[Any, Any]:
    """The rows whose index is on both sides, in the table's order, if both have an index."""
    if not hasattr(table, "reindex") or not hasattr(target, "reindex"):
        return table, target
    rows, keys = _comparable(table.index, target.index)
    if rows.equals(keys):
        return table, target
    places = keys.get_indexer(rows) if keys.is_unique else np.full(len(rows), -1)
    is_shared = places >= 0
    if is_shared.all():
        return table, target.iloc[places]
    # 0, 1, 2, … is what pandas gives rows that have no names.
    is_unnamed = any(
        own.dtype.kind == "i" and list(own) == [*range(len(own))] for own in (rows, keys)
    )
    if is_unnamed and len(rows) == len(keys):
        return table, target
    if is_shared.sum() > 1:
        warnings.warn(
            f"{name} lacks {(~is_shared).sum():,} of the table's {len(rows):,} rows, such as "
            f"{rows[is_shared.argmin()]}. They are left out.",
            stacklevel=4,
        )
        return table[is_shared], target.iloc[places[is_shared]]
    if len(rows) != len(keys) or rows.dtype.kind == keys.dtype.kind == "M":
        fault = "share fewer than 2 rows" if keys.is_unique else "differ, and repeat rows"
        raise ValueError(
            f"The indexes of the table and {name} {fault}. Give both the same index, or give "
            "arrays to pair the rows by position."
        )
    warnings.warn(
        f"The table and {name} have different indexes, so their rows are paired by position.",
        stacklevel=4,
    )
    return table, target


def _comparable(*indexes: Any) -> list[Any]:
    """Both as dates on their own clocks, where they spell dates in different ways."""
    import pandas as pd  # only now, since it is slow to import

    has_dates = any(own.inferred_type in ("datetime64", "date", "period") for own in indexes)
    zones = [getattr(own, "tz", None) for own in indexes]
    if not has_dates or indexes[0].dtype == indexes[1].dtype != object:
        return list(indexes)
    if all(zones) and any((own != own.normalize()).any() for own in indexes):
        return [own.tz_convert(zones[0]) for own in indexes]  # times of day are instants
    with contextlib.suppress(TypeError, ValueError):
        if periods := [own.freq for own in indexes if own.inferred_type == "period"]:
            return [pd.PeriodIndex(own, freq=periods[0]) for own in indexes]
        if not any(own.dtype.kind in "iuf" for own in indexes):
            return [pd.DatetimeIndex(own).tz_localize(None) for own in indexes]
    return list(indexes)


def target_vector(target: Any, name: str = "target") -> np.ndarray:
    """The target, as numbers wherever it holds numbers."""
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
