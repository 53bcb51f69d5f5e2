"""Totals of several bills, debits for several, and whose they are. All is invented.

130, 241 and 357 m3 cost 2,112 + 198.80 a m3: 27,956, 50,022 and 73,083 yen, or 151,061 together.
"""

import pickle
from collections import Counter
from pathlib import Path

import pytest

import reconcile
from reconcile.core.decisions import Decision, with_amount
from reconcile.folder.filings import read_filing
from reconcile.folder.working import WorkingFolder
from reconcile.jobs.check import CheckRequest, run_check
from reconcile.jobs.history.filed_books import claims_in
from reconcile.jobs.requests import Caller
from tests.months import TARIFF, day, row
from tests.paying import statement
from tests.reviewing import decide
from tests.support import read_csv, sheet_records, sheet_text, write_csv
from tests.typeset import typeset

SHOPS = {"1001-0001": (130, 27_956), "1001-0002": (241, 50_022), "1001-0003": (357, 73_083)}
A, B, C = SHOPS
WHOLE, GAS = 151_061, "ｼｹﾝｶﾞｽ"
CHARGE, TAX, UNPAID, CLAIMED, BANK = "水道光熱費", "仮払消費税等", "未払金", "未収入金", "普通預金"


@pytest.fixture(autouse=True)
def _trial_tariff(office):
    Path("tariffs", "trial.toml").write_text(TARIFF, encoding="utf-8")


def invoice(month, total=WHOLE, *more):
    table = [("お客さま番号", "ご使用期間", "使用量", "ガス料金")]
    table += [(n, f"{month - 1}/11～{month}/10", str(m3), f"{yen:,}") for n, (m3, yen) in SHOPS.items()]
    head = (
        f"ガス料金一括請求書 2026年{month}月分",
        "試験ガス株式会社",
        "契約種別 一般料金",
        f"ご請求金額 {total:,}円",
        *more,
    )
    words = [(60, 50 + 24 * at, text) for at, text in enumerate(head)]
    words += [
        (60 + 110 * x, 200 + 20 * y, text) for y, line in enumerate(table) for x, text in enumerate(line)
    ]
    Path(name := f"invoice-{month}.pdf").write_bytes(typeset(words))
    return name


def export(month, shops=SHOPS, *more, **columns):
    return str(write_csv(f"{month}.csv", [*(row(month, SHOPS[n][0], n, **columns) for n in shops), *more]))


def bank(month, *amounts, payee=GAS, on=25):
    return statement(*((day(month, on), payee, yen) for yen in amounts), name=f"bank-{month}.csv")


def reviewed(*exports, **options):
    request = CheckRequest.of(exports, {"role": "customer", "output": "r.xlsx"} | options)
    return run_check(request.under(WorkingFolder(Path()).settings()), Caller("en")).review


def found(*exports, **options):
    """The code and the difference of each line that stands on no bill."""
    lines = reviewed(*exports, **options).of_payments
    return [(line.discrepancies[0].code, line.discrepancies[0].yen) for line in lines]


def close(*exports, decision=None, **options):
    if decision:
        lines = reviewed(*exports, **options).to_decide
        WorkingFolder(Path()).log().decide([line.key for line in lines if not line.is_settled], decision)
    done = reconcile.close(*exports, output="r.xlsx", role="customer", lang="ja", **options)
    assert done.closed and reconcile.verify(done.filing) == (), done.reasons
    return done


def journal(name):
    """Each account's debits less its credits."""
    sums = Counter()
    for line in read_csv(f"r_書類/{name}.csv"):
        _, _, debit, debited, credit, credited, *_ = line.values()
        sums[debit] += int(debited)
        sums[credit] -= int(credited)
    return {account: yen for account, yen in sums.items() if yen}


def balance(done):
    return int(read_filing(done.filing).summary["balance"]["closing"])


def open_claims():
    claims = claims_in(WorkingFolder(Path()).closed()).values()
    return [(claim.amount, claim.is_proved) for claim in claims if claim.is_open]


def answer(words, *exports, **options):
    """Write on the one line of a payment that fits nothing."""
    (line,) = reviewed(*exports, **options).of_payments
    WorkingFolder(Path()).log().annotate([line.key], words)


def states(*exports, **options):
    reviewed(*exports, csv="r.csv", output=None, **options)
    return [line["payment"] for line in read_csv("r.csv")]


def test_a_total_above_its_lines_is_a_likely_amount_that_names_both_causes():
    assert not reconcile.close(invoice(10, WHOLE + 1000), output="r.xlsx", lang="en").closed
    (line,) = sheet_records("r.xlsx", "Findings")
    assert (line["Billed"], line["Difference"]) == (152_061, 1000)
    assert "The total is wrong, or a page or a line is missing" in line["Message"]
    decide("r.xlsx", {None: "Bill the rest"})
    assert not reconcile.close("invoice-10.pdf", output="r.xlsx", lang="en").closed
    decide("r.xlsx", {None: "Accepted"})
    assert reconcile.close("invoice-10.pdf", output="r.xlsx", lang="en").closed
    assert "1 of them not checked" in sheet_text("r.xlsx", "Summary")


@pytest.mark.parametrize("has_books", [True, False])
def test_a_total_to_be_refunded_is_booked_claimed_debited_and_paid_back(has_books):
    """152,061 and 151,061 hold 13,823 and 13,732 of tax, so the 1,000 holds 91."""
    given = {"payments": bank(10, 5000, payee="ﾔﾁﾝ")} if has_books else {}
    october = close(invoice(10, WHOLE + 1000), decision=Decision.REFUND, **given)
    assert journal("仕訳") == {CLAIMED: 1000, CHARGE: -909, TAX: -91}
    assert journal("月次仕訳")[UNPAID] == -152_061 and open_claims() == [(1000, False)]
    letter = sheet_text("r_書類/返金依頼書.xlsx", "1 試験ガス")
    assert "合計額 152,061 円に対し、当方で確認できた明細の合計は 151,061 円です" in letter
    assert not has_books or balance(october) == 152_061
    november = close(invoice(11), payments=bank(11, 152_061, on=5))
    assert balance(november) == WHOLE and open_claims() == [(1000, False)]
    close(invoice(12), payments=bank(12, WHOLE, -1000, on=5))
    assert journal("仕訳") == {BANK: 1000, CLAIMED: -1000} and open_claims() == []


def test_the_pages_worker_can_send_a_differing_total():
    request = CheckRequest.of([invoice(10, WHOLE + 1000)], {}).under(WorkingFolder(Path()).settings())
    (control,) = pickle.loads(pickle.dumps(run_check(request, Caller("en")).audit.controls))
    assert (control.stated, control.found) == (152_061, 151_061)


def test_the_next_total_may_take_it_off():
    close(invoice(10, WHOLE + 1000), decision=Decision.REFUND, payments=bank(10, 152_061))
    november = close(invoice(11, WHOLE - 1000), payments=bank(11, 150_061))
    assert journal("仕訳") == {UNPAID: 1000, CLAIMED: -1000} and journal("月次仕訳")[UNPAID] == -WHOLE
    assert balance(november) == 0 and open_claims() == []


@pytest.mark.parametrize(
    ("decision", "billed", "claims"),
    [
        (Decision.QUERIED, 152_061, [(1000, False)]),
        (with_amount(Decision.REFUND, "600"), 152_061, [(600, False)]),
        (Decision.WAIVED, 152_061, []),
        (Decision.ACCEPTED, 151_061, []),
    ],
)
def test_each_decision_on_a_total_closes_the_month(decision, billed, claims):
    done = close(invoice(10, WHOLE + 1000), decision=decision, payments=bank(10, 5000, payee="ﾔﾁﾝ"))
    assert (journal("月次仕訳")[UNPAID], balance(done), open_claims()) == (-billed, billed, claims)
    assert found(invoice(11), payments=bank(11, 152_061, on=5)) == []


def test_a_tables_total_row_takes_a_decision_and_its_subtotal_claims_nothing_more():
    sums = ({"お客さま番号": name, "ガス料金": WHOLE + 1000} for name in ("小計", "合計"))
    bills = export(10, SHOPS, *sums)
    assert found(bills) == [("total-differs", 0), ("total-differs", 1000)]
    assert found(bills, role="utility") == [("total-differs", 0)] * 2
    close(bills, decision=Decision.QUERIED)


def test_a_ledgers_total_beside_its_invoice_is_no_claim():
    ledger = export(10, SHOPS, {"お客さま番号": "合計", "ガス料金": WHOLE + 1000})
    assert found(invoice(10), ledger) == [("total-differs", 0)]
    close("invoice-10.pdf", ledger, decision=Decision.OUR_ERROR)


@pytest.mark.parametrize(("off", "code"), [(1000, "overpaid"), (-1000, "short-paid"), (37, "overpaid")])
def test_a_debit_that_just_misses_a_months_bills_pays_them_all(off, code):
    given = {"payments": bank(10, WHOLE + off)}
    assert found(export(10), **given) == [(code, off)] and states("10.csv", **given) == ["paid"] * 3
    assert f"asks for 151,061 yen, and {WHOLE + off:,} were paid" in sheet_text("r.xlsx", "Findings")


def test_that_overpayment_is_a_claim_which_the_next_debit_may_take_off():
    october = close(export(10), decision=Decision.REFUND, payments=bank(10, WHOLE + 1000))
    assert journal("仕訳") == {CLAIMED: 1000, UNPAID: -1000} and balance(october) == 0
    november = close(export(11), payments=bank(11, WHOLE - 1000))
    assert journal("仕訳") == {UNPAID: 1000, CLAIMED: -1000}
    assert balance(november) == 0 and open_claims() == []


def test_a_shortfall_may_come_with_the_next_debit():
    assert balance(close(export(10), decision=Decision.REBILL, payments=bank(10, WHOLE - 1000))) == 1000
    assert balance(close(export(11), payments=bank(11, WHOLE + 1000))) == 0 and open_claims() == []


@pytest.mark.parametrize("words", ["試験ガス", "試験瓦斯株式会社", "試験"])
def test_a_debit_that_is_far_off_waits_for_the_companys_name(words):
    given = {"payments": bank(10, WHOLE + 12_345)}
    assert states(export(10), **given) == ["unpaid"] * 3
    answer(words, "10.csv", **given)
    assert states("10.csv", **given) == ["paid"] * 3 and ("overpaid", 12_345) in found("10.csv", **given)


def test_a_companys_name_does_not_choose_among_bills_alike():
    bills, given = (
        str(write_csv("10.csv", [row(10, 130, A), row(10, 130, B)])),
        {"payments": bank(10, 27_956)},
    )
    answer("試験ガス", bills, **given)
    assert states(bills, **given) == ["unpaid"] * 2


@pytest.mark.parametrize("was_billed", [True, False])
def test_the_debit_for_a_missing_bill_is_held_until_that_comes(was_billed):
    """The third shop used 400 m3 in November: 81,632 yen."""
    listed = [{"お客さま番号": n, "契約種別": "一般料金", "開始日": "2026-01-01"} for n in SHOPS]
    listed[2] |= {"店舗名": "北口店"} | ({} if was_billed else {"開始日": "2026-10-11"})
    given = {"contracts": write_csv("list.csv", listed)}
    shops = [A, B, C] if was_billed else [A, B]
    close(export(10, shops), payments=bank(10, *(SHOPS[n][1] for n in shops)), **given)
    given["payments"] = bank(11, 27_956, 50_022, 81_632)
    assert found(export(11, [A, B]), **given) == [("payment-without-bill", 81_632)]
    assert f"may be for the missing bill of 北口店 {C}" in sheet_text("r.xlsx", "Findings")
    answer("北口店", "11.csv", **given)
    assert found("11.csv", **given) == [("payment-without-bill", 81_632)]
    assert "81,632 yen were paid for it on 2026-11-25" in sheet_text("r.xlsx", "Findings")
    assert balance(close("11.csv", decision=Decision.ACCEPTED, **given)) == 0 and open_claims() == []
    # Another shop's bill of the same amount does not take it.
    late = export(12, [B, C], row(12, 400, A, 今回検針日=day(12), 前回検針日=day(11)), row(11, 400, C))
    given["payments"] = bank(12, 5000, payee="ﾔﾁﾝ")
    assert states(late, **given) == ["unpaid", "unpaid", "unpaid", "paid"]


def test_a_number_on_the_statement_does_not_overpay_the_bill_before_a_missing_one():
    close(export(10), payments=bank(10, WHOLE))
    assert found(export(11, [A, B]), payments=bank(11, 81_632, payee=f"{GAS} {C}")) == [
        ("payment-without-bill", 81_632)
    ]


def of(utility, month):
    Path("tariffs", "trial.toml").write_text(TARIFF.replace("試験ガス", utility), encoding="utf-8")
    return export(month)


@pytest.mark.parametrize("yen", [50_022, 50_022 - 119, 50_022 - 22_605, 27_956 + 50_022, WHOLE + 1000])
@pytest.mark.parametrize("payee", ["ｱｵﾊﾞｶﾞｽ", "青葉ガス"])
def test_a_company_whose_name_cannot_be_the_utilitys_pays_none_of_its_bills(payee, yen):
    bills = of("みなと都市ガス", 10)
    assert states(bills, payments=bank(10, yen, payee=payee)) == ["unpaid"] * 3
    assert states(bills, payments=bank(10, yen, payee="ｺｳｻﾞﾌﾘｶｴ ﾐﾅﾄﾄｼｶﾞｽ")) != ["unpaid"] * 3


def test_a_utility_that_debits_under_one_name_is_not_paid_under_another():
    lines = [(day(10, 25), GAS, 27_956), (day(10, 25), GAS, 50_022), (day(10, 27), "ｱｵﾊﾞｶﾞｽ", 73_000)]
    assert states(export(10), payments=statement(*lines)) == ["paid", "paid", "unpaid"]
    close("10.csv", payments=bank(10, WHOLE))
    assert states(export(11), payments=bank(11, 73_000, payee="ｱｵﾊﾞｶﾞｽ")) == ["unpaid"] * 3
    assert states("11.csv", payments=bank(11, 73_000)) == ["unpaid", "unpaid", "short"]


def test_a_closed_month_shows_whose_a_payee_is():
    other = TARIFF.replace("試験ガス", "青葉ガス").replace('"trial"', '"other"')
    Path("tariffs", "other.toml").write_text(other, encoding="utf-8")
    close(export(10, ガス会社="青葉ガス"), payments=bank(10, WHOLE, payee="ｱｵﾊﾞｶﾞｽ"))
    bills = str(write_csv("11.csv", [row(11, 130, "9", ガス会社="試験ガス")]))
    assert states(bills, payments=bank(11, 27_956, payee="ｱｵﾊﾞｶﾞｽ")) == ["unpaid"]
    assert states(bills, payments=bank(11, 27_956)) == ["paid"]


@pytest.mark.parametrize(("printed", "tax"), [((), 13_731), (("うち消費税(10%) 13,732円",), 13_732)])
def test_the_tax_that_a_consolidated_invoice_prints_is_booked(printed, tax):
    """The bills hold 2,541, 4,547 and 6,643 yen of tax, and an eleventh of their sum is 13,732.8."""
    close(invoice(10, WHOLE, *printed))
    assert journal("月次仕訳") == {CHARGE: WHOLE - tax, TAX: tax, UNPAID: -WHOLE}
