import json

import driftband
import pandas as pd
import pyarrow.parquet as pq
import pytest
from conftest import SAMPLE, command_line, universe


def test_the_ranking_takes_the_options_of_the_command_line(funds):
    ranking = driftband.scan(
        funds, top=2, with_=["gold"], holdout=500, max_volatility="26%", rank="growth"
    )
    options = "--top 2 --with gold --holdout 500 --max-volatility 26% --rank growth"
    printed = command_line("scan", SAMPLE, *options.split())
    assert ranking.to_dict("records") == printed["pairs"]
    assert ranking.attrs["screened"] == printed["screened"] == ["emerging"]
    with pytest.raises(ValueError, match="`with_`"):
        driftband.scan(funds, with_=["silver"])


def test_top_prunes_and_each_once_lists_no_asset_twice():
    prices = universe(21)
    whole, top = driftband.scan(prices), driftband.scan(prices, top=3)
    pd.testing.assert_frame_equal(top, whole.head(3), check_exact=True)
    assert top.attrs["pruned"] > whole.attrs["pruned"] == 0
    once = driftband.scan(prices, each_once=True)
    assert len(once) == 10 and once[["asset_a", "asset_b"]].stack().is_unique


def test_parquet_and_csv_hold_the_same_surfaces(tmp_path):
    # Enough rows for several row groups.
    prices, keywords = universe(5), {"grid": "99x200", "resolution": 2, "sweep_cost": [0.001, 0.01]}
    for name in ("surface.csv", "surface.parquet"):
        ranking = driftband.scan(prices, surface=tmp_path / name, **keywords)
    surface = pd.read_parquet(tmp_path / "surface.parquet")
    text = pd.read_csv(tmp_path / "surface.csv", engine="pyarrow")
    pd.testing.assert_frame_equal(surface, text, check_exact=True)
    assert len(surface) == 20 * 10_000

    keys = ["asset_a", "asset_b", "cost"]
    best = surface.loc[surface.groupby(keys)["growth_per_period"].idxmax()]
    both = best.merge(ranking, on=keys)
    assert len(both) == 20
    assert (both["target_x"] == both["target_y"]).all() and (both["band_x"] == both["band_y"]).all()


def test_each_swept_axis_is_a_column(funds):
    ranking = driftband.scan(
        funds,
        top=2,
        sweep_risk_aversion=[3, 1],
        sweep_rebalance_to=["edge", 0.5],
        sweep_check_every=["monthly", 5],
    )
    options = "--sweep-risk-aversion 1,3 --sweep-rebalance-to 0.5,1 --sweep-check-every 5,monthly"
    printed = command_line("scan", SAMPLE, "--top", "2", *options.split())
    assert ranking.to_dict("records") == printed["pairs"]
    sizes = ranking.groupby(["risk_aversion", "rebalance_to", "check_every"]).size()
    assert list(sizes) == [2] * 8 and ranking["check_every"].dtype == "int64"
    assert ranking.attrs["sweep_check_every"] == [5, "monthly"]


def test_parquet_carries_its_settings_and_statistics(tmp_path, funds):
    out, surface = tmp_path / "pairs.parquet", tmp_path / "surface.parquet"
    ranking = driftband.scan(funds, grid="9x10", risk_aversion=3, out=out, surface=surface)
    for path in (out, surface):
        settings = json.loads(pq.read_schema(path).metadata[b"driftband"])
        assert settings["options"]["risk_aversion"] == 3 and settings["assets"] == list(funds)
        gold = pd.read_parquet(path, filters=[("asset_b", "==", "gold"), ("band", ">", 0.01)])
        assert (
            len(gold) == len(pd.read_parquet(path).query("asset_b == 'gold' and band > 0.01")) > 0
        )
    assert settings["surface_error_per_period"] == ranking.attrs["surface_error_per_period"]

    for name in ("one.csv", "one.parquet"):
        driftband.optimize(funds[["stocks", "gold"]], grid="9x10", surface=tmp_path / name)
    text = pd.read_csv(tmp_path / "one.csv", engine="pyarrow")
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "one.parquet"), text, check_exact=True)
