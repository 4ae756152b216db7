"""OR-Library portfolio files."""

import math
from pathlib import Path

import numpy as np

from qchoose.io.market import Market
from qchoose.io.text import PathLike, decode, marked_encoding, read_bytes
from qchoose.problems.labels import check_item_count

MAX_BYTES = 2**28


def read_orlib(path: PathLike) -> Market:
    """Read a portfolio file in the format of J. E. Beasley's OR-Library.

    The file holds n; then n lines of mean and standard deviation; then ``i j correlation`` for
    every pair, 1-based. The figures are taken as they stand, and the assets have no labels.

    Example:
        >>> from pathlib import Path
        >>> _ = Path("two.txt").write_text("2\\n.1 .2\\n.3 .5\\n1 1 1\\n1 2 .5\\n2 2 1\\n")
        >>> qc.read_orlib("two.txt").sigma
        array([[0.04, 0.05],
               [0.05, 0.25]])
    """
    text, _ = decode(read_bytes(path, MAX_BYTES), path)
    numbered = enumerate(text.replace("−", "-").split("\n"), start=1)
    lines = ((number, line.split()) for number, line in numbered if _has_content(line))

    def numbers(count: int, what: str) -> tuple[int, list[float]] | None:
        number, words = next(lines, (0, []))
        if not number:
            return None
        try:
            values = [float(word.replace(",", ".")) for word in words]
        except ValueError:
            values = []
        if len(values) != count or not all(map(math.isfinite, values)):
            raise ValueError(
                f"{path}, line {number}: expected {what}, but found {' '.join(words)[:60]!r}. "
                "The file is cut off, damaged or not in OR-Library format."
            )
        return number, values

    _, (count,) = numbers(1, "the number of assets") or (0, (0.0,))
    if count < 1 or not count.is_integer():
        raise ValueError(f"{path} must open with the number of assets, as OR-Library files do.")
    n = int(count)
    check_item_count(n)
    moments: list[list[float]] = []
    while len(moments) < n:
        entry = numbers(2, "a mean and a standard deviation")
        if entry is None:
            raise ValueError(
                f"{path} is cut off after {len(moments)} of {n} assets. Fetch it again."
            )
        if entry[1][1] < 0:
            raise ValueError(f"{path}, line {entry[0]}: a standard deviation cannot be negative.")
        moments.append(entry[1])

    correlations: dict[tuple[int, int], float] = {}
    while entry := numbers(3, "'i j correlation'"):
        number, (i, j, value) = entry
        if not (i.is_integer() and j.is_integer() and 1 <= min(i, j) <= max(i, j) <= n):
            raise ValueError(f"{path}, line {number}: assets are numbered from 1 to {n}.")
        if abs(value) > 1 + 1e-6 or (i == j and abs(value - 1) > 1e-6):
            raise ValueError(f"{path}, line {number}: {value:g} cannot be that pair's correlation.")
        if correlations.setdefault((int(min(i, j)) - 1, int(max(i, j)) - 1), value) != value:
            raise ValueError(f"{path}, line {number}: the pair {i:g} {j:g} has two correlations.")
    # With the diagonal listed, its last entry ends the file, and proves the line before it whole.
    needed = n * (n + 1) // 2 if (0, 0) in correlations else n * (n - 1) // 2
    given = sum((0, 0) in correlations or i != j for i, j in correlations)
    if given < needed:
        raise ValueError(
            f"{path} is cut off: it has {given:,} of {needed:,} correlations. Fetch it again."
        )
    matrix = np.eye(n)
    for (row, column), value in correlations.items():
        matrix[row, column] = matrix[column, row] = value
    mu, deviations = np.array(moments).T
    return Market(mu, matrix * np.outer(deviations, deviations))


def looks_like_orlib(path: PathLike) -> bool:
    """Whether the first line with content is a single whole number."""
    file = Path(path).expanduser()
    if file.exists() and not file.is_file() and not file.is_dir():
        raise ValueError(f"{path} is a pipe or a device. Save the data to a file first.")
    with file.open("rb") as stream:
        head = stream.read(4096)
    text = head.decode(marked_encoding(head), errors="ignore").removeprefix("\ufeff")
    first = next(filter(_has_content, text.splitlines()), "0")
    return first.strip().isdecimal()


def _has_content(line: str) -> bool:
    return bool(line.strip()) and not line.lstrip().startswith("#")
