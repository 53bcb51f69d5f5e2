"""The one workbook of rates, over several months."""

from collections import Counter
from pathlib import Path

import openpyxl
import pytest

import reconcile
from reconcile.jobs import rates_workbook
from tests.jobs.test_ticking import SHEET, edit
from tests.rate_months import CHANGES, TABLES, UTILITIES, bills
from tests.support import read_csv, sheet_rows, sheet_text, write_csv

TWO = UTILITIES[:2]
pytestmark = pytest.mark.usefixtures("no_help_sheets")


def checked(cli, month, *options):
    done = cli("check", write_csv(f"{month}.csv", bills(month, TWO)), "--csv", "r.csv", *options)
    assert done.status == 0, done.err
    return Counter(row["status"] for row in read_csv("r.csv"))


def type_october():
    left = {utility: list(TABLES) for utility in TWO}

    def copied(row):
        own = left[row["utility"]]
        return own and {"ticked": "○", **dict(zip(("up_to", "basic", "unit_price"), own.pop(0), strict=True))}

    edit(SHEET, copied)


def type_changes():
    return edit(SHEET, lambda row: {"change": CHANGES[row["utility"]]}, "Adjustments")


def test_three_months_need_one_workbook_and_then_one_figure_a_utility(cli):
    Path("reconcile.toml").touch()
    assert checked(cli, 10) == {"unverifiable": 6}
    type_october()
    saved = Path(SHEET).read_bytes()
    assert checked(cli, 10) == {"ok": 6} and Path(SHEET).read_bytes() == saved
    assert cli("close", "10.csv").status == 0

    assert checked(cli, 11) == {"unverifiable": 6}
    assert [path.read_bytes() for path in Path(".earlier").iterdir()] == [saved]
    asked = edit(SHEET, lambda row: None, "Adjustments")
    assert {row["utility"]: row["change"] for row in asked} == dict.fromkeys(TWO)
    assert all(f"{CHANGES[row['utility']]:+}" in row["remark"] for row in asked)
    assert sheet_rows(SHEET, "Rates by month")[3][1] == "Ticked: 3"
    assert checked(cli, 11) == {"unverifiable": 6}
    type_changes()
    assert checked(cli, 11) == {"ok": 6}
    assert cli("close", "11.csv").status == 0

    assert checked(cli, 12) == {"unverifiable": 6}
    assert "Last month plus your figure: 3" in sheet_text(SHEET, "Rates by month")
    # November's tables were offered and never touched.
    assert {row["reading_month"] for row in edit(SHEET, lambda row: None)} == {"2026-10", "2026-12"}
    type_changes()
    assert checked(cli, 12) == {"ok": 6}
    assert [path.name for path in Path().glob("*.xlsx") if "report" not in path.name] == [SHEET]
    assert cli("verify", "2026-11").status == 0


def test_either_option_loads_both_its_tables_and_its_figures(cli):
    checked(cli, 10)
    type_october()
    checked(cli, 11, "--prices", SHEET)
    type_changes()
    for given in ({"tariffs": SHEET}, {"prices": SHEET}, {"prices": SHEET, "tariffs": SHEET}):
        assert {row.status for row in reconcile.check("11.csv", **given)} == {"ok"}


def test_notes_and_sheets_of_the_users_own_go_on_into_the_next_month(cli):
    checked(cli, 10)
    book = openpyxl.load_workbook(SHEET)
    book["Notice"]["K3"], book["Notice"]["K4"], book["Notice"]["G5"] = "担当", "=佐藤", 1232
    book["Notice"]["K4"].data_type = "s"
    book.create_sheet("控え")["B2"] = "電話で確認"
    book.save(SHEET)
    checked(cli, 11)
    october = [row for row in edit(SHEET, lambda row: None) if row["reading_month"] == "2026-10"]
    assert [(row["担当"], row["basic"]) for row in october[:2]] == [("=佐藤", None), (None, 1232)]
    assert "電話で確認" in sheet_text(SHEET, "控え")


def test_a_workbook_that_excel_holds_is_left_alone_and_gets_no_twin(cli, monkeypatch):
    def held(*_):
        raise PermissionError

    checked(cli, 10)
    type_october()
    saved = Path(SHEET).read_bytes()
    monkeypatch.setattr(rates_workbook, "move", held)
    assert "Save and close it" in cli("check", write_csv("11.csv", bills(11, TWO))).err
    assert [path.read_bytes() for path in Path().rglob("rates-to*")] == [saved]


def test_a_file_of_the_users_that_has_its_name_is_not_touched(cli):
    Path(SHEET).write_bytes(b"mine")
    checked(cli, 10)
    assert Path(SHEET).read_bytes() == b"mine" and Path("rates-to-confirm_2.xlsx").exists()
