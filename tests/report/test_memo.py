"""The auditor's memo. Right amounts come from devtools.reference, or from the invented revision below."""

import re
from datetime import date, timedelta
from pathlib import Path
from random import Random

import openpyxl
import pytest

import reconcile
from devtools.bills import any_bill, invented_prices, row_of, write_prices
from devtools.reference import MISTAKES, Bill, price
from tests.filed import extracted
from tests.report.test_working import recalculated
from tests.support import (
    bill,
    period,
    rewrite_zip,
    sheet_rows,
    sheet_text,
    tariff_text,
    through_libreoffice,
    write_csv,
)

MEMO = Path("r_papers/changeover-memo.xlsx")
RULE = '[changeover]\nrule = "by-days"\n[clauses]\nchangeover = "付則2"\nrates = "別表1"'
UNQUALIFIED = "billed as the tariffs require."


def split(number, extra=0, **changes):
    """Fifteen days and 5 m3 on each side: 1,000 + 5 x 200 + 5 x 220."""
    dates = period("2021-05-17", "2021-06-15")
    return bill(customer_id=f"{number:04}", tariff="test", usage=10, total=3100 + extra, **dates) | changes


@pytest.fixture
def memo(check, tariff):
    tariff("{ basic = 1000, unit = 200 }")
    folder = tariff("{ basic = 1000, unit = 220 }", RULE, effective="2021-06-01")

    def written(*rows, **options):
        ledger = {"control_count": len(rows), "control_total": sum(row["total"] for row in rows)}
        check(*rows, **{"tariffs": folder, "role": "auditor", "output": "r.xlsx"} | ledger | options)
        return sheet_text(MEMO, "Changeover memo") if MEMO.exists() else None

    return written


def section(text, number):
    return re.split(r"^\d\. [A-Z].*$", text, flags=re.MULTILINE)[number]


def test_right_bills_that_tie_to_the_ledger_get_an_unqualified_conclusion(memo):
    said = memo(split(1), split(2))
    covers, lacks, opinion = section(said, 8).splitlines()[2:5]
    assert "readings of 2021-06" in covers and "(2021-05) is not covered" in lacks
    assert opinion.endswith(UNQUALIFIED)
    assert "Single rate 1000.0 200.0 1000.0 220.0 別表1" in section(said, 2)
    assert "The ledger's total 6200.0 6200.0 0.0 Agrees" in section(said, 3)
    assert "付則2 Split, one basic charge 2.0 2.0\n" in said and "2021-06-15 2.0 2.0\n" in said
    assert "Preparer Reviewer" in said


@pytest.mark.parametrize(
    ("other", "options", "limit"),
    [
        (split(2), {"control_total": None, "control_count": None}, "No ledger total or count was given"),
        (split(2), {"control_total": None}, "No ledger total was given"),
        (split(2), {"control_count": 3}, "1 control figure(s) differ"),
        (split(2, tariff="未知"), {}, "1 bill(s), billed at 3,100 yen, were not checked"),
        (split(1), {}, "1 bill(s), billed at 3,100 yen, are still to be looked into"),
        (split(2), {"assume": {"closing-month": "calendar"}}, "assumed or interpreted rule"),
    ],
)
def test_whatever_was_not_proved_limits_the_conclusion(memo, other, options, limit):
    conclusion = section(memo(split(1), other, **options), 8)
    assert limit in conclusion and UNQUALIFIED not in conclusion


def test_errors_are_held_against_materiality_each_way_and_never_netted(memo):
    rows = split(1, 617), split(2, -583), split(3)
    assert "The errors (617 yen over) reach the materiality of 617" in memo(*rows, materiality=617)
    assert "was not billed correctly" in sheet_text(MEMO, "Changeover memo")
    assert "correctly except for these errors" in memo(*rows, materiality=618)
    said = memo(*rows, split(3), materiality="1,000")
    assert "All proved errors (each bill counted once) 2.0 617.0 583.0 No" in said
    assert "Bills that may be there twice 1.0 3100.0 Yes" in said and "need further work" in said
    assert "have not been weighed" in (said := memo(*rows)) and UNQUALIFIED not in said
    with pytest.raises(reconcile.ReconcileError, match="materiality"):
        memo(*rows, materiality=-1)


def test_the_bills_own_rates_and_volumes_stand_beside_the_right_ones(memo):
    shown = {"usage_old": 5, "usage_new": 5, "unit_price": 220}
    said = memo(
        split(1, **shown),
        split(2, -90, **shown | {"unit_price": 202}),
        split(3, 20, usage_old=4, usage_new=6),
    )
    assert "Unit, 2021-06 220.0 202.0 1.0 Differs" in said and "220.0 220.0 1.0 Agrees" in said
    title, header, *_, last, total = sheet_rows(MEMO, "Split bills")
    assert "架空ガス, revision of 2021-06-01" in title[0] and header[5:7] == ["V1 bill", "V1 right"]
    assert last[5:] == [4, 5, 6, 5, 3120, 3100, 20, "", "Wrong"]
    assert total[5:13] == [14, 15, 16, 15, 9230, 9300, 20, 90]


def test_a_bill_on_another_table_is_held_against_that_tables_rate(memo, tariff, tmp_path):
    for file in (tmp_path / "tariffs").iterdir():
        file.unlink()
    rates = (
        '{{ table = "A", up_to = 10, basic = 1000, unit = {} }}, {{ table = "B", basic = 1000, unit = 150 }}'
    )
    tariff(rates.format(200))
    tariff(
        rates.format(220), RULE.replace("\n", '\nold_prices_month = "2021-05"\n', 1), effective="2021-06-01"
    )
    # V2 of 6 m3 in half the period takes table B: 1,000 + 4 x 200 + 6 x 150.
    said = section(memo(split(1, -400, usage_old=4, usage_new=6, unit_price=150, unit_price_old=200)), 5)
    assert "B Unit, 2021-06 150.0 150.0 1.0 Agrees" in said and "Differs" not in said
    assert "A Unit, 2021-05 200.0 200.0 1.0 Agrees" in said
    sheet = openpyxl.load_workbook(MEMO)["Changeover memo"]
    assert sheet.oddFooter.center.text.endswith(f"&P / {len(sheet.row_breaks) + 1}")


def test_only_an_auditor_whose_bills_were_touched_has_one(memo):
    assert memo(split(1))
    assert memo(split(1, 100, **period("2021-06-16", "2021-07-15"))) is None
    assert memo(split(1), role="utility") is None
    # The day from which an undated edition is tried is no revision.
    assert memo(split(1, tariff="toho-general", **period("2019-09-17", "2019-10-16"))) is None


def test_without_the_old_edition_there_is_no_conclusion(check):
    rows = bill(**period("2016-10-01", "2016-10-30")), bill(customer_id="2")
    check(*rows, tariffs=None, role="auditor", output="r.xlsx")
    assert "No conclusion can therefore be drawn" in sheet_text(MEMO, "Changeover memo")
    assert sheet_rows(MEMO, "Split bills")[2][5:11] == ["", "", "", "", 8021, ""]


def test_it_is_filed_with_the_month_and_never_taken_for_an_export(cli):
    cli("init", "w")
    Path("w/tariffs/old.toml").write_text(tariff_text(), encoding="utf-8")
    new = tariff_text("{ basic = 1000, unit = 220 }", RULE, effective="2021-06-01")
    Path("w/tariffs/new.toml").write_text(new, encoding="utf-8")
    with Path("w/reconcile.toml").open("a", encoding="utf-8") as settings:
        settings.write("materiality = 5000\n")
    Path("w/june").mkdir()
    write_csv("w/june/b.csv", [split(1)])
    assert cli("close", "w/june/b.csv", "--role", "auditor").status == 0
    filed = extracted(Path("w/closed/2021-06/1"), "report_papers/changeover-memo.xlsx")
    assert "Materiality 5,000 yen" in sheet_text(filed, "Changeover memo")
    assert cli("verify", "2021-06", "--folder", "w").status == 0
    sent = Path("w/june/sent.xlsx")
    sent.write_bytes(filed.read_bytes())
    rewrite_zip(sent, lambda name, xml: b"<Properties/>" if name == "docProps/custom.xml" else xml)
    assert cli("check", "w/june", "--no-report", "--strict").status == 0


def yamanashi(end, usage, days=30):
    return Bill("yamanashi", end - timedelta(days - 1), end, usage)


def checked(check, bills, mistakes, **options):
    rows = [row_of(n, b, price(b, invented_prices(), mistakes(n))) for n, b in enumerate(bills)]
    prices = write_prices(Path("p.csv"), invented_prices())
    check(*rows, prices=prices, role="auditor", output="r.xlsx", **options)


def test_each_branch_table_boundary_and_cause_is_worked_in_live_formulas(check):
    bills = [
        *(yamanashi(date(2016, 10, 25), usage) for usage in (40, 41, 42, 43, 44, 45, 0, 19, 900)),
        *(yamanashi(date(2016, 10, day), 40) for day in (16, 17, 18)),
        *(yamanashi(date(2016, 11, day), 40) for day in (10, 15, 16, 17)),
        yamanashi(date(2016, 10, 25), 20, days=15),
    ]
    checked(check, bills, lambda n: "discount-missing" if n < 5 else "")
    said, over = (
        sheet_text(MEMO, "Changeover memo"),
        sum(price(b, invented_prices()).discount for b in bills[:5]),
    )
    assert re.search(rf"Cause 1\. .*\n.*\nDecision: Undecided 5\.0 {over}\.0", said)
    assert (
        "付則2(3) Split, one basic charge (ends in a later month) 2.0" in said
        and "Split and prorated" in said
    )
    why = {int(row[0]): row[4] for row in sheet_rows(MEMO, "Worked bills")[2:]}
    expected = {
        0: "Cause 1",
        6: "least usage",
        8: "most usage",
        10: "last reading before",
        11: "fewest days from",
        12: "contract, table and branch",
        13: "fewest days before",
        14: "first period not touched",
        16: "shortest prorated",
    }
    assert all(reason in why[number] for number, reason in expected.items()) and 15 not in why
    again = sheet_rows(recalculated(MEMO.absolute()), "Worked bills")[2:]
    assert [row[6] for row in again] == [price(bills[n], invented_prices()).total for n in why]


def test_a_run_of_many_revisions_and_faults_keeps_to_six_pages_and_names_no_option(check):
    random = Random(5)
    bills = [any_bill(random) for _ in range(80)]
    checked(check, bills, lambda n: MISTAKES[n % len(MISTAKES)] if n % 2 else "", lang="ja", control_total=1)
    path = Path("r_書類/改定検証調書.xlsx")
    sheets = openpyxl.load_workbook(path).worksheets
    assert len(sheets[0].row_breaks.brk) <= 5 and sheets[1].title == "明細"
    words = " ".join(sheet_text(path, sheet.title) for sheet in sheets)
    assert not re.search(r"--[a-z]|[a-z]=[a-z]|yamanashi(?![\w-]*\.toml)|\bC[0-9A-F]{8}\b", words)
    printed = through_libreoffice(path.absolute(), "pdf").read_bytes()
    # The memo alone is upright, but for the tables that were cut.
    upright = len(re.findall(rb"/Type/Page/.*?/MediaBox\[0 0 595", printed))
    assert upright == sum(len(sheet.row_breaks.brk) + 1 for sheet in sheets[:2])
