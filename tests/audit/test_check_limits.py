"""Checks over many rows, at their limits. On the tariff of tests.months, 30 m3 is 7,526 yen."""

from datetime import timedelta

import pytest

from reconcile.audit.checks import unproved
from tests.auditing import LOST_DIGITS, REVERSAL, UNKNOWN, audit_of
from tests.months import day, row, slip


def homes(month, count, over=0, name="home", **columns):
    return [row(month, 30, f"{name}-{n}", over, **columns) for n in range(count)]


def stopped(may, june):
    return [stop.last.bill.customer_id for stop in audit_of(june, earlier=[may]).stopped]


@pytest.mark.parametrize(("days", "stops"), [(24, False), (25, True), (39, True), (40, False)])
def test_only_a_supply_whose_last_period_was_a_month_should_go_on(days, stops):
    last = row(5, 30, "x", 前回検針日=day(5) - timedelta(days))
    assert bool(stopped([*homes(5, 2), last], homes(6, 2))) == stops


@pytest.mark.parametrize(("gone", "stops"), [(2, 2), (3, 0)])
def test_two_thirds_of_the_others_must_have_gone_on(gone, stops):
    assert len(stopped(homes(5, 2 + gone), homes(6, 2))) == stops


def test_a_tariff_with_two_supplies_is_held_against_everyone():
    few = homes(5, 2, name="few", **UNKNOWN)
    assert stopped([*homes(5, 2), *few], homes(6, 2)) == ["few-0", "few-1"]


@pytest.mark.parametrize(
    ("read_on", "later", "stops"),
    [
        (5, [], True),
        (4, [], False),
        (4, [slip(6, -1, "y")], False),
        (4, [row(6, 30, "y"), row(6, 30, "y") | REVERSAL], False),
    ],
)
def test_the_bills_that_stand_must_reach_to_26_days_after_its_last(read_on, later, stops):
    assert bool(stopped(homes(5, 3), [*homes(6, 2, 今回検針日=day(6, read_on)), *later])) == stops


def test_a_last_bill_that_cannot_be_read_is_not_said_to_stop():
    audit = audit_of([*homes(5, 2), row(5, 30, "x", 使用量="?"), *homes(6, 2)])
    assert audit.results[2].codes == ()


def doubted(*rows):
    audit = audit_of(list(rows))
    marked = [r for r in audit.results if any(m.key == "finding.most-differ" for m in r.messages)]
    said = [dict(m.arguments)["month"] for m in audit.warnings if m.key == "notice.most-differ"]
    return len(marked), [getattr(month, "number", "all") for month in said]


WRONG = homes(6, 3, 500, "wrong")


@pytest.mark.parametrize(
    ("rows", "found"),
    [
        ([*WRONG, *homes(6, 2)], (3, [6])),
        ([*WRONG, *homes(6, 3)], (0, [])),
        ([*WRONG, *homes(5, 3, name="may")], (3, [6])),
        ([row(month, over=500) for month in (4, 5, 6)], (3, ["all"])),
        ([*WRONG, *homes(6, 3), *homes(6, 3, **REVERSAL)], (3, [6])),
        ([*WRONG, *homes(6, 3, 使用量="?")], (3, [6])),
        (homes(6, 3, 入金日=day(6, 12), 遅収加算額=100), (0, [])),
    ],
)
def test_our_rates_are_doubted_where_over_half_of_the_priced_bills_differ(rows, found):
    assert doubted(*rows) == found


def test_the_months_that_vouch_for_a_tariff_are_those_with_a_right_bill_that_stands(monkeypatch):
    proved = []
    monkeypatch.setattr(unproved, "judge_unproved", lambda rows, months, *_: proved.append(months))
    earlier = [row(2), row(2, 30, "2", 今回検針日=day(2, 11)), row(3, over=1), row(4), row(4) | REVERSAL]
    audit_of([row(5), row(5, 30, "x") | UNKNOWN], earlier=[earlier])
    assert proved == [{"trial": {(2026, 2), (2026, 5)}}]


def invoiced(*taxes, number="A"):
    """The tax in 7,526 yen is 684, and in twice that 1,368."""
    return [row(6, 30, f"c{n}", 請求書番号=number, 消費税=tax) for n, tax in enumerate(taxes)]


@pytest.mark.parametrize(
    ("rows", "is_right"),
    [
        (invoiced(685, 683), True),
        (invoiced(686, 682), False),
        (invoiced(685, 683, number=LOST_DIGITS), False),
        ([*invoiced(685, 683), row(6, 30, "z", 請求書番号="A") | REVERSAL], True),
    ],
)
def test_an_invoices_tax_may_be_shared_out_to_within_a_yen_for_each_other_line(rows, is_right):
    assert ("field:tax" not in audit_of(rows).results[0].codes) == is_right


def test_an_invoice_of_the_history_is_another_invoice():
    first, second = invoiced(685, 683)
    assert audit_of([first], earlier=[[second]]).results[0].codes == ("field:tax",)


@pytest.mark.parametrize(("overs", "right"), [((1, 1, 0), 3), ((2, 1, -1), 0)])
def test_tax_that_is_added_once_never_lowers_a_line(tariff, overs, right):
    """1,009 and its tax are 1,109. Three are 3,027 and 302, which is 2 yen more than three times that."""
    folder = tariff("{ basic = 1009, unit = 200 }", "included = false")
    rows = [
        row(6, 0, f"c{n}", 契約種別="架空契約", ガス料金=1109 + over, 請求書番号="A")
        for n, over in enumerate(overs)
    ]
    results = audit_of(rows, tariffs=[folder]).results
    assert sum(result.status == "ok" for result in results) == right


def test_supplies_that_stop_are_listed_in_order_and_leave_the_history_as_it_was():
    audit = audit_of([*homes(6, 9)], earlier=[[*homes(5, 9), *(row(5, 30, n) for n in "abcd")]])
    assert [stop.last.bill.customer_id for stop in audit.stopped] == list("abcd")
    assert len(audit.history.results.with_findings()) == 0


def test_a_bill_that_was_reversed_is_not_one_that_goes_on():
    reversed_ = [row(6, 30, "home-2"), row(6, 30, "home-2") | REVERSAL]
    assert stopped(homes(5, 3), [*homes(6, 2), *reversed_]) == ["home-2"]
