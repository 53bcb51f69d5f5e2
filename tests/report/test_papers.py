"""The papers, on an invented tariff: 1,000 yen and 200 yen a cubic metre, with 10% tax included."""

import csv
import re
import shutil
from collections import Counter
from pathlib import Path

import openpyxl
import pytest

import reconcile
from reconcile.folder.settings import read_settings
from reconcile.folder.settings_editor import remember_sender
from reconcile.intake.formats.own_files import is_ours
from reconcile.jobs import role_papers
from reconcile.jobs.desk.drops import drop, prepare
from reconcile.report.papers import notices as notice_pages
from tests import reviewing
from tests.support import bill, read_csv, sheet_records, sheet_text, write_csv
from tests.web.test_closed import CHECK, Browser

CLAUSES = '[clauses]\nrates = "別表1"\ntax = "12"\n[payment]\ninterest_percent_per_day = 0.1'


def row(customer, total, **changes):
    """Fifty cubic metres cost 11,000 yen, of which 1,000 is tax."""
    days = {"period_start": "2020-01-11", "period_end": "2020-02-10"}
    return bill(**{"customer_id": customer, "tariff": "test", "usage": 50, "total": total} | days | changes)


# A has tax added again, B is 550 short, C is billed twice, and the rest are right.
BILLS = [
    row("A", 12100, customer_name="=駅前店"),
    row("B", 10450),
    *(row(customer, 11000) for customer in "CCDEFG"),
]


@pytest.fixture
def run(check, tariff):
    folder = tariff(more=CLAUSES)
    tariff(id='"other"', utility='"別の/ガス株式会社"')
    return lambda *rows, **options: check(*rows, **{"tariffs": folder, "output": "r.xlsx"} | options)


def decide(**decisions):
    book = openpyxl.load_workbook("r.xlsx")
    heads = [cell.value for cell in book["Findings"][1]]
    for cells in book["Findings"].iter_rows(min_row=2):
        cells[heads.index("Decision")].value = decisions.get(cells[heads.index("Customer")].value)
    book.save("r.xlsx")


def journal(folder="r_papers"):
    lines = read_csv(f"{folder}/journal.csv")
    assert all(line["debit"] == line["credit"] for line in lines)
    return [(line["debit_account"], line["credit_account"], int(line["debit"])) for line in lines]


def remarks():
    return Path("r_papers/read-me.txt").read_text("utf-8-sig")


def test_without_a_role_there_are_no_papers(run, tmp_path):
    run(*BILLS)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["bills.csv", "r.xlsx", "tariffs"]


def test_a_claim_has_each_bill_both_amounts_the_reason_the_clause_and_the_total(run):
    others = [row("H", 11110, tariff="other"), row("I", 11000, tariff="other")]
    run(*BILLS, *others, role="customer")
    assert openpyxl.load_workbook("r_papers/claims.xlsx").sheetnames == ["1 架空ガス", "2 別のガス"]
    claim = sheet_text("r_papers/claims.xlsx", "1 架空ガス")
    assert "on 2 bill(s) 12,100 yen (with tax of 1,100)" in claim
    assert "=駅前店 2020/01/11 to\n2020/02/10 50.0 12100.0 11000.0 1100.0 Tax added twice" in claim
    assert "clause 12" in claim and "11000.0 0.0 11000.0 Billed twice" in claim
    assert "550" not in claim and "1 undercharge(s) of 550 yen are not in the claims" in remarks()
    assert "bills.csv" not in claim and "11110" not in claim
    assert "110 yen (with tax of 10)" in sheet_text("r_papers/claims.xlsx", "2 別のガス")


def test_a_difference_with_no_cause_cites_the_table_of_rates(run):
    run(row("A", 11937), *BILLS[4:], role="customer")
    assert "clause 別表1" in sheet_text("r_papers/claims.xlsx", "1 架空ガス")


def test_a_bill_with_two_causes_is_given_both_the_larger_first(check, tariff):
    folder = tariff(
        '{ table = "A", up_to = 20, basic = 1000, unit = 200 }, { table = "B", basic = 1400, unit = 180 }'
    )
    # Table B is billed at 179.90, and every third bill has 500 yen added.
    totals = {m3: 1000 + 200 * m3 if m3 <= 20 else 1400 + 1799 * m3 // 10 for m3 in range(1, 70)}
    rows = [row(f"K{m3}", yen + (0 if m3 % 3 else 500), usage=m3) for m3, yen in totals.items()]
    check(*rows, tariffs=folder, output="r.xlsx", role="utility", lang="ja")
    reasons = {line["customer_id"]: line["reason"] for line in read_csv("r_書類/調整データ.csv")}
    assert (reasons["K60"], reasons["K61"]) == (
        "一定額の差、料金表Bの単位料金の誤り",
        "料金表Bの単位料金の誤り",
    )
    notices = sheet_text("r_書類/お客さまへのお知らせ.xlsx", "お客さまへのお知らせ")
    assert reasons["K60"] in notices and "179.9" not in notices


def test_a_likely_amount_is_asked_about_but_neither_claimed_nor_posted(run):
    # Under this header, the total may hold more than gas.
    run(
        {"請求金額" if key == "total" else key: value for key, value in row("A", 11937).items()},
        role="customer",
    )
    claim = sheet_text("r_papers/claims.xlsx", "1 架空ガス")
    assert "likely difference of 937 yen" in claim and "Amount claimed" not in claim
    assert "Enquiry about" in claim
    assert journal() == []


def test_an_invoice_above_its_items_is_asked_about(run):
    run(*(row(c, 11000, invoice_total=11000 + 3300 * (c == "A")) for c in "ABC"), role="customer")
    assert "14300.0 11000.0 3300.0" in sheet_text("r_papers/claims.xlsx", "1 架空ガス") and journal() == []


def test_a_claim_is_a_draft_while_our_own_rates_are_in_doubt(run):
    run(*(row(customer, 11300) for customer in "ABC"), role="customer")
    claim = sheet_text("r_papers/claims.xlsx", "1 架空ガス")
    assert claim.startswith("Draft") and "ost bills" not in claim and "Most bills of a tariff" in remarks()


def test_a_utility_gets_adjustments_and_entries_that_agree(run):
    run(*BILLS, role="utility")
    lines = read_csv("r_papers/adjustments.csv")
    assert [(line["customer_id"], line["adjustment"], line["tax"]) for line in lines] == [
        ("A", "-1100", "-100"),
        ("B", "550", "50"),
        ("C", "-11000", "-1000"),
    ]
    assert lines[0]["customer_name"] == "'=駅前店"
    assert journal() == [
        ("Gas sales", "Refunds payable", 1000),
        ("Output tax", "Refunds payable", 100),
        ("Accounts receivable", "Gas sales", 500),
        ("Accounts receivable", "Output tax", 50),
        ("Gas sales", "Refunds payable", 10000),
        ("Output tax", "Refunds payable", 1000),
    ]


def test_the_tax_is_the_difference_of_the_two_bills_taxes(run):
    # 10,999 holds 999 yen of tax, though a tenth of one yen is nothing.
    run(row("A", 10999), role="utility")
    assert [(line["adjustment"], line["tax"]) for line in read_csv("r_papers/adjustments.csv")] == [
        ("1", "1")
    ]


def test_a_correction_takes_back_only_the_tax_that_was_billed(run):
    run(row("A", 12100, tax=1000), *(row(c, 11000, tax=1000) for c in "BCD"), role="customer")
    assert balances("r_papers/month-journal.csv", "r_papers/journal.csv")["Input tax"] == 4000


def test_interest_bears_no_tax_and_has_its_own_account(run):
    # Due on 11 March. Ten days at 0.1% of 10,000 yen is 100.
    run(row("A", 11000, paid_date="2020-03-21", late_charge=320), role="utility")
    assert journal() == [("Other income", "Refunds payable", 220)]


def test_the_papers_and_the_refund_list_follow_the_decisions(run):
    assert any("3 bill(s)" in notice for notice in run(*BILLS, role="utility").summary.notices)
    assert sheet_text("r_papers/notices.xlsx", "Notices").count("Draft") == 3
    decide(A="refund", B="hold", C="accepted")
    run(*BILLS, role="utility")
    notices = sheet_text("r_papers/notices.xlsx", "Notices")
    assert notices.count("Customer number") == 1 and "Draft" not in notices
    assert "We will refund 1,100 yen (with tax of 100)" in notices
    assert [line["decision"] for line in read_csv("r_papers/adjustments.csv")] == ["refund"]
    keys = ("Customer", "Overcharged", "Tax in refunds", "Decision", "State")
    assert [[line[key] for key in keys] for line in sheet_records("r.xlsx", "Refunds")] == [
        ["A", 1100, 100, "Refund", "Open"],
        ["B", "", "", "On hold", "Open"],
    ]


def test_what_is_brought_forward_is_claimed_again_but_not_posted_again(run, tmp_path):
    earlier = write_csv(tmp_path / "february.csv", BILLS[:1])
    run(row("A", 11000, period_start="2020-02-11", period_end="2020-03-10"), history=earlier, role="customer")
    assert "1,100 yen" in sheet_text("r_papers/claims.xlsx", "1 架空ガス") and journal() == []
    assert sheet_records("r.xlsx", "Refunds")[0]["State"] == "Open, brought forward"


@pytest.mark.parametrize(
    ("slip", "left", "states"), [(-1100, [], ["Settled"]), (-770, ["-330"], ["Open", "Settled"])]
)
def test_a_settled_amount_is_listed_and_what_is_left_is_not_booked_twice(run, tmp_path, slip, left, states):
    earlier = write_csv(tmp_path / "february.csv", BILLS[:1])
    run(row("A", slip, usage=0, slip_kind="訂正"), history=earlier, role="utility")
    lines = sheet_records("r.xlsx", "Refunds")
    assert [line["State"].split()[0] for line in lines] == states
    assert (lines[-1]["Overcharged"], lines[-1]["Over, settled"]) == ("", 1100)
    assert [line["adjustment"] for line in read_csv("r_papers/adjustments.csv")] == left
    # February entered 1,100 yen to refund, and the slip is in the month's journal.
    assert balances("r_papers/journal.csv")["Refunds payable"] == -slip
    assert balances("r_papers/journal.csv", "r_papers/month-journal.csv").get("Gas sales") is None


def test_each_notice_starts_a_page_and_a_cut_is_said(run, monkeypatch):
    monkeypatch.setattr(role_papers, "MOST_NOTICES", 2)
    notices = run(*BILLS, role="utility").summary.notices
    assert any("2 of 3" in notice for notice in notices)
    assert len(openpyxl.load_workbook("r_papers/notices.xlsx").active.row_breaks.brk) == 1


def test_sales_by_tariff_take_reversals_off_and_add_up_to_the_export(run):
    reversal = row("D", -11000, slip_kind="取消")
    run(*BILLS, reversal, row("X", 500, usage="?"), role="auditor")
    sales = sheet_text("r_papers/sales.xlsx", "Sales by tariff")
    assert "2020-02 10.0 9.0 350.0 77550.0 7050.0 70500.0" in sales
    assert "All that the exports hold 10.0 78050.0" in sales


def test_the_settings_give_the_role_the_sender_and_the_accounts(cli, tariff, tmp_path):
    tariff()
    settings = "role = 'customer'\nsender = '架空商事'\ntariffs = 'tariffs'\n[accounts]\ngas = 'ガス代'\n"
    Path("reconcile.toml").write_text(settings, encoding="utf-8")
    write_csv("b.csv", [row("𠮷" + "あ" * 40, 12100)])
    assert "返金依頼書.xlsx" in cli("check", "b.csv", "--lang", "ja").out
    assert "架空商事" in sheet_text("b_照合結果_書類/返金依頼書.xlsx", "1 架空ガス")
    [line] = csv.reader(Path("b_照合結果_書類/仕訳_弥生会計.txt").read_text("cp932").splitlines())
    assert len(line[16].encode("cp932")) <= 64
    assert ",".join(line[:16] + line[17:]) == (
        "2000,,,2020/02/29,未収入金,,,対象外,1100,0,ガス代,,,課対仕入内10%,1100,100,,,0,,,0,0,no"
    )
    assert "adjustments.csv" in cli("check", "b.csv", "--role", "utility").out
    assert "_papers" not in cli("check", "b.csv", "--no-report").out
    ran = cli("check", "b.csv", "--no-report", "--role", "utility", "--annotate")
    assert "No papers" in ran.err and "b_annotated.xlsx" in ran.out


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ("role = 'client'", "customer"),
        ("[accounts]\nrecievable = 'x'", "receivable"),
        ("accounts = 1", "accounts"),
    ],
)
def test_a_wrong_setting_is_named(cli, settings, said):
    Path("reconcile.toml").write_text(settings)
    ran = cli("check", write_csv("b.csv", [bill()]))
    assert ran.status == 2 and "reconcile.toml" in ran.err and said in ran.err


def test_a_wrong_role_is_refused_before_anything_is_written(run):
    with pytest.raises(reconcile.ReconcileError, match="not a role"):
        run(*BILLS, role="client")
    assert not Path("r.xlsx").exists()


MARCH = {"period_start": "2020-02-11", "period_end": "2020-03-10"}


def test_an_entry_is_dated_in_the_runs_month_or_in_the_bills_own_if_later(run):
    january = row("Y", 12100, period_start="2019-12-11", period_end="2020-01-10")
    run(*BILLS[4:], january, row("Z", 12100, **MARCH), role="utility")
    lines = read_csv("r_papers/journal.csv")
    assert [line["date"] for line in lines[::2]] == ["2020-02-29", "2020-03-31"]
    assert all("[undecided]" in " ".join(line.values()) for line in lines)


def test_a_late_surcharge_is_a_sale_and_bears_tax(run, tariff):
    tariff(more="[payment]\nlate_percent = 3", id='"late"', name='"遅収"')
    # 3% of 11,000 is 330, so 110 too much.
    run(row("A", 11000, tariff="late", paid_date="2020-04-21", late_charge=440), role="utility")
    assert journal() == [("Gas sales", "Refunds payable", 100), ("Output tax", "Refunds payable", 10)]


def test_nothing_is_claimed_for_what_is_on_hold_or_too_low(run):
    run(*BILLS[:2], *BILLS[4:])
    decide(A="hold")
    run(*BILLS[:2], *BILLS[4:], role="customer")
    why = "Of the differences, it leaves out 1 on hold, 1 billed too low."
    assert sheet_text("r_papers/claims.xlsx", "Claims").split() == f"There is nothing to claim. {why}".split()
    assert why in remarks()


def test_a_claim_counts_bills_in_their_order_and_asks_nothing_about_a_likely_undercharge(run):
    late = {"paid_date": "2020-03-21", "late_charge": 320}
    rows = [row("Z9", 12100, **late), row("A1", 12100), row("M5", 11000, invoice_total=7700)]
    run(*rows, *(row(c, 11000, invoice_total=11000) for c in "DEFG"), role="customer")
    claim = sheet_text("r_papers/claims.xlsx", "1 架空ガス")
    assert "on 2 bill(s)" in claim and claim.index("A1") < claim.index("Z9") and "M5" not in claim


def test_bills_of_unknown_utilities_get_a_claim_each_and_cite_no_tariff_for_a_duplicate(run):
    rows = [row("A", 500, tariff="甲"), row("B", 700, tariff="乙"), row("C", 11000)]
    run(*rows, *rows, role="customer")
    assert len(openpyxl.load_workbook("r_papers/claims.xlsx").sheetnames) == 3
    assert "Worked from" not in sheet_text("r_papers/claims.xlsx", "3 架空ガス")


def test_a_letter_shows_no_dates_that_the_export_lacks_and_owns_to_invented_figures(run, tariff):
    tariff(top="illustrative = true", id='"made-up"', name='"見本"')
    run(
        {"customer_id": "A", "tariff": "made-up", "検針月": "2020-02", "usage": 50, "total": 12100},
        role="customer",
    )
    claim = sheet_text("r_papers/claims.xlsx", "1 架空ガス")
    assert claim.startswith("Specimen") and "A 2020-02 50.0" in claim


def test_a_long_table_has_its_header_on_each_page(run):
    run(*(row(f"C{n}", 12100) for n in range(30)), role="customer")
    claim = sheet_text("r_papers/claims.xlsx", "1 架空ガス")
    assert claim.count("Customer and site") == 1 + claim.count("(continued)") > 1


def test_one_number_at_two_utilities_gets_a_notice_from_each(run):
    run(row("A", 12100), row("A", 12100, tariff="other"), role="utility")
    notices = sheet_text("r_papers/notices.xlsx", "Notices")
    assert notices.count("Customer number") == 2 and "別の/ガス株式会社" in notices
    sheet = openpyxl.load_workbook("r_papers/notices.xlsx").active
    assert [sheet.cell(page.id + 1, 1).value[:5] for page in sheet.row_breaks.brk] == ["Draft"]


def test_a_notice_is_a_draft_until_all_its_bills_are_decided(run):
    rows = row("A", 12100), row("A", 12100, **MARCH)
    run(*rows)
    book = openpyxl.load_workbook("r.xlsx")
    book["Findings"].cell(2, [cell.value for cell in book["Findings"][1]].index("Decision") + 1, "refund")
    book.save("r.xlsx")
    run(*rows, role="utility")
    assert sheet_text("r_papers/notices.xlsx", "Notices").startswith("Draft")


def test_notices_go_on_in_another_sheet(run, monkeypatch):
    monkeypatch.setattr(notice_pages, "_PAGES_IN_A_SHEET", 1)
    run(*BILLS, role="utility")
    assert openpyxl.load_workbook("r_papers/notices.xlsx").sheetnames == ["Notices", "Notices 2"]


def test_sales_have_the_tax_as_shown_and_not_what_was_left_out(run):
    rows = [row("A", 11000, tax=990, slip_kind=""), row("B", 500, tariff="other")]
    rows += [row("C", 11000, tax=1000), row("C", -11000, tax=-1000, slip_kind="取消")]
    run(*rows, only="test", role="auditor")
    assert "Total 3.0 50.0 11000.0 990.0 10010.0 0.0" in sheet_text("r_papers/sales.xlsx", "Sales by tariff")


def month(path="r_papers/month-journal.csv", keys=("debit_account", "credit_account", "debit")):
    return [" ".join(line[key] for key in keys) for line in read_csv(path)]


def balances(*paths):
    found = Counter()
    for line in (line for path in paths for line in read_csv(path)):
        found[line["debit_account"]] += int(line["debit"])
        found[line["credit_account"]] -= int(line["credit"])
    return {account: yen for account, yen in found.items() if yen}


def test_a_payers_month_is_as_billed_by_department_and_utility(run):
    rows = [each | {"department": "東" if each["customer_id"] in "AB" else "西"} for each in BILLS]
    run(*rows, row("H", 11000, tariff="other", department="西"), row("X", 500, usage="?"), role="customer")
    assert list(read_csv("r_papers/month-journal.csv")[0]) == [
        *read_csv("r_papers/journal.csv")[0],
        "部門",
        "取引先",
    ]
    assert month(keys=("date", "debit_account", "debit", "部門", "取引先")) == [
        "2020-02-29 Utilities 20500 東 架空ガス",
        "2020-02-29 Input tax 2050 東 架空ガス",
        "2020-02-29 Utilities 10000 西 別の/ガス株式会社",
        "2020-02-29 Input tax 1000 西 別の/ガス株式会社",
        "2020-02-29 Utilities 60000 西 架空ガス",
        "2020-02-29 Input tax 6000 西 架空ガス",
    ]
    assert "lacks 1 row(s) that could not be read (500 yen" in remarks()
    # With the corrections, the books end at eight right bills.
    both = balances("r_papers/month-journal.csv", "r_papers/journal.csv")
    assert (both["Utilities"], both["Input tax"]) == (80000, 8000)


def test_a_month_has_its_slips_settlements_and_late_charges_but_no_history(run, tmp_path):
    late = {"paid_date": "2020-03-21", "late_charge": 100}
    earlier = write_csv(tmp_path / "february.csv", [row(c, 12100, carried_late_charge=50) for c in "ABC"])
    rows = [
        row("A", 11000, estimate_settlement=-1100, carried_late_charge=70, **MARCH, **late),
        row("B", -1100, usage=0, slip_kind="訂正"),
        row("C", 12100, slip_kind="取消", carried_late_charge=50),
        row("C", 11000, slip_kind="再請求", carried_late_charge=50),
    ]
    run(*rows, history=earlier, role="utility")
    # 11,000 less three times 1,100, and the 70 that is carried.
    assert balances("r_papers/month-journal.csv") == {
        **{"Accounts receivable": 7770, "Gas sales": -7000, "Output tax": -700, "Other income": -70}
    }
    assert set(month(keys=["date"])) == {"2020-03-31"} and "Late charges of 100 yen" in remarks()


def test_each_month_of_a_ledger_has_its_own_entry(run):
    run(row("A", 11000), row("A", 11000, **MARCH), role="customer")
    assert month(keys=("date", "debit"))[::2] == ["2020-02-29 10000", "2020-03-31 10000"]
    assert "is blank in 2 of the month's entries" in remarks()
    assert "There is no difference" in remarks() and Path("r_papers/journal-yayoi.txt").read_bytes() == b""


@pytest.mark.parametrize("taxes", [(545, 545, 545), (1636, 1636, 1636), ("", "", 1636)])
def test_the_tax_is_the_bills_or_their_invoices(run, taxes):
    # 6,000 yen holds 545.45 of tax, and three together 1,636.36.
    run(
        *(row(c, 6000, usage=25, tax=tax, invoice_id="N1") for c, tax in zip("ABC", taxes, strict=True)),
        role="customer",
    )
    assert balances("r_papers/month-journal.csv")["Input tax"] == (1635 if taxes[0] == 545 else 1636)


def test_a_utility_has_the_subsidys_m3_and_yen_with_the_unproved_apart(run, tariff):
    tariff(more="[subsidy]\nnational = true", id='"aided"', name='"支援"')
    # The readings of March 2023 had 30 yen off, so 50 m3 cost 9,500 yen.
    days = {"tariff": "aided", "period_start": "2023-02-11", "period_end": "2023-03-10"}
    rows = [row(c, 9500, **days) for c in "ABCCD"] + [row("E", 11000, **days)]
    run(*rows, row("D", 9500, slip_kind="取消", **days), role="utility")
    assert month(keys=["memo"])[0].endswith("subsidy 150 m3 4,500 yen subsidy not proved on 50 m3")
    assert is_ours(Path("r_papers"))
    assert "30.0 150.0 4500.0 50.0 1500.0" in sheet_text("r_papers/sales.xlsx", "Sales by tariff")


@pytest.mark.parametrize(
    ("basic", "unit", "proved"), [(982, 170, "210.0 6300.0 0.0"), (1000, 171, "0.0 0.0 210.0")]
)
def test_a_wrong_basic_charge_leaves_the_subsidy_proved(run, tariff, basic, unit, proved):
    tariff(more="[subsidy]\nnational = true", id='"aided"', name='"支援"')
    days = {"tariff": "aided", "period_start": "2023-02-11", "period_end": "2023-03-10"}
    rows = [row(f"C{m3}", basic + unit * m3, **days) | {"usage": m3, "basic": basic} for m3 in range(27, 34)]
    run(*rows, role="utility")
    assert f"30.0 {proved}" in sheet_text("r_papers/sales.xlsx", "Sales by tariff")


@pytest.mark.parametrize(
    ("role", "paper", "sheet"), [("customer", "claims", "1 架空ガス"), ("utility", "notices", "Notices")]
)
@pytest.mark.parametrize("is_carried", [False, True])
def test_a_late_charge_is_explained_by_its_dates(run, role, paper, sheet, is_carried):
    april = {"period_start": "2020-03-11", "period_end": "2020-04-10"}
    january = {"period_start": "2019-12-11", "period_end": "2020-01-10", "paid_date": "2020-01-20"}
    rows = [
        row("A", 11000, **january),
        row("A", 11000, paid_date="2020-03-21", late_charge="" if is_carried else 320),
    ]
    if is_carried:
        rows += [
            row("A", 11000, paid_date="2020-03-22", **MARCH),
            row("A", 11000, carried_late_charge=320, **april),
        ]
    run(*rows, role=role)
    letter = sheet_text(f"r_papers/{paper}.xlsx", sheet)
    assert "due on 2020-03-11 and paid on 2020-03-21, 10 day(s) later" in letter
    assert "10,000 yen before tax × 0.1% × 10 day(s): 100 yen" in letter
    assert "bills.csv" not in letter and "assumed" not in letter


def test_a_claim_gives_no_advice_and_does_not_blame_our_own_copy(run):
    mixed = {"請求金額" if key == "total" else key: value for key, value in row("A", 11937).items()}
    for rows in ([mixed], [row("A", 11600, usage=48), row("B", 21600, usage=58), *BILLS[4:]]):
        run(*rows, role="customer")
        claim = sheet_text("r_papers/claims.xlsx", "1 架空ガス")
        assert not re.search("mapping|a lease|leases|swapped|copying|assumed|not proved|Check", claim)


def test_a_notice_corrects_a_numbered_invoice_or_says_that_one_is_owed(cli, tariff):
    tariff()
    Path("reconcile.toml").write_text(
        "tariffs = 'tariffs'\nregistration_number = 'ｔ1-2345-6789-0123'", "utf-8"
    )
    numbers = {"A": "N1", "B": "", "C": "N3", "D": "N3"}
    rows = [row(c, 11000 + 1100 * (c != "D"), invoice_id=number) for c, number in numbers.items()]
    cli("check", write_csv("b.csv", [*rows, *BILLS[5:]]), "--role", "utility")
    _, a, b, c = sheet_text("b_report_papers/notices.xlsx", "Notices").split("Customer number")
    assert "N1\n2020/01/11 to\n2020/02/10 50.0 12100.0 1100.0 11000.0 1000.0 10.0 Gas" in a
    assert all("Registration number T1234567890123" in notice for notice in (a, b, c))
    assert ["still owed" in notice for notice in (a, b, c)] == [False, True, True]


def test_notices_are_printed_at_a_fixed_scale_which_keeps_their_page_breaks(run):
    run(*BILLS, role="utility")
    sheet = openpyxl.load_workbook("r_papers/notices.xlsx").active
    assert not sheet.sheet_properties.pageSetUpPr.fitToPage and len(sheet.row_breaks.brk) == 2


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp932"])
def test_the_sender_is_remembered_and_the_settings_keep_their_comments(encoding):
    lines = ["# 経理部の設定です", "sender = '前の名前'  # 差出人", "[accounts]", "gas = 'ガス代' # 科目", ""]
    (path := Path("reconcile.toml")).write_bytes("\r\n".join(lines).encode(encoding))
    remember_sender(path, '架空\'商事\r\n"経理" \\ 𠮷', "1234567890123")
    settings, text = read_settings(path), path.read_bytes().decode("utf-8-sig")
    assert (settings.sender, settings.registration_number) == ('架空\'商事\n"経理" \\ 𠮷', "T1234567890123")
    assert text.startswith(f"{lines[0]}\r\n") and "# 差出人" in text and text.endswith("\r\n".join(lines[2:]))
    with pytest.raises(reconcile.ReconcileError, match="T123"):
        remember_sender(path, "", "T123")
    assert read_settings(path) == settings


def test_the_page_remembers_the_sender_and_names_a_wrong_number(tariff):
    prepare(Path("office"), "en")
    shutil.copytree(tariff(), "office/tariffs", dirs_exist_ok=True)
    drop(Path("office"), [Path(write_csv("bills.csv", BILLS))])
    browser = Browser()
    try:
        browser.open("close")
        form = {"role": "utility", "sender": "架空ガス\r\n料金課", "back": f"{CHECK}close"}
        assert "should be T and 13 digits" in browser.text("papers", registration="12", **form)
        assert "料金課</textarea>" in browser.text("papers", registration="T1234567890123", **form)
    finally:
        browser.site.close()
    notices = sheet_text("office/check-001/report_papers/notices.xlsx", "Notices")
    assert "架空ガス\n料金課\nRegistration number T1234567890123" in notices


@pytest.mark.parametrize(
    ("role", "paper", "sheet"), [("customer", "claims", "1 架空ガス"), ("utility", "notices", "Notices")]
)
def test_over_three_months_the_books_end_at_the_right_bills_and_the_open_claims(
    cli, tariff, role, paper, sheet
):
    tariff()
    Path("reconcile.toml").write_text(f"role = '{role}'\ntariffs = 'tariffs'")
    over = {"A": 1100, "B": 550, "C": 220, "D": 330} | dict.fromkeys("EFGHI", 0)
    write_csv("2.csv", [row(c, 11000 + yen) for c, yen in over.items()])
    cli("check", "2.csv")
    reviewing.decide("2_report.xlsx", dict.fromkeys("ABCD", "refund"))
    assert cli("close", "2.csv").status == 0
    cli("claims", "all", "--mark", "sent", "--on", "2020-03-02")
    write_csv("3.csv", [row(c, 11000, estimate_settlement=-1100 * (c == "A"), **MARCH) for c in over])
    assert cli("close", "3.csv", "-o", "3_report.xlsx").status == 0
    letters = sheet_text(f"3_report_papers/{paper}.xlsx", sheet)
    assert letters.count(" on 2020-03-02]") == 3 and "12100" not in letters
    cli("claims", "B", "--mark", "settled", "--on", "2020-04-15")
    cli("claims", "C", "--mark", "waived")
    write_csv("4.csv", [row(c, 11000, period_start="2020-03-11", period_end="2020-04-10") for c in over])
    assert cli("close", "4.csv").status == 0
    found = balances(*Path("closed").glob("*/1/report_papers/*journal.csv"))
    # 27 right bills and the 220 yen that was waived. The bills asked for 2,200 too much, and gave 1,100 back.
    debits = (270_200, 27_020, -298_100, 550, 330)
    if role == "customer":
        accounts = ("Utilities", "Input tax", "Accounts payable", "Bank", "Other receivables")
    else:
        accounts = ("Gas sales", "Output tax", "Accounts receivable", "Bank", "Refunds payable")
    sign = 1 if role == "customer" else -1
    assert found == {account: sign * yen for account, yen in zip(accounts, debits, strict=True)}
    april = read_csv("closed/2020-04/1/report_papers/journal.csv")
    assert [line["date"] for line in april if "Bank" in line.values()] == ["2020-04-15"]


def test_a_likely_amount_that_is_decided_is_claimed_as_our_own_reckoning(run):
    rows = [{"請求金額" if key == "total" else key: value for key, value in row("A", 11937).items()}]
    run(*rows)
    decide(A="refund")
    run(*rows, role="customer")
    claim = sheet_text("r_papers/claims.xlsx", "1 架空ガス")
    assert "on 1 bill(s) 937 yen" in claim and "Billed above our own reckoning" in claim
    assert balances("r_papers/journal.csv")["Other receivables"] == 937
    assert "is an estimate" in claim and "against the tariff" not in claim
    remarks = Path("r_papers/read-me.txt").read_text("utf-8-sig")
    assert "937 yen, are likely and not proved" in remarks and "937 yen, are for likely amounts" in remarks


@pytest.mark.parametrize(
    ("role", "entry", "paper", "sheet", "said"),
    [
        (
            "customer",
            ("Other receivables", "Accounts payable"),
            "claims",
            "1 架空ガス",
            "Paid above what was",
        ),
        ("utility", ("Accounts receivable", "Refunds payable"), "notices", "Notices", "About your payment"),
    ],
)
def test_an_overpayment_is_no_charge_and_corrects_no_invoice(run, role, entry, paper, sheet, said):
    paid = write_csv("paid.csv", [{"入金日": "2020-02-20", "お客さま番号": "D", "入金額": 11500}])
    run(*BILLS[4:], payments=paid, role=role)
    decide(D="refund")
    run(*BILLS[4:], payments=paid, role=role)
    letter = sheet_text(f"r_papers/{paper}.xlsx", sheet)
    assert journal() == [(*entry, 500)] and said in letter and "qualified" not in letter
