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
from typing import Any, NamedTuple

from harness import run

FUNDS, SECTORS = "etfs_2006_2026.csv", "sectors_1998_2026.csv"
CALENDARS = ("monthly", "quarterly", "yearly")
RIVALS = ("fixed-5", *CALENDARS, "hold")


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


def is_clear(lead: dict[str, float]) -> bool:
    return lead["low"] > 0 or lead["high"] < 0


def rival_cell(row: Any) -> str:
    """Its shortfall: bold if it beat the fitted rule, and starred if the gap is beyond luck."""
    lead, text = row["shortfall_lead"], bp(row["shortfall_per_year"])
    return (f"**{text}**" if lead["per_year"] < 0 else text) + ("†" if is_clear(lead) else "")


def real_accounts(folder: Path) -> None:
    for account, options in ACCOUNTS.items():
        rows, leads = [], []
        for portfolio in PORTFOLIOS:
            result = run(
                *("backtest", folder / portfolio.file, "--assets", portfolio.assets),
                *("--target", portfolio.target, "--risk-aversion", 3, "--check-every", "monthly"),
                *("--strategies", ",".join(["band", *RIVALS]), *options.split()),
            ).result
            strategies, fits = result["strategies"], result["fits"]
            predicted = statistics.fmean(
                [fit["predicted_shortfall_per_year"] for fit in fits],
                [fit["traded_periods"] for fit in fits],
            )
            ours = [bp(predicted), bp(strategies["band"]["shortfall_per_year"])]
            rows.append([portfolio.name, *ours, *(rival_cell(strategies[name]) for name in RIVALS)])
            leads.append([strategies[name]["shortfall_lead"]["per_year"] for name in RIVALS])
        wins = (str(sum(lead > 0 for lead in column)) for column in zip(*leads, strict=True))
        rows.append([f"Fitted rule ahead, of {len(PORTFOLIOS)}", "", "", *wins])
        header = ["", "predicted", "fitted rule", "5-point band", *CALENDARS, "never sell"]
        table(f"{account}: `{options}`", header, rows)


def estimated_targets(folder: Path) -> None:
    markets = [
        (portfolio.name, portfolio.file, f"--assets {portfolio.assets}", portfolio.assets.count(",") + 1)
        for portfolio in PORTFOLIOS
    ]
    markets += [
        ("All 78 pairs of funds", FUNDS, "--pairs all", 2),
        ("All 36 pairs of sectors", SECTORS, "--pairs all", 2),
    ]
    rows, leads = [], []
    for name, file, options, assets in markets:
        for cost in ("10bp", "50bp"):
            usual = [
                run(
                    *("backtest", folder / file, *options.split(), *variant.split()),
                    *("--cost", cost, "--strategies", "band,fixed-5"),
                ).result["strategies"]["fixed-5"]["growth_lead"]
                for variant in ("", "--means equal", f"--target {equally(assets)}")
            ]
            cells = (
                f"{1e4 * lead['per_year']:.0f} ({1e4 * lead['low']:.0f} to {1e4 * lead['high']:.0f})"
                for lead in usual
            )
            rows.append([name, cost, *cells])
            leads.append([lead["per_year"] for lead in usual])
    columns = list(zip(*leads, strict=True))
    rows.append([f"Behind, of {len(leads)}", "", *(str(sum(lead < 0 for lead in c)) for c in columns)])
    rows.append(["Mean size of the gap", "", *(f"{1e4 * statistics.fmean(map(abs, c)):.0f}" for c in columns)])
    header = ["", "cost", "default", "`--means equal`", "equal `--target`"]
    table("The band's lead over a 5-point band at equal weights", header, rows)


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
