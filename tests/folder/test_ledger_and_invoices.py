"""A ledger given beside its invoices. All are invented, and priced by `tests.months` without the product."""

from pathlib import Path

import pytest

import reconcile
from reconcile.core.decisions import Decision
from reconcile.core.messages import ReconcileError
from reconcile.core.months import Month
from reconcile.folder.working import WorkingFolder
from reconcile.jobs.history.filed_books import claims_in
from tests.folder.test_closed_bills import check, close
from tests.months import TARIFF, day, price, row
from tests.support import read_csv, sheet_text, write_csv
from tests.typeset import as_pictures, typeset

OK, AGREES, CLOSED = ("ok", ()), ("skipped", ("documented",)), ("skipped", ("already-closed",))
DIFFERS, LACKING = ("review", ("ledger-differs",)), ("review", ("not-in-ledger",))
UNCONFIRMED = ("unverifiable", ("unconfirmed-scan",))
A, B, C = "1291-417-7763", "1812-415-8683", "1830-388-3685"
USAGES = {A: 14, B: 37, C: 52}
SITES = {A: "渋谷店", B: "新宿店", C: "池袋店"}
BILLED = sum(map(price, USAGES.values()))


@pytest.fixture(autouse=True)
def _trial_tariff(office):
    Path("tariffs", "trial.toml").write_text(TARIFF, encoding="utf-8")


def slip(month, customer, usage=None, over=0, name="", lines=(), is_bare=False):
    usage = usage or USAGES[customer]
    yen, start = price(usage) + over, 100 + month * usage
    fields = [
        ("お客さま番号", customer),
        *[("ご使用者名", name)] * bool(name),
        ("契約種別", "一般料金"),
        ("ご使用期間", f"{day(month - 1, 11):%Y年%m月%d日}~{day(month):%Y年%m月%d日}"),
        ("ご使用量", f"{usage}m3"),
        ("ガス料金", f"{yen:,}円"),
        *lines,
    ]
    if not is_bare:
        fields += [
            ("使用日数", f"{(day(month) - day(month - 1)).days}日"),
            ("うち消費税", f"{yen // 11:,}円"),
        ]
        fields += [("前回指針", str(start)), ("今回指針", str(start + usage))]
    placed = [
        (x, 100 + 24 * at, text)
        for at, pair in enumerate(fields)
        for x, text in zip((60, 160), pair, strict=True)
    ]
    return [(60, 50, "試験ガス株式会社"), *placed]


def invoices(month=11, pages=None, name=None):
    path = Path(name or f"invoices-{month}.pdf")
    path.write_bytes(typeset(*(pages or [slip(month, customer) for customer in USAGES])))
    return path


def entry(month, customer, usage=None, **columns):
    usage = usage or USAGES[customer]
    whose = {"お客さま番号": customer, "ガス会社": "試験ガス", "契約種別": "一般料金"}
    return whose | {"検針月": f"{day(month):%Y-%m}", "使用量": usage, "ガス料金": price(usage)} | columns


def entries(month=11, **of_b):
    return [entry(month, A), entry(month, B) | of_b, entry(month, C)]


def by_site(rows):
    return [{"店舗名": SITES[each.pop("お客さま番号")]} | each for each in rows]


def ledger(rows, name="ledger.csv"):
    write_csv(Path(name), rows)
    return name


def booked(journal, **columns):
    lines = read_csv(f"report_papers/{journal}")
    return sum(int(line["debit"] or 0) for line in lines if columns.items() <= line.items())


def said(checked):
    return [(line.status, line.codes) for line in checked]


def test_the_invoice_is_the_bill_and_a_typo_is_no_claim():
    pages = [slip(11, A, over=500), slip(11, B), slip(11, C)]
    rows = [
        entry(11, A, ガス料金=price(14) + 500),
        entry(11, B, ガス料金=8949),
        entry(11, "2000-000-0001", 20),
    ]
    total = {"お客さま番号": "合計", "ガス料金": sum(each["ガス料金"] for each in rows)}
    billed = BILLED + 500 + price(20)
    files = invoices(pages=pages), ledger([*rows, dict.fromkeys(rows[0], "") | total])
    found = check(*files, output="report.xlsx", role="customer", control_total=billed, control_count=4)
    assert said(found)[0][0] == "overcharged" and said(found)[1:6] == [OK, LACKING, AGREES, DIFFERS, OK]
    assert (
        found.summary.billed == billed
        and "8,949 in the ledger and 8,994 on the invoice" in list(found)[4].message
    )
    assert "differ" not in list(found)[6].message and str(total["ガス料金"]) in list(found)[
        6
    ].message.replace(",", "")
    assert booked("month-journal.csv") == billed and booked("journal.csv") == 500


@pytest.mark.parametrize(
    ("typo", "words"),
    [
        ({"使用量": 73}, "73 in the ledger and 37"),
        ({"使用量": 370, "ガス料金": 89940}, "89,940 in the ledger and 8,994"),
        ({"ガス料金": "8,9g4"}, "unreadable in the ledger"),
        ({"お客さま番号": "1812-451-8683"}, "1812-451-8683 in the ledger and 1812-415-8683"),
        ({"お客さま番号": "1812-415-863", "ガス料金": 8949}, "1812-415-863 in the ledger"),
        ({"検針月": "2025-11"}, "2025"),
    ],
)
def test_each_kind_of_typo_is_the_ledgers(typo, words):
    extra = "2000-000-0001"
    pages = [*(slip(11, customer) for customer in USAGES), slip(11, extra, 20)]
    found = check(invoices(pages=pages), ledger([*entries(**typo), entry(11, extra, 20)]))
    assert said(found) == [OK] * 4 + [AGREES, DIFFERS, AGREES, AGREES] and words in list(found)[5].message


def test_equal_figures_do_not_make_two_customers_one():
    rows = [entry(11, A), entry(11, "5555-000-1111", 37), entry(11, C)]
    assert said(check(invoices(), ledger(rows))) == [OK, LACKING, OK, AGREES, OK, AGREES]


def test_a_row_that_is_typed_twice_is_no_duplicate_and_two_ledgers_may_both_have_it():
    assert said(check(invoices(), ledger([*entries(), entry(11, B)])))[3:] == [AGREES] * 3 + [DIFFERS]
    assert said(check(invoices(), ledger(entries()), ledger(entries()[:2], "b.csv")))[3:] == [AGREES] * 5


def test_a_ledger_of_another_month_or_utility_lacks_nothing():
    assert said(check(invoices(), ledger(entries(10))))[:3] == [OK] * 3
    other = [entry(11, "77", 20, ガス会社="別のガス")]
    assert said(check(invoices(), ledger(other)))[:3] == [OK] * 3


def test_a_ledger_may_go_by_the_month_of_payment():
    rows = [
        {"年月" if key == "検針月" else key: v for key, v in each.items()}
        for each in entries(12, ガス料金=8949)
    ]
    assert said(check(invoices(), ledger(rows))) == [OK] * 3 + [AGREES, DIFFERS, AGREES]


def test_a_mistyped_day_is_named():
    rows = [row(11, USAGES[customer], customer) for customer in USAGES]
    rows[1]["今回検針日"] = day(11, 19)
    found = check(invoices(), ledger(rows))
    assert said(found)[3:] == [AGREES, DIFFERS, AGREES] and "今回検針日" in list(found)[4].message


@pytest.mark.parametrize("is_named", [True, False])
def test_a_ledger_with_only_sites_gives_them_to_the_invoices(is_named):
    pages = [slip(11, customer, name=f"見本商事{SITES[customer]}" * is_named) for customer in USAGES]
    rows = by_site([*entries(10), *entries(ガス料金=8949)])
    rows = [each | {"部門": f"D{at % 3}"} for at, each in enumerate(rows)]
    found = check(invoices(pages=pages), ledger(rows), output="report.xlsx", role="customer")
    assert said(found) == [OK] * 6 + [AGREES, DIFFERS, AGREES]
    assert booked("month-journal.csv", 部門="D1", date="2026-11-30") == 8994


def test_a_wide_ledger():
    rows = [
        {
            "店舗名": SITES[customer],
            "項目": item,
            "2026年10月": figure,
            "2026年11月": figure - 45 * (figure == 8994),
        }
        for customer, usage in USAGES.items()
        for item, figure in (("使用量", usage), ("ガス料金", price(usage)))
    ]
    found = check(invoices(), ledger(rows), tariff="trial")
    assert sorted(said(found)) == sorted([OK] * 6 + [AGREES, DIFFERS, AGREES])


def test_a_ledger_may_hold_the_total_with_electricity():
    def both(customer):
        return slip(
            11,
            customer,
            lines=[("電気料金", "5,000円"), ("ご請求金額", f"{price(USAGES[customer]) + 5000:,}円")],
        )

    rows = [entry(11, A, ガス料金=price(14) + 5000), entry(11, B, ガス料金=13949), entry(11, C)]
    found = check(invoices(pages=list(map(both, USAGES))), ledger(rows))
    assert said(found) == [OK] * 3 + [AGREES, DIFFERS, AGREES] and found.summary.billed == BILLED
    assert "13,949 in the ledger and 13,994" in list(found)[4].message


def test_a_payment_goes_to_the_invoice_unless_it_copies_the_typo():
    rows = [each | {"支払日": day(11, 25), "支払額": each["ガス料金"]} for each in entries(ガス料金=8949)]
    rows[2]["支払額"] -= 1000
    found = list(check(invoices(), ledger(rows)))
    assert found[0].status == found[1].status == "ok" and "really paid" in found[4].message
    assert (found[0].payment, found[2].payment, found[2].paid_amount) == ("paid", "short", price(52) - 1000)
    assert found[1].payment != "short"


def test_an_unconfirmed_scan_neither_accuses_the_ledger_nor_is_proved_by_it(monkeypatch):
    as_pictures(monkeypatch, "scan.pdf")
    scan = invoices(pages=[slip(11, customer, is_bare=True) for customer in USAGES], name="scan.pdf")
    found = check(scan, ledger(entries(ガス料金=8949)[:2]))
    assert said(found) == [UNCONFIRMED] * 3 + [AGREES, UNCONFIRMED] and "typo" not in list(found)[4].message


def test_a_scan_of_an_invoice_that_is_there_as_text_is_no_duplicate(monkeypatch):
    as_pictures(monkeypatch, "scan.pdf")
    found = check(invoices(pages=[slip(11, B)], name="scan.pdf"), invoices(), ledger(entries()))
    assert said(found) == [AGREES] + [OK] * 3 + [AGREES] * 3 and found.summary.billed == BILLED


def test_a_growing_ledger_whose_months_are_closed_on_invoices():
    def grown(last, name):
        months = [entries(10, ガス料金=8949), entries(11), entries(12)][: last - 9]
        rows = [each for at, own in enumerate(months, 10) for each in (*own, entry(at, "77", 20))]
        return ledger(rows, name)

    assert close(invoices(10), grown(10, "a.csv"), decision=Decision.OUR_ERROR).closed
    done = close(invoices(11), grown(11, "b.csv"), control_total=BILLED + price(20))
    assert done.closed and said(done.check) == [OK] * 3 + [CLOSED] * 4 + [AGREES] * 3 + [OK]
    files = invoices(12), grown(12, "c.csv")
    assert said(check(*files)) == [OK] * 3 + [CLOSED] * 8 + [AGREES] * 3 + [OK]
    with pytest.raises(ReconcileError, match=r"invoice|請求書"):
        check(ledger(entries(11), "d.csv"))


def test_a_typo_made_after_closing_is_raised_once_and_is_no_history():
    assert close(invoices(10)).closed
    rows = [*entries(10, ガス料金=8949), *entries(11)]
    done = close(invoices(11), ledger(rows), decision=Decision.QUERIED, role="customer")
    assert done.closed and said(done.check)[3:6] == [CLOSED, DIFFERS, CLOSED]
    assert not claims_in([WorkingFolder(Path()).month(Month(2026, 11)).filing])
    found = check(invoices(12), ledger([*rows, *entries(12)]))
    assert said(found) == [OK] * 3 + [CLOSED] * 6 + [AGREES] * 3 and found.summary.clean


def test_a_closed_month_is_checked_again_as_it_was():
    files = invoices(10), ledger(entries(10, ガス料金=8949))
    assert close(*files, decision=Decision.OUR_ERROR).closed
    assert said(check(*files)) == [OK] * 3 + [AGREES, DIFFERS, AGREES]
    found = check(files[0], invoices(11), ledger([*entries(10, ガス料金=8949), *entries(11)]))
    assert said(found) == [CLOSED] * 3 + [OK] * 3 + [CLOSED] * 3 + [AGREES] * 3


def test_an_invoice_that_comes_after_its_month_was_closed_on_the_ledger():
    assert close(ledger(entries(10, 使用量=38, ガス料金=price(38)))).closed
    found = check(invoices(10, [slip(10, A), slip(10, B)]), invoices(11))
    assert said(found) == [CLOSED, ("review", ("changed-after-closing",)), OK, OK, OK]


def test_a_ledger_or_its_invoices_may_be_the_history():
    rows = [*entries(10, ガス料金=89940, 使用量=370), *entries(11)]
    found = reconcile.check(invoices(11), history=[invoices(10), ledger(rows)], tariffs="tariffs")
    assert said(found) == [OK] * 3 and found.summary.clean
    found = reconcile.check(ledger(rows), history=invoices(10), tariffs="tariffs")
    assert said(found) == [AGREES, DIFFERS, AGREES, OK, OK, OK]


@pytest.mark.parametrize(
    ("number", "second"), [("2026110001", AGREES), ("2026110002", ("review", ("duplicate",)))]
)
def test_an_invoice_that_is_printed_again_counts_once_unless_it_has_another_number(number, second):
    first = invoices(pages=[slip(11, A, lines=[("請求書番号", "2026110001")])])
    again = invoices(
        pages=[[*slip(11, A, lines=[("請求書番号", number)]), (400, 50, "再発行")]], name="z.pdf"
    )
    assert [
        (bill.status, tuple(bill.codes)) for bill in reconcile.check([first, again], tariffs="tariffs")
    ] == [OK, second]


def test_the_verdict_counts_the_rows_that_have_no_invoice():
    given = [invoices(pages=[slip(11, A)]), write_csv("ledger.csv", entries())]
    reconcile.check(given, output="r.xlsx", lang="en")
    assert "2 row(s) of the ledger have no invoice" in sheet_text("r.xlsx", "Summary")
