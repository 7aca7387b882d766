"""The keywords and attributes of release 0.1.0, and the generated types of today's keywords."""

import inspect
import json

import driftband
import pytest
from conftest import ROOT
from driftband import _keywords

RELEASED = json.loads((ROOT / "tests" / "released" / "python.json").read_text())
COMMANDS = [*RELEASED["keywords"], "inspect", "bench"]


def typed(command):
    return getattr(_keywords, f"{command.title()}Keywords").__annotations__


@pytest.mark.parametrize("command", RELEASED["keywords"])
def test_released_keywords_are_still_typed(command):
    parameters = inspect.signature(getattr(driftband, command)).parameters
    assert set(RELEASED["keywords"][command]) <= {*parameters, *typed(command)}


@pytest.mark.parametrize("command", COMMANDS)
def test_every_typed_keyword_is_taken(command):
    # An unknown keyword would raise a TypeError before the file is looked for.
    with pytest.raises(FileNotFoundError):
        getattr(driftband, command)("missing.csv", **dict.fromkeys(typed(command)))


def test_released_attributes_are_still_there(funds):
    answer = driftband.evaluate(binomial=0.03, target=0.5, band=0.05)
    backtest = driftband.backtest(funds[["stocks", "bonds"]], strategies="band")
    for result in (answer, backtest, driftband.orders({"A": 7, "B": 3}, answer)):
        names = RELEASED["attributes"][type(result).__name__]
        assert [name for name in names if not hasattr(result, name)] == []
