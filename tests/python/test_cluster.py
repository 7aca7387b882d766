import os
import signal

import distributed
import driftband
import numpy as np
import pandas as pd
import pytest
from conftest import universe
from driftband import _cluster, _native, _request


@pytest.fixture
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with (
        distributed.LocalCluster(n_workers=2, **options) as cluster,
        cluster.get_client() as client,
    ):
        yield client


@pytest.mark.filterwarnings("ignore::driftband.DriftbandWarning")
def test_a_cluster_gives_what_one_process_gives(client, tmp_path):
    prices = universe(14)
    prices.iloc[:120, 3] = np.nan
    prices.iloc[200, 9] = 0
    fees = list(np.linspace(0.001, 0.01, 14))
    account = {"buy_cost": {"s7": "1%"}, "sell_cost": fees, "order_fee": 2, "value": 50_000}
    for keywords in [
        {},
        {"cost": fees, "cash": "2%", "risk_aversion": 2, "window": 300},
        {**account, "sweep_check_every": ["monthly", 5], "sweep_risk_aversion": [1, 3]},
    ]:
        alone = driftband.scan(prices, **keywords)
        spread = driftband.scan(
            prices, client=client, tile=4, out=tmp_path / "p.parquet", **keywords
        )
        pd.testing.assert_frame_equal(spread, alone, check_exact=True)
        pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "p.parquet"), alone)
        assert spread.attrs["skipped"] == alone.attrs["skipped"] != []

    on_gpu = driftband.scan(universe(4), client=client, device="gpu")
    assert on_gpu.attrs["device"] == "gpu"
    assert np.allclose(
        on_gpu["gain_per_year"], driftband.scan(universe(4))["gain_per_year"], atol=2e-5
    )
    with pytest.raises(ValueError, match="`cost`"):
        driftband.scan(prices, client=client, cost=[0.1, 0.1])


@pytest.mark.filterwarnings("ignore::driftband.DriftbandWarning")
def test_workers_prune_and_write_their_own_parts(client, tmp_path):
    # With each_once a tile reports its best 2,048 pairs, so only a larger one has any to prune.
    prices = universe(210) ** np.linspace(0.5, 2, 210)
    prices.iloc[:330, 3] = np.nan
    for keywords, name in [
        ({}, "pairs.csv"),
        ({"each_once": True, "holdout": 50, "max_volatility": "45%"}, "pairs.parquet"),
        ({"with_": ["s5", "s20"], "rank": "growth", "sweep_cost": ["5bp", "1%"]}, "swept.csv"),
    ]:
        own, theirs = tmp_path / f"own-{name}", tmp_path / name
        alone = driftband.scan(prices, top=4, out=own, **keywords)
        pruned = driftband.scan(prices, top=4, client=client, tile=70, **keywords)
        whole = driftband.scan(prices, top=4, client=client, tile=70, out=theirs, **keywords)
        for spread in (pruned, whole):
            pd.testing.assert_frame_equal(spread, alone, check_exact=True)
            assert spread.attrs["scanned"] == alone.attrs["scanned"]
        assert pruned.attrs["pruned"] > whole.attrs["pruned"] == 0
        read = pd.read_csv if name.endswith("csv") else pd.read_parquet
        pd.testing.assert_frame_equal(read(theirs), read(own), check_exact=True)


def test_a_killed_worker_loses_nothing(client, tmp_path):
    marker = tmp_path / "killed"

    class DieInTheFifthTask(distributed.WorkerPlugin):
        started = 0

        def transition(self, key, start, finish, **kwargs):
            self.started += finish == "executing"
            if self.started == 5 and not marker.exists():
                marker.touch()
                os.kill(os.getpid(), signal.SIGKILL)

    client.register_plugin(DieInTheFifthTask())
    prices = universe(30)
    spread = driftband.scan(prices, client=client, tile=4)
    assert marker.exists()
    pd.testing.assert_frame_equal(spread, driftband.scan(prices), check_exact=True)


def test_tiles_cover_each_pair_once():
    for assets, side in [(2, 8), (9, 4), (16, 4), (5, 1)]:
        pairs = [
            (a, b)
            for rows, columns in _cluster.tiles(assets, side)
            for a in range(*rows)
            for b in range(*columns)
            if a < b
        ]
        assert len(pairs) == len(set(pairs)) == assets * (assets - 1) // 2


def test_a_block_carries_only_its_own_columns():
    prices = universe(100)
    block = _native.Cluster(_request.request({}, prices)).block(50, 52)
    carried = [name for name in prices if prices[name].to_numpy()[5:].tobytes() in block]
    assert carried == ["s50", "s51"]


def test_the_workers_of_each_machine_take_its_gpus_in_turn():
    addresses = ["tcp://b:7", "tcp://a:2", "tcp://a:1", "tcp://b:5", "tcp://a:3"]
    turns = _cluster.turns(addresses)
    assert [turns[address] for address in addresses] == [1, 1, 0, 0, 2]
