"""Tables of prices or returns as annualised means and covariances."""

import warnings

import numpy as np
from numpy.typing import NDArray

from qchoose.algebra.spaces.space import Floats, Indices
from qchoose.common.checks import as_choice, as_positive, as_real
from qchoose.common.text import listing
from qchoose.io.tables.data_rows import Reading, Source
from qchoose.io.tables.gaps import (
    blank_gap_codes,
    has_mixed_calendars,
    returns_between_common_dates,
)
from qchoose.io.tables.joining import joined_panel
from qchoose.io.tables.market import Market
from qchoose.io.tables.panel import Panel
from qchoose.io.text.vocabulary import is_adjusted_price
from qchoose.problems.returns import calendar, plausibility
from qchoose.problems.returns.estimates import Shrinkage, covariance, shrinkage_doubts


def read_prices(
    source: Source,
    *,
    periods_per_year: float | None = None,
    shrinkage: Shrinkage = True,
    min_coverage: float = 0.0,
    field: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    dayfirst: bool | None = None,
    encoding: str | None = None,
    table: int | str | None = None,
) -> Market:
    """Read prices, and estimate the annualised mean and covariance of their simple returns.

    A return is p(t)/p(t − 1) − 1 between successive rows. Only rows on which every asset has one
    are used, so a gap never becomes a zero. ``notes`` says which, and a warning says so too if any
    data was left out.

    Args:
        source: a CSV, TSV, xlsx or Parquet file, also compressed, or a DataFrame; wide (a column an
            asset), long (date, ticker, price), or with the heading rows of yfinance or Bloomberg.
            Or a folder, an archive or a list of files with one ticker each.
        periods_per_year: the factor for μ and Σ. By default it is the number of rows in a year,
            such as 252 for trading days or 12 for months; and 1 if there are no dates.
        shrinkage: by default the Ledoit–Wolf estimate, which pulls all variances towards their
            mean. ``"correlation"`` shrinks the correlations only, and keeps each variance.
            ``False`` gives the unbiased sample covariance.
        min_coverage: leave out assets that have a value on less than this share of the rows
        field: which of several fields to use; by default the adjusted close, else the close.
            ``"*"`` takes every column as an asset, whatever the table looks like.
        sheet: the sheet of a workbook; by default the first with a table
        decimal: ``"."`` or ``","``, where the numbers leave it open
        dayfirst: whether 01/02/2024 is in February, where the dates leave it open
        encoding: the text encoding, where it is neither marked, UTF-8 nor Windows-1252
        table: which of several tables in one file, by its number from 1 or a part of its title

    Returns:
        a :class:`Market`, with the tickers as its labels

    Raises:
        ValueError: if the source has no usable table of prices, is ambiguous, or is past the size
            limit
        OSError: if the file cannot be opened

    Example:
        >>> from pathlib import Path
        >>> rows = ["Datum;A;B", "31.01.2024;100;8,0", "29.02.2024;110;8,4", "31.03.2024;99;8,4"]
        >>> _ = Path("prices.csv").write_text("\\n".join([*rows, "30.04.2024;99;8,82"]))
        >>> market = qc.read_prices("prices.csv")
        >>> market.labels, market.mu.round(2), market.periods_per_year
        (('A', 'B'), array([0. , 0.4]), 12.0)
    """
    reading = Reading(True, field, sheet, _checked_decimal(decimal), dayfirst, encoding, table)
    panel = joined_panel(source, reading)
    blank_gap_codes(panel, are_fractions=False)
    _keep_covered(panel, min_coverage)
    _check_prices(panel)
    if has_mixed_calendars(panel):
        returns = returns_between_common_dates(panel, are_prices=True)
    else:
        returns = panel.values[1:] / panel.values[:-1] - 1
    rows = _usable_rows(panel, returns)
    periods = _periods(panel, rows, len(panel.values) - len(returns), periods_per_year)
    rows = _without_holes(panel, rows)
    _note_jumps(panel, returns, rows)
    return _market(panel, returns, rows, periods, shrinkage)


def read_returns(
    source: Source,
    *,
    percent: bool | None = None,
    periods_per_year: float | None = None,
    shrinkage: Shrinkage = True,
    min_coverage: float = 0.0,
    field: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    dayfirst: bool | None = None,
    encoding: str | None = None,
    table: int | str | None = None,
) -> Market:
    """Read simple returns for each period, and estimate their annualised mean and covariance.

    Args:
        source: as in :func:`read_prices`, and so are the arguments after ``percent``
        percent: whether a bare 1.5 means 1.5%. By default it means 150%, and a table that is
            implausible that way is refused. A percent sign is always honoured.

    Returns:
        a :class:`Market`, with the tickers as its labels

    Raises:
        ValueError: if the source has no usable table of returns, is ambiguous, or is past the size
            limit
        OSError: if the file cannot be opened

    Example:
        >>> import pandas as pd
        >>> table = pd.DataFrame({"A": ["1%", "-2%", "4%"], "B": [0.0, 0.03, 0.03]})
        >>> qc.read_returns(table, periods_per_year=12).mu.round(2)
        array([0.12, 0.24])
    """
    reading = Reading(False, field, sheet, _checked_decimal(decimal), dayfirst, encoding, table)
    panel = joined_panel(source, reading)
    blank_gap_codes(panel, are_fractions=panel.has_percent_signs or not percent)
    _keep_covered(panel, min_coverage)
    if percent and not panel.has_percent_signs:
        panel.values /= 100
    is_unit_known = percent is not None or panel.has_percent_signs
    _check_returns(panel, is_unit_known)
    returns = panel.values
    if has_mixed_calendars(panel):
        returns = returns_between_common_dates(panel, are_prices=False)
    rows = _usable_rows(panel, returns)
    periods = _periods(panel, rows, len(panel.values) - len(returns), periods_per_year)
    used = returns[rows]
    drifts = plausibility.drift_doubts(used, panel.names())
    if not is_unit_known:
        if plausibility.drifting_columns(used).mean() > 0.5:
            raise ValueError(f"{panel.source}: {drifts[0]} If they are returns, set percent=False.")
        cure = "Say which with percent=True or percent=False (--percent)."
        panel.doubts += plausibility.unit_doubts(used, panel.names(), panel.dates, cure)
    panel.doubts += drifts
    return _market(panel, returns, rows, periods, shrinkage)


def _checked_decimal(decimal: str | None) -> str | None:
    return None if decimal is None else as_choice(decimal, "decimal", (".", ","))


def _keep_covered(panel: Panel, min_coverage: float) -> None:
    """Drop rows and assets without values, and assets with too few."""
    if not 0 <= as_real(min_coverage, "min_coverage") <= 1:
        raise ValueError(f"min_coverage is a share of the rows, from 0 to 1, not {min_coverage}.")
    _refuse_first(panel, np.isinf(panel.values), "is not finite. Mend or empty that cell.")
    present = ~np.isnan(panel.values)
    rows = present.any(axis=1)
    if not rows.any():
        raise ValueError(f"{panel.source} has no numbers.")
    columns = present.any(axis=0) & (present[rows].mean(axis=0) >= min_coverage)
    if not columns.any():
        raise ValueError(f"{panel.source}: no asset has that coverage. Lower min_coverage.")
    dropped = [panel.name(int(column)) for column in np.flatnonzero(~columns)]
    if dropped and panel.labels is None:
        panel.labels = [str(column) for column in range(len(columns))]
    if not (rows.all() and columns.all()):
        kept = np.ix_(rows, columns)
        panel.values, panel.rows = panel.values[kept], panel.rows[kept]
        panel.dates = None if panel.dates is None else panel.dates[rows]
        panel.labels = panel.labels and [
            x for x, keep in zip(panel.labels, columns, strict=True) if keep
        ]
    if dropped:
        panel.doubts.append(f"Left out for too few values: {listing(dropped, 5)}.")


def _refuse_first(panel: Panel, faulty: NDArray[np.bool_], complaint: str) -> None:
    if faulty.any():
        row, column = map(int, np.unravel_index(faulty.argmax(), faulty.shape))
        raise ValueError(f"{panel.place(row, column)}: {panel.values[row, column]:g} {complaint}")


def _check_prices(panel: Panel) -> None:
    values = panel.values
    cure = "If the table holds returns, use read_returns (--returns)."
    if panel.has_percent_signs:
        raise ValueError(f"{panel.source} has percent signs, which prices do not. {cure}")
    if (values < 0).sum() > 0.1 * np.isfinite(values).sum():
        _refuse_first(panel, values < 0, f"is one of many negative values, as returns have. {cure}")
    _refuse_first(panel, values <= 0, f"is no price. Empty the cell if it marks a gap. {cure}")
    if plausibility.are_growth_factors(values):
        raise ValueError(
            f"{panel.source} scatters around 1 as gross returns do. Subtract 1, and use "
            "read_returns (--returns)."
        )


def _note_jumps(panel: Panel, returns: Floats, rows: Indices) -> None:
    used, is_raw = returns[rows], not is_adjusted_price(panel.field or "")
    jumps: dict[bool, list[str]] = {}
    for column in np.flatnonzero((abs(used) > 0.25).any(axis=0) & (len(rows) > 5)).tolist():
        if jump := plausibility.first_jump(used[:, column], may_split=is_raw):
            row, is_split = rows[jump[0]], jump[1]
            place = f"{returns[row, column]:+.0%}, {panel.row_word} {panel.rows[row + 1, column]}"
            jumps.setdefault(is_split, []).append(f"{panel.name(column)} ({place})")
    for is_split, places in jumps.items():
        kind = "a split" if is_split else "a wrong price, or one in another unit"
        cure = "give adjusted prices; field= picks another column" if is_split else "mend that cell"
        panel.doubts.append(f"A jump looks like {kind}: {listing(places, 5)}. If it is, {cure}.")


def _check_returns(panel: Panel, is_unit_known: bool) -> None:
    typical = float(np.nanmedian(abs(panel.values[:: max(1, len(panel.values) // 200)])))
    if not is_unit_known and typical > 0.25:
        if np.nanmin(panel.values) > 0:
            cure = "look like prices. Use read_prices, or percent= if they are returns"
        else:
            cure = "may be percentages. Say so with percent=True or percent=False (--percent)"
        raise ValueError(f"{panel.source}: values of typical size {typical:.3g} {cure}.")
    complaint = "is a loss of over 100%. Empty the cell if it marks a gap, or set percent=True."
    _refuse_first(panel, panel.values < -1, complaint)


def _usable_rows(panel: Panel, returns: Floats) -> Indices:
    """Return the rows on which every asset has a return."""
    gaps = np.isnan(returns)
    rows, counts = np.flatnonzero(~gaps.any(axis=1)), gaps.sum(axis=0)
    order = np.argsort(-counts, kind="stable")
    patchy = listing([f"{panel.name(c)} ({counts[c]:,})" for c in order if counts[c]], 5)
    if len(rows) < 3:
        cause = f" Most gaps: {patchy}. Drop them with min_coverage=0.9 (--min-coverage)."
        raise ValueError(
            f"{panel.source} gives {len(rows)} returns for all assets at once, and at least 3 "
            f"are needed.{cause if patchy else ' Give more rows.'}"
        )
    if not abs(returns[rows]).max() < 1e100:
        raise ValueError(f"{panel.source} has a return beyond 1e100. Mend or empty that cell.")
    if patchy:
        panel.doubts.append(f"Rows with gaps were left out. Most gaps: {patchy}.")
    return rows


def _periods(panel: Panel, rows: Indices, lag: int, given: float | None) -> float:
    """Return the factor that annualises. The return on row i ends on the date i + ``lag``."""
    dates = None if panel.dates is None else panel.dates[rows[0] : rows[-1] + lag + 1]
    change = None if dates is None else calendar.change_of_spacing(dates)
    if given is not None:
        panel.doubts += [change] if change else []
        return as_positive(given, "periods_per_year")
    if change:
        raise ValueError(f"{panel.source}: {change}")
    if (periods := 1.0 if dates is None else calendar.periods_per_year(dates)) is None:
        raise ValueError(
            f"{panel.source} has several rows a day, on too few days to tell how many a year has. "
            "Give periods_per_year= (--periods-per-year), or 1 to leave the returns as they are."
        )
    return periods


def _without_holes(panel: Panel, rows: Indices) -> Indices:
    """Leave out each return that spans many missing rows, since it is not one period's."""
    if panel.dates is None:
        return rows
    is_hole = calendar.holes(panel.dates[rows[0] : rows[-1] + 2])[rows - rows[0]]
    if not is_hole.any() or (~is_hole).sum() < 3:
        return rows
    days = listing(list(np.datetime_as_string(panel.dates[rows[is_hole]], "D")), 5)
    panel.doubts.append(f"Many rows are missing after {days}, so that return was left out.")
    return rows[~is_hole]


def _market(
    panel: Panel, returns: Floats, rows: Indices, periods: float, shrinkage: Shrinkage
) -> Market:
    used = returns[rows]
    for column in np.flatnonzero(np.ptp(used, axis=0) <= 1e-14):
        raise ValueError(
            f"{panel.source}: {panel.name(int(column))} is constant, or has a constant return, "
            "on the rows used, so it has no variance. Remove that column."
        )
    sigma, weight = covariance(used, shrinkage)
    cure = 'shrinkage="correlation" (--shrinkage correlation) keeps each volatility.'
    doubts = panel.doubts + shrinkage_doubts(used, sigma, panel.names(), periods, cure)

    first, last = rows[[0, -1]] + len(panel.values) - len(returns)
    if panel.dates is None:
        span = f"{panel.row_word}s {panel.rows[first, 0]} to {panel.rows[last, 0]}, oldest first"
    else:
        span = " to ".join(np.datetime_as_string(panel.dates[[first, last]], "D"))
    scaling = "not annualised" if periods == 1 else f"annualised by {periods:g}"
    summary = f"Used {len(used):,} of {len(returns):,} returns, {span}; {scaling}."
    if doubts:
        warnings.warn(" ".join([summary, *doubts]), stacklevel=3)
    labels = None if panel.labels is None else tuple(panel.labels)
    notes = (summary, *doubts, *panel.notes)
    return Market(used.mean(axis=0) * periods, sigma * periods, labels, periods, weight, notes)
