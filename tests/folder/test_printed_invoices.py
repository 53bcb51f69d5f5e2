"""What a payer's invoices print beside the gas charge, held against claims and statements. All is invented.

130 m3 cost 2,112 + 198.80 x 130 = 27,956 yen, and 241 m3 cost 50,022.
"""

from pathlib import Path

import pytest
from python_calamine import CalamineWorkbook

from reconcile.core.decisions import Decision
from reconcile.folder.working import WorkingFolder
from tests.folder.test_sums_and_payees import (
    GAS,
    SHOPS,
    A,
    B,
    bank,
    close,
    export,
    found,
    journal,
    open_claims,
    reviewed,
)
from tests.months import TARIFF, day, row
from tests.paying import statement
from tests.support import sheet_text, write_csv
from tests.typeset import typeset


@pytest.fixture(autouse=True)
def _trial_tariff(office):
    Path("tariffs", "trial.toml").write_text(TARIFF, encoding="utf-8")


def invoice(month, shop, over=0, item=None, debited=None):
    m3, yen = SHOPS[shop]
    debited = debited or day(month, 25)
    lines = [
        ("ガス料金請求書", "試験ガス株式会社"),
        ("お客さま番号", shop),
        ("ご契約種別", "一般料金"),
        ("ご使用期間", f"2026年{month - 1}月11日～2026年{month}月10日"),
        ("ご使用量", f"{m3} m3"),
        ("ガス料金", f"{yen + over:,}円"),
        *([(item[0], f"{item[1]:,}円")] if item else []),
        ("ご請求金額", f"{yen + over + (item[1] if item else 0):,}円"),
        ("口座振替日", f"2026年{debited.month}月{debited.day}日"),
    ]
    words = [(60 + 130 * x, 50 + 22 * y, text) for y, line in enumerate(lines) for x, text in enumerate(line)]
    Path(name := f"{shop}-{month}.pdf").write_bytes(typeset(words))
    return name


def letter():
    path = Path("r_書類/返金依頼書.xlsx")
    return sheet_text(path, CalamineWorkbook.from_path(path).sheet_names[0])


@pytest.mark.parametrize(
    ("label", "over", "yen", "left"),
    [
        ("10月分過請求精算", 2120, -2120, []),
        ("前月分返金", 2120, -2120, []),
        ("10月分誤請求訂正", 2120, -2120, []),
        ("10月分過少請求精算", -800, 800, []),
        ("10月分過請求精算", 2120, -2000, [2120]),
    ],
)
def test_a_line_of_the_next_invoice_settles_a_claim(label, over, yen, left):
    close(invoice(10, A, over), decision=Decision.REFUND if over > 0 else Decision.REBILL)
    close(invoice(11, A, item=(label, yen)), decision=Decision.ACCEPTED if yen > 0 else None)
    assert [yen for yen, _ in open_claims()] == left
    assert journal("仕訳") == ({"未払金": 2120, "未収入金": -2120} if over > 0 and not left else {})


def test_a_debit_that_is_missing_beside_the_others_is_named_once():
    bills, paid = (invoice(10, A), invoice(10, B)), bank(10, 27_956)
    (line,) = reviewed(*bills, payments=paid).of_payments
    missing = line.discrepancies[0]
    assert (missing.code, missing.customer) == ("debit-missing", B) and "50,022" in missing.message.text("ja")
    close(*bills, payments=paid, decision=Decision.QUERIED)
    assert "引き落とされていません" in letter()
    later = statement((day(10, 25), GAS, 27_956), (day(11, 25), GAS, 27_956), name="both.csv")
    assert found(invoice(11, A), invoice(11, B, debited=day(12, 5)), payments=later) == []


@pytest.mark.parametrize(("until", "codes"), [(4, []), (6, []), (25, [("debit-missing", 0)])])
def test_a_closed_bills_debit_is_missing_once_no_holiday_can_explain_it(until, codes):
    close(invoice(10, A), invoice(10, B, debited=day(11, 5)), payments=bank(10, 27_956))
    later = (invoice(11, shop, debited=day(12, 5)) for shop in (A, B))
    assert found(*later, payments=bank(11, 400_000, payee="ｷﾕｳﾖ", on=until)) == codes


def test_another_bank_accounts_statement_misses_no_debit():
    other = statement((day(10, 1), "ｷﾕｳﾖ", 400_000), (day(11, 9), "ｷﾕｳﾖ", 400_000))
    assert found(invoice(10, A), payments=other) == []


def test_one_answer_places_the_debits_of_two_equal_bills():
    close(export(10, [A, B]), payments=bank(10, 27_956, 50_022))
    bills = str(write_csv("bills.csv", [row(11, 130, A), row(11, 130, B)]))
    paid = bank(11, 27_956, 28_956)
    (line,) = (n for n in reviewed(bills, payments=paid).of_payments if n.discrepancies[0].paid == 28_956)
    assert all(shop in line.discrepancies[0].message.text("ja") for shop in (A, B))
    WorkingFolder(Path()).log().annotate([line.key], B)
    left = (each.discrepancies[0] for each in reviewed(bills, payments=paid).of_payments)
    assert [(d.code, d.customer, d.yen) for d in left if not d.is_answered] == [("overpaid", B, 1000)]


def test_a_letter_does_not_give_the_statements_words_as_a_customers_number():
    close(export(10, [A]), payments=bank(10, 27_956))
    close(export(11, [A]), payments=bank(11, 27_956, 1232), decision=Decision.QUERIED)
    assert "（番号の記載なし）\n口座の摘要「" in letter()
