"""What a slip replaces, and what it leaves standing. On the tariff of tests.months, 30 m3 is 7,526 yen."""

import pytest

from reconcile.audit.checks.bills_stop import BILLS_STOP
from reconcile.audit.checks.stopped_meter import STOPPED_METER
from reconcile.audit.checks.usage_shift import USAGE_SHIFT
from reconcile.audit.checks.usage_spike import USAGE_SPIKE
from reconcile.audit.money.parts import on_gas_charge
from reconcile.core.messages import NOTHING
from tests.auditing import CORRECTION, LOST_DIGITS, REBILL, REVERSAL, audit_of, english
from tests.months import day, row, slip
from tests.support import outcomes, write_csv

OVER = row(6, over=500)
CANCELLED = ("cancelled",)
# As a whole bill with no usage, it is 300 yen too much.
NEW, TOO_MUCH = slip(6, 858 + 300), ("overcharged", "unexplained")


def test_a_bill_that_was_refunded_and_then_reversed_is_only_reversed():
    rows = [OVER, slip(6, -500), OVER | REVERSAL, row(6) | REBILL]
    first = audit_of(rows).results[0]
    assert (first.status, first.codes, first.expected) == ("cancelled", (), None)
    assert english(first.messages) == "Reversed by 0.csv row 4."


def test_refunding_and_reversing_a_duplicate_settles_nothing_on_the_bill_that_stands():
    rows = [OVER, OVER, slip(6, -8026), OVER | REVERSAL]
    stands = audit_of(rows).results[1]
    assert (stands.status, stands.difference, stands.codes) == ("overcharged", 500, ("unexplained",))


@pytest.mark.parametrize("customer", ["", LOST_DIGITS])
def test_a_correction_after_a_reversal_is_the_new_bill_without_a_customer_number_too(customer):
    rows = [row(6, 30, customer), row(6, 30, customer) | REVERSAL, slip(6, 858 + 300, customer)]
    new = audit_of(rows).results[2]
    assert (new.status, new.difference) == ("overcharged", 300)
    # With another bill of that day standing, the slip may be a change to that one.
    assert audit_of([*rows, row(6, 40, customer)]).results[2].expected is None


@pytest.mark.parametrize(
    ("rows", "outcome"),
    [
        ([row(5), OVER, OVER | REVERSAL, NEW], TOO_MUCH),
        ([OVER, OVER | REVERSAL, NEW | {"前回指針": 5, "今回指針": 5, "使用量": ""}], TOO_MUCH),
        ([OVER, OVER | REVERSAL, row(6, 使用量="") | CORRECTION], ("invalid",)),
    ],
)
def test_a_correction_after_a_reversal_is_priced_on_its_usage(rows, outcome):
    assert outcomes(audit_of(rows).results)[-1] == outcome


def test_a_second_correction_changes_the_first():
    rows = [row(6), row(6) | REVERSAL, NEW, slip(6, -300)]
    assert outcomes(audit_of(rows).results)[2] == ("ok", "corrected")


@pytest.mark.parametrize("kind", ["", "通常"])
def test_a_correction_changes_the_one_of_two_bills_that_was_not_reversed(kind):
    rows = [row(6, 40, 伝票区分=kind), OVER | {"伝票区分": kind}, row(6, 40) | REVERSAL, slip(6, -500)]
    assert outcomes(audit_of(rows).results)[1] == ("ok", "corrected")


def test_a_reversal_and_its_new_bill_may_be_in_any_files():
    assert outcomes(audit_of([NEW], earlier=[[OVER, OVER | REVERSAL]]).results) == [TOO_MUCH]
    earlier = audit_of([row(7)], earlier=[[OVER, OVER | REVERSAL, NEW]]).history.results
    assert outcomes(earlier) == [CANCELLED, CANCELLED, TOO_MUCH]


def test_a_later_reversal_does_not_make_an_earlier_slip_a_bill():
    earlier = [row(6, over=-500), slip(6, 500)]
    history = audit_of([row(6, over=-500) | REVERSAL], earlier=[earlier]).history
    assert history.results[1].expected != 858


def test_a_lone_correction_that_is_a_bill_keeps_its_contract():
    listed = write_csv("c.csv", [{"customer_id": 1, "tariff": "一般料金"}])
    [found] = audit_of([slip(6, 858)], contracts=listed).results
    assert (found.status, found.contract.contract.row) == ("ok", 2)


@pytest.mark.parametrize(
    ("before", "columns", "code"),
    [
        ([row(5)], {"前回検針日": day(5, 8)}, "overlap"),
        ([row(5)], {"前回検針日": day(5, 12)}, "gap"),
        ([row(5, 前回指針=0, 今回指針=30)], {"前回指針": 31, "今回指針": 61}, "index-break"),
        ([], {"支払期限日": day(6, 12)}, "field:due_date"),
        ([], {"入金日": day(6, 12), "遅収加算額": 100}, "field:late_charge"),
        ([], {"遅収加算額": 100}, "no-payment-data"),
        ([row(5, 入金日=day(6, 5))], {"前回遅収加算額": 100}, "field:carried_late_charge"),
        ([], {"請求書番号": LOST_DIGITS}, "field:invoice_id"),
        ([row(6, 30, n, 請求金額=7526) for n in "abc"], {"請求金額": 9999}, "field:invoice_total"),
    ],
)
def test_a_slip_that_corrects_the_gas_charge_leaves_what_is_wrong_besides(before, columns, code):
    found = audit_of([*before, OVER | columns, slip(6, -500)]).results[-2]
    assert set(found.codes) == {"corrected", code} and found.status != "ok"


@pytest.mark.parametrize("code", [USAGE_SPIKE, USAGE_SHIFT, STOPPED_METER, BILLS_STOP])
def test_a_doubt_about_the_usage_is_no_part_of_the_gas_charge(code):
    [bill] = audit_of([row(6)]).results
    assert on_gas_charge(bill.adding(code.finding(NOTHING))) == ()


def test_a_duplicate_outlasts_a_settlement_of_its_gas_charge():
    second = audit_of([OVER, OVER]).results[1]
    assert {finding.code for finding in on_gas_charge(second)} - {""} == {"unexplained"}
    assert "duplicate" in second.codes


ESTIMATED = row(5, 40, 検針区分="推定", 前回指針=1000)


@pytest.mark.parametrize(
    "rows",
    [
        [row(4, 入金日=day(5, 5)), row(5, 入金日=day(5, 20), 前回遅収加算額=0), row(6, 前回遅収加算額=225)],
        [row(6, 前回遅収加算額=-225)],
        [ESTIMATED, row(6, 12, 今回指針=1024)],
        [ESTIMATED | {"前回指針": ""}, row(6, 12, over=-6024)],
    ],
)
def test_what_is_said_of_a_late_charge_or_of_an_estimate_is_no_part_of_the_gas_charge(rows):
    last, lines = audit_of(rows).results[-1], {"late_charge", "carried_late_charge", "estimate"}
    assert last.findings.lines & lines
    assert {finding.line for finding in on_gas_charge(last)}.isdisjoint(lines)


def test_an_unreadable_correction_keeps_its_own_error_as_a_new_bill():
    unread = audit_of([OVER, OVER | REVERSAL, slip(6, "?", 使用量="")]).results[2]
    assert "ガス料金" in english(unread.messages)


def test_a_damaged_number_is_not_reversed_by_another():
    rows = [row(6, 30, "4.56E+11") | REVERSAL, NEW | {"お客さま番号": LOST_DIGITS}]
    assert audit_of(rows).results[1].expected is None
