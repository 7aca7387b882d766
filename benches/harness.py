"""What the benchmark scripts share: the release binary, and data to run it on."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

ROOT = Path(__file__).resolve().parent.parent


class Run(NamedTuple):
    result: Any
    seconds: float
    megabytes: float
    processor_seconds: float


def binary() -> Path:
    """The release binary. Exits with advice if it is not built."""
    path = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")) / "release" / "driftband"
    if not path.exists():
        sys.exit("build the binary first: cargo build --release")
    return path


def run(*arguments: object) -> Run:
    """One whole process: its JSON, its wall time, its peak memory and its time on all cores."""
    command = [str(binary()), *map(str, arguments), "--json"]
    with tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as errors:
        started = time.perf_counter()
        child = subprocess.Popen(command, stdout=out, stderr=errors)
        _, status, usage = os.wait4(child.pid, 0)
        seconds = time.perf_counter() - started
        out.seek(0)
        errors.seek(0)
        if status != 0:
            sys.exit(errors.read().decode())
        unit = 1 if sys.platform == "darwin" else 1024
        busy = usage.ru_utime + usage.ru_stime
        return Run(json.load(out), seconds, usage.ru_maxrss * unit / 1e6, busy)


def pair() -> tuple[Path, str]:
    """A file and two of its assets: comme and meico if the market data is at hand."""
    if folder := os.environ.get("DRIFTBAND_MARKET_DATA"):
        return Path(folder, "nyse_1962_1984.csv"), "comme,meico"
    return ROOT / "data" / "synthetic_funds.csv", "emerging,gold"


def universe(folder: str, assets: int) -> Path:
    """Writes ten synthetic years of daily prices."""
    path = Path(folder, f"universe_{assets}.csv")
    with path.open("w") as out:
        script = ROOT / "data" / "generate.py"
        subprocess.run([sys.executable, script, "--assets", str(assets)], stdout=out, check=True)
    return path
