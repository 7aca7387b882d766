"""`scan`, and its ranking as a DataFrame or a file."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING

import pandas as pd
from typing_extensions import Unpack

from . import _native
from ._data import Prices
from ._keywords import ScanKeywords
from ._request import request
from ._results import warn

if TYPE_CHECKING:
    from distributed import Client

COLUMNS = _native.SCAN_COLUMNS


def scan(
    prices: Prices,
    *,
    client: Client | None = None,
    tile: int | None = None,
    **keywords: Unpack[ScanKeywords],
) -> pd.DataFrame:
    """Every pair's best target and band, ranked by gain. The top of a ranking is partly luck.

    Returns the best `top` pairs, or all, with the other JSON keys in the DataFrame's `attrs`.
    `out` gets every pair, as Parquet if its name ends in `.parquet` and else as CSV. With a Dask
    `client` the pairs are spread over its workers, in tiles of `tile` by `tile` assets.
    """
    if tile is not None and (tile < 1 or client is None):
        raise ValueError("tile needs a client, and must be at least 1")
    if client is None:
        result = _native.scan(request(keywords, prices))
    else:
        from ._cluster import scan_on

        result = scan_on(client, request(keywords, prices), tile)

    top = keywords.get("top")
    chunks: list[pd.DataFrame] = []
    result.rows(top, lambda rows: chunks.append(pd.DataFrame(rows, columns=COLUMNS)))
    ranking = pd.concat(chunks, ignore_index=True) if chunks else pd.DataFrame(columns=COLUMNS)
    summary = json.loads(result.summary())
    ranking.attrs = {key: value for key, value in summary.items() if key != "pairs"}
    warn(result.warnings)
    return ranking
