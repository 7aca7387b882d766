"""Records what a released command takes and gives: freeze.py BINARY > release.json."""

import csv
import json
import pathlib
import re
import subprocess
import sys
import tempfile
from typing import Any

ROOT = pathlib.Path(__file__).parents[2]
COMMANDS = ["optimize", "evaluate", "scan", "backtest", "orders", "inspect", "bench", "devices"]
FUNDS = "data/synthetic_funds.csv"
PAIR = f"{FUNDS} --assets stocks,bonds"
THREE = "tests/reference/markets/three.csv"
BAND = "--target 0.5 --band 5%"
# Each run, with the options that are given a CSV file to write.
RUNS = {
    f"optimize {PAIR} --target 60/40 --risk-aversion 3": ["out"],
    f"optimize {FUNDS} --assets gold,emerging --cost 50bp --grid 9x10": ["surface"],
    f"optimize {FUNDS} --assets stocks --cash 2% --target 70/30 --rebalance-to edge": [],
    "optimize --binomial 0.03 --paper --cost 1% --horizon 20 --grid 5x5": ["surface"],
    f"evaluate {PAIR} --target 0.6 --relative-band 25% --means sample --from 2012 --to 2015": [],
    f"evaluate --binomial 0.03 {BAND} --horizon 12": ["out"],
    f"evaluate --binomial 0.03 {BAND} --states": ["out", "matrices"],
    f"evaluate {THREE} --target 40/30/30 --band 5% --cost 1%,2%,0": [],
    f"evaluate {PAIR} {BAND} --method simulate --seed 1 --standard-error 1bp": [],
    f"scan {FUNDS} --cost 30bp --top 3": ["out"],
    f"backtest {PAIR} --target 60/40 --risk-aversion 3 --refit 800 --window 900": ["out", "trades"],
    f"backtest {FUNDS} --pairs 2 --seed 1 --strategies band,hold": ["out"],
    f"backtest --binomial 0.03 {BAND} --periods 300 --paths 4 --strategies band,yearly": [],
    "orders --holdings A=68000,B=32000 --target 60/40 --band 5% --withdrawal 500": ["out"],
    f"orders --holdings A=100@680,B=350@91.2 {BAND} --deposit 900 --whole-shares": ["out"],
    f"inspect {PAIR} --window 500": [],
}


def output(*arguments: str) -> str:
    command = [sys.argv[1], *arguments]
    return subprocess.run(command, cwd=ROOT, capture_output=True, check=True, text=True).stdout


def sample(value: Any) -> Any:
    """The value, with only the first rows of long tables."""
    if isinstance(value, dict):
        return {key: sample(item) for key, item in value.items()}
    return [sample(item) for item in value[:7]] if isinstance(value, list) else value


def record(arguments: str, options: list[str], folder: str) -> dict[str, Any]:
    paths = {option: pathlib.Path(folder, f"{option}.csv") for option in options}
    files = [f"--{option}={path}" for option, path in paths.items()]
    result = json.loads(output(*arguments.split(), *files, "--json"))
    heads = {name: next(csv.reader(path.read_text().splitlines())) for name, path in paths.items()}
    return {"arguments": arguments, "columns": heads, "json": sample(result)}


def flags(command: str) -> list[str]:
    return re.findall(r"^ {6}(--[a-z-]+)", output(command, "--help"), re.MULTILINE)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        runs = [json.dumps(record(*run, scratch)) for run in RUNS.items()]
    print('{"flags": ' + json.dumps({command: flags(command) for command in COMMANDS}) + ",")
    print('"runs": [\n' + ",\n".join(runs) + "\n]}")
