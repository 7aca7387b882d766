"""A scan on two Dask workers against the same scan on two threads.

pip install '.[dask]'
python3 benches/cluster.py
"""

import tempfile
import time
import warnings
from pathlib import Path
from typing import Any

import distributed
import driftband
import pandas as pd
from harness import universe

SIZES = (250, 1000)
# Assets are cut into this many blocks, so that both sizes make as many tiles.
BLOCKS = 5


def timed(prices: pd.DataFrame, **keywords: Any) -> tuple[float, float, pd.DataFrame]:
    """Wall time, this process's own processor time, and the best pairs."""
    wall, own = time.perf_counter(), time.process_time()
    ranking = driftband.scan(prices, top=100, **keywords)
    return time.perf_counter() - wall, time.process_time() - own, ranking


def compare(client: distributed.Client, prices: pd.DataFrame, **keywords: Any) -> None:
    assets = prices.shape[1]
    threads = timed(prices, threads=2, **keywords)
    workers = timed(prices, client=client, tile=assets // BLOCKS, **keywords)
    pd.testing.assert_frame_equal(threads[2], workers[2], check_exact=True)
    kind = "every pair" if keywords else "top 100"
    print(f"{assets:6} {kind:>11} {threads[0]:10.2f} {workers[0]:10.2f} {workers[1]:21.2f}")


def main() -> None:
    warnings.simplefilter("ignore", driftband.DriftbandWarning)
    start: Any = distributed.LocalCluster
    local = start(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
    with tempfile.TemporaryDirectory() as folder, local as cluster, cluster.get_client() as client:
        prices = pd.read_csv(universe(folder, max(SIZES)), index_col=0, parse_dates=True)
        # The workers import the package on their first task.
        driftband.scan(prices.iloc[:, :40], client=client)
        print("assets              threads s  workers s  client and scheduler")
        for assets in SIZES:
            compare(client, prices.iloc[:, :assets])
            compare(client, prices.iloc[:, :assets], out=Path(folder, "pairs.parquet"))


if __name__ == "__main__":
    main()
