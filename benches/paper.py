"""Rerun the experiments of arXiv:1203.4153, and print the tables of docs/results.md.

    cargo build --release
    DRIFTBAND_MARKET_DATA=folder python3 benches/paper.py

Without the market data, only the binomial market is run.
"""

from __future__ import annotations

import argparse
import json
import math
import os
import random
import statistics
import subprocess
import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
RIVALS = ("scrp", "iyengar", "cover", "switching")
"""The strategies that the paper compares its own with."""
OURS, PAPER = "`band`", "`band --paper`"
VARIANTS = ("--rebalance-to edge", "--means sample", "--paper")
DRAWS = 10_000


@dataclass(frozen=True)
class Row:
    """One strategy in one experiment."""

    mean_wealth: float
    growths: list[float]
    """For each pair or path, a year."""

    @property
    def growth(self) -> float:
        return statistics.fmean(self.growths)

    def gaps(self, other: Row) -> list[float]:
        return [own - theirs for own, theirs in zip(self.growths, other.growths, strict=True)]


Rows = dict[str, Row]


@dataclass(frozen=True)
class Driftband:
    """The binary."""

    path: Path

    def backtest(self, *options: str) -> Any:
        command = [str(self.path), "backtest", *options, "--json"]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        if done.returncode != 0:
            sys.exit(f"{' '.join(command)}\n{done.stderr}")
        return json.loads(done.stdout)

    def experiment(self, options: Sequence[str], variants: Iterable[str]) -> Rows:
        """Every strategy, and after the band its variants, on the same pairs or paths."""

        def row(result: Any, name: str) -> Row:
            growths = [run["growth_per_year"][name] for run in result["runs"]]
            return Row(result["strategies"][name]["final_wealth"], growths)

        result = self.backtest(*options)
        rows = {OURS: row(result, "band")}
        for variant in variants:
            alone = self.backtest(*options, *variant.split(), "--strategies", "band")
            rows[f"`band {variant}`"] = row(alone, "band")
        return rows | {f"`{name}`": row(result, name) for name in result["strategies"]}


def linear(cost: str) -> list[str]:
    return ["--cost-model", "linear", "--cost", cost]


def table(title: str, header: Sequence[str], lines: Iterable[Sequence[str]]) -> None:
    print(f"### {title}\n")
    for line in [header, ["---"] + ["---:"] * (len(header) - 1), *lines]:
        print(f"| {' | '.join(line)} |")
    print(flush=True)


def cell(column: str, row: Row, ours: Row) -> str:
    if column == "growth":
        return f"{100 * row.growth:.2f}"
    if column == "wealth":
        return f"{row.mean_wealth:.2f}"
    if row == ours:
        return ""
    gaps = ours.gaps(row)
    if column == "band ahead":
        return f"{sum(gap > 1e-10 for gap in gaps) / len(gaps):.0%}"
    error = statistics.stdev(gaps) / math.sqrt(len(gaps))
    return f"{100 * statistics.fmean(gaps):.2f} ± {100 * error:.2f}"


def compare(title: str, by_cost: dict[str, Rows], columns: Sequence[str]) -> None:
    """A line for each strategy, and these columns for each cost."""
    header = [f"{cost}: {column}" for cost in by_cost for column in columns]
    lines = (
        [name.replace("`best-crp`", "`best-crp` (hindsight)")]
        + [cell(column, rows[name], rows[OURS]) for rows in by_cost.values() for column in columns]
        for name in next(iter(by_cost.values()))
    )
    table(title, ["", *header], lines)


def binomial(driftband: Driftband, paths: int) -> None:
    market = ["--binomial", "0.03", "--periods", "5040", "--paths", str(paths)]
    by_cost = {
        cost: driftband.experiment([*market, *linear(cost)], ["--paper"]) for cost in ("1%", "3%")
    }
    compare("The binomial market", by_cost, ["growth", "band's lead", "wealth"])


def luck_of_the_draw(by_cost: dict[str, Rows], years: float) -> None:
    """How often ten random pairs show what the paper shows: the highest mean wealth."""

    def share(rows: Rows, name: str, rivals: Sequence[str]) -> str:
        wealths = [
            [math.exp(years * growth) for growth in rows[key].growths]
            for key in (name, *(f"`{rival}`" for rival in rivals))
        ]
        draw, wins = random.Random(1), 0
        for _ in range(DRAWS):
            pairs = draw.sample(range(len(wealths[0])), 10)
            own, *others = (sum(each[pair] for pair in pairs) for each in wealths)
            wins += own > max(others)
        return f"{wins / DRAWS:.0%}"

    fields = {
        "the paper's four": RIVALS,
        "`hold`": ("hold",),
        "`fixed-5`": ("fixed-5",),
    }
    table(
        "Draws of ten NYSE pairs in which mean wealth is higher",
        ["", *(f"{cost}: than {field}" for cost in by_cost for field in fields)],
        (
            [name] + [share(rows, name, r) for rows in by_cost.values() for r in fields.values()]
            for name in (OURS, PAPER)
        ),
    )


def predictions(driftband: Driftband, file: str, pairs: Sequence[Sequence[str]]) -> None:
    lines = []
    for cost in ("0.2%", "1.5%", "3%"):
        fits = [
            fit
            for pair in pairs
            for fit in driftband.backtest(
                file, "--assets", ",".join(pair), *linear(cost), "--strategies", "band"
            )["fits"]
        ]
        periods = sum(fit["traded_periods"] for fit in fits)
        means = (
            scale * sum(fit[key] * fit["traded_periods"] for fit in fits) / periods
            for habit, scale in (("trades_per_year", 1.0), ("cost_per_year", 1e4))
            for key in (f"predicted_{habit}", habit)
        )
        lines.append([cost, *(f"{mean:.2f}" for mean in means)])
    header = ["cost", "predicted trades", "realised", "predicted cost, bp", "realised"]
    table("Predicted and realised, a year, on the ten pairs", header, lines)


def nyse(driftband: Driftband, file: str) -> None:
    def by_cost(pairs: Sequence[str], variants: Sequence[str], *costs: str) -> dict[str, Rows]:
        return {c: driftband.experiment([*pairs, *linear(c)], variants) for c in costs}

    ten = [file, "--exclude", "kinar", "--pairs", "10", "--seed", "1"]
    compare("Ten NYSE pairs", by_cost(ten, ["--paper"], "1.5%", "3%"), ["growth", "wealth"])
    every = by_cost([file, "--exclude", "kinar", "--pairs", "all"], VARIANTS, "0.2%", "1.5%", "3%")
    compare("All 595 NYSE pairs", every, ["growth", "band ahead"])
    drawn = driftband.backtest(*ten, "--strategies", "hold")
    years = drawn["periods"] / drawn["periods_per_year"]
    luck_of_the_draw({cost: every[cost] for cost in ("1.5%", "3%")}, years)
    predictions(driftband, file, [run["assets"] for run in drawn["runs"]])


def short_history(driftband: Driftband, title: str, file: str) -> None:
    """These sets have little more than 1,000 days, so we fit after 250 and every 250."""
    pairs = [file, "--pairs", "all", "--train", "250", "--refit", "250"]
    by_cost = {
        cost: driftband.experiment([*pairs, *linear(cost)], VARIANTS)
        for cost in ("0.2%", "1.5%", "3%")
    }
    compare(title, by_cost, ["growth", "band ahead"])


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--binary", type=Path, default=ROOT / "target/release/driftband")
    parser.add_argument("--data", type=Path, default=os.environ.get("DRIFTBAND_MARKET_DATA"))
    parser.add_argument("--paths", type=int, default=1000, help="of the binomial market")
    arguments = parser.parse_args()
    if arguments.paths < 2:
        parser.error("--paths must be at least 2, to give a standard error")
    if not arguments.binary.is_file():
        parser.error(f"there is no {arguments.binary}: run `cargo build --release`")
    driftband = Driftband(arguments.binary.resolve())

    binomial(driftband, arguments.paths)
    if arguments.data is None:
        print(
            "For the other tables, give --data or DRIFTBAND_MARKET_DATA.",
            file=sys.stderr,
        )
        return
    nyse(driftband, str(arguments.data / "nyse_1962_1984.csv"))
    short_history(driftband, "All 300 S&P 500 pairs", str(arguments.data / "sp500_1998_2003.csv"))
    short_history(driftband, "All 276 MSCI pairs", str(arguments.data / "msci_2006_2010.csv"))


if __name__ == "__main__":
    main()
