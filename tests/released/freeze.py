"""Records what a released command takes and gives: freeze.py BINARY > COMMIT/release.json."""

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
POLICY = "--policy tests/reference/policy_version_2.json"
HOLDINGS = "--holdings tests/reference/holdings.csv"
TRIO = f"{FUNDS} --assets stocks,bonds,gold --target 50/30/20"
EDGES = "--band-below 3% --band-above 8%"
TAX = "--tax 20% --gain 40%"
FEES = "--value 50000 --order-fee 5"
MONTHLY = "--check-every monthly"
ROUGH = "--seed 1 --standard-error 2bp"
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
    # Two edges, real accounts and saved policies.
    f"evaluate {PAIR} --target 60/40 {EDGES} --rebalance-to 0.5": ["out"],
    f"optimize {PAIR} --target 60/40 {TAX} --years-to-sale 10 --discount-rate 3% {MONTHLY}": [],
    f"optimize {PAIR} --target 60/40 {FEES} --yearly-deposit 6000 --check-every quarterly": ["out"],
    f"optimize {PAIR} --target 60/40 --buy-cost 5bp --sell-cost 40bp --grid 1x4": ["surface"],
    f"evaluate {PAIR} {BAND} --yearly-withdrawal 4% --check-every 10 --method power": [],
    f"evaluate {PAIR} {BAND} {HOLDINGS} --tax 15% --years-to-sale never": [],
    f"evaluate {PAIR} {BAND} --timescale 5 --means equal": [],
    f"optimize {PAIR} --expected-returns 6%,3% --risk-aversion 4": [],
    f"evaluate {FUNDS} {POLICY}": [],
    f"evaluate {FUNDS} --policy tests/reference/policy_version_1.json": [],
    # Many assets, horizons and states.
    f"evaluate {TRIO} {EDGES} --scope needed {TAX} {FEES} {MONTHLY} {ROUGH}": ["out"],
    f"optimize {TRIO} --check-every quarterly {ROUGH}": [],
    f"evaluate {THREE} --target 40/30/30 --band 5% --horizon 6": ["out"],
    f"evaluate {THREE} --target 40/30/30 --band 2% --states": ["out", "matrices"],
    f"evaluate --binomial 0.03 --target 0.5 {EDGES} {FEES} --horizon 12": ["out"],
    f"evaluate {PAIR} {BAND} --horizon 20 --max-states 64": [],
    # Scans.
    f"scan {FUNDS} --holdout 500 --each-once --max-volatility 25% --min-periods 100": ["out"],
    f"scan {FUNDS} --sweep-cost 5bp,1% --grid 5x6 --with gold --top 2": ["out", "surface"],
    f"scan {FUNDS} --rank growth --max-stale 50% --max-move 50% --timescale 5 --top 2": [],
    f"scan {PAIR} --horizon 10 --grid 3x4": ["out", "surface"],
    # Backtests in money.
    f"backtest {PAIR} {BAND} {TAX} {FEES} --lots oldest --train 0 {MONTHLY}": ["out", "trades"],
    f"backtest {PAIR} --target 60/40 {TAX} {FEES} --yearly-deposit 6000 {MONTHLY} --delay 1": [],
    f"backtest {FUNDS} {POLICY} --lots average --strategies band,hold,yearly": ["trades"],
    f"backtest {TRIO} {EDGES} --scope needed --yearly-withdrawal 3% --strategies band,hold": [],
    # Orders with lots, limits and many accounts.
    f"orders {HOLDINGS} --target 60/40 --band 5% --tax 20% --lots oldest --order-fee 5": ["out"],
    f"orders {HOLDINGS} --target 60/40 --band 5% --tax 20% --by-account --whole-shares": ["out"],
    f"orders {HOLDINGS} {POLICY} --withdraw 30000": [],
    f"orders --holdings A=68000,B=32000 {BAND} --buy-only --deposit 2000 --min-order 100": [],
    f"orders --holdings A=50,V=18,B=32,X=9 {BAND} --same-as V=A --exclude X --keep B": ["out"],
    f"orders --holdings A=62,B=27,C=11 --target 50/30/20 {EDGES} --scope needed {TAX}": [],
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
