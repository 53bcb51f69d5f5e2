"""Whatever is asked of a month's rates proves its bills once it is given. The figures are invented."""

from decimal import Decimal

import pytest

import reconcile
from reconcile.core.months import Month
from reconcile.intake.prices.files import load_prices
from reconcile.intake.tariffs.files import load_tariffs
from reconcile.jobs.check import CheckRequest, run_check
from reconcile.jobs.requests import Caller
from reconcile.report.rates.months import contract_months, shown_names
from tests.support import write_csv

MONTHS = [Month(2025, 1).shift(n) for n in range(27)]
TYPED = {"change": Decimal("1.10"), "adjustment": Decimal("22.00"), "yen_per_m3": 0}


def a_bill_of_each_tariff(month):
    catalogue = load_tariffs([]).catalogue
    return [
        {
            "customer_id": f"{tariff_id}{plan or ''}",
            "tariff": f"{tariff_id}:{plan}" if plan else tariff_id,
            "period_start": f"{month.shift(-1)}-11",
            "period_end": f"{month}-10",
            "usage": 15,
            "total": 3500,
            "contract_max": 10,
            "direct_debit": "no",
            "options": "なし",
        }
        for tariff_id in catalogue.editions
        for plan in catalogue.editions[tariff_id][-1].plan_keys[:1] or (None,)
    ]


def audited(bills, **options):
    return run_check(CheckRequest.of([write_csv("bills.csv", bills)], options), Caller("en")).audit


def filled_in(figures):
    tables = {}
    for figure in dict.fromkeys(figures):
        typed = {key: TYPED.get(key, 90_000) for key in figure.keys}
        tables.setdefault(figure.table, []).append(figure.row | typed)
    return [write_csv(f"{name}.csv", rows) for name, rows in tables.items()]


def unproved(audit, subjects):
    catalogue = audit.library.catalogue
    return {
        result.tariff.id: [lack.message.key for lack in result.ruling.missing]
        for result in audit.results
        if result.judgement.expected is None and shown_names(result, catalogue, "en") in subjects
    }


@pytest.mark.parametrize("month", MONTHS, ids=str)
def test_what_is_asked_for_proves_every_shipped_tariff(month, pytestconfig):
    if month != Month(2026, 11) and not pytestconfig.getoption("--all"):
        pytest.skip("part of a sweep: run with --all")
    bills = a_bill_of_each_tariff(month)
    audit = audited(bills)
    asked = [each for each in contract_months(audit.results, audit, "en") if each.figures or each.to_tick]
    assert len(asked) >= len(
        unproved(audit, {shown_names(r, audit.library.catalogue, "en") for r in audit.results})
    )

    # A change and the prices are two ways, and each must do alone.
    for is_change in (True, False):
        own = {
            (each.utility, each.contract): [f for f in each.figures if ("change" in f.keys) == is_change]
            for each in asked
        }
        if own := {subject: figures for subject, figures in own.items() if figures}:
            prices = filled_in(figure for figures in own.values() for figure in figures)
            assert unproved(audited(bills, prices=prices), own) == {}

    copied = [
        each.notice_rows([each.to_tick[0]._replace(up_to=None, basic=1000, unit=200, is_ticked=True)])[0]
        for each in asked
    ]
    ticked = audited(bills, tariffs=[write_csv("ticked.csv", copied)])
    assert unproved(ticked, {(each.utility, each.contract) for each in asked}) == {}


def test_an_adjustment_is_not_asked_for_where_the_tables_are_in_doubt():
    bills = [bill for bill in a_bill_of_each_tariff(Month(2026, 12)) if bill["tariff"] == "tokyo-general"]
    audit = audited(bills)
    [asked] = contract_months(audit.results, audit, "en")
    assert not asked.figures and len(asked.to_tick) == 6


def test_one_import_price_takes_no_estimate_away():
    def quoted(**options):
        found = reconcile.quote("tokyo-general", "2026-05-11", "2026-06-10", 30, **options)
        return found.total

    estimate = load_prices([], None)[0].windows[Month(2026, 1)].prices["lng"]
    prices = write_csv("lng.csv", [{"from": "2026-01", "to": "2026-03", "lng": estimate}])
    assert quoted(prices=prices) == quoted()
    bills = [bill for bill in a_bill_of_each_tariff(Month(2026, 6)) if bill["tariff"] == "tokyo-general"]
    [result] = audited(bills, prices=[prices]).results
    assert result.ruling.estimated and result.ruling.missing[0].fuels == ("lpg",)
