"""A function's arguments, as the extension takes them."""

from __future__ import annotations

import datetime
import json
import math
import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ._data import Prices, source
from ._keywords import BY_NAME
from ._results import Answer


def request(
    keywords: Mapping[str, Any], prices: Prices | None = None, tables: Sequence[str] = ()
) -> dict[str, Any]:
    """A keyword in `tables` that is `True` asks for the DataFrame of that name."""
    rest = dict(keywords)
    switches = [name for name in tables if isinstance(rest.get(name), bool | np.bool_ | None)]
    wanted = [name for name in switches if rest.pop(name, None)]
    policy = rest.get("policy")
    policy = policy.to_dict() if isinstance(policy, Answer) else policy
    saved = json.dumps(dict(policy)) if isinstance(policy, Mapping) else None
    if saved is not None:
        # The name stays, so that a command that takes no policy refuses it.
        rest["policy"] = None
    return {
        "keywords": json.dumps({name: _plain(name, value) for name, value in rest.items()}),
        "prices": source(prices),
        "holdings": None,
        "policy": saved,
        "tables": wanted,
    }


def _plain(keyword: str, value: Any) -> Any:
    if keyword in BY_NAME and isinstance(value, Mapping | pd.Series):
        by_name = {str(name): _plain(keyword, item) for name, item in value.items()}
        if len(by_name) < len(value):
            raise ValueError(f"{keyword} names an asset twice")
        return by_name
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
