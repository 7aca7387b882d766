"""The keywords of each function.

Generated from the declarations of the options by tests/regenerate.
"""

# ruff: noqa: E501
# fmt: off

from __future__ import annotations

from collections.abc import Mapping, Sequence  # noqa: F401, RUF100
from typing import Literal, TypedDict

from ._types import Date, Fraction, Path, PerAsset, Policy  # noqa: F401, RUF100

BY_NAME = ["band", "band_above", "band_below", "buy_cost", "cost", "expected_returns", "gain", "same_as", "sell_cost", "target"]


class _OptimizeEvaluateBacktestScanInspectBench(TypedDict, total=False):
    assets: str | Sequence[str]
    """Assets to use, in this order and any letter case."""
    cash: Fraction
    """Add cash, with this yearly interest, as the last asset."""
    from_: Date
    """Use nothing before this day, month or year: `2019-06-30`, `2019-06` or `2019`."""
    to: Date
    """Use nothing after this day, month or year."""
    periods_per_year: float
    """How many periods make a year."""
    values: Literal["prices", "relatives", "returns", "percent"]
    """What the numbers are: `prices`, `relatives` (1.01), `returns` (0.01) or `percent` (1)."""
    column: str | int
    """The column to read, by its heading or its position from 1."""


class _OptimizeEvaluateOrdersBacktestScanInspectBench(TypedDict, total=False):
    exclude: str | Sequence[str]
    """Assets to leave out."""
    date_order: Literal["dmy", "mdy", "ymd"]
    """How to read a date such as 01/02/03."""
    decimal: Literal["point", "comma"]
    """The decimal mark, which decides how to read 1,234."""
    encoding: str
    """The encoding of text with no byte-order mark, such as `windows-1250` or `gbk`."""
    sheet: str | int
    """The sheet of a workbook, by its name or its position from 1."""


class _OptimizeEvaluateScanInspectBench(TypedDict, total=False):
    window: int
    """Use only the last N returns."""


class _OptimizeEvaluateOrdersBacktestScanInspect(TypedDict, total=False):
    config: Path
    """A TOML file of options, which those given here override."""


class _OptimizeEvaluateBacktest(TypedDict, total=False):
    binomial: Fraction
    """Instead of files: asset A is constant, and B moves by `e^±K` each period."""
    years_to_sale: float | str
    """When the gains would be taxed anyway, or `never`."""
    discount_rate: Fraction
    """What tax that is put off earns, a year."""
    yearly_deposit: float | str
    """What is paid in a year, in equal parts at each check: an amount, or a share such as `6%`."""
    yearly_withdrawal: float | str
    """What is taken out a year, in equal parts at each check: an amount, or a share such as `4%`."""
    expected_returns: PerAsset
    """Your own mean log return for each asset, a year, instead of `--means`."""


class _OptimizeEvaluateOrdersBacktestScan(TypedDict, total=False):
    target: PerAsset
    """The weights: `60/40`, `SPY=60,AGG=40`, or the first of two."""
    band: PerAsset
    """How far a weight may stray, in weight points."""
    relative_band: Fraction
    """A band as a share of each target; with `--band` too, the narrower applies."""
    rebalance_to: float | str
    """Where a trade stops: `target` (0), `edge` (1), a fraction between, or `best`, which searches it, both edges and the scope."""
    cost: PerAsset
    """The fee on each amount bought or sold."""
    cost_model: Literal["exact", "linear"]
    """How a trade is charged."""
    buy_cost: PerAsset
    """The fee on each amount bought."""
    sell_cost: PerAsset
    """The fee on each amount sold."""
    order_fee: float | str
    """What each order pays, in money, whatever its size."""


class _OptimizeEvaluateOrdersBacktest(TypedDict, total=False):
    band_below: PerAsset
    """How far a weight may fall; of two assets, one value is the first's."""
    band_above: PerAsset
    """How far a weight may rise; of two assets, one value is the first's."""
    scope: Literal["all", "needed"]
    """Which assets a rebalance trades."""
    tax: Fraction
    """The rate of tax on realised gains."""
    gain: PerAsset
    """Each holding's unrealised gain, as a share of its value."""


class _OptimizeEvaluate(TypedDict, total=False):
    same_as: str | Mapping[str, str]
    """Count a fund of `--holdings` as one of the assets: `VOO=SPY`."""
    matrices: Path
    """Write the matrices P and Q of the `--states` as CSV, one entry to a row."""
    states: bool
    """List the portfolios that the policy can reach, and how often each is held."""
    out: Path
    """Write the table as CSV: the comparison, each period of `--horizon`, or the `--states`."""
    surface: bool | Path
    """Write every candidate's score, as CSV or Parquet."""
    save: Path
    """Write the policy, for `--policy` in `orders`, `evaluate` and `backtest`."""


class _OptimizeEvaluateBacktestScan(TypedDict, total=False):
    value: float | str
    """What the account is worth, in money."""
    check_every: int | str
    """How often you look: `weekly`, `monthly`, `quarterly`, `yearly` or a number of periods."""
    risk_aversion: float
    """0 ignores risk, 1 maximises growth, more is more cautious."""
    means: Literal["shrunk", "implied", "sample", "equal"]
    """Where a history's mean returns come from."""
    timescale: int
    """Match the variance of N-period returns, and not that of single ones."""
    independent: bool
    """Drop the correlation between assets."""
    paper: bool
    """Take the paper's defaults: risk aversion 0, sample means, independent assets, linear cost."""
    grid: str | tuple[int, int]
    """Score every one of B targets by E bands."""
    resolution: float
    """Lattice steps per standard deviation."""
    method: Literal["auto", "ladder", "power", "dense", "recursion", "simulate"]
    """How scores are computed."""
    device: Literal["auto", "cpu", "gpu"]
    """Where scores are computed."""
    max_states: int
    """The most portfolios that a chain or the recursion keeps."""
    seed: int
    """The seed of any random draws."""
    standard_error: Fraction
    """The standard error of yearly growth that a simulation runs to."""
    report: Path
    """Write one HTML page, with charts, that works offline."""


class _OptimizeEvaluateScan(TypedDict, total=False):
    horizon: int
    """Score the first N periods instead of the long run, and give expected wealth."""


class _OptimizeEvaluateBacktestScanBench(TypedDict, total=False):
    adapter: str | int
    """Which GPU: its number in `driftband devices`, or part of its name."""
    threads: int
    """How many threads to use, which changes no result."""


class _Evaluate(TypedDict, total=False):
    policy: Policy
    """A saved policy with its account, which other options override."""


class _Orders(TypedDict, total=False):
    by_account: bool
    """Take each account alone, instead of pooling them."""
    deposit: float
    """Money to put in, which is used first."""
    withdraw: float
    """Money to take out, after fees."""
    whole_shares: bool
    """Trade only whole shares, and never spend more than there is."""
    buy_only: bool
    """Never sell."""
    min_order: float
    """Drop orders smaller than this, and share their money among the others."""
    keep: str | Sequence[str]
    """Never sell these assets."""
    same_as: str | Mapping[str, str]
    """Count one fund as another that the policy names: `VOO=SPY`."""
    lots: Literal["dearest", "oldest", "average"]
    """Which lots are sold first."""
    exit_code: bool
    """Exit with status 3 if there is anything to trade."""
    out: Path
    """Write the orders as CSV."""


class _Backtest(TypedDict, total=False):
    policy: Policy
    """A saved policy to replay, with its account. Other options override it."""
    train: int
    """Periods to fit to before trading starts."""
    refit: int
    """Periods between fits."""
    window: int
    """Fit to the last N periods only; the history is not cut."""
    lots: Literal["dearest", "oldest", "average"]
    """Which tax lots a sale is taken from."""
    delay: int
    """Trade N closes after the check that calls for it."""
    strategies: str | Sequence[str]
    """The strategies to run."""
    pairs: int | Literal["all"]
    """Backtest this many random pairs of the assets, or `all`, instead of one portfolio."""
    periods: int
    """Traded periods in each path of a sampled market."""
    paths: int
    """Paths of a sampled market."""
    out: Path
    """Write each strategy's wealth curve as CSV."""
    trades: Path
    """Write the band's trades as CSV, with each order in money and the gain that it realised."""


class _Scan(TypedDict, total=False):
    top: int
    """How many pairs to list."""
    rank: Literal["gain", "growth"]
    """What to rank by."""
    each_once: bool
    """List no asset twice."""
    with_: str | Sequence[str]
    """Only pairs that hold one of these assets."""
    min_periods: int
    """Leave out pairs with fewer shared returns."""
    max_volatility: Fraction
    """Leave out assets whose yearly volatility is higher."""
    max_stale: Fraction
    """Leave out assets with a larger share of unchanged prices."""
    max_move: Fraction
    """Leave out assets that ever rose or fell by more in one period."""
    holdout: int
    """Fit without the last N periods, and replay each band on them."""
    sweep_cost: Fraction | Sequence[Fraction]
    """Score every pair at each of these costs, instead of `--cost`."""
    sweep_risk_aversion: float | str | Sequence[float]
    """Score every pair at each of these risk aversions, instead of `--risk-aversion`."""
    sweep_rebalance_to: float | str | Sequence[float | str]
    """Score every pair with each of these stops (`target`, `edge` or a fraction), instead of `--rebalance-to`."""
    sweep_check_every: int | str | Sequence[int | str]
    """Score every pair at each of these intervals (names or periods), instead of `--check-every`."""
    checkpoint: Path
    """Where results are kept until the scan is done."""
    resume: bool
    """Finish an interrupted scan, with the same input and options."""
    out: Path
    """Write every pair, ranked, as CSV or Parquet."""
    surface: Path
    """Write every candidate of `--grid` for every pair, as CSV or Parquet."""


class OptimizeKeywords(_OptimizeEvaluateBacktestScanInspectBench, _OptimizeEvaluateOrdersBacktestScanInspectBench, _OptimizeEvaluateScanInspectBench, _OptimizeEvaluateOrdersBacktestScanInspect, _OptimizeEvaluateBacktest, _OptimizeEvaluateOrdersBacktestScan, _OptimizeEvaluateOrdersBacktest, _OptimizeEvaluate, _OptimizeEvaluateBacktestScan, _OptimizeEvaluateScan, _OptimizeEvaluateBacktestScanBench, TypedDict):
    pass


class EvaluateKeywords(_OptimizeEvaluateBacktestScanInspectBench, _OptimizeEvaluateOrdersBacktestScanInspectBench, _OptimizeEvaluateScanInspectBench, _OptimizeEvaluateOrdersBacktestScanInspect, _OptimizeEvaluateBacktest, _OptimizeEvaluateOrdersBacktestScan, _OptimizeEvaluateOrdersBacktest, _OptimizeEvaluate, _OptimizeEvaluateBacktestScan, _OptimizeEvaluateScan, _OptimizeEvaluateBacktestScanBench, _Evaluate, TypedDict):
    pass


class OrdersKeywords(_OptimizeEvaluateOrdersBacktestScanInspectBench, _OptimizeEvaluateOrdersBacktestScanInspect, _OptimizeEvaluateOrdersBacktestScan, _OptimizeEvaluateOrdersBacktest, _Orders, TypedDict):
    pass


class BacktestKeywords(_OptimizeEvaluateBacktestScanInspectBench, _OptimizeEvaluateOrdersBacktestScanInspectBench, _OptimizeEvaluateOrdersBacktestScanInspect, _OptimizeEvaluateBacktest, _OptimizeEvaluateOrdersBacktestScan, _OptimizeEvaluateOrdersBacktest, _OptimizeEvaluateBacktestScan, _OptimizeEvaluateBacktestScanBench, _Backtest, TypedDict):
    pass


class ScanKeywords(_OptimizeEvaluateBacktestScanInspectBench, _OptimizeEvaluateOrdersBacktestScanInspectBench, _OptimizeEvaluateScanInspectBench, _OptimizeEvaluateOrdersBacktestScanInspect, _OptimizeEvaluateOrdersBacktestScan, _OptimizeEvaluateBacktestScan, _OptimizeEvaluateScan, _OptimizeEvaluateBacktestScanBench, _Scan, TypedDict):
    pass


class InspectKeywords(_OptimizeEvaluateBacktestScanInspectBench, _OptimizeEvaluateOrdersBacktestScanInspectBench, _OptimizeEvaluateScanInspectBench, _OptimizeEvaluateOrdersBacktestScanInspect, TypedDict):
    pass


class BenchKeywords(_OptimizeEvaluateBacktestScanInspectBench, _OptimizeEvaluateOrdersBacktestScanInspectBench, _OptimizeEvaluateScanInspectBench, _OptimizeEvaluateBacktestScanBench, TypedDict):
    pass


class DevicesKeywords(TypedDict):
    pass
