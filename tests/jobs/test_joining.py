"""Which earlier bills a run reads, and which of two that are alike it keeps. All bills are invented."""

from pathlib import Path
from types import SimpleNamespace

import pytest

from reconcile.audit.history import BillBook, Filed
from reconcile.audit.judging import Scope, judge_under
from reconcile.core.months import Month
from reconcile.jobs.history.joining import (
    decided_again,
    is_same_month,
    listed_once,
    with_payments,
    without_known,
    without_repeats,
)
from reconcile.jobs.history.needed import needed_in, open_since
from reconcile.jobs.history.parts import HistoryJudge, Part
from reconcile.jobs.loading import load
from reconcile.jobs.requests import Sources
from reconcile.tariff.catalogue import TariffRef
from tests.auditing import REBILL, audit_of
from tests.months import day, row, slip
from tests.support import write_csv


def homes(month, count, first=0, **columns):
    return [row(month, 30, f"home-{n}", **columns) for n in range(first, first + count)]


def parts_of(*files):
    audit = audit_of(*files)
    judge = judge_under(audit.library, Scope())
    each = (audit.results.of_file(f"{at}.csv") for at in range(len(files)))
    return [
        Part(rows, BillBook(range(rows.positions[0], rows.positions[-1] + 1), judge, audit.library))
        for rows in each
    ]


@pytest.mark.parametrize(
    ("earlier", "kept"),
    [
        (homes(6, 10), 0),
        (homes(6, 9), 9),
        ([*homes(6, 18), *homes(5, 2)], 2),
        ([*homes(6, 17), *homes(5, 3)], 20),
        ([*[row(6, 30, "")] * 2, *homes(6, 10)], 2),
        (homes(6, 10, 供給地点特定番号="P"), 0),
        (homes(6, 10, 事業者="試験ガス"), 10),
        (homes(6, 10, **REBILL), 10),
    ],
)
def test_a_file_is_an_earlier_version_if_nine_tenths_and_ten_of_its_bills_come_again(earlier, kept):
    audit = audit_of([row(6, 30, ""), *homes(6, 18)], earlier=[earlier])
    assert len(audit.history.results) == kept


def test_of_two_versions_the_one_that_reaches_further_is_kept():
    own, *parts = parts_of([row(7)], [*homes(5, 10), *homes(6, 1)], homes(5, 10))
    assert [len(part.rows) for part in without_repeats(parts, own.rows)[0]] == [11, 0]


def test_of_a_ledger_that_was_filed_whole_each_month_the_last_stands_unless_it_billed_twice():
    months = [part.rows for part in parts_of(homes(5, 10), [*homes(5, 10), *homes(6, 10)])]
    assert list(map(len, listed_once(months, {}))) == [0, 20]
    twice = dict.fromkeys(range(10, 20), Filed("refund", ("duplicate",), None))
    assert list(map(len, listed_once(months, twice))) == [10, 20]


def test_a_file_of_the_same_name_is_an_earlier_version_however_small(tmp_path):
    (tmp_path / "old").mkdir()
    audit = audit_of([row(5), row(6)], history=[write_csv(tmp_path / "old" / "0.csv", [row(5)])])
    assert len(audit.history.results) == 0


@pytest.mark.parametrize(
    ("now", "is_same"),
    [(homes(6, 3, 2), True), (homes(6, 4, 2), False), (homes(6, 1), True), ([row(6, 30, "")], True)],
)
def test_a_closed_month_is_checked_again_if_over_half_of_the_smaller_side_is_in_both(now, is_same):
    own, filed = parts_of(now, homes(6, 4))
    assert is_same_month(filed.rows, own.rows) == is_same


def test_of_a_bill_that_was_given_again_a_closed_months_stands_or_else_the_latest():
    first, second, closed = parts_of(
        [row(4, over=1), row(5, over=1), slip(4, -1), slip(4, -2)], [row(4), slip(4, -2)], [row(5)]
    )
    kept = without_known([first, second], [closed])
    assert [[result.bill.total for result in part.rows] for part in kept] == [[-1], [7526, -2]]


def test_an_export_that_is_given_again_brings_only_its_payments_and_its_new_bills():
    closed, named = parts_of(
        [row(6, 30, "a", 遅収加算額=5), row(6, 30, "b", 入金日=day(6, 15)), row(6, 30, "c")],
        [row(6, 30, n, int(n == "c"), 入金日=day(7, 5), late_debit="yes") for n in "abcd"],
    )
    assert [result.bill.customer_id for result in with_payments([closed], named).rows] == ["c", "d"]
    paid = [(r.bill.paid_date, bool(r.bill.late_debit), r.bill.late_charge) for r in closed.rows]
    assert paid == [(day(7, 5), True, None), (day(6, 15), False, None), (None, False, None)]


def test_a_decision_goes_to_the_first_bill_that_is_listed_again_for_the_same_total():
    own, closed = parts_of([row(6, over=2), row(6, over=1), row(6, over=1)], [row(6, over=1)])
    refund = Filed("refund", (), None)
    assert decided_again({3: refund}, closed.rows[:0], own.rows) == {1: refund}


def test_a_part_is_judged_on_its_own_rates_and_keeps_a_price_that_the_run_lacks(tariff):
    then = audit_of([row(6, 契約種別="", ガス料金=7000)], tariffs=[tariff()], tariff="test")
    now = audit_of([row(7)]).library
    judge = HistoryJudge(now, Scope(), judge_under(now, Scope()), lambda: None)
    part = judge.part(then.results, then.library, Scope())
    [found] = part.rows
    assert (found.tariff, found.bill.utility, found.bill.tariff) == (None, "架空ガス", "架空契約")
    assert (found.status, found.edition.id, part.book.positions) == ("ok", "test", range(1))


def test_what_a_month_was_closed_without_stays_out(tariff):
    then = audit_of([row(6)], tariffs=[tariff()])
    judge = HistoryJudge(then.library, Scope(), judge_under(then.library, Scope()), lambda: None)
    assert judge.part(then.results, then.library, Scope(only=[TariffRef("test")])).rows[0].status == "skipped"


def month(number):
    return Month(2026, 1).shift(number - 1)


def filing(number, export=None, reopening=None, **summary):
    return SimpleNamespace(
        month=month(number),
        reopening=reopening,
        hashes={"export": export or number},
        names=lambda role: ["export"],
        summary=summary,
    )


def months_needed(filings, *rows):
    folder = SimpleNamespace(last_filings=lambda: filings)
    return [each.month.since(month(0)) for each in needed_in(folder, audit_of(list(rows)).results).to_read]


@pytest.mark.parametrize(
    ("rows", "summaries", "first", "last"),
    [
        ([row(21)], {}, 8, 20),
        ([row(19), row(18)], {}, 6, 19),
        ([row(21), slip(5, -1)], {}, 4, 20),
        ([row(21), *homes(21, 10), row(5, 精算額=-1)], {}, 4, 20),
        ([row(21)], {19: {"open_since": "2026-03"}}, 3, 20),
        ([row(21)], {18: {"open_since": "2026-03"}}, 8, 20),
        ([row(21)], {20: {}}, 1, 20),
    ],
)
def test_thirteen_closed_months_are_read_and_those_that_money_goes_back_to(rows, summaries, first, last):
    filings = [filing(number, **summaries.get(number, {"open_since": ""})) for number in range(1, 21)]
    assert months_needed(filings, *rows) == list(range(first, last + 1))


def test_a_reopened_month_is_read_unless_this_run_or_another_filing_replaces_it():
    filings = [filing(3, None, "why"), filing(4, "same", "why"), filing(5, "same"), filing(6, None, "why")]
    assert months_needed(filings, row(6)) == [3, 5]


@pytest.mark.parametrize(
    ("rows", "since"),
    [
        ([row(7, over=500)], "2026-04"),
        ([row(7, over=500), slip(7, -500)], ""),
        ([row(7, over=500), slip(7, -200)], "2026-02"),
    ],
)
def test_an_open_amount_rests_on_the_three_months_before_it(rows, since):
    audit = audit_of(rows, earlier=[[row(5), row(6)]])
    assert open_since(audit, [item.result for item in audit.items if item.outstanding]) == since


def test_a_part_is_judged_by_its_own_contract_list():
    then = audit_of([row(6, 契約種別="")])
    listed = write_csv("c.csv", [{"customer_id": 1, "tariff": "一般料金"}])
    contracts = load(
        [Path("0.csv")], Sources(tariffs=(Path("trial.toml"),), contracts=Path(listed)), (), None
    ).scope.contracts
    judge = HistoryJudge(then.library, Scope(), judge_under(then.library, Scope()), lambda: None)
    assert judge.part(then.results, then.library, Scope(contracts=contracts)).rows[0].status == "ok"
