"""Tables that are not one column an asset, told by their numbers in any language."""

import itertools
from collections.abc import Sequence

import numpy as np

from qchoose.algebra.spaces.space import Floats

# As field=, it says that every column is an asset, whatever it looks like.
ALL_COLUMNS = "*"
MAX_FIELDS, ROWS = 30, 500
# The columns of a short table of one asset, beside its high, its low and the prices between them.
MAX_OTHERS = 3


def matrix_refusal(source: str, sign: str) -> ValueError:
    return ValueError(
        f"{source} is a covariance or correlation matrix: {sign}. Use read_covariance "
        "(--covariance)."
    )


def edge_list_refusal(source: str) -> ValueError:
    return ValueError(
        f"{source} looks like an edge list. Use read_edges (--model densest-subgraph)."
    )


def single_asset_refusal(source: str, names: Sequence[str]) -> ValueError:
    return ValueError(
        f"{source} holds the fields of a single asset ({', '.join(names)}). Give a folder or a "
        "list of such files, one for each asset. If these columns are assets, say so with "
        f"field={ALL_COLUMNS!r} (--field)."
    )


def check_undated(values: Floats, has_headings: bool, source: str) -> None:
    rows, columns = values.shape
    if rows == columns > 2 and np.isfinite(values[-1]).all():
        is_triangle = np.isnan(values[np.triu_indices(rows, 1)]).all()
        if is_triangle or np.allclose(values, values.T, rtol=1e-4, atol=0):
            raise matrix_refusal(source, "it is square and symmetric")
    ends = values[:ROWS, :2]
    if columns in (2, 3) and rows > 2 and (ends == ends.round()).all() and ends.min() >= 0:
        jumps = np.median(abs(np.diff(ends, axis=0)) / np.maximum(ends[1:], 1), axis=0).max()
        # Prices drift, where node numbers jump about, or one column stays on a node.
        stays = (np.diff(ends[:, 0]) == 0).mean() > 0.5 and ends.min() <= 1
        if (stays or jumps > 0.1) and (ends.min() <= 1 or not has_headings):
            raise edge_list_refusal(source)


def check_prices_of_assets(values: Floats, names: Sequence[str], source: str) -> None:
    if not 2 <= values.shape[1] <= MAX_FIELDS:
        return
    recent = values[-ROWS:]
    recent = recent[:, np.isfinite(recent).mean(axis=0) > 0.5]
    recent = recent[np.isfinite(recent).all(axis=1)]
    recent = recent[:, (recent > 0).mean(axis=0) > 0.9] if len(recent) else recent
    recent = recent[(recent > 0).all(axis=1)]
    if len(recent) >= 5 and recent.shape[1] > 1 and (_has_bars(recent) or _has_volume(recent)):
        raise single_asset_refusal(source, names)


def _has_bars(prices: Floats) -> bool:
    """Whether a high and a low hug other columns, and move with them."""
    logs, is_short = np.log(prices), len(prices) < 20
    above = (logs[:, :, None] >= logs[:, None]).mean(axis=0) >= 0.98
    for high, low in itertools.permutations(range(logs.shape[1]), 2):
        inside = above[high] & above[:, low]
        inside[[high, low]] = False
        # Among many columns, a few rows of some would fit by chance.
        if inside.sum() <= is_short or (is_short and inside.sum() < logs.shape[1] - 2 - MAX_OTHERS):
            continue
        body, middle = logs[:, inside].mean(axis=1), logs[:, [high, low]].mean(axis=1)
        moves, span = np.diff([body, middle]), np.median(logs[:, high] - logs[:, low])
        is_tight = 0 < span <= 6 * np.median(abs(moves[0])) and moves.std(axis=1).all()
        together = np.corrcoef(moves)[0, 1] if is_tight else 0
        # A day's range is drawn afresh, where the distance between two assets wanders.
        spans = logs[:, high] - logs[:, low]
        is_fresh = len(spans) >= 40 and np.diff(spans).std() > 0.7 * spans.std()
        needed = 0.3 if is_fresh else 0.8
        if together > (0.97 if is_short else needed):
            return True
    return False


def _has_volume(prices: Floats) -> bool:
    """Whether large whole numbers leap about and back, beside a calm price."""
    moves = np.diff(np.log(prices), axis=0)
    sizes = np.median(abs(moves), axis=0)
    is_count = (prices == prices.round()).all(axis=0) & (np.median(prices, axis=0) >= 1000)
    reverts = (moves[1:] * moves[:-1]).sum(axis=0) < 0
    calm = sizes.min() if is_count.all() else np.median(sizes[~is_count])
    return bool((is_count & reverts & (sizes > max(0.12, 6 * calm))).any())
