"""Discounts and charges beside the gas charge, held against earlier bills. All figures are invented."""

from pathlib import Path

import pytest

import reconcile
from tests.audit.test_continuing import DEBIT_TARIFF
from tests.folder.test_ledger_and_invoices import entry, invoices, ledger, slip
from tests.months import TARIFF, price, row

# 30 m3 are 1,232 + 209.80 x 30.
GAS = 7526
SHOPS = [f"1291-417-77{at}3" for at in range(6)]


def billed(month, off=0, lease=0, customer="1", usage=30, name="口座振替割引", **columns):
    items = {name: -off, "リース料": lease, "請求金額": price(usage) - off + lease}
    return row(month, usage, customer, **items | columns)


def said(result):
    return [(bill.status, bill.codes) for bill in result]


def invoice(month, customer, off):
    lines = [("口座振替割引", f"{-off}円"), ("今回ご請求額", f"{GAS - off:,}円")]
    return slip(month, customer, 30, lines=lines, is_bare=True)


def check_files(*files, tariff=TARIFF, **options):
    Path("rates.toml").write_text(tariff, encoding="utf-8")
    return reconcile.check(*files, tariffs=["rates.toml"], **options)


OK, LOST, GROWN = ("ok", ()), ("review", ("discount-missing",)), ("review", ("charge-undue",))


def test_a_discount_that_the_rates_do_not_know_is_queried_once_when_it_goes(trial):
    first, second = trial(billed(11), billed(12), earlier=[[billed(10, 55)]])
    assert said([first, second]) == [LOST, OK]
    assert first.estimated_total == 7471 and "55 yen too much" in first.message


def test_a_flat_discount_that_is_cut(trial):
    earlier = [[billed(9, 55), billed(10, 55, usage=40)]]
    (bill,) = trial(billed(11, 33), earlier=earlier)
    assert said([bill]) == [LOST] and bill.estimated_total == GAS - 22


@pytest.mark.parametrize(
    ("earlier", "bill"),
    [
        ([billed(10, 55)], billed(11, 55, name="口振割引")),
        ([billed(10, 55)], billed(11, 口座振替="無")),
        ([billed(10, 55)], billed(11, usage=0)),
        ([billed(10, 55)], row(11)),
        ([billed(10, 500, name="値引")], billed(11, name="値引")),
        ([billed(9, 300, usage=60), billed(10, 300, usage=70)], billed(11, 150)),
        ([billed(10, 55, 検針区分="閉栓")], billed(11, lease=330)),
        ([row(10)], billed(11, lease=330)),
        ([billed(9, lease=330), billed(10)], billed(11, lease=330)),
        ([billed(10, lease=330)], billed(11, lease=220)),
    ],
)
def test_what_explains_a_change(trial, earlier, bill):
    assert said(trial(bill, earlier=[earlier])) == [OK]


@pytest.mark.parametrize(("was", "too_much"), [(0, 880), (330, 550)])
def test_a_lease_that_is_new_or_has_grown(trial, was, too_much):
    first, second = trial(billed(11, lease=880), billed(12, lease=880), earlier=[[billed(10, lease=was)]])
    assert said([first, second]) == [GROWN, OK]
    assert f"{too_much} yen too much" in first.message and first.expected_total == GAS


def test_one_change_on_many_bills_is_one_question_and_hides_no_other(trial):
    earlier = [[billed(10, lease=330, customer=name) for name in "abcdef"]]
    bills = [billed(11, lease=3630 if name == "f" else 363, customer=name) for name in "abcdef"]
    *many, odd = trial(*bills, earlier=earlier)
    assert {bill.status for bill in many} == {"unverifiable"} and "165 yen more in all" in many[0].message
    assert said([odd]) == [GROWN]


@pytest.mark.parametrize("tariff", [TARIFF, DEBIT_TARIFF])
@pytest.mark.parametrize("october", [None, 55, 0])
def test_the_one_invoice_without_the_discount(tariff, october):
    """It is queried unless last month's shows that it never had one."""
    november = invoices(pages=[invoice(11, shop, 55 * (shop != SHOPS[0])) for shop in SHOPS])
    history = [] if october is None else [invoices(10, [invoice(10, SHOPS[0], october)])]
    lines = {line.customer_id: line for line in check_files(november, tariff=tariff, history=history)}
    odd = lines.pop(SHOPS[0])
    assert {line.status for line in lines.values()} == {"ok"}
    if october == 0:
        assert odd.status != "review"
    else:
        assert (odd.status, odd.codes[0], odd.estimated_total) == ("review", "discount-missing", 7471)


@pytest.mark.parametrize("is_printed", [False, True])
def test_a_ledgers_refund_with_no_usage(is_printed):
    shop = SHOPS[0]
    lines = [("返金額", "-580円"), ("今回ご請求額", "6,946円")] * is_printed
    rows = [entry(11, shop, 30), entry(11, shop, 30, 使用量="", ガス料金=-580)]
    october = invoices(10, [slip(10, shop, 30, over=580)])
    checked = check_files(invoices(pages=[slip(11, shop, 30, lines=lines)]), ledger(rows), history=[october])
    *_, refund = (line for line in checked if line.file == "ledger.csv")
    assert refund.status == ("skipped" if is_printed else "ok")
