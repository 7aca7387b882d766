"""Every command but `scan`."""

from __future__ import annotations

from typing_extensions import Unpack

from . import _keywords, _native
from ._data import Prices
from ._holdings import Holdings, run_with
from ._request import request
from ._results import Answer, Backtest, Bench, Devices, Inspection, Orders
from ._types import Policy

_ANSWER_TABLES = ("surface", "by_period")


def optimize(
    prices: Prices | None = None,
    *,
    holdings: Holdings | None = None,
    by_period: bool = False,
    **keywords: Unpack[_keywords.OptimizeKeywords],
) -> Answer:
    """The best target and band; with `target`, the best band.

    `prices` is a DataFrame, an array with a column for each asset, or paths. `holdings`, as
    `orders` takes them, give the account its value and its gains.
    """
    asked = request({**keywords, "by_period": by_period}, prices, _ANSWER_TABLES)
    return Answer(run_with("optimize", holdings, asked))


def evaluate(
    prices: Prices | None = None,
    *,
    holdings: Holdings | None = None,
    by_period: bool = False,
    **keywords: Unpack[_keywords.EvaluateKeywords],
) -> Answer:
    """What a `target` and a `band` give, in the long run or over a `horizon`."""
    asked = request({**keywords, "by_period": by_period}, prices, _ANSWER_TABLES)
    return Answer(run_with("evaluate", holdings, asked))


def backtest(
    prices: Prices | None = None, **keywords: Unpack[_keywords.BacktestKeywords]
) -> Backtest:
    """The band beside its alternatives, on periods that it was not fitted to.

    Here `window` is how far back each fit looks. It does not cut the history.
    """
    return Backtest(_native.run("backtest", request(keywords, prices)))


def orders(
    holdings: Holdings | None = None,
    policy: Policy | None = None,
    **keywords: Unpack[_keywords.OrdersKeywords],
) -> Orders:
    """Whether to trade today, and how much.

    `holdings` maps each asset to its value or to `(shares, price)`. It may also be a DataFrame
    with the columns `value`, or `shares` and `price`; an array of values; or a file. `policy` is
    an answer, its dict or its saved JSON, and keywords override it.
    """
    return Orders(run_with("orders", holdings, request({**keywords, "policy": policy})))


def inspect(
    prices: Prices | None = None, **keywords: Unpack[_keywords.InspectKeywords]
) -> Inspection:
    """How the prices are read: each asset's dates and growth, and what was detected."""
    return Inspection(_native.run("inspect", request(keywords, prices)))


def bench(prices: Prices | None = None, **keywords: Unpack[_keywords.BenchKeywords]) -> Bench:
    """Times each method on each device. With a pair's prices, the one-thread figures use them."""
    return Bench(_native.run("bench", request(keywords, prices)))


def devices(**keywords: Unpack[_keywords.DevicesKeywords]) -> Devices:
    """The CPU's threads and the GPUs on this machine."""
    return Devices(_native.run("devices", request(keywords)))
