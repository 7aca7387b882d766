"""Python has what the command line has: its commands, its files and its guards."""

import driftband
import numpy as np
import pandas as pd
import pytest
from conftest import SAMPLE, command_line, universe

PAIR = ["stocks", "bonds"]
RULE = {"target": 0.6, "band": "5%"}
FLAGS = [SAMPLE, "--assets", "stocks,bonds", "--target", 0.6, "--band", "5%"]


def test_inspect_and_devices_are_the_command_lines():
    found = driftband.inspect(SAMPLE, window=100)
    assert found.to_dict() == command_line("inspect", SAMPLE, "--window", 100)
    assert list(found.assets["name"][:2]) == PAIR
    assert driftband.devices().to_dict() == command_line("devices")


@pytest.mark.parametrize(
    ("command", "option"),
    [("evaluate", "out"), ("backtest", "out"), ("backtest", "trades"), ("scan", "out")],
)
def test_a_file_is_the_command_lines(command, option, tmp_path):
    getattr(driftband, command)(SAMPLE, assets=PAIR, **RULE, **{option: tmp_path / "a.csv"})
    command_line(command, *FLAGS, f"--{option}", tmp_path / "b.csv")
    assert (tmp_path / "a.csv").read_text() == (tmp_path / "b.csv").read_text()


def test_a_surface_may_be_a_file(tmp_path):
    answer = driftband.optimize(binomial=0.03, grid="9x20", surface=tmp_path / "surface.csv")
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "surface.csv"), answer.surface)


def test_no_output_replaces_an_input(tmp_path):
    prices = tmp_path / "prices.csv"
    prices.write_bytes(SAMPLE.read_bytes())
    for command in (driftband.optimize, driftband.scan, driftband.backtest):
        for source in (prices, tmp_path):
            for option in ("out", "report"):
                with pytest.raises(ValueError, match="already an input"):
                    command(source, **{option: prices})
    assert prices.read_bytes() == SAMPLE.read_bytes()


def test_a_scan_that_cannot_be_written_can_be_resumed(funds, tmp_path):
    checkpoint = tmp_path / "scan.checkpoint"
    with pytest.raises(OSError, match="No space"):
        driftband.scan(funds, out="/dev/full", checkpoint=checkpoint)
    assert driftband.scan(funds, checkpoint=checkpoint, resume=True).attrs["resumed"] == 10


def test_errors_name_keywords(funds):
    for error, words, keywords in [
        (ValueError, "risk_aversion=-1 is out of range", {"risk_aversion": -1}),
        (ValueError, "`means` implied needs a `target`", {"means": "implied"}),
        (TypeError, "did you mean `from_`", {"start": 2012}),
        (TypeError, "it is for backtest", {"train": 100}),
    ]:
        with pytest.raises(error, match=words) as caught:
            driftband.optimize(funds[PAIR], **keywords)
        assert "--" not in str(caught.value)


def test_a_file_of_options_serves_python_too(funds, tmp_path):
    config = tmp_path / "account.toml"
    config.write_text('target = "60/40"\nband = "5%"\ncost = "1%"\n')
    answer = driftband.evaluate(funds[PAIR], config=config, cost=0)
    assert answer.growth_per_year == driftband.evaluate(funds[PAIR], **RULE, cost=0).growth_per_year


def test_hours_stay_apart_in_a_period_index():
    hours = pd.period_range("2024-01-01", periods=400, freq="h")
    as_periods = driftband.inspect(universe(2).set_axis(hours))
    assert (
        as_periods.to_dict()
        == driftband.inspect(universe(2).set_axis(hours.to_timestamp())).to_dict()
    )
    assert list(as_periods.assets["periods"]) == [399, 399]


def test_a_month_is_dated_by_its_last_day():
    months = universe(2).set_axis(pd.period_range("1990-01", periods=400, freq="M"))
    assert driftband.inspect(months).assets["first"][0] == "1990-01-31"


@pytest.mark.parametrize("zone", ["Africa/Cairo", "America/Santiago"])
def test_a_zone_whose_midnight_can_be_missing(zone):
    days = universe(2).set_axis(pd.date_range("2023-01-01 16:00", periods=400))
    local = driftband.inspect(days.tz_localize(zone))
    assert list(local.assets["first"]) == list(driftband.inspect(days).assets["first"])
    assert np.allclose(local.assets["multiple"], days.iloc[-1] / days.iloc[0])


def test_an_account_is_the_command_lines(tmp_path):
    account = {"tax": "20%", "check_every": "monthly", "yearly_deposit": 6000}
    held = pd.DataFrame({"asset": PAIR, "value": [70_000, 30_000], "cost basis": [35_000, 30_000]})
    answer = driftband.evaluate(SAMPLE, assets=PAIR, holdings=held, **RULE, **account)
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in account.items()]
    expected = command_line("evaluate", *FLAGS, *flags, "--value=100000", "--gain=50%,0")
    assert answer.shortfall_per_year == expected["shortfall_per_year"]
    assert (answer.account.value, answer.account.gain) == (100_000, [0.5, 0])


def test_each_account_of_a_book_gets_its_own_orders():
    book = pd.DataFrame(
        {"account": ["x", "x", "y", "y"], "asset": PAIR * 2, "value": [700, 300, 610, 390]}
    )
    today = driftband.orders(book, target={"stocks": 60, "bonds": 40}, band="5%", by_account=True)
    assert list(today.accounts["trade"]) == [True, False]
    assert list(today.orders["account"]) == ["x", "x"]
    assert list(today.orders["amount"]) == pytest.approx([-100, 100], abs=0.2)
    assert today.failed.empty
