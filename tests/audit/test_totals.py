"""The sums, and what a result says of itself. On the tariff of tests.months, 30 m3 is 7,526 yen."""

from datetime import timedelta

import pytest

from reconcile.audit.results import Late
from reconcile.audit.totals import Tally, Where, add_up, leading_code, sides_used
from reconcile.core.findings import (
    OVERCHARGED,
    PLAUSIBLE,
    REVIEW,
    UNVERIFIABLE,
    Basis,
    Finding,
    Missing,
    lacking,
)
from reconcile.core.messages import NOTHING
from reconcile.core.months import Month
from reconcile.tariff.catalogue import TariffRef
from tests.auditing import REVERSAL, UNKNOWN, audit_of
from tests.months import day, row
from tests.support import write_csv

JUNE = Month(2026, 6)
TRIAL = Where(TariffRef("trial"), JUNE)


def test_each_row_is_counted_where_it_belongs():
    rows = [
        row(6),
        *(row(6, 30, customer, over) for customer, over in (("a", 500), ("", -300), ("", 500))),
        row(6, 30, "late", 入金日=day(6, 12), 遅収加算額=100),
        row(6, 30, "days", 日数=3),
        row(6, 30, "x", 事業者="他のガス") | UNKNOWN,
        {"お客さま番号": "合計", "ガス料金": 7 * 7526 + 700},
    ]
    totals = audit_of(rows).totals
    assert (totals.expected, totals.by_status["skipped"]) == (6 * 7526, Tally(1, 0))
    assert (totals.gas, totals.late) == (Tally(3, 3 * 7526 + 700, 1000, 300), Tally(1, 0, 100, 0))
    assert totals.in_doubt == totals.excluded == totals.duplicates == totals.likely == Tally()
    assert totals.by_tariff[TRIAL]["overcharged"] == Tally(3, 3 * 7526 + 1000, 1000, 0)
    assert totals.by_tariff[Where("他のガス 別の料金", JUNE)]["unverifiable"] == Tally(1, 7526)
    causes = {code: (g.rows, g.yen) for (_, code), g in totals.by_cause.items()}
    assert causes == {
        "unexplained": (3, {"over": 1000, "under": 300}),
        "field:late_charge": (1, {"late-over": 100}),
        "field:days": (1, {}),
    }


def test_a_difference_that_is_not_proved_is_in_doubt_and_no_overcharge():
    rows = audit_of([row(6, over=100)]).results
    late = Finding(NOTHING, "field:late_charge", OVERCHARGED)
    rows.table.replace(list(rows), [rows[0].with_findings([late])])
    totals = add_up(rows)
    assert (totals.gas, totals.in_doubt) == (Tally(), Tally(1, 7626, 100, 0))
    assert totals.by_status["overcharged"] == Tally(1, 7626, 0, 0)


def test_a_wrong_invoice_is_summed_apart():
    rows = [row(6, 30, n, 請求金額=7526 + 333 * (n == "a")) for n in "abc"]
    assert audit_of(rows).totals.invoices == Tally(1, 0, 333, 0)


def test_plausible_bills_are_counted_by_basis_and_by_place():
    rows = [row(6, usage, f"c{usage}", 基本料金=1232, 単位料金="209.80") | UNKNOWN for usage in (30, 41, 60)]
    totals = audit_of(rows).totals
    assert (totals.plausible_on, totals.plausible_in) == ({Basis.PEERS: 3}, {Where("別の料金", JUNE): 3})


def test_the_rates_used_are_those_that_priced_a_bill_wrong_or_right(tariff):
    unpriced = tariff(more="[fuel]\nweights = { lng = 1 }\nbase_price = 50000\ncoefficient = 0.08")
    rows = [row(6, over=1), row(120, 30, "2", 契約種別="架空契約")]
    used = sides_used(audit_of(rows, tariffs=[unpriced]).totals)
    assert [(side.edition.id, month) for side, month in used] == [("trial", JUNE)]


def test_the_leading_code_is_a_cause_or_else_what_decides_the_status():
    right, wrong = audit_of([row(6), row(6, 30, "2", 500)]).results
    lack, remark = lacking(Missing("no-tariff", NOTHING)), Finding(NOTHING, "remark")
    doubt = Finding(NOTHING, "doubt", REVIEW)
    assert leading_code(right.adding(lack, remark)) == "remark"
    assert leading_code(right.adding(remark, doubt)) == "doubt"
    assert leading_code(wrong.with_findings([remark, doubt])) == "remark"


def test_a_bill_is_plausible_only_while_nothing_else_needs_a_person():
    [unknown] = audit_of([row(6) | UNKNOWN]).results
    plausible = unknown.adding(Finding(NOTHING, PLAUSIBLE, UNVERIFIABLE))
    doubted = plausible.adding(Finding(NOTHING, "doubt", REVIEW))
    assert [result.is_plausible for result in (unknown, plausible, doubted)] == [False, True, False]


def test_a_reversed_bill_and_its_reversal_have_no_price_and_no_late_charge():
    late = row(6, 入金日=day(7, 20), 遅収加算額=1, 前回遅収加算額=2)
    for result in audit_of([late, late | REVERSAL, late | REVERSAL | {"お客さま番号": "2"}]).results:
        assert (result.expected, result.ruling, result.amounts, result.late) == (None, None, None, Late())


@pytest.mark.parametrize(("paid", "due"), [(day(7, 10), 0), (day(7, 11), 7000 * 3 // 100)])
def test_the_last_day_of_grace_is_in_time(tariff, paid, due):
    """It is due on 30 June."""
    terms = tariff(more="[payment]\ndays = 20\ngrace_days = 10\nlate_percent = 3")
    [found] = audit_of([row(6, 契約種別="架空契約", ガス料金=7000, 入金日=paid)], tariffs=[terms]).results
    assert found.late.expected == due


def test_a_months_published_prices_are_the_basis_of_its_bills():
    prices = {
        "事業者": "他のガス",
        "契約": "別の料金",
        "検針月": "2026-06",
        "基本料金": 1232,
        "調整単位料金": 209.8,
    }
    audit = audit_of([row(6), row(6, 30, "2") | UNKNOWN], tariffs=[write_csv("notice.csv", [prices])])
    assert [result.basis for result in audit.results] == [Basis.TARIFF, Basis.NOTICE]


def test_a_closing_is_of_the_next_readings_month():
    closing = row(6, 前回検針日=day(6, 1), 今回検針日=day(6, 28), 検針区分="閉栓")
    assert audit_of([closing]).results[0].month == Month(2026, 7)


def test_a_bill_that_cannot_be_priced_owes_no_late_charge_only_if_it_was_paid_in_time(tariff):
    fuel = "[fuel]\nweights = { lng = 1 }\nbase_price = 50000\ncoefficient = 0.08"
    folder = tariff(more=fuel + "\n[payment]\ndays = 20\nlate_percent = 3")
    due = audit_of([row(126, 契約種別="架空契約")], tariffs=[folder]).results[0].due_date
    rows = [row(126, 30, f"c{late}", 契約種別="架空契約", 入金日=due + timedelta(late)) for late in (0, 1)]
    assert [result.late.expected for result in audit_of(rows, tariffs=[folder]).results] == [0, None]


def test_a_bill_from_before_its_tariff_has_no_edition():
    assert audit_of([row(-100)]).results[0].edition is None
