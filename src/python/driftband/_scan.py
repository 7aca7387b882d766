"""`scan`, and its ranking as a DataFrame or a file."""

from __future__ import annotations

import importlib.util
import json
import os
import pathlib
import tempfile
from typing import TYPE_CHECKING, Any

import pandas as pd
from typing_extensions import Unpack

from . import _native
from ._data import Prices, load
from ._keywords import Path, ScanKeywords, encode
from ._results import warn

if TYPE_CHECKING:
    from distributed import Client

COLUMNS = _native.SCAN_COLUMNS


def scan(
    prices: Prices,
    *,
    top: int | None = None,
    out: Path | None = None,
    client: Client | None = None,
    tile: int | None = None,
    **keywords: Unpack[ScanKeywords],
) -> pd.DataFrame:
    """Every pair's best target and band, ranked by gain. The top of a ranking is partly luck.

    Returns the best `top` pairs, or all, with the other JSON keys in the DataFrame's `attrs`.
    `out` gets every pair, as Parquet if its name ends in `.parquet` and else as CSV. With a Dask
    `client` the pairs are spread over its workers, in tiles of `tile` by `tile` assets.
    """
    if top is not None and top < 0:
        raise ValueError(f"top={top} is out of range: give 0 or more")
    if tile is not None and (tile < 1 or client is None):
        raise ValueError("tile needs a client, and must be at least 1")
    path = None if out is None else _checked(pathlib.Path(out))
    rest: dict[str, Any] = dict(keywords)
    data = load(prices, rest)
    options = encode(rest, data.assets)
    if client is None:
        result = _native.scan(data, options)
    else:
        from ._cluster import scan_on

        result = scan_on(client, data, options, tile)

    if path is not None and _is_parquet(path):
        _write_parquet(result, path)
    elif path is not None:
        result.write_csv(path)
    chunks: list[pd.DataFrame] = []
    result.rows(top, lambda rows: chunks.append(pd.DataFrame(rows, columns=COLUMNS)))
    ranking = pd.concat(chunks, ignore_index=True) if chunks else pd.DataFrame(columns=COLUMNS)
    summary = json.loads(result.summary())
    ranking.attrs = {key: value for key, value in summary.items() if key != "pairs"}
    warn(summary["warnings"])
    return ranking


def _is_parquet(path: pathlib.Path) -> bool:
    return path.suffix.lower() in (".parquet", ".pq")


def _checked(path: pathlib.Path) -> pathlib.Path:
    """Fails before the scan, not after it, if the file could not be written."""
    if path.is_dir():
        raise IsADirectoryError(f"out: {path} is a folder; name a file to write")
    if not os.access(path.parent, os.W_OK):
        raise FileNotFoundError(f"out: {path.parent} is not a folder that can be written to")
    if _is_parquet(path) and importlib.util.find_spec("pyarrow") is None:
        raise ImportError("writing Parquet needs pyarrow: pip install 'driftband[parquet]'")
    return path


def _write_parquet(result: _native.Scan, path: pathlib.Path) -> None:
    """A row group at a time, beside `path`, which is replaced only by a whole file."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    types = [pa.string()] * 2 + [pa.float64()] * 5 + [pa.int64()]
    schema = pa.schema(zip(COLUMNS, types, strict=True))
    with tempfile.TemporaryDirectory(prefix=".driftband-", dir=path.parent) as folder:
        draft = pathlib.Path(folder, path.name)
        with pq.ParquetWriter(draft, schema) as writer:
            result.rows(
                None,
                lambda rows: writer.write_table(
                    pa.table([list(column) for column in zip(*rows, strict=True)], schema=schema)
                ),
            )
        draft.replace(path)
