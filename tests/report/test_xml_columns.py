"""A column's cells are the same whether they are made in one go or one by one."""

import json
from datetime import date
from decimal import Decimal
from io import BytesIO

import pytest
from openpyxl import load_workbook

from reconcile.core.note_keys import Identity, NoteKey, encoded, fingerprint, fingerprints
from reconcile.report.xlsx.columns import SharedCells, Styled
from reconcile.report.xlsx.sheet_xml import Cells
from reconcile.report.xlsx.workbook import SheetColumn, Workbook

CELLS = Cells({"text": "1", "yen": "2", "sen": "3"})
ODD = ["", " a", "a\u3000", "a\u3000b", "a\nb", "a&b", "<", "_x0041_", "\x01", "\ud800", "%b", "長" * 40_000]
ODD += ["a\0b", "a\tb", "a>b", "a\uffffb", "a\u200bb", "a|b"]


@pytest.mark.parametrize("odd", [*ODD, None, -5, Decimal("1.5")], ids=lambda odd: ascii(odd)[:20])
@pytest.mark.parametrize("usual", [[f"名{n}" for n in range(40)], list(range(40))], ids=["text", "numbers"])
def test_one_odd_cell_among_many_that_differ(usual, odd):
    values = [*usual, odd]
    assert Styled(CELLS, "yen").all(values) == [CELLS.xml(value, "yen") for value in values]


def test_keys_made_by_columns_are_the_json_of_each():
    keys = [
        NoteKey(Identity("架空ガス", text, tariff='"\\'), at, 2, "5", "5/6//", text, month="2023-02")
        for at, text in enumerate(ODD)
    ]
    shown = list(range(len(keys)))
    assert encoded(keys, shown, [7] * len(keys)) == [
        json.dumps([1, *key[:-2], at, 7], ensure_ascii=False, separators=(",", ":"))
        for at, key in enumerate(keys)
    ]


def test_fingerprints_made_by_columns_are_those_of_each_row():
    days = [date(2023, 2, 1), None] * (len(ODD) // 2)
    assert fingerprints(ODD, days) == [
        fingerprint(text, day.isoformat() if day else "") for text, day in zip(ODD, days, strict=True)
    ]


@pytest.mark.parametrize(("last", "lines"), [("a", 1), ("あ" * 10, 3), ("a" * 10, 2), ("a\nb\nc\nd", 4)])
def test_each_row_is_as_high_as_its_own_text(last, lines):
    """A column 11 wide holds 9.2 half-width characters on a line."""
    book, out = Workbook("en"), BytesIO()
    rows = [[f"n{number}"] for number in range(40)] + [[last]]
    book.table("findings", [SheetColumn("words", 11, "wrap")], len(rows), rows)
    book.save(out)
    heights = load_workbook(out).active.row_dimensions
    assert (heights[41].height, heights[42].height) == (18, int(16.5 * lines + 2))


def test_cells_that_rows_share_take_their_own_columns_styles_and_heights():
    book, out = Workbook("en"), BytesIO()
    short, tall = SharedCells("a", 1000), SharedCells("a\nb\nc", 2000)
    columns = [SheetColumn(style, 11, style) for style in ("text", "wrap", "yen", "wrap")]
    batch = [["x", "y", "z"], [short, tall, short], ["", "", "d\ne"]]
    book.table_by_columns("findings", columns, 3, [batch], frozen=0)
    book.save(out)
    sheet = load_workbook(out).active
    assert list(sheet.values)[1:] == [
        ("x", "a", 1000, None),
        ("y", "a\nb\nc", 2000, None),
        ("z", "a", 1000, "d\ne"),
    ]
    assert [sheet.row_dimensions[row].height for row in (2, 3, 4)] == [18, 51, 35]
    assert sheet["C3"].number_format.startswith("#,##0")
