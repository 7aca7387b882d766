"""The keywords and attributes of each release, and the generated types of today's keywords."""

import inspect
import json

import driftband
import pytest
from conftest import ROOT
from driftband import _keywords

RELEASES = {
    path.parent.name: json.loads(path.read_text())
    for path in sorted((ROOT / "tests" / "released").glob("*/python.json"))
}
COMMANDS = ["optimize", "evaluate", "backtest", "orders", "scan", "inspect", "bench"]
HOLDINGS = ROOT / "tests" / "reference" / "holdings.csv"


def typed(command):
    return getattr(_keywords, f"{command.title()}Keywords").__annotations__


def missing(part, offered):
    """What a release listed in this part of its record, and `offered` no longer gives."""
    assert RELEASES
    return [
        (commit, owner, name)
        for commit, release in RELEASES.items()
        for owner, names in release[part].items()
        for name in sorted(set(names) - set(offered(owner)))
    ]


def test_released_keywords_are_still_typed():
    def keywords(command):
        return [*inspect.signature(getattr(driftband, command)).parameters, *typed(command)]

    assert missing("keywords", keywords) == []


@pytest.mark.parametrize("command", COMMANDS)
def test_every_typed_keyword_is_taken(command):
    # An unknown keyword would raise a TypeError before the file is looked for.
    with pytest.raises(FileNotFoundError):
        getattr(driftband, command)("missing.csv", **dict.fromkeys(typed(command)))


def test_released_attributes_are_still_there(funds):
    answer = driftband.evaluate(binomial=0.03, target=0.5, band=0.05)
    backtest = driftband.backtest(funds[["stocks", "bonds"]], strategies="band")
    rule = {"target": "stocks=60,bonds=40", "band": 0.05}
    ranking = driftband.scan(funds)
    results = {
        "driftband": driftband,
        "Answer": answer,
        "Backtest": backtest,
        "Orders": driftband.orders({"A": 7, "B": 3}, answer),
        "Orders by account": driftband.orders(HOLDINGS, by_account=True, **rule),
        "Inspection": driftband.inspect(funds),
        "Devices": driftband.devices(),
    }
    offered = {owner: dir(result) for owner, result in results.items()}
    offered |= {"scan": ranking.columns, "scan attrs": ranking.attrs}
    assert missing("attributes", offered.get) == []
