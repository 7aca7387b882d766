"""Every command but `scan`."""

from __future__ import annotations

import json
import os
import pathlib
import tempfile
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import numpy.typing as npt
import pandas as pd
from typing_extensions import Unpack

from . import _native
from ._data import Prices, load
from ._keywords import AnswerKeywords, BacktestKeywords, OrderKeywords, Path, TextReading, encode
from ._results import Answer, Backtest, Orders, warn

Holdings: TypeAlias = (
    "Mapping[str, float | tuple[float, float]] | pd.Series[Any] | pd.DataFrame"
    " | npt.NDArray[Any] | Sequence[float] | Path"
)
_COUNTS = ("shares", "quantity", "qty", "units")
_Item: TypeAlias = "tuple[str, float, float | None]"


def optimize(prices: Prices | None = None, **keywords: Unpack[AnswerKeywords]) -> Answer:
    """The best target and band; with `target`, the best band.

    `prices` is a DataFrame, an array with a column for each asset, or paths.
    """
    answer = _answer(prices, dict(keywords), evaluating=False)
    warn(answer.warnings)
    return answer


def evaluate(prices: Prices | None = None, **keywords: Unpack[AnswerKeywords]) -> Answer:
    """What a `target` and a `band` give, in the long run or over a `horizon`."""
    answer = _answer(prices, dict(keywords), evaluating=True)
    warn(answer.warnings)
    return answer


def _answer(prices: Prices | None, keywords: dict[str, Any], evaluating: bool) -> Answer:
    data = load(prices, keywords)
    return Answer(json.loads(_native.answer(data, encode(keywords, data.assets), evaluating)))


def backtest(prices: Prices | None = None, **keywords: Unpack[BacktestKeywords]) -> Backtest:
    """The band beside its alternatives, on periods that it was not fitted to.

    Here `window` is how far back each fit looks. It does not cut the history.
    """
    rest: dict[str, Any] = dict(keywords)
    data = load(prices, rest, keep=["window"])
    result = Backtest(json.loads(_native.backtest(data, encode(rest, data.assets))))
    warn(result.warnings)
    return result


def orders(
    holdings: Holdings,
    policy: Answer | Mapping[str, Any] | Path | None = None,
    **keywords: Unpack[OrderKeywords],
) -> Orders:
    """Whether to trade today, and how much.

    `holdings` maps each asset to its value or to `(shares, price)`. It may also be a DataFrame
    with the columns `value`, or `shares` and `price`; an array of values; or a file. `policy` is
    an answer, its dict or its saved JSON, and keywords override it.
    """
    rest: dict[str, Any] = dict(keywords)
    saved = policy.to_dict() if isinstance(policy, Answer) else policy
    if isinstance(saved, str | os.PathLike):
        rest["policy"], saved = saved, None
    reading = encode({name: rest.pop(name) for name in TextReading.__annotations__ if name in rest})
    held = _held(holdings, saved.get("assets") if saved else None, reading)
    policy_json = None if saved is None else json.dumps(dict(saved))
    result = Orders(json.loads(_native.orders(held, policy_json, encode(rest, held.assets))))
    warn(result.warnings)
    return result


def _held(holdings: Holdings, names: Sequence[str] | None, reading: str) -> _native.Holdings:
    """Unnamed values take `names`, which are the policy's."""
    if isinstance(holdings, str) and "=" in holdings and not os.path.exists(holdings):
        return _native.Holdings.parse(holdings)
    if isinstance(holdings, str | os.PathLike):
        return _native.Holdings.read(pathlib.Path(holdings), reading)
    if isinstance(holdings, pd.DataFrame):
        return _statement(holdings, reading)
    if isinstance(holdings, pd.Series) and str(holdings.name).lower() in _COUNTS:
        raise ValueError(f"the holdings are {holdings.name}: give their values, or prices too")
    if isinstance(holdings, Mapping | pd.Series):
        return _native.Holdings([_item(asset, size) for asset, size in holdings.items()])
    values = np.asarray(holdings, dtype=np.float64)
    names = names or [f"asset{at + 1}" for at in range(values.size)]
    if values.shape != (len(names),):
        raise ValueError(f"the holdings need one value for each of {', '.join(names)}")
    return _native.Holdings([_item(*item) for item in zip(names, values, strict=True)])


def _statement(frame: pd.DataFrame, reading: str) -> _native.Holdings:
    """A table of holdings is read as the same table in a file would be."""
    has_names = frame.index.dtype.kind not in "iu"
    with tempfile.TemporaryDirectory() as folder:
        path = pathlib.Path(folder, "holdings.csv")
        frame.to_csv(path, index=has_names, index_label=str(frame.index.name or "asset"))
        try:
            return _native.Holdings.read(path, reading)
        except ValueError as error:
            raise ValueError(str(error).replace(str(path), "the holdings")) from None


def _item(asset: object, size: Any) -> _Item:
    if isinstance(size, tuple | list):
        shares, price = size
        return str(asset), float(shares), float(price)
    return str(asset), float(size), None
