"""Compares the ladder with what people use today, on one pair, in one run, on one thread.

    cargo build --release
    pip install numpy pandas scipy bt
    OMP_NUM_THREADS=1 python3 benches/compare.py

The eigenvalue and the banded solve work on the ladder's own lattice, built here afresh, so they
also check its answers. A backtest computes something else: the growth of one path.
"""

import math
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import bt
import numpy as np
import numpy.typing as npt
import pandas as pd
import scipy.linalg
import scipy.optimize
from harness import pair, run

Array = npt.NDArray[np.float64]
COST = 0.01
RESOLUTION = 4
SAMPLE = 24


class Walk(NamedTuple):
    """The log price ratio's moves on a lattice, and the first asset's mean log return."""

    step: float
    moves: npt.NDArray[np.int64]
    chances: Array
    base: float


def lattice(relatives: Array) -> Walk:
    """Splits each return between two neighbours, after a squeeze that keeps the variance."""
    logs = np.log(relatives)
    ratio = logs[:, 1] - logs[:, 0]
    step = float(ratio.std()) / RESOLUTION

    def positions(squeeze: float) -> Array:
        return np.asarray((ratio.mean() + squeeze * (ratio - ratio.mean())) / step)

    def excess_variance(squeeze: float) -> float:
        at = positions(squeeze)
        return float(at.var() + np.mean(at % 1 * (1 - at % 1)) - RESOLUTION**2)

    at = positions(scipy.optimize.brentq(excess_variance, 0.5, 1.0))
    below = np.floor(at).astype(np.int64)
    moves = np.arange(below.min(), below.max() + 2)
    chances = np.zeros(len(moves))
    np.add.at(chances, below - moves[0], (1 - at % 1) / len(at))
    np.add.at(chances, below - moves[0] + 1, at % 1 / len(at))
    return Walk(step, moves, chances, float(logs[:, 0].mean()))


def chain(walk: Walk, target: float, band: float) -> tuple[int, npt.NDArray[np.int64], Array]:
    """The target's state; and by state and move, the next state (-1 for a trade) and log factor."""

    def reach(weight: float) -> float:
        return math.log((1 - weight) / weight * target / (1 - target)) / walk.step

    below = max(math.ceil(-reach(target + band)) - 1, 0)
    above = max(math.ceil(reach(target - band)) - 1, 0)
    before = np.arange(-below, above + 1)[:, None]
    after = before + walk.moves
    wealth_before, wealth = (target + (1 - target) * np.exp(walk.step * s) for s in (before, after))
    trades = (after < -below) | (after > above)
    kept = np.where(trades, 1 - COST * np.abs(target / wealth - target), 1)
    return below, np.where(trades, -1, after + below), np.log(wealth * kept / wealth_before)


def eigenvalue(walk: Walk, target: float, band: float) -> float:
    """The paper's method, at an exponent so small that it gives log growth."""
    theta = 1e-4
    start, onward, logs = chain(walk, target, band)
    matrix = np.zeros((len(onward), len(onward)))
    cells = (np.arange(len(onward))[:, None], np.where(onward < 0, start, onward))
    np.add.at(matrix, cells, walk.chances * np.exp(theta * logs))
    return walk.base + math.log(np.linalg.eigvals(matrix).real.max()) / theta


def banded(walk: Walk, target: float, band: float) -> float:
    """The mean gain of a cycle from the target to the next trade, over its mean length."""
    start, onward, logs = chain(walk, target, band)
    diagonals = np.repeat(((walk.moves == 0) - walk.chances)[::-1, None], len(onward), axis=1)
    sides = np.column_stack([logs @ walk.chances, np.ones(len(onward))])
    widths = (int(-walk.moves[0]), int(walk.moves[-1]))
    gain, periods = scipy.linalg.solve_banded(widths, diagonals, sides)[start]
    return walk.base + float(gain / periods)


def backtest(prices: pd.DataFrame, target: float, band: float) -> float:
    """The realised growth of one band, in bt."""

    def outside(strategy: bt.Strategy) -> bool:
        held = strategy.children.get("a")
        return held is None or bool(abs(held.weight - target) >= band)

    steps = [outside, bt.algos.WeighSpecified(a=target, b=1 - target), bt.algos.Rebalance()]
    test = bt.Backtest(
        bt.Strategy("band", steps),
        prices,
        commissions=lambda shares, price: abs(shares) * price * COST / 2,
        integer_positions=False,
        progress_bar=False,
    )
    test.run()
    return math.log(test.strategy.value / test.initial_capital) / (len(prices) - 1)


def main() -> None:
    path, assets = pair()
    table = pd.read_csv(path)[assets.split(",")].to_numpy()
    relatives = table if abs(np.median(table) - 1) < 0.01 else table[1:] / table[:-1]
    levels = np.cumprod(np.vstack([np.ones(2), relatives]), axis=0)
    prices = pd.DataFrame(levels, pd.bdate_range("1990-01-01", periods=len(levels)), ["a", "b"])

    question = ["optimize", path, "--assets", assets, "--means", "sample", "--cost", COST]
    question += ["--cost-model", "linear", "--grid", "99x200", "--resolution", RESOLUTION]
    answers = [run(*question, "--threads", 1).result for _ in range(10)]
    ours = min(answer["seconds"] / answer["candidates"] for answer in answers)
    with tempfile.TemporaryDirectory() as folder:
        run(*question, "--surface", Path(folder, "surface.csv"))
        surface = pd.read_csv(Path(folder, "surface.csv")).to_numpy()
    stride = len(surface) // SAMPLE
    sample = surface[stride // 2 :: stride]

    walk = lattice(relatives)
    rivals: dict[str, Callable[[float, float], float]] = {
        "SciPy banded solve": lambda target, band: banded(walk, target, band),
        "NumPy eigenvalues": lambda target, band: eigenvalue(walk, target, band),
        "bt backtest": lambda target, band: backtest(prices, target, band),
    }
    print(
        f"{assets}, {len(relatives)} days; the rivals on {len(sample)} of {len(surface)} candidates"
    )
    print(f"{'':20}{'µs a candidate':>16}{'times ours':>12}{'largest gap, bp a year':>24}")
    print(f"{'driftband ladder':20}{1e6 * ours:16.3f}{1:12}")
    for name, score in rivals.items():
        started = time.perf_counter()
        gap = max(abs(score(target, band) - growth) for target, band, growth in sample)
        each = (time.perf_counter() - started) / len(sample)
        print(f"{name:20}{1e6 * each:16,.0f}{each / ours:12,.0f}{252e4 * gap:24.4f}")


if __name__ == "__main__":
    main()
