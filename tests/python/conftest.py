import json
import pathlib
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

ROOT = pathlib.Path(__file__).parents[2]
SAMPLE = ROOT / "data" / "synthetic_funds.csv"


@pytest.fixture
def funds():
    return pd.read_csv(SAMPLE, index_col=0, parse_dates=True)


def universe(assets, days=400):
    rng = np.random.default_rng(1)
    prices = 100 * np.exp(np.cumsum(rng.normal(0, 0.015, (days, assets)), axis=0))
    names = [f"s{asset}" for asset in range(assets)]
    return pd.DataFrame(prices, index=pd.bdate_range("2020-01-01", periods=days), columns=names)


def command_line(*arguments):
    """The JSON that the command prints."""
    command = [sys.executable, "-m", "driftband", *map(str, arguments), "--json"]
    return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
