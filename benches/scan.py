"""Times `scan` as a whole process, reading and writing included, in replays for each pair.

cargo build --release
python3 benches/scan.py
python3 benches/scan.py FOLDER --from 2016-07-22    # the top 100 of a market, instead
"""

import sys
import tempfile
from pathlib import Path

from harness import Run, run, universe

HEADER = f"{'':38}{'pairs':>11} {'scored':>10} {'wall s':>7} {'core s':>7} {'MB':>5} {'replays':>8}"
SCREENS = "--max-volatility 35% --max-stale 10%"


def show(name: str, scan: Run, replay: float) -> None:
    pairs = scan.result["scanned"] + scan.result["skipped_count"] + scan.result["left_out"]
    scored = scan.result["scanned"] - scan.result["pruned"]
    print(
        f"{name:38}{pairs:11,} {scored:10,} {scan.seconds:7.2f} {scan.processor_seconds:7.2f} "
        f"{scan.megabytes:5.0f} {scan.processor_seconds / pairs / replay:8.2f}",
        flush=True,
    )


def replay_seconds(folder: str) -> float:
    """The time of one replay of ten years."""
    core = run("bench", universe(folder, 2)).result["one_core"]
    print(
        f"one replay of {core['periods']} days: {1e6 * core['replay_seconds']:.2f} µs\n\n{HEADER}"
    )
    return float(core["replay_seconds"])


def every_pair(folder: str, replay: float) -> None:
    out = ("--device", "cpu", "--out", Path(folder, "pairs.csv"))
    files = {assets: universe(folder, assets) for assets in (100, 500, 2000)}
    for assets, path in files.items():
        runs = (run("scan", path, *out) for _ in range(1 if assets > 500 else 3))
        show(f"{assets} assets", min(runs, key=lambda one: one.seconds), replay)


def top_of(market: list[str], replay: float) -> None:
    for name, options in [
        ("top 100", ""),
        ("screened", SCREENS),
        ("screened, each once, holdout", f"{SCREENS} --each-once --holdout 1260"),
        ("risk aversion 3", "--risk-aversion 3"),
        ("screened, risk aversion 3", f"{SCREENS} --risk-aversion 3"),
    ]:
        show(name, run("scan", *market, "--top", 100, "--device", "cpu", *options.split()), replay)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        if sys.argv[1:]:
            top_of(sys.argv[1:], replay_seconds(scratch))
        else:
            every_pair(scratch, replay_seconds(scratch))
