"""The table of bills, its selections, and which rows are of one supply or one month. All are invented."""

from types import SimpleNamespace

import pytest

from reconcile.audit.bill_table import BillRows
from reconcile.audit.check import all_checks, each_bill
from reconcile.audit.history import BillBook
from reconcile.audit.judging import InterpretedRows, Scope
from reconcile.audit.row_groups import RowGroups
from reconcile.audit.run_facts import RunFacts, every_row, no_row
from reconcile.audit.run_month import months_present
from reconcile.audit.supplies import Supply, supplies
from reconcile.core.findings import Finding
from reconcile.core.messages import NOTHING
from reconcile.core.months import Month
from tests.auditing import LOST_DIGITS, REVERSAL, audit_of
from tests.months import day, row, slip
from tests.support import tariff_text

TOTAL_ROW = {"お客さま番号": "合計", "ガス料金": 7526}


@pytest.fixture(params=["small", "large"])
def _at_both_sizes(request, as_large):
    if request.param == "large":
        as_large()


def positions(rows):
    return [result.position for result in rows]


def facts_of(audit):
    own = BillBook(range(len(audit.results)), None, audit.library)
    return RunFacts(own, InterpretedRows(audit.results, {}, []), audit.history, audit.library, Scope())


@pytest.mark.usefixtures("_at_both_sizes")
def test_a_row_is_fetched_as_it_now_stands():
    rows = audit_of([row(6), row(6, 30, "2")]).results
    old = rows[0]
    assert old == rows[0] != rows[1] and old not in (None, old.adding(Finding(NOTHING)))
    rows.table.replace([old], [old.repriced(old.bill._replace(total=1, days=2, site="x"), None, [])])
    assert [(r.bill.total, r.bill.days, r.bill.site) for r in rows] == [(1, 2, "x"), (7526, None, None)]


def test_each_row_gets_its_own_findings_in_their_order():
    rows = audit_of([row(6, 30, n) for n in "abc"]).results
    a, b = Finding(NOTHING, "a"), Finding(NOTHING, "b")
    rows.table.add_findings([0, 1, 0], [a, b, b])
    assert [result.codes for result in rows] == [("a", "b"), ("b",), ()]


@pytest.mark.parametrize(
    "parts", [(range(1), range(2, 3)), (range(1, 2), range(1)), (range(1), [2], range(1, 2))]
)
def test_joined_selections_hold_just_their_rows(parts):
    table = audit_of([row(6, 30, n) for n in "abc"]).results.table
    joined = BillRows.joined(table, [BillRows(table, part) for part in parts])
    assert positions(joined) == [position for part in parts for position in part]


@pytest.mark.usefixtures("_at_both_sizes")
def test_selections():
    rows = audit_of([row(6, 30, ""), row(6, 30, "7"), row(6, 30, "007"), TOTAL_ROW]).results
    assert positions(rows.bills()) == [0, 1, 2]
    assert positions(rows.of_customers({"7"})) == [1]
    assert positions(rows.bills().of_customers({""})) == positions(rows.bills().with_no_customer()) == [0]
    # In CPython, -1 and -2 have one hash.
    groups = rows.grouped_by(lambda result: (-1, -2, -1, None)[result.position])
    assert sorted(map(positions, groups)) == [[0, 2], [1]]


def test_groups_keep_their_rows_when_they_are_sorted_and_chosen():
    rows = audit_of([row(6, 30, n) for n in "abcd"]).results
    groups = RowGroups.in_input_order(rows.table, [[rows[2]], [rows[0], rows[3]], [rows[1]]])
    assert list(map(positions, groups)) == [[0, 3], [1], [2]]
    assert list(map(positions, groups.where([False, True, True]))) == [[1], [2]]


@pytest.mark.usefixtures("_at_both_sizes")
def test_a_supply_comes_whole_with_its_history_first():
    own = [row(6, 30, n) for n in ("a", "c", "b", "d", "e")]
    run = facts_of(audit_of(own, earlier=[[row(month, 30, n) for month in (3, 4, 5) for n in "bda"]]))
    a, b, c, d = [7, 10, 13, 0], [5, 8, 11, 2], [1], [6, 9, 12, 3]
    assert sorted(positions(supply.rows) for page in run.supply_pages() for supply in page) == [
        c,
        [4],
        b,
        d,
        a,
    ]
    assert [positions(supply.rows) for supply in run.supplies_with(run.rows[:4])] == [b, d, a, c]
    assert positions(run.with_history) == list(range(14))


@pytest.mark.parametrize(
    ("first", "second", "count"),
    [
        ({"お客さま番号": LOST_DIGITS}, {"お客さま番号": LOST_DIGITS}, 2),
        ({"供給地点特定番号": LOST_DIGITS}, {"供給地点特定番号": LOST_DIGITS}, 2),
        ({"事業者": "試験ガス"}, {"事業者": "試験ガス株式会社"}, 1),
        ({}, {"契約種別": "架空契約"}, 2),
    ],
)
def test_which_bills_are_of_one_supply(tmp_path, first, second, count):
    (tmp_path / "other.toml").write_text(tariff_text(), encoding="utf-8")
    audit = audit_of([row(5) | first, row(6) | second, TOTAL_ROW], tariffs=["other.toml"])
    assert len(list(supplies(audit.results, audit.library.catalogue))) == count


def test_a_check_of_each_bill_sees_only_those_that_stand_and_were_read():
    rows = [row(3), row(3) | REVERSAL, row(4, 使用量="?"), row(5, over=1), slip(5, -1)]
    supply = Supply(list(audit_of(rows).results))
    assert positions(supply.bills) == [2, 3]
    check = each_bill()(lambda result, run: [Finding(NOTHING)])
    assert [result.position for result, _ in check.of_supply(supply, SimpleNamespace())] == [3]


def test_checks_run_in_their_declared_order():
    order = [(check.stage.value, check.order) for check in all_checks()]
    assert order == sorted(order)


CLOSING = row(6, 30, "x", 前回検針日=day(6, 1), 今回検針日=day(6, 28), 検針区分="閉栓")


@pytest.mark.parametrize(
    ("rows", "month"),
    [
        ([row(5), row(6)], 6),
        ([row(5), row(5, 30, "2"), row(6)], 5),
        ([slip(5, -1), slip(5, -1, "2"), row(6)], 6),
        ([slip(5, -1)], 5),
        ([CLOSING], 7),
        ([CLOSING, CLOSING | REVERSAL], 6),
    ],
)
def test_the_month_of_a_run(rows, month):
    assert audit_of(rows).month == Month(2026, month)


def test_bills_that_are_left_out_do_not_decide_the_month(tariff):
    rows = [row(5), row(6, 30, "2", 契約種別="架空契約")]
    assert audit_of(rows, tariffs=[tariff()], only="trial").month == Month(2026, 5)


@pytest.mark.parametrize(("busiest", "months"), [(10, {5, 6}), (11, {6})])
def test_a_month_is_in_the_files_with_a_tenth_of_the_busiest_months_bills(busiest, months):
    rows = audit_of([row(5), *(row(6, 30, f"c{n}") for n in range(busiest))]).results
    assert {month.number for month in months_present(rows)} == months


@pytest.mark.usefixtures("_at_both_sizes")
def test_a_customers_only_row_is_made_only_for_a_check_that_asks_for_it():
    run = facts_of(audit_of([row(6, 30, n) | {"店舗名": n * (n == "c")} for n in "abcbd"]))

    def seen(*lone_rows):
        return sorted(positions(supply.rows) for page in run.supply_pages(lone_rows) for supply in page)

    assert seen(no_row) == [[1, 3]]
    assert seen(no_row, lambda rows: [rows.having("site")]) == [[1, 3], [2]]
    assert seen(no_row, every_row) == [[0], [1, 3], [2], [4]]
