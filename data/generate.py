"""Writes synthetic daily prices. No real asset is behind any of them.

python3 data/generate.py > data/synthetic_funds.csv
python3 data/generate.py --assets 500 > universe.csv
"""

import argparse
import datetime
import math
import random
import sys
from collections.abc import Iterator
from typing import NamedTuple


class Asset(NamedTuple):
    name: str
    growth: float  # mean log return, a year
    volatility: float  # a year
    loading: float  # correlation with the common factor


FUNDS = [
    Asset("stocks", 0.075, 0.17, 0.95),
    Asset("bonds", 0.035, 0.12, -0.30),
    Asset("gold", 0.040, 0.16, 0.05),
    Asset("smallcap", 0.075, 0.24, 0.85),
    Asset("emerging", 0.060, 0.27, 0.70),
]


def universe(count: int, rng: random.Random) -> list[Asset]:
    """Single stocks of assorted growth and volatility."""
    return [
        Asset(f"S{i:04}", rng.gauss(0.07, 0.03), rng.uniform(0.18, 0.5), rng.uniform(0.3, 0.7))
        for i in range(count)
    ]


def shock(rng: random.Random) -> float:
    """Student's t with six degrees of freedom and unit variance: fat tails, as in real returns."""
    return rng.gauss(0, 1) * math.sqrt(4 / rng.gammavariate(3, 2))


def weekdays(day: datetime.date) -> Iterator[datetime.date]:
    while True:
        if day.weekday() < 5:
            yield day
        day += datetime.timedelta(days=1)


def main() -> None:
    parser = argparse.ArgumentParser(description="Writes synthetic daily prices as CSV.")
    parser.add_argument("--assets", type=int, help="this many stocks, instead of the five funds")
    parser.add_argument("--days", type=int, default=2520, help="the number of returns")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()

    rng = random.Random(options.seed)
    assets = universe(options.assets, rng) if options.assets else FUNDS
    prices = [100.0] * len(assets)
    days = weekdays(datetime.date(2010, 1, 4))
    sys.stdout.write(",".join(["date"] + [asset.name for asset in assets]) + "\n")
    for _ in range(options.days + 1):
        sys.stdout.write(",".join([str(next(days))] + [f"{price:.6g}" for price in prices]) + "\n")
        common = shock(rng)
        for i, asset in enumerate(assets):
            move = asset.loading * common + math.sqrt(1 - asset.loading**2) * shock(rng)
            prices[i] *= math.exp(asset.growth / 252 + asset.volatility / math.sqrt(252) * move)


if __name__ == "__main__":
    main()
