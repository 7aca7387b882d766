"""Results: attributes named after the JSON keys, with tables as DataFrames."""

from __future__ import annotations

import copy
import json
import warnings
from collections.abc import Iterable, Mapping
from types import SimpleNamespace
from typing import Any

import pandas as pd


class DriftbandWarning(UserWarning):
    """Something to know before trusting a result, such as a price that looks like a split."""


def warn(messages: Iterable[str]) -> None:
    """For a public function to call: the warnings point at its caller."""
    for message in messages:
        warnings.warn(message, DriftbandWarning, stacklevel=3)


class Record(SimpleNamespace):
    """A JSON object, whose keys are attributes and can be indexed too."""

    def __getitem__(self, key: str) -> Any:
        return vars(self)[key]


def _converted(value: Any) -> Any:
    if isinstance(value, dict):
        return Record(**{key: _converted(item) for key, item in value.items()})
    if isinstance(value, list) and value and isinstance(value[0], dict):
        return pd.DataFrame(value)
    return value


class Result:
    """What a command returns. Printing it gives the command line's text."""

    warnings: list[str]

    def __init__(self, reply: Mapping[str, Any]) -> None:
        self._json: dict[str, Any] = json.loads(reply["json"])
        self._text: str = reply["text"]
        vars(self).update(vars(_converted(self._json)))
        self._set_tables({name: json.loads(rows) for name, rows in reply["tables"]})
        for message in reply["warnings"]:
            warnings.warn(message, DriftbandWarning, stacklevel=3)

    def _set_tables(self, tables: dict[str, Any]) -> None:
        """Makes DataFrames of the tables that the JSON leaves out, and of its empty ones."""
        for name, kind in type(self).__annotations__.items():
            if kind == "pd.DataFrame" and self._json.get(name) == []:
                setattr(self, name, pd.DataFrame())
        for name, rows in tables.items():
            setattr(self, name, pd.DataFrame(rows))

    def __getitem__(self, key: str) -> Any:
        return vars(self)[key]

    def __repr__(self) -> str:
        return self._text.rstrip()

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints, as dicts and lists."""
        return copy.deepcopy(self._json)

    def to_json(self) -> str:
        """What `--json` prints. `orders` reads an answer back from it."""
        return json.dumps(self._json, indent=2)


class Answer(Result):
    """A policy and what it gives, from `optimize` or `evaluate`."""

    assets: list[str]
    target: list[float]
    band: list[float]
    band_below: list[float]
    band_above: list[float]
    rebalance_to: float
    scope: str
    account: Record
    shortfall_per_year: float | None
    orders_per_period: float
    growth_per_period: float
    growth_per_year: float
    error_per_period: float
    trades_per_period: float
    turnover_per_period: float
    cost_per_period: float
    typical_drift: float
    periods_per_year: float
    method: str
    device: str
    adapter: Record | None
    candidates: int
    seconds: float
    states: int | None
    finite_states: bool | None
    nearly_as_good: list[float] | None
    assumptions: Record
    notes: list[str]
    alternatives: pd.DataFrame
    achievable: Record | None = None
    simulation: Record | None = None
    horizon: int | None = None
    expected_wealth: float | None = None
    log_expected_wealth: float | None = None
    pruned: bool | None = None
    surface: pd.DataFrame | None = None
    transitions: pd.DataFrame | None = None
    by_period: pd.DataFrame | None = None


class Backtest(Result):
    """The band beside its alternatives, out of sample."""

    assets: list[str]
    train: int
    periods: int
    periods_per_year: float
    assumptions: Record
    notes: list[str]
    strategies: pd.DataFrame
    """A row for each strategy, by name."""
    fits: pd.DataFrame
    runs: pd.DataFrame
    """A row for each pair or path, with each strategy's growth a year."""
    skipped: pd.DataFrame
    left_out: pd.DataFrame
    wealth: pd.DataFrame
    """A column for each strategy, by date if there are dates and else by period."""
    trades: pd.DataFrame | None = None
    """The band's trades, if there was one run."""

    def _set_tables(self, tables: dict[str, Any]) -> None:
        dates, wealth = tables.pop("wealth")
        super()._set_tables(tables)
        self.strategies = pd.DataFrame.from_dict(self._json["strategies"], orient="index")
        self.strategies.index.name = "strategy"
        self.runs = pd.DataFrame(
            {"assets": run["assets"], "periods": run["periods"], **run["growth_per_year"]}
            for run in self._json["runs"]
        )
        self.wealth = pd.DataFrame(dict(zip(self.strategies.index, wealth, strict=True)))
        if any(date is not None for date in dates):
            self.wealth.index = pd.to_datetime(dates, unit="s").rename("date")
        else:
            self.wealth.index = (self.wealth.index + self.train).rename("period")


class Orders(Result):
    """What to do today."""

    trade: bool
    rebalance: bool
    cost: float
    cash_flow: float
    left_over: float
    orders: pd.DataFrame
    """A row for each trade. A negative amount sells."""
    positions: pd.DataFrame
    realised_gain: float | None = None
    tax: float | None = None
    notes: list[str]
    accounts: pd.DataFrame
    """With `by_account`, a row for each account. `orders` and `positions` then name theirs."""
    failed: pd.DataFrame
    """With `by_account`, the accounts that got no answer, and why."""

    def _set_tables(self, tables: dict[str, Any]) -> None:
        super()._set_tables(tables)
        always = ["asset", "amount", "shares", "fee"]
        self.orders = self.orders.reindex(columns=list(dict.fromkeys([*always, *self.orders])))


class Inspection(Result):
    """How the prices were read."""

    assets: pd.DataFrame
    """A row for each asset, before its dates are joined with the others'."""
    files: pd.DataFrame
    values: str
    periods_per_year: float


class Devices(Result):
    """The processors of this machine."""

    threads: int
    simd: str
    adapters: pd.DataFrame


class Bench(Result):
    """How fast each method is on each device of this machine."""
