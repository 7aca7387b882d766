"""Prices from a DataFrame, an array or files, handed to the reader that the command line uses."""

from __future__ import annotations

import datetime
import os
import pathlib
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
import numpy.typing as npt
import pandas as pd

from ._types import Path

Prices: TypeAlias = "pd.DataFrame | pd.Series[Any] | npt.NDArray[Any] | Path | Sequence[Path]"
_Columns: TypeAlias = "tuple[list[str], list[int] | None, list[bytes]]"


def source(prices: Prices | None) -> list[pathlib.Path] | _Columns | str:
    """The prices as the extension takes them: paths, names with dates and columns, or CSV."""
    if prices is None:
        return []
    if isinstance(prices, str | os.PathLike):
        return [pathlib.Path(prices)]
    if isinstance(prices, Sequence) and all(isinstance(p, str | os.PathLike) for p in prices):
        return [pathlib.Path(path) for path in prices]
    if isinstance(prices, pd.DataFrame | pd.Series):
        return _from_frame(pd.DataFrame(prices))
    if not isinstance(prices, np.ndarray | Sequence):
        raise TypeError(f"prices must be a DataFrame, an array or paths, not {type(prices)}")
    array = np.ma.filled(np.ma.asarray(prices, dtype=np.float64), np.nan)
    if array.ndim not in (1, 2):
        raise ValueError("an array of prices needs a row for each date and a column for each asset")
    return _from_frame(pd.DataFrame(array))


def _from_frame(frame: pd.DataFrame) -> _Columns | str:
    frame = frame.infer_objects()
    if frame.empty:
        raise ValueError("the table of prices is empty")
    if isinstance(frame.columns, pd.RangeIndex):
        frame = frame.set_axis([f"asset{at + 1}" for at in range(frame.shape[1])], axis="columns")
    is_wide = frame.columns.nlevels == 1 and all(dtype.kind in "fiu" for dtype in frame.dtypes)
    dates = _dates(frame.index)
    if is_wide and (dates is not None or _counts_rows(frame.index)):
        columns = [column.to_numpy(np.float64, na_value=np.nan) for _, column in frame.items()]
        names = [str(name) for name in frame.columns]
        return names, dates, [column.tobytes() for column in columns]
    return _from_text(frame)


def _dates(index: pd.Index[Any]) -> list[int] | None:
    """Seconds since 1970 on the local clock, so that a close keeps its own day."""
    if isinstance(index, pd.PeriodIndex):
        # A period of a day or more is dated by its last day, and a shorter one by its start.
        starts, last_days = index.to_timestamp(), index.to_timestamp(how="end").normalize()
        index = starts.where(starts > last_days, last_days)
    elif index.dtype == object and all(isinstance(item, datetime.date) for item in index):
        index = pd.DatetimeIndex([pd.Timestamp(item).tz_localize(None) for item in index])
    if not isinstance(index, pd.DatetimeIndex):
        return None
    if index.hasnans:
        raise ValueError(f"row {np.argmax(index.isna()) + 1} of the index is not a date")
    # Hours on a local clock would repeat when the clocks go back.
    local = index.tz_localize(None)
    is_intraday = local.normalize().nunique() < index.nunique()
    naive = index.tz_convert(None) if index.tz and is_intraday else local
    return [int(second) for second in naive.to_numpy("datetime64[s]").astype(np.int64)]


def _counts_rows(index: pd.Index[Any]) -> bool:
    """Whether the index only numbers the rows, as opposed to holding years or 20240131."""
    if index.dtype.kind not in "iu" or index.name is not None:
        return False
    # Any other is left to the reader, which tells row numbers from dates as it does in a file.
    return bool(index.min() < 1000)


def _from_text(frame: pd.DataFrame) -> str:
    """Long tables, dates in text and headers of several rows are the file reader's to work out."""
    has_labels = not _counts_rows(frame.index)
    if has_labels and frame.index.names == [None]:
        frame = frame.rename_axis("date")
    return frame.to_csv(index=has_labels)
