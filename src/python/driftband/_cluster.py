"""Spreading a scan's pairs over dask.distributed."""

from __future__ import annotations

import collections
import itertools
import math
import operator
import warnings
from collections.abc import Iterator
from typing import Any

import distributed

from . import _native

Span = tuple[int, int]

# A tile's side, in assets. Its work grows with the square of the side and its data with the side.
SMALLEST_TILE = 8
LARGEST_TILE = 512
# Tiles for each worker thread, so that the last ones leave little idle time. Pruned tiles are so
# quick that fewer and larger ones do better.
TILES_PER_THREAD = 16
PRUNED_TILES_PER_THREAD = 3
# Tiles sent ahead for each worker thread. Later ones gain from the best rows of earlier ones.
AHEAD = 3
# Rows in one part of the file, and the most parts and groups of tiles that feed them.
PART_ROWS = 500_000
MOST_PARTS = 256
MOST_GROUPS = 32


def tiles(assets: int, side: int) -> Iterator[tuple[Span, Span]]:
    """Blocks of the upper triangle of pairs, with the half-sized ones on its diagonal last."""
    blocks = [(start, min(start + side, assets)) for start in range(0, assets, side)]
    yield from itertools.combinations(blocks, 2)
    yield from ((block, block) for block in blocks if block[1] - block[0] > 1)


def turns(addresses: list[str]) -> dict[str, int]:
    """Numbers the workers of each machine, so that they can take its GPUs in turn."""
    counts: dict[str, Iterator[int]] = collections.defaultdict(itertools.count)
    return {address: next(counts[address.rpartition(":")[0]]) for address in sorted(addresses)}


def scan_tile(
    request: bytes, block: bytes, later: bytes | None, workers: dict[str, int]
) -> tuple[bytes, bytes]:
    """What a worker runs. Returns the tile's result, and its ranked rows."""
    turn = workers.get(distributed.get_worker().address, 0)
    return _native.scan_tile(request, block, later, turn)


def partition_rows(shuffle: bytes, scanned: list[tuple[bytes, bytes]]) -> list[bytes]:
    return _native.partition_rows(shuffle, [rows for _, rows in scanned])


def write_part(shuffle: bytes, pieces: list[bytes]) -> bytes:
    return _native.write_part(shuffle, pieces)


def scan_on(client: Any, request: dict[str, Any], side: int | None) -> _native.Scan:
    cluster = _native.Cluster(request)
    threads = max(sum(client.nthreads().values()), 1)
    if side is None:
        wanted = threads * (TILES_PER_THREAD if cluster.scores_all else PRUNED_TILES_PER_THREAD)
        even = math.ceil(cluster.assets / math.sqrt(2 * wanted))
        side = min(max(even, SMALLEST_TILE), LARGEST_TILE)
    blocks: dict[Span, Any] = {}
    try:
        again = True
        while again:
            held = _round(client, cluster, blocks, side)
            again = cluster.end_round()
            if held and cluster.rows:
                _write(client, cluster, held, threads)
    finally:
        for block in blocks.values():
            block.release()
    return cluster.finish()


def _round(client: Any, cluster: _native.Cluster, blocks: dict[Span, Any], side: int) -> list[Any]:
    """Runs every tile. Returns those whose ranked rows stay on the workers."""

    def block(span: Span) -> Any:
        # A task, unlike scattered data, is made again if the worker that holds it dies.
        if span not in blocks:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                blocks[span] = client.submit(bytes, cluster.block(*span), pure=False)
        return blocks[span]

    waiting = tiles(cluster.assets, side)
    holds = cluster.scores_all and not cluster.keeps_all
    held: list[Any] = []
    running: set[Any] = set()
    as_completed: Any = distributed.as_completed
    finished = as_completed(with_results=True, loop=client.loop)

    def top_up(workers: dict[str, int]) -> None:
        room = AHEAD * max(sum(workers.values()), 1) - len(running)
        numbers = turns(list(workers))
        for rows, columns in itertools.islice(waiting, max(room, 0)):
            later = None if rows == columns else block(columns)
            request = cluster.tile_request()
            future = client.submit(scan_tile, request, block(rows), later, numbers, pure=False)
            if holds:
                held.append(future)
                future = client.submit(operator.itemgetter(slice(1)), future, pure=False)
            running.add(future)
            finished.add(future)

    try:
        workers = client.nthreads()
        top_up(workers)
        for count, (future, done) in enumerate(finished, start=1):
            if isinstance(done, BaseException):
                raise RuntimeError(f"the cluster dropped a tile of the scan: {done!r}")
            cluster.add(done[0], b"" if holds else done[1])
            running.discard(future)
            if count % (AHEAD * max(len(workers), 1)) == 0:
                # Workers may have joined or left.
                workers = client.nthreads()
            top_up(workers)
    finally:
        for future in running:
            future.release()
    return held


def _write(client: Any, cluster: _native.Cluster, held: list[Any], threads: int) -> None:
    """The workers sort the ranking into parts and encode them. The client only joins the bytes."""
    wanted = max(math.ceil(cluster.rows / PART_ROWS), min(threads, MOST_GROUPS))
    plan, count = cluster.shuffle(min(wanted, MOST_PARTS))
    shuffle = client.submit(bytes, plan, pure=False)
    groups = min(len(held), count, MOST_GROUPS)
    dealt = [client.submit(partition_rows, shuffle, held[at::groups]) for at in range(groups)]
    held.clear()
    parts = collections.deque(
        client.submit(write_part, shuffle, client.map(operator.itemgetter(at), dealt, pure=False))
        for at in range(count)
    )
    dealt.clear()
    cluster.write(plan, (parts.popleft().result() for _ in range(count)))
