"""The host's work for each further pair of a GPU scan, against the CPU scan's, by Linux `perf`.

    cargo build --release
    python3 benches/host.py                              # 400 synthetic assets
    python3 benches/host.py FILE... --from 2016-07-22    # your own

Only samples in our binary count, so a software adapter's work is left out. So is the cost of
starting and reading, which a scan of one asset's pairs gives. That varies by some tens of
milliseconds, so it takes tens of thousands of pairs to show the rest.
"""

import csv
import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

from harness import binary, universe

SAMPLES_A_SECOND = 5000


class Profile(NamedTuple):
    result: Any
    seconds: float
    growths: dict[tuple[str, str], float]


def profile(folder: str, *arguments: object) -> Profile:
    samples, out = Path(folder, "perf.data"), Path(folder, "pairs.csv")
    record = ["perf", "record", "-q", "-e", "cpu-clock", "-F", SAMPLES_A_SECOND, "-o", samples]
    scan = [binary(), "scan", *arguments, "--out", out, "--json"]
    printed = subprocess.check_output(list(map(str, record + scan)))
    report = ["perf", "report", "-i", str(samples), "--stdio", "--fields", "sample,dso"]
    rows = (line.split() for line in subprocess.check_output(report, text=True).splitlines())
    own = sum(int(row[0]) for row in rows if row[1:] == [binary().name])
    with out.open() as table:
        growths = {
            (row["asset_a"], row["asset_b"]): float(row["growth_per_year"])
            for row in csv.DictReader(table)
        }
    return Profile(json.loads(printed), own / SAMPLES_A_SECOND, growths)


def further_pair(folder: str, market: list[str], device: str) -> tuple[Profile, float]:
    whole = profile(folder, *market, "--device", device)
    few = profile(folder, *market, "--device", device, "--with", next(iter(whole.growths))[0])
    each = (whole.seconds - few.seconds) / (len(whole.growths) - len(few.growths))
    print(f"{device}: {len(whole.growths):,} pairs, {1e6 * each:.2f} µs for each further one")
    return whole, each


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        market = sys.argv[1:] or [str(universe(folder, 400))]
        cpu, alone = further_pair(folder, market, "cpu")
        gpu, hosting = further_pair(folder, market, "gpu")
    gaps = sorted(abs(growth - gpu.growths[pair]) for pair, growth in cpu.growths.items())
    print(f"the host's share: {hosting / alone:.1%}\n{gpu.result['gpu']}")
    print(f"gaps in growth: at most {1e4 * gaps[-1]:.3f} bp a year")
    print(f"{sum(gap > 0.2e-4 for gap in gaps)} are over 0.2 bp")


if __name__ == "__main__":
    main()
