"""Spreading a scan's pairs over dask.distributed."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from typing import Any

import distributed

from . import _native

Span = tuple[int, int]

# A tile's side, in assets. Its work grows with the square of the side and its data with the side.
SMALLEST_TILE = 8
LARGEST_TILE = 96
# Tiles for each worker thread, so that the last ones leave little idle time.
TILES_PER_THREAD = 24
# Tiles sent ahead for each worker thread. Sending all at once would hold them all in memory.
AHEAD = 3


def tiles(assets: int, side: int) -> Iterator[tuple[Span, Span]]:
    """Blocks of the upper triangle of pairs, with the half-sized ones on its diagonal last."""
    blocks = [(start, min(start + side, assets)) for start in range(0, assets, side)]
    yield from itertools.combinations(blocks, 2)
    yield from ((block, block) for block in blocks if block[1] - block[0] > 1)


def scan_tile(task: bytes) -> bytes:
    """What a worker runs."""
    return _native.scan_tile(task)


def scan_on(client: Any, request: dict[str, Any], side: int | None) -> _native.Scan:
    """Each task carries its own columns, so Dask can rerun it anywhere if its worker dies."""
    cluster = _native.Cluster(request)
    assets = cluster.assets
    threads = max(sum(client.nthreads().values()), 1)
    if side is None:
        even = math.ceil(assets / math.sqrt(2 * TILES_PER_THREAD * threads))
        side = min(max(even, SMALLEST_TILE), LARGEST_TILE)
    waiting = tiles(assets, side)
    running: set[Any] = set()
    as_completed: Any = distributed.as_completed
    finished = as_completed(with_results=True, loop=client.loop)

    def top_up(threads: int) -> None:
        for rows, columns in itertools.islice(waiting, max(AHEAD * threads - len(running), 0)):
            future = client.submit(scan_tile, cluster.task(rows, columns), pure=False)
            running.add(future)
            finished.add(future)

    try:
        top_up(threads)
        for count, (future, done) in enumerate(finished, start=1):
            if isinstance(done, BaseException):
                raise RuntimeError(f"the cluster dropped a tile of the scan: {done!r}")
            cluster.add(done)
            running.discard(future)
            if count % (AHEAD * threads) == 0:
                # Workers may have joined or left.
                threads = max(sum(client.nthreads().values()), 1)
            top_up(threads)
    finally:
        for future in running:
            future.release()
    return cluster.finish()
