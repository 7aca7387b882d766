"""The keywords of each function. Each is the command-line option of the same name."""

from __future__ import annotations

import datetime
import json
import math
import os
from collections.abc import Mapping, Sequence
from typing import Any, Literal, TypeAlias, TypedDict

import numpy as np
import numpy.typing as npt
import pandas as pd

Path: TypeAlias = "str | os.PathLike[str]"
Fraction: TypeAlias = "float | str"
"""0.001, "0.1%" or "10bp"."""
PerAsset: TypeAlias = (
    "Fraction | Sequence[Fraction] | npt.NDArray[Any] | Mapping[str, Fraction] | pd.Series[Any]"
)
"""One value for all, one for each asset in order, or values by name."""

PER_ASSET = ("target", "band", "cost")


class TextReading(TypedDict, total=False):
    decimal: Literal["point", "comma"]
    encoding: str
    sheet: str | int


class Reading(TextReading, total=False):
    assets: str | Sequence[str]
    exclude: str | Sequence[str]
    from_: str | datetime.date
    to: str | datetime.date
    window: int
    values: Literal["prices", "relatives", "returns", "percent"]
    periods_per_year: float
    column: str | int
    cash: Fraction
    date_order: Literal["dmy", "mdy", "ymd"]


class Policy(TypedDict, total=False):
    target: PerAsset
    band: PerAsset
    relative_band: Fraction
    rebalance_to: Fraction
    cost: PerAsset
    cost_model: Literal["exact", "linear"]


class Model(Reading, Policy, total=False):
    risk_aversion: float
    means: Literal["shrunk", "implied", "sample"]
    independent: bool
    paper: bool
    grid: str | tuple[int, int]
    resolution: float
    method: Literal["auto", "ladder", "power", "dense", "recursion", "simulate"]
    device: Literal["auto", "cpu", "gpu"]
    max_states: int
    threads: int
    seed: int
    standard_error: Fraction
    report: Path


class AnswerKeywords(Model, total=False):
    binomial: float
    horizon: int
    by_period: bool
    states: bool
    surface: bool


class ScanKeywords(Model, total=False):
    checkpoint: Path
    resume: bool


class BacktestKeywords(Model, total=False):
    binomial: float
    train: int
    refit: int
    strategies: str | Sequence[str]
    pairs: int | Literal["all"]
    periods: int
    paths: int


class OrderKeywords(TextReading, Policy, total=False):
    deposit: float
    withdraw: float
    whole_shares: bool


def encode(keywords: Mapping[str, Any], assets: Sequence[str] = ()) -> str:
    """The keywords as JSON, with values given by name put in the order of `assets`."""
    plain = {}
    for name, value in keywords.items():
        if name in PER_ASSET and isinstance(value, Mapping | pd.Series):
            value = _in_order(name, value, assets)
        plain[name] = _plain(name, value)
    return json.dumps(plain)


def _in_order(
    keyword: str, values: Mapping[Any, Any] | pd.Series[Any], assets: Sequence[str]
) -> list[Any]:
    by_name = {str(name).lower(): value for name, value in values.items()}
    if keyword == "cost" and assets and assets[-1].lower() == "cash":
        by_name.setdefault("cash", 0)
    if set(by_name) != {asset.lower() for asset in assets}:
        given = ", ".join(str(name) for name, _ in values.items())
        raise ValueError(
            f"{keyword} names {given}, and the assets are {', '.join(assets)}: "
            "name the same ones in both, with 0 for any that is not held"
        )
    return [by_name[asset.lower()] for asset in assets]


def _plain(keyword: str, value: Any) -> Any:
    if isinstance(value, np.datetime64):
        value = pd.Timestamp(value)
    if isinstance(value, np.ndarray | np.generic | pd.Index | pd.Series):
        value = value.tolist()
    if isinstance(value, float) and not math.isfinite(value):
        raise ValueError(f"{keyword}: {value} is not a finite number")
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, datetime.date):
        # Midnight stands for the whole day, as a date does on the command line.
        moment = pd.Timestamp(value).tz_localize(None)
        return moment.strftime("%Y-%m-%d" if moment == moment.normalize() else "%Y-%m-%d %H:%M:%S")
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Sequence):
        return [_plain(keyword, item) for item in value]
    raise TypeError(f"{keyword} cannot be a {type(value).__name__}")
