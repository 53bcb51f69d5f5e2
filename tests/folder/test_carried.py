"""What one closed month hands on to the next. 30 m3 is 7,526 yen, and all bills are invented."""

from pathlib import Path

import pytest

import reconcile
from reconcile.jobs.history import needed
from tests.filed import spoil
from tests.folder.test_three_months import refund_list
from tests.months import TARIFF, day, row, slip
from tests.reviewing import column, decide, editing
from tests.support import read_csv, sheet_records, sheet_rows, sheet_text, write_csv

pytestmark = pytest.mark.sweep

JUNE = row(6, over=500)
REVERSAL, REBILL = JUNE | {"伝票区分": "取消"}, row(6, 伝票区分="再請求")


@pytest.fixture
def close(office):
    Path("tariffs", "trial.toml").write_text(TARIFF, encoding="utf-8")

    def run(name, rows, decision=None, **options):
        export = write_csv(f"{name}.csv", rows)
        options = {"output": f"{name}.xlsx", "lang": "en", "role": "utility"} | options
        if decision:
            assert not reconcile.close(export, **options).closed
            decide(f"{name}.xlsx", {"1": decision})
        done = reconcile.close(export, **options)
        assert not done.closed or reconcile.verify(done.filing) == ()
        return done

    return run


def owed(name):
    return sorted(refund_list(f"{name}.xlsx").values())


def test_a_second_refund_keeps_the_month_open(close):
    assert close(6, [JUNE], "Refund").closed and close(7, [row(7, 精算額=-500)]).closed
    assert not close(8, [row(8), slip(6, -500)]).closed
    assert not close(8, [slip(6, -500)], month="2026-08").closed
    assert close(8, [row(8), REVERSAL, REBILL], "Bill the rest").closed
    # The month's journal has the second refund, so what is to come back is entered.
    entered = [(line["debit_account"], int(line["debit"])) for line in read_csv("8_papers/journal.csv")]
    assert entered == [("Accounts receivable", 455), ("Accounts receivable", 45)]
    assert close(9, [row(9)]).closed and owed(9) == [500]
    assert close(10, [row(10, 精算額=500)]).closed


@pytest.mark.parametrize("again", [False, True])
def test_an_item_of_the_history_is_carried_until_it_is_settled(close, monkeypatch, again):
    monkeypatch.setattr(needed, "_MONTHS", 1)
    june = write_csv("h.csv", [JUNE])
    assert close(7, [row(7)], history=june).closed
    for month in (8, 9, 10):
        assert close(month, [row(month)], history=june if again else None).closed and owed(month) == [500]
    assert close(11, [row(11, 精算額=-500)]).closed
    for month in (12, 13):
        assert close(month, [row(month)]).closed and owed(month) == []


def test_a_reopened_month_still_hands_on_its_items(close):
    assert close(6, [JUNE], "Refund").closed and close(7, [row(7)]).closed
    reconcile.reopen("2026-06", "a bill was missing")
    done = close(8, [row(8)])
    assert done.closed and owed(8) == [500]
    assert "has been reopened" in repr(done.check.summary)
    spoil("closed/2026-06/1", "inputs/6.csv")
    assert "again first" in " ".join(close(9, [row(9)]).reasons)


def test_corrections_do_not_decide_the_month(close):
    assert close(6, [JUNE], "Refund").closed
    with pytest.raises(reconcile.ReconcileError, match="all corrections"):
        close(7, [REVERSAL, REBILL])
    done = close(7, [row(7), REVERSAL, REBILL])
    assert (done.closed, done.month) == (True, "2026-07")


def test_a_month_in_which_no_bill_was_read(close):
    assert "None of the bills was read in" in close(6, [row(6)], month="2026-09").reasons[0]
    done = close(6, [row(6)], month="2026-07")
    assert done.closed and "None of the bills was read in" in repr(done.check.summary)


@pytest.mark.parametrize(
    ("rows", "decision"),
    [([row(6, over=-300)], "Refund"), ([JUNE], "Bill the rest"), ([row(6), row(6)], "Bill the rest")],
)
def test_a_decision_against_the_difference_does_not_close(close, rows, decision):
    done = close(6, rows, decision)
    assert not done.closed and "run against their differences" in done.reasons[0]


def test_gas_left_unbilled_by_a_reversal_is_carried_until_it_is_billed(close):
    assert close(6, [row(6)]).closed
    assert close(7, [row(7), row(6, 伝票区分="取消")], "Bill the rest").closed
    assert close(8, [row(8)]).closed and len(owed(8)) == 1
    assert close(9, [row(9), REBILL]).closed and refund_list("9.xlsx") == {("1", "Settled"): 7526}
    assert close(10, [row(10)]).closed and owed(10) == []


def test_what_a_wrong_rebill_leaves_is_not_posted_again(close):
    assert close(6, [JUNE], "Refund").closed and len(read_csv("6_papers/journal.csv")) == 2
    assert close(7, [row(7), REVERSAL, row(6, over=200, 伝票区分="再請求")], "Refund").closed
    # June's 500 yen is cleared, so only the 200 that is left stays on the books.
    signs = {"debit_account": 1, "credit_account": -1}
    lines = [line for month in (6, 7) for line in read_csv(f"{month}_papers/journal.csv")]
    owed = (
        int(x["debit"]) * sign for x in lines for side, sign in signs.items() if x[side] == "Refunds payable"
    )
    assert sum(owed) == -200
    assert [line["adjustment"] for line in read_csv("7_papers/adjustments.csv")] == ["-200"]


def test_a_part_refund_of_a_likely_amount_leaves_the_rest(close):
    Path("tariffs", "trial.toml").unlink()

    def month(number, own, decision=None):
        export = write_csv(f"{number}.csv", [own, *(row(number, u, f"n{u}") for u in range(22, 80, 3))])
        reconcile.close(export, output="r.xlsx", lang="en")
        with editing("r.xlsx") as sheet:
            for line in range(2, sheet.max_row + 1):
                is_own = sheet.cell(line, column(sheet, "Customer")).value == "1"
                sheet.cell(line, column(sheet, "Decision"), decision if is_own else "Accepted")
        assert reconcile.close(export, output="r.xlsx", lang="en").closed
        return [line for line in sheet_rows("r.xlsx", "Refunds") if line[0] == "1"]

    [first] = month(5, row(5, over=2000), "Refund")
    [carried] = month(6, row(6))
    assert 2000 in carried and first[-1] == carried[-1]
    assert 500 in month(7, row(7, 精算額=-1500), "Refund")[0]
    [rest] = month(8, row(8))
    assert 500 in rest
    [settled] = month(9, row(9, 精算額=-500))
    assert "Settled" in settled


def test_of_two_months_with_as_many_bills_the_later_is_closed(close):
    assert close(7, [row(7), row(6)]).month == "2026-07"


def test_bills_that_are_left_out_do_not_decide_the_month(close):
    others = [row(7, customer=number, 契約種別="muroran-senior") for number in (2, 3)]
    assert close(6, [row(6), *others], only=["trial"]).month == "2026-06"


@pytest.mark.parametrize("known_from", ["contracts", "history"])
def test_a_missing_bill_stays_open_when_another_finding_is_decided(close, known_from):
    customers = range(1, 13)
    known = {
        "contracts": [{"customer_id": number, "tariff": "一般料金"} for number in customers],
        "history": [row(month, customer=number) for month in (3, 4, 5) for number in customers],
    }
    rows = [JUNE, *(row(6, customer=number) for number in customers[1:-1])]
    options = {known_from: write_csv("known.csv", known[known_from])}
    assert not close(6, rows, "Refund", **options).closed
    assert "Not ready to close" in sheet_text("6.xlsx", "Summary")


def test_a_late_charge_that_was_to_be_refunded(close):
    assert close(6, [row(6, 入金日=day(6, 20))]).closed
    assert close(7, [row(7, 前回遅収加算額=225, 入金日=day(7, 20))], "Refund").closed
    assert close(8, [row(8, 前回遅収加算額=-225)]).closed


def test_close_speaks_the_language_of_the_folder(close):
    Path("reconcile.toml").write_text("format = 1\nlang = 'ja'\ntariffs = ['tariffs']\n")
    assert "未判断" in close(6, [JUNE], lang=None).reasons[0]


@pytest.mark.parametrize(
    ("code", "usages"), [("usage-shift", (30, 30, 30, 70, 70, 70, 70)), ("stopped-meter", (30, 0, 0, 0))]
)
def test_a_leak_or_stopped_meter_on_record_is_not_raised_again(close, code, usages):
    *earlier, shows, goes_on = (
        [row(month, usage), row(month, 30, "a"), row(month, 30, "b")] for month, usage in enumerate(usages, 3)
    )
    history = write_csv("h.csv", [bill for month in earlier for bill in month])
    done = close("shows", shows, "Accepted", history=history)
    assert done.closed and next(iter(done.check)).codes == (code,)
    assert close("goes-on", goes_on).closed


@pytest.mark.parametrize("tariff", ["一般料金", "どこかの契約"], ids=["priced", "not priced"])
def test_an_invoice_that_asked_too_much_is_carried_until_it_is_refunded(close, tariff):
    june = [row(6, customer=number, 請求金額=7526 + 330 * (number == 1)) for number in (1, 2, 3)]
    june[0]["契約種別"] = tariff
    june[1:] = [bill | {"検針区分": "閉栓"} for bill in june[1:]]
    assert close(6, june, "Refund").closed
    assert close(7, [row(7)]).closed
    assert [line["Likely over"] for line in sheet_records("7.xlsx", "Refunds")] == [330]
    assert close(8, [row(8, 精算額=-330)]).closed
    assert close(9, [row(9)]).closed and owed(9) == []
    assert not close(10, [row(10, 精算額=-330)]).closed
