from pathlib import Path

import openpyxl
import pytest

from tests.reviewing import kept_in
from tests.support import SAMPLES, bill, read_csv, sheet_records, sheet_text, through_libreoffice

A, B, C = (bill(customer_id=name, total=total) for name, total in (("A", 9000), ("B", 8500), ("C", 8100)))


def annotate(path, notes, reverse=False):
    """As a reviewer would: `notes` are by customer, each a decision and a note."""
    book = openpyxl.load_workbook(path)
    sheet = book.worksheets[1]
    header, *rows = (list(row) for row in sheet.values)
    at = next(index for index, name in enumerate(header) if name in ("Note", "確認メモ"))
    for row in rows:
        row[at - 1 : at + 1] = notes.get(row[1], row[at - 1 : at + 1])
    for cells, row in zip(sheet.iter_rows(min_row=2), rows[::-1] if reverse else rows, strict=True):
        for cell, value in zip(cells, row, strict=True):
            cell.value = value
    book.save(path)


def findings(path):
    return {
        line["Customer"]: (line["Since last time"], line["Decision"], line["Note"])
        for line in sheet_records(path, "Findings")
    }


@pytest.mark.parametrize("office", [False, True])
def test_notes_follow_their_bills_through_sorting_language_and_saving(check, tmp_path, office):
    check(A, B, C, output="first.xlsx", lang="ja")
    annotate(
        "first.xlsx",
        {"A": ("返金する", "電話で確認\n折り返し待ち"), "B": ("照会中", "+100円?"), "C": (None, "済")},
        reverse=True,
    )
    previous = through_libreoffice(tmp_path / "first.xlsx") if office else "first.xlsx"
    rows = check(
        bill(customer_id="D", total=1),
        C | {"total": 8021},
        B | {"total": 8400},
        A,
        previous=previous,
        output="second.xlsx",
    )
    assert [row.note for row in rows] == ["", "済", "+100円?", "電話で確認\n折り返し待ち"]
    found = findings("second.xlsx")
    assert found["A"] == ("Still open", "返金する", "電話で確認\n折り返し待ち") and found["D"] == (
        "New",
        "",
        "",
    )
    assert found["B"][0].startswith("Changed\nStale")
    assert kept_in("second.xlsx") == [("Resolved", "C", "済")]


def test_stale_lasts_until_the_reviewer_looks_again_and_kept_notes_last_for_ever(check):
    check(A, B, output="r.xlsx")
    annotate("r.xlsx", {"A": ("Refund", "a"), "B": ("Refund", "b")})
    for _ in range(3):
        check(A | {"total": 9100}, output="r.xlsx")
        assert "Stale" in findings("r.xlsx")["A"][0] and kept_in("r.xlsx") == [
            ("Gone from the export", "B", "b")
        ]
    annotate("r.xlsx", {"A": ("Refund", "looked again")})
    check(A | {"total": 9100}, B, output="r.xlsx")
    assert findings("r.xlsx") == {"A": ("Still open", "Refund", "looked again"), "B": ("New", "Refund", "b")}


def test_bills_alike_are_told_apart_by_their_amounts_or_else_kept_as_ambiguous(check):
    twin = A | {"total": 9500}
    check(A, twin, output="r.xlsx")
    book = openpyxl.load_workbook("r.xlsx")
    for row in book["Findings"].iter_rows(min_row=2):
        row[13].value = f"on {row[6].value}"
    book.save("r.xlsx")
    assert [row.note for row in check(twin, A, previous="r.xlsx")] == ["on 9500", "on 9000"]
    check(twin, A | {"total": 9001}, previous="r.xlsx", output="next.xlsx")
    assert kept_in("next.xlsx") == [("Bill is ambiguous", "A", "on 9000")]


def test_a_note_on_a_shared_line_reaches_all_its_rows(check):
    unknown = [bill(customer_id=name, tariff="x") for name in "AB"]
    check(*unknown, output="r.xlsx")
    annotate("r.xlsx", {None: (None, "asked for the tariff")})
    assert {row.note for row in check(*unknown, output="r.xlsx")} == {"asked for the tariff"}


def test_a_note_whose_key_was_lost_is_kept(check):
    check(A, output="r.xlsx")
    annotate("r.xlsx", {"A": (None, "mine")})
    book = openpyxl.load_workbook("r.xlsx")
    book["Findings"].delete_cols(book["Findings"].max_column)
    book.save("r.xlsx")
    check(A, output="r.xlsx")
    assert kept_in("r.xlsx") == [("Bill is ambiguous", "A", "mine")]


def test_whatever_a_person_saved_in_the_reports_place_is_kept(check):
    check(A, output="r.xlsx")
    check(A, output="r.xlsx")
    assert not list(Path().glob("r_earlier*"))
    annotate("r.xlsx", {"A": (None, "mine")})
    edited = Path("r.xlsx").read_bytes()
    check(A, output="r.xlsx")
    assert [path.read_bytes() for path in Path().glob("r_earlier*")] == [edited]
    check(B, output="other.xlsx")
    check(A, output="r.xlsx", previous="other.xlsx")
    # The latest copy is in sight, and the one before it is put away.
    (in_sight,), (put_away,) = Path().glob("r_earlier*"), Path(".earlier").iterdir()
    assert "mine" in sheet_text(in_sight, "Findings") and put_away.read_bytes() == edited


def test_the_month_end_of_the_guide(cli):
    """A first run, notes, the corrected export, a second run."""
    cli("demo", "--no-report")
    first = cli("check", "reconcile-demo/month-end.xlsx", "--lang", "ja")
    assert first.status == 0 and "誤り 21 件、要確認 2 件、照合できず 1 件、推定で一致 6 件" in first.out
    report = Path("reconcile-demo/month-end_照合結果.xlsx")
    annotate(
        report,
        {
            "0000001017": ("追加請求する", "メーター 2 個分で再請求"),
            "0000001008": ("照会中", "料金課に照会"),
            "0000001251": ("返金する", "返金済み"),
        },
    )
    second = cli(
        "check",
        "reconcile-demo/month-end-corrected.xlsx",
        "--previous",
        report,
        "--csv",
        "r.csv",
        "--lang",
        "ja",
    )
    assert (
        "変更あり 1 行、変更なし 3 行" in second.out
        and "判断の見直しが必要 1 行、指摘がなくなり別のシートに移した確認メモ 1 行" in second.out
    )
    assert sum(bool(row["note"]) for row in read_csv("r.csv")) == 3
    listed = cli(
        "check",
        "reconcile-demo/month-end.xlsx",
        "--contracts",
        "reconcile-demo/contracts.xlsx",
        "--no-report",
        "--lang",
        "ja",
    )
    assert "請求のない契約 1 件" in listed.out and "誤り 22 件" in listed.out


def test_the_changeover_audit_of_the_guide(cli):
    export = SAMPLES / "changeover.xlsx"
    assert "--tariffs reconcile-demo/reconstructed" in cli("check", export, "-o", "r.xlsx").out
    options = [
        "--tariffs",
        SAMPLES / "reconstructed",
        "--prices",
        SAMPLES / "invented-prices.csv",
        "--only",
        "yamanashi-water-heater",
    ]
    cli("check", export, *options, "-o", "r.xlsx", "--csv", "r.csv")
    found = [
        row["codes"].split(";")[0] for row in read_csv("r.csv") if row["status"] not in ("ok", "skipped")
    ]
    assert found == ["split-by-days", "split-missing", "split-missing", "discount-missing", "fuel-rounding"]
