"""A misread meter that is decided Refund. The usages are invented, and the tariff is that of tests.months."""

from pathlib import Path

import pytest

import reconcile
from tests.months import TARIFF, price, row, slip
from tests.reviewing import decide
from tests.support import sheet_records, sheet_text, write_csv

# June's 300 m3 were for 31 days, and July's period has 30.
LIKELY = price(900) - price(290)


def likely(report):
    lines = sheet_records(report, "Refunds")
    return [amount for line in lines for head, amount in line.items() if head.startswith("Likely") and amount]


def test_it_is_claimed_and_carried_until_a_row_settles_it(cli):
    cli("init", ".")
    Path("tariffs", "trial.toml").write_text(TARIFF, encoding="utf-8")
    june = write_csv("6.csv", [row(6, 300, name) for name in "xy"])
    july = write_csv("7.csv", [row(7, 900, "x"), row(7, 900, "y", over=500)])
    options = {"history": june, "output": "7.xlsx", "role": "customer"}
    assert [line.difference for line in reconcile.check(july, folder=".", **options)][:2] == [0, 500]
    decide("7.xlsx", {"x": "Refund", "y": "Refund"})
    assert reconcile.close(july, **options).closed
    assert sheet_text("7_papers/claims.xlsx", "1 試験ガス").count("may have been misread") == 2
    # The slip for y is for its proved amount alone. August's usage would suggest another likely one.
    rows = [slip(7, -LIKELY, "x"), slip(7, -500, "y"), row(8, 400, "x"), row(8, 400, "y")]
    august = reconcile.check(write_csv("8.csv", rows), folder=".", output="8.xlsx", lang="en")
    assert august.summary.clean and likely("8.xlsx") == [LIKELY]


@pytest.mark.parametrize(
    ("usage", "decision", "amounts"),
    [
        (900, "On hold", []),
        (900, "Queried", [price(900) - price(290)]),
        (30, "Bill the rest", [price(290) - price(30)]),
    ],
)
def test_only_a_decision_that_carries_it_on_gives_it_an_amount(trial, usage, decision, amounts):
    earlier = [[row(6, 300, n) for n in "xab"]]
    july = [row(7, usage, "x"), row(7, 290, "a"), row(7, 290, "b", over=1)]
    trial(*july, earlier=earlier, output="r.xlsx")
    decide("r.xlsx", {"x": decision})
    trial(*july, earlier=earlier, output="r.xlsx")
    assert likely("r.xlsx") == amounts
