"""The kinds of value that keywords take."""

from __future__ import annotations

import datetime
import os
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy.typing as npt
import pandas as pd

from ._results import Answer

Path: TypeAlias = "str | os.PathLike[str]"
Date: TypeAlias = "str | int | datetime.date"
Fraction: TypeAlias = "float | str"
"""0.001, "0.1%" or "10bp"."""
PerAsset: TypeAlias = (
    "Fraction | Sequence[Fraction] | npt.NDArray[Any] | Mapping[str, Fraction] | pd.Series[Any]"
)
"""One value for all, one for each asset in order, or values by name."""
Policy: TypeAlias = "Answer | Mapping[str, Any] | Path"
"""An answer, its dict, or the file that it was saved to."""
