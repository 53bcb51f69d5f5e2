"""Checks that are added as docs/architecture.md says, with a file and its messages, lose no finding."""

import tomllib
from pathlib import Path

import openpyxl
import pytest

import reconcile
from reconcile.audit import checks
from reconcile.audit.bill.figures import BillFigures
from reconcile.audit.check import all_checks
from reconcile.core import messages
from tests.months import TARIFF, row, slip
from tests.support import DATA, sheet_text, write_csv

ADDED = DATA / "checks"


@pytest.fixture(autouse=True, params=["small", "large"])
def _with_the_checks(request, as_large, cli, monkeypatch):
    if request.param == "large":
        as_large()
    added, shipped = tomllib.loads((ADDED / "messages.toml").read_text(encoding="utf-8")), messages.entries
    monkeypatch.setattr(checks, "__path__", [*checks.__path__, str(ADDED)])
    monkeypatch.setattr(
        messages, "entries", lambda area: ({} if area == "example" else shipped(area)) | added.get(area, {})
    )
    all_checks.cache_clear()
    cli("init", ".")
    Path("tariffs", "trial.toml").write_text(TARIFF, encoding="utf-8")
    yield
    all_checks.cache_clear()


def homes(month):
    """Sixty right bills that are alike in every figure."""
    return [row(month, 30, f"C{n}", お客さま名=f"架空{n}", 供給地点特定番号=f"P{n}") for n in range(60)]


def found(rows, code, **options):
    result = reconcile.check(write_csv("now.csv", rows), folder=".", **options)
    flagged = [line for line in result if code in line.codes]
    assert not result.summary.clean and {line.status for line in flagged} == {"review"}
    return [line.customer_id for line in flagged]


@pytest.fixture(params=["in the run", "as history", "closed"])
def after_june(request):
    """Returns a function like `found`, which gives June's bills too, in one way or another."""
    june = write_csv("june.csv", homes(6))
    if request.param == "closed":
        assert reconcile.close(june).closed and Path("closed/2026-06/digest.zip").exists()
    earlier = homes(6) if request.param == "in the run" else []
    options = {"history": june} if request.param == "as history" else {}
    return lambda rows, code: found([*earlier, *rows], code, **options)


def test_one_supply_point_under_two_customers(after_june):
    july = homes(7)
    for n in range(20):
        july[n + 20]["供給地点特定番号"] = f"P{n}"
    assert after_june(july, "shared-point") == [f"C{n}" for n in range(40)]


def test_a_point_that_was_billed_to_another_customer_in_the_history(after_june):
    late = row(6, 30, "late", 供給地点特定番号="P5")
    assert after_june([*homes(7), late], "shared-point")[-1] == "late"


def test_a_name_that_changes_between_months(after_june):
    july = [bill | {"お客さま名": "別人"} if n % 3 == 0 else bill for n, bill in enumerate(homes(7))]
    assert after_june(july, "name-changed") == [f"C{n}" for n in range(0, 60, 3)]


def test_a_changed_name_outlasts_the_slip_that_corrects_its_bill(after_june):
    july = homes(7)
    july[4] |= {"お客さま名": "別人", "ガス料金": july[4]["ガス料金"] + 500}
    rows = [*july, slip(7, -500, "C4", 供給地点特定番号="P4")]
    assert after_june(rows, "name-changed") == ["C4"]
    assert (
        "corrected" in next(r for r in reconcile.check("now.csv", folder=".") if r.billed_total == 8026).codes
    )


def test_a_check_of_one_bill_that_reads_the_name(after_june):
    july = homes(7)
    july[0]["お客さま名"] = july[31]["お客さま名"] = "仮名"
    assert after_june(july, "placeholder-name") == ["C0", "C31"]
    assert "customer_name" not in BillFigures._fields


def test_the_report_names_it_and_the_marked_copy_shows_its_column():
    july = homes(7)
    july[1]["お客さま名"] = "仮名"
    found(july, "placeholder-name", output="report.xlsx", annotate=True, lang="ja")
    assert "仮の名義" in sheet_text("report.xlsx", "指摘一覧")
    (copy,) = (path for path in Path().glob("now*.xlsx"))
    sheet = openpyxl.load_workbook(copy).worksheets[0]
    assert [cell.value for cell in sheet[3][:8] if cell.fill.fill_type] == ["仮名"]
    assert not reconcile.close("now.csv").closed
