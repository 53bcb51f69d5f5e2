"""How long the samples' reports are, on paper and in the terminal."""

import re
import shutil
from pathlib import Path

import openpyxl
import pypdfium2
import pytest

from tests.support import SAMPLES, bill, sheet_text, through_libreoffice, write_csv

SHOPS = SAMPLES / "shops-2026"
OLDER = ["--tariffs", SAMPLES / "reconstructed", "--prices", SAMPLES / "invented-prices.csv"]
RUNS = {
    "shops": [SHOPS / "bills.xlsx"],
    "shops proved": [SHOPS / "bills.xlsx", "--tariffs", SHOPS / "rates-ticked.xlsx"],
    "month end": [SAMPLES / "month-end.xlsx", "--contracts", SAMPLES / "contracts.xlsx"],
    "changeover": [SAMPLES / "changeover.xlsx", *OLDER],
    "chain": [SAMPLES / "chain" / "invoices.xlsx"],
}
# It has every column of a bill, and is for the screen.


def printed_digits(sheet):
    last = sheet[sheet.print_area.partition("!")[2]][0][-1].column if sheet.print_area else sheet.max_column
    columns = (each for each in sheet.column_dimensions.values() if not each.hidden and each.min <= last)
    return sum(each.width * (min(each.max, last) - each.min + 1) for each in columns)


@pytest.mark.parametrize("sample", RUNS)
def test_fifteen_lines_and_eight_points(cli, sample):
    ran = cli("check", *RUNS[sample], "-o", "r.xlsx", "--lang", "ja")
    assert ran.status == 0 and len((ran.out + ran.err).splitlines()) <= 15
    for sheet in openpyxl.load_workbook("r.xlsx"):
        paper = 842 if sheet.page_setup.orientation == "landscape" else 595
        points = paper - 72 * (sheet.page_margins.left + sheet.page_margins.right)
        # A digit of the widest font that may stand in for ours is 0.637 of its size.
        assert printed_digits(sheet) * 0.637 * 8 <= points, sheet.title


def test_no_sheet_has_a_retired_word_for_a_bill(cli):
    cli("check", *RUNS["shops"], SAMPLES / "month-end.xlsx", "-o", "r.xlsx", "--lang", "ja")
    cli("check", *RUNS["shops"], "-o", "s.xlsx", "--lang", "ja", "--role", "customer")
    for path in ("r.xlsx", "s.xlsx"):
        for name in openpyxl.load_workbook(path).sheetnames:
            assert not re.findall(
                "未確定|未検証|検証不能|読取不可|未決着|未解決|概算一致|同梱", sheet_text(path, name)
            ), name


@pytest.mark.parametrize("sample", ["shops", "shops proved"])
def test_the_shops_print_on_fourteen_pages(cli, tmp_path, sample):
    cli("check", *RUNS[sample], "-o", "r.xlsx", "--lang", "ja")
    printed = pypdfium2.PdfDocument(through_libreoffice(tmp_path / "r.xlsx", "pdf").read_bytes())
    assert len(printed) <= 14


def test_a_routine_remark_is_made_once_and_stays_in_the_report(cli):
    export, remark = shutil.copy(SHOPS / "bills.xlsx", "."), "no column for the kind of period"
    assert [remark in cli("check", export).err for _ in range(2)] == [True, False]
    assert remark in sheet_text("bills_report.xlsx", "Summary")


def test_a_sheet_with_nothing_to_say_is_not_shown(check):
    first, second = (check(bill(), output="r.xlsx").summary.notices for _ in range(2))
    shown = {sheet.title for sheet in openpyxl.load_workbook("r.xlsx") if sheet.sheet_state == "visible"}
    assert shown.isdisjoint({"Findings", "Working", "Refunds", "Changeover"})
    assert first == second


def test_the_working_says_once_what_assumed_means(check):
    check(bill(total=9000), bill(customer_id="2", total=9100), output="r.xlsx")
    working = sheet_text("r.xlsx", "Working")
    assert working.count("(assumed)") > 2 and working.count("(assumed) marks") == 1


def test_one_earlier_copy_stays_in_sight_and_none_is_lost(cli):
    export = write_csv("b.csv", [bill()])
    for n in range(3):
        Path("r.csv").write_text(f"mine {n}")
        cli("check", export, "--no-report", "--csv", "r.csv")
    assert [path.read_text() for path in Path().glob("r_earlier*")] == ["mine 2"]
    assert sorted(path.read_text() for path in Path(".earlier").iterdir()) == ["mine 0", "mine 1"]
