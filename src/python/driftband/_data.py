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

from . import _native
from ._keywords import Path, Reading, encode

Prices: TypeAlias = "pd.DataFrame | pd.Series[Any] | npt.NDArray[Any] | Path | Sequence[Path]"

_READING = frozenset(Reading.__annotations__)


def load(prices: Prices | None, keywords: dict[str, Any], keep: Sequence[str] = ()) -> _native.Data:
    """Reads the prices, taking the reading options out of `keywords`, except those in `keep`."""
    names = [name for name in keywords if name in _READING and name not in keep]
    options = encode({name: keywords.pop(name) for name in names})
    step = keywords.pop("binomial", None)
    if (prices is None) == (step is None):
        raise ValueError("give prices or binomial=K, and not both")
    if step is not None:
        return _native.Data.binomial(step, options)
    if isinstance(prices, str | os.PathLike):
        return _native.Data.read([pathlib.Path(prices)], options)
    if isinstance(prices, Sequence) and all(isinstance(p, str | os.PathLike) for p in prices):
        return _native.Data.read([pathlib.Path(path) for path in prices], options)
    if isinstance(prices, pd.DataFrame | pd.Series):
        return _from_frame(pd.DataFrame(prices), options)
    if not isinstance(prices, np.ndarray | Sequence):
        raise TypeError(f"prices must be a DataFrame, an array or paths, not {type(prices)}")
    array = np.ma.filled(np.ma.asarray(prices, dtype=np.float64), np.nan)
    if array.ndim not in (1, 2):
        raise ValueError("an array of prices needs a row for each date and a column for each asset")
    return _from_frame(pd.DataFrame(array), options)


def _from_frame(frame: pd.DataFrame, options: str) -> _native.Data:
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
        return _native.Data.from_columns(names, dates, [c.tobytes() for c in columns], options)
    return _from_text(frame, options)


def _dates(index: pd.Index[Any]) -> list[int] | None:
    """Seconds since 1970 on the local clock, so that a close keeps its own day."""
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp(how="end").normalize()
    elif index.dtype == object and all(isinstance(item, datetime.date) for item in index):
        index = pd.DatetimeIndex([pd.Timestamp(item).tz_localize(None) for item in index])
    if not isinstance(index, pd.DatetimeIndex):
        return None
    if index.hasnans:
        raise ValueError(f"row {np.argmax(index.isna()) + 1} of the index is not a date")
    # Hours on a local clock would repeat when the clocks go back.
    is_intraday = index.normalize().nunique() < index.nunique()
    naive = index.tz_convert(None) if index.tz and is_intraday else index.tz_localize(None)
    return [int(second) for second in naive.to_numpy("datetime64[s]").astype(np.int64)]


def _counts_rows(index: pd.Index[Any]) -> bool:
    """Whether the index only numbers the rows, as opposed to holding years or 20240131."""
    if index.dtype.kind not in "iu" or index.name is not None:
        return False
    # Any other is left to the reader, which tells row numbers from dates as it does in a file.
    return bool(index.min() < 1000)


def _from_text(frame: pd.DataFrame, options: str) -> _native.Data:
    """Long tables, dates in text and headers of several rows are the file reader's to work out."""
    has_labels = not _counts_rows(frame.index)
    if has_labels and frame.index.names == [None]:
        frame = frame.rename_axis("date")
    return _native.Data.from_csv(frame.to_csv(index=has_labels), options)
