import multiprocessing
import pickle
import signal
import subprocess
import sys
import threading

import driftband
import numpy as np
import pandas as pd
import pytest
from conftest import ROOT, SAMPLE, command_line, universe

PAIR = ["stocks", "bonds"]


def untimed(result):
    return {key: value for key, value in result.items() if key != "seconds"}


def test_an_answer_is_the_command_lines(funds):
    options = ["--assets", "stocks,bonds", "--target", "60/40", "--risk-aversion", 3]
    expected = command_line("optimize", SAMPLE, *options, "--cost", "20bp")
    answer = driftband.optimize(funds[PAIR], target=0.6, risk_aversion=3, cost=0.002)
    assert untimed(answer.to_dict()) == untimed(expected)
    assert answer.growth_per_period == expected["growth_per_period"]
    assert list(answer.alternatives["name"]) == [row["name"] for row in expected["alternatives"]]
    assert str(pickle.loads(pickle.dumps(answer))).startswith("Hold 60% stocks and 40% bonds")


def test_the_reference_table():
    reference = ROOT / "tests" / "reference"
    for row in pd.read_csv(reference / "long_run.csv", dtype=str).to_dict("records"):
        answer = driftband.evaluate(
            pd.read_csv(reference / "markets" / f"{row['market']}.csv"),
            **{name: row[name].split() for name in ("target", "band", "cost")},
            cost_model=row["cost_model"],
            rebalance_to=float(row["rebalance_to"]),
            risk_aversion=float(row["risk_aversion"]),
        )
        assert answer.growth_per_period == pytest.approx(float(row["growth_per_period"]), abs=1e-11)


SHAPES = {
    "array": lambda f: f.to_numpy(),
    "column-major array": lambda f: np.asfortranarray(f.to_numpy()),
    "newest first": lambda f: f[::-1],
    "time zone": lambda f: f.tz_localize("Asia/Tokyo"),
    "periods": lambda f: f.to_period("D"),
    "date objects": lambda f: f.set_axis(f.index.date),
    "dates as text": lambda f: f.set_axis(f.index.strftime("%Y-%m-%d")),
    "dates as numbers": lambda f: f.set_axis(f.index.strftime("%Y%m%d").astype(int))[::-1],
    "spreadsheet days": lambda f: f.set_axis(
        (f.index - pd.Timestamp("1899-12-30")).days.to_numpy()
    )[::-1],
    "date column": lambda f: f.reset_index(),
    "nullable": lambda f: f.astype("Float64"),
    "returns": lambda f: f.pct_change(),
    "relatives": lambda f: (f / f.shift()).dropna(),
    "long": lambda f: f.reset_index().melt("date", var_name="ticker", value_name="close"),
    "two header rows": lambda f: pd.concat({"Close": f, "Volume": f * 0 + 1000}, axis="columns"),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_every_shape_of_table_gives_one_answer(funds, shape):
    policy = {"target": 0.5, "band": "5%", "means": "sample"}
    expected = driftband.evaluate(SAMPLE, assets=PAIR, **policy)
    answer = driftband.evaluate(SHAPES[shape](funds[PAIR]), **policy)
    assert answer.growth_per_year == pytest.approx(expected.growth_per_year, abs=1e-9)


def test_an_index_of_years_is_dates(funds):
    yearly = funds[PAIR][:30].set_axis(range(1990, 2020))
    assert driftband.evaluate(yearly, target=0.6, band=0.05).periods_per_year == 1


def test_values_by_name_follow_the_assets(funds):
    by_name = {
        "target": pd.Series({"bonds": 0.3, "Stocks": 0.7}),
        "cost": {"bonds": 0, "stocks": "1%"},
    }
    answer = driftband.optimize(funds[PAIR], **by_name, from_=pd.Timestamp("2012-01-03"), to=2015)
    assert (answer.target, answer.assumptions.cost) == ([0.7, 0.3], [0.01, 0])
    assert "2012-01-03 to 2015-12-31" in answer.assumptions.data


def test_tables_are_data_frames():
    policy = {"binomial": 0.03, "target": 0.5, "band": 0.05}
    states = driftband.evaluate(**policy, states=True)
    assert states.achievable.portfolios["probability"].sum() == pytest.approx(1)
    assert np.allclose(states.transitions.groupby("from")["p"].sum(), 1)
    horizon = driftband.evaluate(**policy, horizon=12, by_period=True)
    assert horizon.by_period["expected_wealth"].iloc[-1] == pytest.approx(horizon.expected_wealth)
    assert len(driftband.optimize(binomial=0.03, grid=(9, 20), surface=True).surface) == 100


def test_a_backtest_is_the_command_lines(funds):
    result = driftband.backtest(funds[PAIR], train=500, window=400, strategies=["band", "hold"])
    options = ["--train", 500, "--window", 400, "--strategies", "band,hold"]
    assert result.to_dict() == command_line(
        "backtest", SAMPLE, "--assets", "stocks,bonds", *options
    )
    held = (funds[PAIR].iloc[500:] / funds[PAIR].iloc[500]).mean(axis="columns")
    assert np.allclose(result.wealth["hold"], held) and list(result.wealth.index) == list(
        held.index
    )
    assert len(result.trades) == result.strategies.loc["band", "trades"]


def test_orders_from_every_kind_of_holdings(tmp_path):
    frame = pd.DataFrame({"asset": ["A", "B"], "shares": [68, 16], "price": [1000, 2000]})
    frame.to_csv(tmp_path / "held.csv", index=False)
    policy = driftband.evaluate(binomial=0.03, target=0.6, band=0.05, cost=0)
    (tmp_path / "policy.json").write_text(policy.to_json())
    values = {"A": 68_000, "B": 32_000}
    broker = frame.set_axis(["Ticker", "Quantity", "Last Price"], axis="columns")
    kinds = [
        broker,
        frame.set_index("asset").rename_axis(None),
        values,
        pd.Series(values),
        frame,
        np.array([68e3, 32e3]),
        "A=68000,B=32000",
    ]
    results = [driftband.orders(held, policy) for held in kinds]
    results.append(driftband.orders(tmp_path / "held.csv", tmp_path / "policy.json"))
    results.append(driftband.orders(values, target="60/40", band="5%", cost=0))
    for today in results:
        assert today.trade and list(today.orders["amount"]) == pytest.approx([-8000, 8000])
    assert driftband.orders({"A": 61, "B": 39}, policy).orders.empty


def test_a_scan_is_the_command_lines(funds, tmp_path):
    ranking = driftband.scan(funds, cost="30bp", out=tmp_path / "pairs.parquet")
    assert ranking.to_dict("records") == command_line("scan", SAMPLE, "--cost", "30bp")["pairs"]
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "pairs.parquet"), ranking)
    assert len(driftband.scan(funds, top=3, out=tmp_path / "pairs.csv")) == 3
    assert len(pd.read_csv(tmp_path / "pairs.csv")) == ranking.attrs["scanned"] == 10


def test_each_command_writes_its_report(funds, tmp_path):
    for command in (driftband.optimize, driftband.scan, driftband.backtest):
        page = tmp_path / f"{command.__name__}.html"
        command(funds[PAIR], report=page)
        assert "<svg" in page.read_text() and "stocks" in page.read_text()


def test_bad_input_raises_ordinary_exceptions(funds):
    pair, zero = funds[PAIR], funds[PAIR].copy()
    zero.iloc[7, 0] = 0
    for error, words, prices, keywords in [
        (ValueError, "row 8", zero, {}),
        (ValueError, "needs a unit", pair, {"cost": 5}),
        (ValueError, "finite", pair, {"cost": float("nan")}),
        (ValueError, "stocks", funds, {"assets": ["stoks", "bonds"]}),
        (ValueError, "not one of", pair, {"means": "mean"}),
        (ValueError, "the assets are", pair, {"target": {"stocks": 0.5, "gold": 0.5}}),
        (ValueError, "too few rows", pair[:5], {}),
        (ValueError, "empty", pair[:0], {}),
        (ValueError, "binomial", None, {}),
        (TypeError, "costs", pair, {"costs": 0.01}),
        (TypeError, "DataFrame", {"a": 1}, {}),
        (FileNotFoundError, "missing.csv", "missing.csv", {}),
    ]:
        with pytest.raises(error, match=words):
            driftband.optimize(prices, **keywords)


def test_doubtful_data_warns(funds):
    split = funds[PAIR].copy()
    split.iloc[1000:, 0] /= 2
    with pytest.warns(driftband.DriftbandWarning, match="split") as caught:
        driftband.optimize(split)
    assert caught[0].filename == __file__


def test_ctrl_c_stops_a_scan_while_other_threads_run():
    # The timer can only fire if the GIL has been released, and the scan would take hours.
    prices, scan = universe(300), driftband.scan
    # A shell starts a background job with Ctrl-C ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Timer(0.5, signal.raise_signal, [signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        scan(prices, grid="999x1000", risk_aversion=3)


def best_target():
    return driftband.optimize(SAMPLE, assets=PAIR).target


@pytest.mark.skipif(sys.platform != "linux", reason="needs fork")
def test_it_works_after_a_fork():
    expected = best_target()
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(best_target).get(timeout=120) == expected


def test_dask_is_not_needed():
    check = "import driftband, sys; sys.exit('distributed' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check], check=False).returncode == 0
