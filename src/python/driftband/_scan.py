"""`scan`, and its ranking as a DataFrame or a file."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from typing_extensions import Unpack

from . import _native
from ._data import Prices
from ._keywords import ScanKeywords
from ._request import request
from ._results import warn

if TYPE_CHECKING:
    from distributed import Client

COUNTS = ("periods", "check_every")


def scan(
    prices: Prices,
    *,
    client: Client | None = None,
    tile: int | None = None,
    **keywords: Unpack[ScanKeywords],
) -> pd.DataFrame:
    """Every pair's best target and band, ranked by the gain that the model expects.

    Returns every pair, or the best `top`, which is far quicker, since bounds rule most others out.
    A sweep gives a row for each case, and a column for each swept axis.
    The other JSON keys are in the DataFrame's `attrs`. `out` gets every pair, as Parquet if so
    named and else as CSV. With a Dask `client` the pairs are spread over its workers, in tiles of
    `tile` by `tile` assets.
    """
    if tile is not None and (tile < 1 or client is None):
        raise ValueError("tile needs a client, and must be at least 1")
    if client is None:
        result = _native.scan(request(keywords, prices))
    else:
        from ._cluster import scan_on

        result = scan_on(client, request(keywords, prices), tile)

    summary = json.loads(result.summary())
    titles, pairs, numbers = result.table()
    assets = np.frombuffer(pairs, np.uint32).reshape(-1, 2)
    ranking = pd.DataFrame(np.frombuffer(numbers).reshape(-1, len(titles)), columns=titles)
    ranking = ranking.astype({title: "int64" for title in titles if title in COUNTS}).copy()
    names = pd.Series(summary["assets"])
    for at, title in enumerate(["asset_a", "asset_b"]):
        ranking.insert(at, title, pd.Series(names.array.take(assets[:, at].astype(int))))
    ranking.attrs = {key: value for key, value in summary.items() if key != "pairs"}
    warn(result.warnings)
    return ranking
