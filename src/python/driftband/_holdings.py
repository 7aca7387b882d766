"""Holdings from a mapping, a table, an array or a file."""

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

from . import _native
from ._types import Path

Holdings: TypeAlias = (
    "Mapping[str, float | tuple[float, float]] | pd.Series[Any] | pd.DataFrame"
    " | npt.NDArray[Any] | Sequence[float] | Path"
)
_COUNTS = ("shares", "quantity", "qty", "units")
_Item: TypeAlias = "tuple[str, float, float | None]"


def run_with(command: str, holdings: Holdings | None, asked: dict[str, Any]) -> dict[str, Any]:
    """Runs a command on a request, with these holdings."""
    if holdings is None:
        return _native.run(command, asked)
    if isinstance(holdings, str | os.PathLike):
        keywords = {**json.loads(asked["keywords"]), "holdings": os.fspath(holdings)}
        return _native.run(command, {**asked, "keywords": json.dumps(keywords)})
    if isinstance(holdings, pd.DataFrame):
        return _from_statement(command, holdings, asked)
    names = json.loads(asked["policy"]).get("assets") if asked["policy"] else None
    return _native.run(command, {**asked, "holdings": _items(holdings, names)})


def _from_statement(command: str, frame: pd.DataFrame, asked: dict[str, Any]) -> dict[str, Any]:
    """A table of holdings is read as the same table in a file would be."""
    has_names = frame.index.dtype.kind not in "iu"
    with tempfile.TemporaryDirectory() as folder:
        path = pathlib.Path(folder, "holdings.csv")
        frame.to_csv(path, index=has_names, index_label=str(frame.index.name or "asset"))
        try:
            reply = run_with(command, path, asked)
        except ValueError as error:
            raise ValueError(str(error).replace(str(path), "the holdings")) from None
    reply["warnings"] = [text.replace(str(path), "the holdings") for text in reply["warnings"]]
    return reply


def _items(holdings: Holdings, names: Sequence[str] | None) -> list[_Item]:
    """Unnamed values take `names`, which are the policy's."""
    if isinstance(holdings, pd.Series) and str(holdings.name).lower() in _COUNTS:
        raise ValueError(f"the holdings are {holdings.name}: give their values, or prices too")
    if isinstance(holdings, Mapping | pd.Series):
        return [_item(asset, size) for asset, size in holdings.items()]
    values = np.asarray(holdings, dtype=np.float64)
    names = names or [f"asset{at + 1}" for at in range(values.size)]
    if values.shape != (len(names),):
        raise ValueError(f"the holdings need one value for each of {', '.join(names)}")
    return [_item(*item) for item in zip(names, values, strict=True)]


def _item(asset: object, size: Any) -> _Item:
    if isinstance(size, tuple | list):
        shares, price = size
        return str(asset), float(shares), float(price)
    return str(asset), float(size), None
