"""A difference from the ledger that has a stated reason. The bill is invented."""

import json
from pathlib import Path

import pytest

from tests.support import bill, period, tariff_text, write_csv

REASON = "A bill booked by hand"


@pytest.fixture
def close(cli):
    """One bill of 2,000 yen, and a ledger with none or two."""
    cli("init", ".")
    Path("tariffs/t.toml").write_text(tariff_text("{ basic = 1000, unit = 100 }"), encoding="utf-8")
    export = write_csv(
        "b.csv", [bill(tariff="test", usage=10, total=2000, **period("2021-05-17", "2021-06-15"))]
    )
    return lambda yen, count, *more: cli(
        "close", export, "--control-total", yen, "--control-count", count, *more
    )


@pytest.mark.parametrize(("yen", "count", "reason"), [(300, 1, " "), (299, 1, REASON), (300, 0, REASON)])
def test_whatever_is_unexplained_still_blocks(close, yen, count, reason):
    item = "--reconciling-yen", yen, "--reconciling-count", count, "--reconciling-reason", reason
    assert close(2300, 2, *item).status == 1


@pytest.mark.parametrize(("yen", "count"), [(300, 1), (-2000, -1)])
def test_an_explained_difference_closes_and_is_filed(close, cli, yen, count):
    item = f"--reconciling-yen={yen}", f"--reconciling-count={count}", "--reconciling-reason", REASON
    assert close(2000 + yen, 1 + count, *item).status == 0
    (manifest,) = Path("closed").glob("*/1/manifest.json")
    options = json.loads(manifest.read_text("utf-8"))["options"]
    assert (int(options["control_total"]), int(options["reconciling_yen"])) == (2000 + yen, yen)
    assert options["reconciling_reason"] == REASON
    assert cli("verify", manifest.parent.parent.name).status == 0
