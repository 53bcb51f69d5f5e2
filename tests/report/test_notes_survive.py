"""Whatever a person does to a report, a note is carried to its own bill, or else there is a warning."""

import errno
import random
import re
from datetime import date
from pathlib import Path

import pytest
from openpyxl.comments import Comment

from reconcile.core.note_keys import Identity, NoteKey
from reconcile.intake.note_pairing import Seen, pair
from reconcile.intake.saved_report import saving_of
from reconcile.jobs import check as check_job
from tests.reviewing import column, decide, editing, said_in, write_on
from tests.support import bill, period, rewrite_zip, sheet_records, through_libreoffice

pytestmark = pytest.mark.sweep

A, B, C = (bill(customer_id=name, total=total) for name, total in (("A", 9000), ("B", 8500), ("C", 8100)))
WORDS = {"A": ("Refund", "a"), "B": ("On hold", "b")}


def notices(result):
    return "\n".join(result.summary.notices)


def words(result):
    return [(row.decision, row.note) for row in result]


def rearrange(sheet, order, last_column):
    cells = [row[:last_column] for row in sheet.iter_rows(min_row=2)]
    values = [[cell.value for cell in row] for row in cells]
    for row, source in zip(cells, order, strict=True):
        for cell, value in zip(row, values[source], strict=True):
            cell.value = value


@pytest.fixture
def held(monkeypatch):
    """The names of files that cannot be replaced or renamed, as on Windows while Excel has them open."""
    names = set()
    monkeypatch.setattr("reconcile.folder.drafts.PAUSES", ())
    for method in ("replace", "rename"):

        def refusing(path, target, move=getattr(Path, method)):  # noqa: B008
            if {path.name, Path(target).name} & names:
                raise PermissionError(errno.EACCES, "in use")
            return move(path, target)

        monkeypatch.setattr(Path, method, refusing)
    return names


@pytest.mark.parametrize("stage", ["audit_exports", "write_report"])
def test_a_note_saved_while_the_run_is_under_way(check, monkeypatch, stage):
    check(A, B, output="r.xlsx")
    work = getattr(check_job, stage)
    with monkeypatch.context() as during:
        during.setattr(check_job, stage, lambda *a, **k: (decide("r.xlsx", WORDS), work(*a, **k))[1])
        result = check(A, B, output="r.xlsx")
    assert said_in("r.xlsx") == WORDS
    assert ("saved during the run" in notices(result)) == (stage == "write_report")
    assert words(check(A, B, output="r.xlsx")) == [("refund", "a"), ("hold", "b")]


@pytest.mark.parametrize("lang", ["ja", "en"])
@pytest.mark.parametrize(
    "renamed", [["Note"], ["Decision"], ["Decision", "Note"], ["Customer", "Note", "File"], ["reconcile-key"]]
)
def test_renamed_columns(check, lang, renamed):
    japanese = {"Note": "確認メモ", "Decision": "判断", "Customer": "お客さま番号", "File": "ファイル"}
    check(A, B, C, output="r.xlsx", lang=lang)
    with editing("r.xlsx") as sheet:
        write_on(sheet, WORDS)
        for number, name in enumerate(renamed):
            sheet.cell(1, column(sheet, name, japanese.get(name, name))).value = f"欄{number}"
    result = check(A, B, C, output="r.xlsx")
    assert words(result) == [("refund", "a"), ("hold", "b"), (None, "")]
    assert ("was read as" in notices(result)) == (renamed != ["reconcile-key"])


@pytest.mark.parametrize("header", ["担当", "Note", None])
@pytest.mark.parametrize("before", ["Status", "Decision", "Note", "File", "reconcile-key"])
def test_an_inserted_column_is_carried_in_the_note(check, header, before):
    check(A, B, output="r.xlsx")
    with editing("r.xlsx") as sheet:
        write_on(sheet, WORDS)
        sheet.insert_cols(at := column(sheet, before))
        sheet.cell(1, at).value, sheet.cell(2, at).value = header, "佐藤"
        sheet.insert_rows(1, 2)
    result = check(A, B, output="r.xlsx")
    first, second = result
    assert (first.decision, second.decision) == ("refund", "hold") and "added column" in notices(result)
    assert sorted(line.split(": ")[-1] for line in first.note.split("\n")) == ["a", "佐藤"]
    assert second.note.endswith("b") and words(check(A, B, output="r.xlsx")) == words(result)


@pytest.mark.parametrize("gone", ["Decision", "Note", "reconcile-key"])
def test_a_deleted_column_is_warned_of(check, gone):
    check(A, output="r.xlsx")
    with editing("r.xlsx") as sheet:
        write_on(sheet, WORDS)
        sheet.delete_cols(column(sheet, gone))
    said = notices(check(A, output="r.xlsx"))
    assert "may have been missed" in said or "not certain which bills 1 note" in said


def test_comments_an_open_report_and_a_damaged_one_are_warned_of(check):
    check(A, output="r.xlsx")
    with editing("r.xlsx") as sheet:
        sheet["B2"].comment = Comment("ask again", "")
    Path("~$r.xlsx").touch()
    said = notices(check(A, output="r.xlsx"))
    assert "Comments on the cells" in said and "not yet saved" in said
    Path("r.xlsx").write_bytes(Path("r.xlsx").read_bytes()[:5000])
    assert "could not be read" in notices(check(A, output="r.xlsx"))


def test_a_report_that_was_only_saved_raises_no_warning(check, tmp_path):
    rows = (
        A,
        A,
        B | {"tax": 1},
        bill(customer_id="D", usage="x"),
        *(bill(customer_id=n, tariff="x") for n in "EF"),
    )
    check(*rows, output="r.xlsx", lang="ja")
    decide("r.xlsx", {"A": "保留", "B": "保留", "D": "保留", None: "保留"})
    result = check(*rows, previous=through_libreoffice(tmp_path / "r.xlsx"))
    assert {row.decision for row in result} == {"hold"} and "r.xlsx" not in notices(result)


@pytest.mark.parametrize("up_to", ["Note", "Row", "Codes"])
@pytest.mark.parametrize("seed", range(4))
def test_a_sort_that_leaves_the_hidden_key_behind(check, up_to, seed):
    february = period("2017-01-13", "2017-02-10")
    rows = [
        A,
        A | february,
        A | {"total": 9500},
        A,
        B,
        *(bill(customer_id=name, tariff="x") for name in "EF"),
    ]
    check(*rows, output="r.xlsx")
    with editing("r.xlsx") as sheet:
        for cells in sheet.iter_rows(min_row=2):
            cells[column(sheet, "Note") - 1].value = f"row {cells[column(sheet, 'Row') - 1].value}"
        order = random.Random(seed).sample(range(sheet.max_row - 1), sheet.max_row - 1)
        rearrange(sheet, order, column(sheet, up_to))
    result = check(*rows, output="r.xlsx")
    assert [row.note for row in result] == [f"row {number}" for number in (2, 3, 4, 5, 6, 7, 7)]
    assert "only some columns" in notices(result)


def test_lines_that_nothing_tells_apart_after_such_a_sort_get_no_decision(check):
    rows = [B, A | {"supply_point": "1"}, A | {"supply_point": "2"}]
    check(*rows, output="r.xlsx")
    with editing("r.xlsx") as sheet:
        sheet.cell(2, column(sheet, "Decision")).value = "Accepted"
        rearrange(sheet, [2, 1, 0], column(sheet, "Note"))
    result = check(*rows, output="r.xlsx")
    assert [row.decision for row in result] == [None] * 3 and "not certain which bills" in notices(result)
    assert [line["Decision"] for line in sheet_records("r.xlsx", "Resolved and kept")] == ["Accepted"]


def test_typing_over_one_of_our_cells_loses_no_note(check):
    check(A, B, output="r.xlsx")
    with editing("r.xlsx") as sheet:
        write_on(sheet, WORDS)
        sheet.cell(2, column(sheet, "Name")).value = "山田"
        sheet.cell(3, column(sheet, "Billed")).value = 1
    assert words(check(A, B, output="r.xlsx")) == [("refund", "a"), ("hold", "b")]


def test_notes_in_the_numbered_copy_are_merged_and_the_later_stands(check, held):
    check(A, B, C, output="r.xlsx")
    held.add("r.xlsx")
    assert check(A, B, C, output="r.xlsx").report.name == "r_2.xlsx"
    held.clear()
    decide("r.xlsx", {"A": ("Queried", "first"), "C": ("Accepted", "c")})
    decide("r_2.xlsx", WORDS)
    result = check(A, B, C, output="r.xlsx")
    assert words(result) == [("refund", "a"), ("hold", "b"), ("accepted", "c")] and "r_2" in notices(result)
    assert [line["Kept text"] for line in sheet_records("r.xlsx", "Resolved and kept")] == ["first"]
    decide("r.xlsx", {"A": (None, None), "B": ("Accepted", "changed")})
    for _ in range(3):
        assert words(check(A, B, C, output="r.xlsx")) == [
            (None, ""),
            ("accepted", "changed"),
            ("accepted", "c"),
        ]


def test_another_exports_report_with_a_numbered_name_is_left_alone(check):
    check(B, output="r_2.xlsx")
    decide("r_2.xlsx", WORDS)
    for _ in range(2):
        assert "carried over" not in notices(check(A, output="r.xlsx"))
    with editing("r.xlsx") as sheet:
        assert "Resolved and kept" not in sheet.parent.sheetnames


def test_notes_are_not_left_behind_when_the_language_changes_the_reports_name(check):
    check(A, B, output="bills_照合結果.xlsx", lang="ja")
    decide("bills_照合結果.xlsx", WORDS)
    assert words(check(A, B, output="bills_report.xlsx")) == [("refund", "a"), ("hold", "b")]


def test_a_copy_in_another_format_or_without_our_property_is_read(check, tmp_path):
    check(A, B, output="r.xlsx", lang="ja")
    decide("r.xlsx", {"A": WORDS["A"]}, save_as="typed.xlsx")
    through_libreoffice(tmp_path / "typed.xlsx", "ods").rename("r.ods")
    decide("r.xlsx", {"B": WORDS["B"]}, save_as="r_2.xlsx")
    rewrite_zip(Path("r_2.xlsx"), lambda _, content: content.replace(b"reconcile-report", b"lost"))
    assert words(check(A, B, output="r.xlsx")) == [("refund", "a"), ("hold", "b")]


def test_a_sheet_that_only_shares_some_headers_gives_no_notes(check):
    check(A, output="r.xlsx")
    with editing("r.xlsx") as sheet:
        own = sheet.parent.create_sheet("mine")
        own.append(["State", "Customer", "Tariff", "Decision", "Yen"])
        own.append(["open", "A", "x", "Refund", 979])
    assert "mine" not in notices(check(A, output="r.xlsx"))


def test_amounts_sorted_away_from_their_periods_carry_no_decision(check):
    rows = [A, bill(customer_id="A", total=20000, **period("2017-01-13", "2017-02-10"))]
    check(*rows, output="r.xlsx")
    with editing("r.xlsx") as sheet:
        write_on(sheet, {("A", 9000): "Accepted"})
        for at in range(column(sheet, "Billed"), column(sheet, "Note") + 1):
            first, second = sheet.cell(2, at), sheet.cell(3, at)
            first.value, second.value = second.value, first.value
    result = check(*rows, output="r.xlsx")
    assert [row.decision for row in result] == [None, None] and "not certain" in notices(result)


def test_ids_and_days_may_be_turned_into_plain_numbers(check):
    rows = [A | {"customer_id": "001"}, B | {"customer_id": "002"}]
    check(*rows, output="r.xlsx")
    with editing("r.xlsx") as sheet:
        write_on(sheet, {"001": "Refund", "002": "On hold"})
        rearrange(sheet, [1, 0], column(sheet, "Note"))
        for line in (2, 3):
            sheet.cell(line, 2).value = int(sheet.cell(line, 2).value)
            for cell in (cell for cell in sheet[line] if cell.is_date):
                cell.number_format = "0"
    assert [row.decision for row in check(*rows, output="r.xlsx")] == ["refund", "hold"]


def test_a_line_that_is_typed_over_with_another_customer_loses_its_key(check):
    check(A, B, output="r.xlsx")
    with editing("r.xlsx") as sheet:
        write_on(sheet, WORDS)
        sheet.cell(2, column(sheet, "Customer")).value = "Z"
    result = check(A, B, output="r.xlsx")
    assert [row.decision for row in result] == [None, "hold"] and "not certain" in notices(result)


@pytest.mark.parametrize("header", ["Decision", "結論"])
def test_decisions_in_a_column_of_ones_own_at_the_end(check, header):
    check(A, output="r.xlsx")
    with editing("r.xlsx") as sheet:
        if header != "Decision":
            sheet.delete_cols(column(sheet, "Decision"))
        at = sheet.max_column + 1
        sheet.cell(1, at).value, sheet.cell(2, at).value = header, "Refund"
    assert [row.decision for row in check(A, output="r.xlsx")] == ["refund"]


def test_a_sheet_of_ones_own_may_share_several_of_our_headers(check):
    check(A, output="r.xlsx")
    with editing("r.xlsx") as sheet:
        own = sheet.parent.create_sheet("mine")
        own.append(["Status", "Customer", "Name", "Tariff", "Billed", "Decision", "Note"])
        own.append(["open", "A", "", "x", 9000, "Refund", "mine"])
    assert "mine" not in notices(check(A, output="r.xlsx"))


def test_a_workbook_was_saved_when_it_says_and_not_when_it_was_copied(check):
    check(A, output="r.xlsx")
    decide("r.xlsx", WORDS)

    def backdated(_, content):
        for name, day in ((b"created", b"01"), (b"modified", b"02")):
            content = re.sub(
                rb"(<dcterms:%s[^>]*>)[^<]*" % name, rb"\g<1>2020-01-%sT09:00:00Z" % day, content
            )
        return content

    assert saving_of(rewrite_zip(Path("r.xlsx"), backdated)).time.date() == date(2020, 1, 2)


def test_source_rows_that_a_sort_left_behind_tell_no_lines_apart():
    keys = [NoteKey(Identity("", name), 0, 1, "9", "", "", row=row) for row, name in enumerate("AABC", 1)]
    moved = zip("AACB", ("Refund", "", "", ""), strict=True)
    lines = [Seen(name, "", "", "9", None, row, (word, "")) for row, (name, word) in enumerate(moved, 1)]
    assert pair(lines, keys) == ([None, None, keys[3], keys[2]], True)


def test_what_was_typed_in_a_copy_and_has_no_line_is_kept_once(check):
    check(A, B, C, output="r.xlsx")
    with editing("r.xlsx", save_as="r_2.xlsx") as sheet:
        write_on(sheet, WORDS)
        sheet.cell(2, column(sheet, "reconcile-key")).value = None
    for _ in range(3):
        check(C, output="r.xlsx")
        texts = [line["Kept text"] for line in sheet_records("r.xlsx", "Resolved and kept")]
        assert sorted(filter(None, texts)) == ["a", "b"]


def test_an_overruled_word_stays_overruled_when_its_copy_is_saved_again(check):
    check(A, output="r.xlsx")
    decide("r.xlsx", {"A": ("Accepted", "first")}, save_as="r_2.xlsx")
    decide("r.xlsx", {"A": ("On hold", "second")})
    for _ in range(3):
        assert words(check(A, output="r.xlsx")) == [("hold", "second")]
        assert [line["Kept text"] for line in sheet_records("r.xlsx", "Resolved and kept")] == ["first"]
        decide("r_2.xlsx", {})
