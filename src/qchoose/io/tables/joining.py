"""Any source as one panel: a DataFrame, a file, or many files with one ticker each."""

import itertools
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path, PurePath

import numpy as np
import pandas as pd

from qchoose.common.text import listing
from qchoose.io.tables.data_rows import Reading, Source, check_size
from qchoose.io.tables.panel import Panel, read_panels
from qchoose.io.text.unpacking import File, files_at
from qchoose.problems.labels import check_item_count
from qchoose.problems.returns.calendar import Dates, may_be_eastern_midnights, trading_days

_ENDING = re.compile(r"(\.(csv|tsv|txt|xlsx|parquet|gz|bz2|xz|zip))+$|[ _]historical[ _]data", re.I)


def joined_panel(source: Source, reading: Reading) -> Panel:
    if isinstance(source, pd.DataFrame):
        return _whole(read_panels(source, reading))
    paths = [source] if isinstance(source, str | os.PathLike) else source
    if not isinstance(paths, Sequence | Iterator) or isinstance(paths, bytes):
        raise ValueError(
            f"source must be a path, a list of paths or a DataFrame, not {type(source).__name__}."
        )
    paths = list(paths)
    if not all(isinstance(path, str | os.PathLike) for path in paths):
        raise ValueError("A list as source must hold paths. Put numbers into a DataFrame.")
    files = itertools.chain.from_iterable(map(files_at, paths))
    head = list(itertools.islice(files, 2))
    name = str(paths[0]) if len(paths) == 1 else "The list of files"
    if not head:
        raise ValueError(f"{name} holds no data files.")
    if (
        len(head) == 1
        and isinstance(source, str | os.PathLike)
        and not Path(source).expanduser().is_dir()
    ):
        return _whole(read_panels(head.pop(), reading))
    panels, assets = [], 0
    for file in itertools.chain(head, files):
        panels.append(_dated(file, reading))
        check_item_count(assets := assets + panels[-1].values.shape[1])
    return _joined(panels, name, "files")


def _whole(parts: list[Panel]) -> Panel:
    if len(parts) > 1 and parts[0].labels is None:
        raise ValueError(f"{parts[0].source} has several columns of dates. Name the other columns.")
    if len(parts) > 1:
        return _joined(parts, parts[0].source, "columns of dates")
    columns = _columns_with_own_stamps(parts[0])
    return _joined(columns, parts[0].source, "columns") if columns else parts[0]


def _columns_with_own_stamps(panel: Panel) -> list[Panel]:
    """A panel for each asset, if all have daily values but at different times of day."""
    if panel.dates is None or panel.labels is None:
        return []
    present, days = ~np.isnan(panel.values), np.unique(panel.dates.astype("datetime64[D]"))
    if not present.sum(axis=0).max() <= len(days) < len(panel.dates):
        return []
    columns = []
    for place, label in enumerate(panel.labels):
        cells, dates = (present[:, place], slice(place, place + 1)), panel.dates[present[:, place]]
        values, rows = panel.values[cells], panel.rows[cells]
        columns.append(replace(panel, values=values, rows=rows, dates=dates, labels=[label]))
    return columns


def _dated(file: File, reading: Reading) -> Panel:
    own_name = _ENDING.sub("", PurePath(file.name).name)
    panel = _whole(read_panels(file, replace(reading, own_name=own_name)))
    if panel.dates is None:
        raise ValueError(f"{file.name} has no dates, so it cannot be joined with other files.")
    if panel.labels is None and panel.values.shape[1] > 1:
        raise ValueError(f"{file.name} has no headings. Name its columns.")
    panel.labels = panel.labels or [own_name]
    return panel


def _days(panels: list[Panel]) -> tuple[list[Dates], list[str]]:
    """Return the days on which to join the panels, and the assets whose stamps changed day."""
    stamps = [panel.dates for panel in panels if panel.dates is not None]
    are_open = list(map(may_be_eastern_midnights, stamps))
    if any(are_open) and any(np.is_busday(trading_days(own), "Fri").any() for own in stamps):
        raise ValueError(
            f"{panels[are_open.index(True)].name(0)} has time stamps from Sunday to Thursday. They "
            "may be midnight in an Asian time zone, written in UTC, or the closes of a market with "
            "that week. Give each asset its local dates, without times."
        )
    days, moved = [], []
    for panel, own in zip(panels, stamps, strict=True):
        day = trading_days(own)
        moved += panel.names() if (day != own.astype(day.dtype)).any() else []
        days.append(day.astype(own.dtype) if len(np.unique(day)) == len(day) else own)
    return days, moved


def _joined(panels: list[Panel], name: str, kind: str) -> Panel:
    homes: dict[str, str] = {}
    for panel in panels:
        for label in panel.labels or ():
            if label in homes:
                raise ValueError(
                    f"{label!r} is in both {homes[label]} and {panel.source}. Keep one, or name "
                    "the price column Close, so that each file's name is its label."
                )
            homes[label] = panel.source
    own_dates, moved = _days(panels)
    dates = np.unique(np.concatenate(own_dates))
    check_size(len(dates), len(homes))
    values = np.full((len(dates), len(homes)), np.nan, order="F")
    rows, start = np.zeros(values.shape, dtype=np.int64), 0
    for panel, own in zip(panels, own_dates, strict=True):
        place = np.searchsorted(dates, own), slice(start, start + panel.values.shape[1])
        values[place], rows[place] = panel.values, panel.rows
        start = place[1].stop
    if len({panel.has_percent_signs for panel in panels}) > 1:
        raise ValueError(f"{name}: only some files have percent signs. Give all the same unit.")
    fields = sorted({panel.field for panel in panels if panel.field})
    notes = [
        f"Joined {len(panels)} {kind} by date.",
        *dict.fromkeys(n for p in panels for n in p.notes),
    ]
    doubts = list(dict.fromkeys(f"{own.source}: {doubt}" for own in panels for doubt in own.doubts))
    if moved:
        doubts.append(f"Moved {listing(moved, 5)} to trading days, from a time zone such as UTC.")
    if len(fields) > 1:
        doubts.append(f"The files gave different fields, {fields}; field= picks one for all.")
    parts = (values, rows, dates, list(homes), panels[0].has_percent_signs, notes, doubts)
    return Panel(name, panels[0].row_word, *parts, fields[0] if len(fields) == 1 else None)
