"""Times `optimize` and `scan` as whole processes, and prints the ratios in docs/performance.md.

cargo build --release
python3 benches/speed.py
"""

import tempfile
from pathlib import Path

from harness import Run, pair, run, universe

SIZES = (50, 100, 200, 500)


def fastest(times: int, *arguments: object) -> Run:
    return min((run(*arguments) for _ in range(times)), key=lambda one: one.seconds)


def one_pair() -> None:
    path, assets = pair()
    question = ("optimize", path, "--assets", assets)
    whole = fastest(20, *question)
    print(f"optimize {assets}: {whole.seconds:.3f} s and {whole.megabytes:.0f} MB as a process")
    for target in ((), ("--target", "60/40")):
        one, three = (
            min(run(*question, *target, "--risk-aversion", a).result["seconds"] for _ in range(20))
            for a in (1, 3)
        )
        print(
            f"scoring {'with' if target else 'without'} a target: {1e3 * one:.2f} ms at risk "
            f"aversion 1, {1e3 * three:.2f} ms at 3, ratio {three / one:.1f}"
        )


def scans(folder: str) -> None:
    files = {assets: universe(folder, assets) for assets in SIZES}
    yardstick = run("bench", files[SIZES[0]], "--assets", "S0000,S0001").result["one_core"]
    replay = yardstick["replay_seconds"]
    print(f"\none replay of {yardstick['periods']} days: {1e6 * replay:.2f} µs\n")
    print("assets     pairs  threads  process s     MB  µs a pair  replays a pair  speed-up")
    for assets, path in files.items():
        alone = 0.0
        for threads in (1, 2):
            out = Path(folder, "pairs.csv")
            scan = fastest(
                2 if assets > 200 else 5, "scan", path, "--threads", threads, "--out", out
            )
            pairs = scan.result["scanned"]
            each = scan.result["seconds"] * threads / pairs
            alone = alone or scan.seconds
            print(
                f"{assets:6} {pairs:9,} {threads:8} {scan.seconds:10.2f} {scan.megabytes:6.0f} "
                f"{1e6 * each:10.0f} {each / replay:15.0f} {alone / scan.seconds:9.2f}"
            )
    print("\nA pair's time is thread time in the scan itself. The speed-up is the whole process's.")


if __name__ == "__main__":
    one_pair()
    with tempfile.TemporaryDirectory() as scratch:
        scans(scratch)
