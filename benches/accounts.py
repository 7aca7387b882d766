"""Backtest real accounts and estimated targets, and print those tables of docs/results.md.

    cargo build --release
    python3 benches/accounts.py FOLDER

FOLDER holds etfs_2006_2026.csv and sectors_1998_2026.csv. Every option that is not written here
has its default, and nothing was chosen by its results.
"""

import argparse
import statistics
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from harness import run

FUNDS, SECTORS = "etfs_2006_2026.csv", "sectors_1998_2026.csv"
CALENDARS = ("monthly", "quarterly", "yearly")
RIVALS = ("fixed-5", *CALENDARS, "hold")
COSTS = ("10bp", "50bp")


class Portfolio(NamedTuple):
    name: str
    file: str
    assets: str
    target: str


def equally(assets: int) -> str:
    return ",".join([repr(1 / assets)] * assets)


PORTFOLIOS = (
    Portfolio("SPY, AGG", FUNDS, "SPY,AGG", "60/40"),
    Portfolio("QQQ, TLT", FUNDS, "QQQ,TLT", "50/50"),
    Portfolio("Three funds", FUNDS, "SPY,EFA,AGG", "40/20/40"),
    Portfolio("Four funds", FUNDS, "SPY,TLT,GLD,SHY", "25/25/25/25"),
    Portfolio("Eight funds", FUNDS, "SPY,EFA,EEM,IWM,VNQ,GLD,AGG,TLT", "30/15/5/5/5/5/25/10"),
    Portfolio("XLK, XLU", SECTORS, "XLK,XLU", "50/50"),
    Portfolio("Nine sectors", SECTORS, "XLB,XLE,XLF,XLI,XLK,XLP,XLU,XLV,XLY", equally(9)),
)
ACCOUNTS = {
    "Sheltered": "--value 250000",
    "Taxable": "--value 250000 --tax 20%",
    "Taxable, with deposits": "--value 250000 --tax 20% --yearly-deposit 12000",
    "Small": "--value 20000 --order-fee 5",
}


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    print(f"\n### {title}\n")
    for cells in (header, ["---", *["---:"] * (len(header) - 1)], *rows):
        print(f"| {' | '.join(cells)} |", flush=True)


def bp(rate: float) -> str:
    return f"{round(1e4 * rate, 1) + 0.0:.1f}"


def marked(text: str, lead: dict[str, float]) -> str:
    """Bold if the fitted rule was behind, with a dagger if the gap is beyond luck."""
    is_clear = lead["low"] > 0 or lead["high"] < 0
    return (f"**{text}**" if lead["per_year"] < 0 else text) + ("†" if is_clear else "")


def real_accounts(folder: Path) -> None:
    rows, losses = [], []
    for account, options in ACCOUNTS.items():
        rows.append([f"*{account}*"])
        for portfolio in PORTFOLIOS:
            result = run(
                *("backtest", folder / portfolio.file, "--assets", portfolio.assets),
                *("--target", portfolio.target, "--risk-aversion", 3, "--check-every", "monthly"),
                *("--strategies", ",".join(["band", *RIVALS]), *options.split()),
            ).result
            strategies, fits = result["strategies"], result["fits"]
            shortfall = {name: row["shortfall_per_year"] for name, row in strategies.items()}
            predicted = sum(
                fit["predicted_shortfall_per_year"] * fit["traded_periods"] / result["periods"]
                for fit in fits
            )
            shown = ("fixed-5", min(CALENDARS, key=shortfall.__getitem__), "hold")
            cells = (marked(bp(shortfall[at]), strategies[at]["shortfall_lead"]) for at in shown)
            rows.append([portfolio.name, bp(predicted), bp(shortfall["band"]), *cells])
            losses += [
                [f"{account}: {portfolio.name}", name, f"{1e4 * gap:.2f}"]
                for name in RIVALS
                if (gap := shortfall["band"] - shortfall[name]) > 0
            ]
    header = ["", "predicted", "fitted rule", "5-point band", "best calendar", "never sell"]
    table("Shortfall, bp a year", header, rows)
    table("Every case in which the fitted rule was behind", ["", "rival", "by, bp a year"], losses)


def estimated_targets(folder: Path) -> None:
    markets = [
        (at.name, at.file, f"--assets {at.assets}", at.assets.count(",") + 1) for at in PORTFOLIOS
    ]
    markets += [
        ("78 fund pairs", FUNDS, "--pairs all", 2),
        ("36 sector pairs", SECTORS, "--pairs all", 2),
    ]
    rows, gaps = [], []
    for name, file, options, assets in markets:
        leads = [
            run(
                *("backtest", folder / file, *options.split(), *variant.split()),
                *("--cost", cost, "--strategies", "band,fixed-5"),
            ).result["strategies"]["fixed-5"]["growth_lead"]
            for variant in ("", "--means equal", f"--target {equally(assets)}")
            for cost in COSTS
        ]
        rows.append([name, *(marked(str(round(1e4 * at["per_year"])), at) for at in leads)])
        gaps.append([1e4 * lead["per_year"] for lead in leads])
    columns = list(zip(*gaps, strict=True))
    rows.append(["Times behind", *(str(sum(gap < 0 for gap in column)) for column in columns)])
    rows.append(["Mean size", *(f"{statistics.fmean(map(abs, at)):.0f}" for at in columns)])
    variants = ("default", "`--means equal`", "equal `--target`")
    header = ["", *(f"{variant}, {cost}" for variant in variants for cost in COSTS)]
    table("The band's lead over a 5-point band at equal weights, bp a year", header, rows)


def main() -> None:
    studies = {"accounts": real_accounts, "targets": estimated_targets}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="the folder of market data")
    parser.add_argument("--only", choices=studies, help="run one of the two studies")
    arguments = parser.parse_args()
    for name, study in studies.items():
        if arguments.only in (None, name):
            study(arguments.folder)


if __name__ == "__main__":
    main()
