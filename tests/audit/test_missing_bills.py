"""Many supplies with no bill are one finding. All customers and bills are invented."""

from pathlib import Path

import pytest

import reconcile
from tests.months import TARIFF, day, row
from tests.reviewing import decide, editing
from tests.support import outcomes, sheet_records, write_csv

CAUSE = "Many bills are missing"


def shops(month, numbers, **columns):
    return [row(month, 30, f"S{n}", **columns) for n in numbers]


def listing(count):
    return write_csv("list.csv", [{"customer_id": f"S{n}", "tariff": "一般料金"} for n in range(count)])


def said(result):
    """The one line's message, where every bill is right."""
    assert set(outcomes(result)) == {("ok",)} and not result.summary.clean
    [line] = sheet_records("r.xlsx", "Findings")
    assert CAUSE in line.values()
    return " ".join(map(str, line.values()))


@pytest.mark.parametrize("billed", [1, 4, 10, 12])
def test_many_of_the_historys_supplies_have_no_bill(trial, as_large, billed):
    as_large()
    line = said(trial(*shops(7, range(billed)), earlier=[shops(6, range(20))], output="r.xlsx"))
    assert f"{20 - billed} of the 20 supplies" in line and f"2026-07: S{billed}, " in line


@pytest.mark.parametrize(
    ("now", "earlier"),
    [
        (shops(7, range(20, 25)), shops(6, range(20))),
        (shops(8, range(4)), shops(6, range(20))),
        # The file ends before the others' reading day.
        (
            shops(7, range(4)),
            shops(6, range(4)) + shops(6, range(4, 20), 前回検針日=day(5, 25), 今回検針日=day(6, 25)),
        ),
        # One utility's file is left out.
        (shops(7, range(16)), shops(6, range(16)) + shops(6, range(16, 20), 契約種別="別の料金")),
        (shops(6, range(20)) + shops(7, range(4)), shops(5, range(20))),
        # The one that stops among its peers is part of the same finding.
        (shops(7, range(5)), shops(6, range(6)) + shops(6, range(6, 20), 契約種別="別の料金")),
    ],
)
def test_however_they_come_to_be_missing(trial, now, earlier):
    assert "of the 20 supplies" in said(trial(*now, earlier=[earlier], output="r.xlsx"))


@pytest.mark.parametrize(
    ("now", "earlier"),
    [
        (shops(7, range(4)), shops(6, range(4)) + shops(6, range(4, 20), 検針区分="閉栓")),
        # A late batch; bills that stopped before; the same supplies spelt otherwise; unrelated bills.
        (shops(7, range(4)), shops(6, range(20)) + shops(7, range(4, 20))),
        (shops(7, range(4)), shops(5, range(20)) + shops(6, range(4))),
        ([row(7, 30, f"s-{n}") for n in range(20)], shops(6, range(20))),
        (shops(6, range(10)) + shops(7, range(10, 14)), []),
    ],
)
def test_nothing_is_missing(trial, now, earlier):
    assert trial(*now, earlier=[earlier] if earlier else []).summary.clean


def test_supplies_that_were_left_out_on_purpose_are_not_missed(trial):
    earlier = shops(6, range(4)) + shops(6, range(4, 20), 契約種別="別の料金")
    assert trial(*shops(7, range(4)), earlier=[earlier], only="trial").summary.clean


@pytest.mark.parametrize("earlier", [[], [shops(6, range(20))]])
def test_most_of_the_contract_list_has_no_bill(trial, earlier):
    result = trial(*shops(7, range(9)), earlier=earlier, contracts=listing(20), output="r.xlsx")
    assert "11 of the 20 supplies" in said(result)


def test_fewer_contracts_have_a_line_each_and_keep_what_was_decided_on_it(trial):
    trial(*shops(7, range(10)), contracts=listing(20), output="r.xlsx")
    assert len(sheet_records("r.xlsx", "Findings")) == 10
    decide("r.xlsx", {"S19": "Accepted"})
    trial(*shops(7, range(9)), contracts=listing(20), output="r.xlsx")
    lines = sheet_records("r.xlsx", "Findings")
    assert [(line["Customer"] or "", line["Decision"] or "") for line in lines] == [
        ("", ""),
        ("S19", "Accepted"),
    ]


def test_one_decision_closes_the_month_and_the_next_does_not_ask_again(cli):
    cli("init", ".", "--lang", "en")
    Path("tariffs", "trial.toml").write_text(TARIFF, encoding="utf-8")
    assert reconcile.close(write_csv("6.csv", shops(6, range(20)))).closed
    july = write_csv("7.csv", shops(7, range(5)))
    assert cli("check", july, "--strict", "-o", "r.xlsx").status == 1
    assert not reconcile.close(july).closed
    with editing("r.xlsx") as sheet:
        next(column for column in sheet.columns if column[0].value == "Decision")[1].value = "Accepted"
    assert cli("check", july, "--strict", "-o", "r.xlsx").status == 1
    assert not reconcile.close(write_csv("fewer.csv", shops(7, range(4)))).closed
    assert reconcile.close(july).closed and reconcile.verify("2026-07") == ()
    assert cli("check", write_csv("8.csv", shops(8, range(5))), "--strict").status == 0


def test_a_growing_ledger_that_lacks_most_of_its_new_month(cli):
    cli("init", ".")
    Path("tariffs", "trial.toml").write_text(TARIFF, encoding="utf-8")
    june = shops(6, range(40))
    assert reconcile.close(write_csv("ledger.csv", june)).closed
    result = reconcile.check(write_csv("ledger.csv", june + shops(7, range(3))), folder=".", output="r.xlsx")
    [line] = sheet_records("r.xlsx", "Findings")
    assert not result.summary.clean and CAUSE in line.values()


def test_the_one_finding_has_every_month_that_those_contracts_lack(trial):
    result = trial(*shops(6, range(3)), *shops(7, range(1)), contracts=listing(4), output="r.xlsx")
    assert "3 of the 4 supplies" in said(result)


def test_the_only_supply_of_the_history_is_missed_too(trial):
    assert not trial(*shops(7, [5]), earlier=[shops(6, [1])]).summary.clean
