"""A covariance matrix and expected returns that were estimated elsewhere."""

import os
import warnings
from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from qchoose.common.text import listing
from qchoose.io.tables.labelled import only_vector, read_labelled
from qchoose.io.tables.market import Market
from qchoose.io.text.files import PathLike
from qchoose.io.text.vocabulary import MEAN_NAMES, key
from qchoose.problems.alignment import aligned
from qchoose.problems.labels import own_labels


def read_covariance(
    source: PathLike | pd.DataFrame,
    means: PathLike | ArrayLike | None = None,
    *,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Market:
    """Read a covariance matrix and expected returns, and take their figures as they stand.

    Args:
        source: a file or a DataFrame with the matrix, whole or as its lower triangle, with or
            without the assets' names along its sides
        means: a file with one row or one column of expected returns, or a vector. Names are
            matched with those of the matrix, in any letter case. Of several columns, the one named
            such as ``mean`` is used. By default all are zero, for minimum variance.
        sheet: the matrix's sheet; ``decimal`` and ``encoding`` are as in :func:`read_prices`

    Returns:
        a :class:`Market`

    Raises:
        ValueError: if the matrix is no covariance, does not match the means, or is past the size
            limit
        OSError: if the file cannot be opened

    Example:
        >>> from pathlib import Path
        >>> _ = Path("sigma.csv").write_text(",A,B\\nA,0.04,0.01\\nB,0.01,0.09\\n")
        >>> _ = Path("mu.csv").write_text("asset,mean\\nB,7%\\nA,5%\\n")
        >>> market = qc.read_covariance("sigma.csv", "mu.csv")
        >>> market.labels, market.mu
        (('A', 'B'), array([0.05, 0.07]))
    """
    name, matrix = "The DataFrame", source
    if isinstance(source, str | os.PathLike):
        name, matrix = str(source), read_labelled(source, sheet, decimal, encoding, is_square=True)
        if own_labels(matrix, "index"):
            matrix.index = _respelt(matrix.index, own_labels(matrix, "columns") or ())
    if not isinstance(matrix, pd.DataFrame):
        raise ValueError(f"source must be a path or a DataFrame, not {type(source).__name__}.")
    if len(matrix) != len(matrix.columns):
        raise ValueError(
            f"{name} has {len(matrix):,} rows and {len(matrix.columns):,} columns of numbers, so "
            "it is no covariance matrix, as --covariance and --means need. For prices or "
            "returns, use read_prices or read_returns, or leave out these flags."
        )
    if np.array_equal(matrix.isna(), ~np.tri(len(matrix), dtype=bool)):
        matrix = matrix.mask(matrix.isna(), matrix.to_numpy().T)
    vector = np.zeros(len(matrix)) if means is None else means
    notes = ["No expected returns were given, so they are zero."] if means is None else []
    if isinstance(vector, str | os.PathLike):
        vector, notes = _read_means(vector, matrix, decimal, encoding)
    sigma, mu, labels = aligned(matrix, vector, None)
    if abs(sigma - sigma.T).max() > 1e-4 * abs(sigma).max() or np.diagonal(sigma).min() < 0:
        raise ValueError(
            f"{name} is not symmetric with variances on its diagonal, so it is no covariance. For "
            "prices or returns, use read_prices or read_returns."
        )
    if len(sigma) > 1 and np.allclose(np.diagonal(sigma), 1):
        notes.append(
            "The diagonal is 1, as in a correlation matrix, so all assets are equally risky."
        )
        warnings.warn(f"{name}: {notes[-1]}", stacklevel=2)
    names = None if labels is None else tuple(map(str, labels))
    return Market(np.array(mu), (sigma + sigma.T) / 2, names, notes=tuple(notes))


def _read_means(
    path: PathLike, matrix: pd.DataFrame, decimal: str | None, encoding: str | None
) -> tuple[pd.Series, list[str]]:
    """The means under the matrix's spelling of their names, and notes on what was left out."""
    table = read_labelled(path, None, decimal, encoding, is_square=False)
    notes: list[str] = []
    if 1 not in table.shape:
        for word, own in (("column", table), ("row", table.T)):
            named = [name for name in own.columns if key(str(name)) in MEAN_NAMES]
            if len(named) == 1 and not notes:
                others = [str(name) for name in own.columns if name != named[0]]
                notes.append(f"Used the {word} {named[0]!r}, and left out {listing(others, 5)}.")
                table = own[named]
    means = only_vector(table, path)
    if len(means) == len(matrix) + 1 and means.iloc[0] == 0:  # pandas heads an unnamed Series so
        means = means.iloc[1:]
        notes.append("The opening 0 of the means was read as their heading.")
    names, known = list(map(str, means.index)), own_labels(matrix, "columns") or ()
    if not all(map(str.isdecimal, names)) or set(names) == set(map(str, known)):
        return means.set_axis(_respelt(means.index, known)), notes
    if names in ([str(first + n) for n in range(len(names))] for first in (0, 1)):
        return means.reset_index(drop=True), notes
    if not known:
        raise ValueError(
            f"{path} has two columns of numbers, {names[:3]} and {means.iloc[:3].tolist()}, and "
            "the matrix has no names to match the first with. Keep the means alone."
        )
    return means, notes


def _respelt(names: pd.Index, known: Sequence[Hashable]) -> pd.Index:
    """The names as ``known`` has them, where they differ in letter case alone."""
    spellings = {str(name).casefold(): name for name in known}
    if len(spellings) < len(known) or not known:
        return names
    return pd.Index([spellings.get(str(name).casefold(), name) for name in names])
