"""Times a surface's candidate and a scan's pair for each kind of rule, in replays of ten years.

    cargo build --release
    python3 benches/sweeps.py
    python3 benches/sweeps.py FILE... --from 2016-07-22    # your own prices, for both rows

Each figure is a whole process's time on all cores, with reading and writing, and the least of a
few runs. The kinds take turns, so that a busy spell of the machine does not fall on one of them.
"""

import sys
import tempfile
from pathlib import Path

from harness import run, universe

MONTHLY = "--check-every monthly --order-fee 5 --value 100000"
KINDS = {
    "default": "",
    "edge": "--rebalance-to edge",
    "risk aversion 3": "--risk-aversion 3",
    "both": "--rebalance-to edge --risk-aversion 3",
    "stop 0.5": "--rebalance-to 0.5",
    "--timescale 21": "--timescale 21",
    "monthly, with an order fee": MONTHLY,
    "all of those at once": f"--rebalance-to 0.5 --risk-aversion 3 --timescale 21 {MONTHLY}",
    "--target 60/40": "--target 60/40",
    "each of 16 cases": "--sweep-risk-aversion 1,3 --sweep-rebalance-to target,edge "
    "--sweep-cost 5bp,10bp,25bp,1%",
}
# These leave the quick scan, or the smooth ladder too, and get few pairs.
SLOW_KINDS = {
    "--independent": "--independent",
    "--resolution 4": "--resolution 4",
    "--resolution 4, risk aversion 3, stop 0.5": "--resolution 4 --risk-aversion 3 "
    "--rebalance-to 0.5",
}
RUNS = 3


def seconds_each(market: list[object], options: str, folder: str, surface: bool) -> float:
    """For one candidate of a surface, or else for one pair in one case."""
    output = ["--grid", "99x200", "--surface", Path(folder, "surface.parquet")]
    if not surface:
        output = ["--out", Path(folder, "pairs.csv")]
    scan = run("scan", *market, *output, "--device", "cpu", *options.split())
    count = scan.result["surface_candidates"] if surface else scan.result["scanned"]
    for key, values in scan.result.items():
        if key.startswith("sweep_") and values and not surface:
            count *= len(values)
    return float(scan.processor_seconds / count)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        core = run("bench", universe(folder, 2)).result["one_core"]
        replay = core["replay_seconds"]
        share = core["ladder_multiply_adds_per_second"] / core["peak_multiply_adds_per_second"]
        print(f"one replay of {core['periods']} days: {1e6 * replay:.2f} µs")
        print(f"scoring a candidate: 1/{replay / core['surface_seconds_per_candidate']:.0f} of one")
        print(f"the ladder at resolution 4: {share:.0%} of the core's peak\n")
        own: list[object] = [*sys.argv[1:]]
        markets = {size: own or [universe(folder, size)] for size in (4, 30, 333, 1000)}
        plans = [(KINDS, 30, 1000, RUNS)] + ([] if own else [(SLOW_KINDS, 4, 30, 1)])
        print(f"{'':44}{'a candidate':>12}{'a pair':>10}")
        for kinds, few, many, runs in plans:
            least = {name: [float("inf")] * 2 for name in kinds}
            for _ in range(1 if own else runs):
                for name, options in kinds.items():
                    sizes = (few, many // 3 if "sweep" in options else many)
                    for at, size in enumerate(sizes):
                        seconds = seconds_each(markets[size], options, folder, surface=at == 0)
                        least[name][at] = min(least[name][at], seconds)
            for name, (candidate, pair) in least.items():
                print(f"{name:44}{candidate / replay:12.3f}{pair / replay:10.1f}", flush=True)


if __name__ == "__main__":
    main()
