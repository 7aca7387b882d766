"""A scan on two Dask workers against the same scan on two threads, and a projection from that.

pip install '.[dask]'
python3 benches/cluster.py
"""

import tempfile
import time
import warnings
from typing import Any

import distributed
import driftband
import pandas as pd
from harness import universe

ASSETS = 500
# The projection's job and cluster.
LARGE_ASSETS, WORKERS = 5000, 128


def timed(prices: pd.DataFrame, **keywords: Any) -> tuple[float, float, pd.DataFrame]:
    """Wall time, this process's own processor time, and the best pairs."""
    wall, own = time.perf_counter(), time.process_time()
    ranking = driftband.scan(prices, top=1000, **keywords)
    return time.perf_counter() - wall, time.process_time() - own, ranking


def main() -> None:
    warnings.simplefilter("ignore", driftband.DriftbandWarning)
    with tempfile.TemporaryDirectory() as folder:
        prices = pd.read_csv(universe(folder, ASSETS), index_col=0, parse_dates=True)
    start: Any = distributed.LocalCluster
    local = start(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
    with local as cluster, cluster.get_client() as client:
        # The workers import the package on their first task.
        driftband.scan(prices.iloc[:, :40], client=client)
        runs = [(timed(prices, threads=2), timed(prices, client=client)) for _ in range(3)]
    threads, workers = (min(side, key=lambda one: one[0]) for side in zip(*runs, strict=True))
    pd.testing.assert_frame_equal(threads[2], workers[2], check_exact=True)
    print(f"{ASSETS} assets: two threads {threads[0]:.2f} s, two workers {workers[0]:.2f} s")
    print(
        f"ratio {workers[0] / threads[0]:.3f}; client and scheduler {workers[1]:.2f} s of one core"
    )

    scale = LARGE_ASSETS * (LARGE_ASSETS - 1) / (ASSETS * (ASSETS - 1))
    in_workers, in_client = scale * workers[2].attrs["seconds"] / WORKERS, scale * workers[1]
    print(
        f"\nPROJECTION, not a measurement: {LARGE_ASSETS} assets on {WORKERS} such workers\n"
        f"would take {in_workers:.0f} s in the workers, and at most {in_client:.0f} s in the\n"
        "client and scheduler. The two overlap, and the network is ignored."
    )


if __name__ == "__main__":
    main()
