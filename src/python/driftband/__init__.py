"""What to hold, and how far to let it drift before trading.

Keywords are named after the command line's options, and attributes after its JSON keys:

    answer = driftband.optimize(prices, cost=0.002)
    answer.target, answer.band, answer.growth_per_year
"""

import os
import sys

from ._commands import backtest, bench, devices, evaluate, inspect, optimize, orders
from ._native import VERSION as __version__
from ._results import Answer, Backtest, Bench, Devices, DriftbandWarning, Inspection, Orders
from ._scan import scan

__all__ = [
    "Answer",
    "Backtest",
    "Bench",
    "Devices",
    "DriftbandWarning",
    "Inspection",
    "Orders",
    "__version__",
    "backtest",
    "bench",
    "devices",
    "evaluate",
    "inspect",
    "optimize",
    "orders",
    "scan",
]

# With no desktop session, Mesa's device chooser prints "error: ..." although nothing is wrong.
if sys.platform == "linux" and "XDG_RUNTIME_DIR" not in os.environ:
    os.environ.setdefault("NODEVICE_SELECT", "1")
