"""An error cell is never a blank, in any format. All bills are invented."""

import struct
from pathlib import Path
from zipfile import ZipFile

import pytest

import reconcile
from reconcile.intake.formats.cells import CellError
from reconcile.intake.formats.files import open_file
from tests.intake.books import HEADER, row, text, write_tariff

NA = CellError("error", "#N/A")
# The same as a formula's result.
FOUND_NA = CellError("error", "=NA()")
_NA_CODE = 0x2A
GOOD = [str(cell) for cell in row()]


def xls(rows):
    """BIFF8 in a compound file: one sector of its table, one of its directory, and then the stream."""

    def record(kind, body=b""):
        return struct.pack("<HH", kind, len(body)) + body

    def cell(value, *place):
        head = struct.pack("<3H", *place, 0)
        if value is FOUND_NA:
            result = struct.pack("<BBB3xHHIH", 2, 0, _NA_CODE, 0xFFFF, 0, 0, 2) + bytes([0x1C, _NA_CODE])
            return record(0x06, head + result)
        if value is NA:
            return record(0x205, head + bytes([_NA_CODE, 1]))
        return record(0x204, head + struct.pack("<HB", len(value), 1) + value.encode("utf-16-le"))

    def opening(kind):
        return record(0x809, struct.pack("<HH12x", 0x600, kind))

    def names(offset):
        return opening(5) + record(0x85, struct.pack("<IHBB", offset, 0, 1, 0) + b"S") + record(0x0A)

    def entry(name, kind, child, start, size):
        coded = f"{name}\0".encode("utf-16-le")
        return struct.pack("<64sHBB3i36xiQ", coded, len(coded), kind, 1, -1, -1, child, start, size)

    cells = (cell(value, y, x) for y, values in enumerate(rows) for x, value in enumerate(values) if value)
    stream = (names(len(names(0))) + opening(0x10) + b"".join(cells) + record(0x0A)).ljust(4096, b"\0")
    head = bytes.fromhex("d0cf11e0a1b11ae1") + struct.pack(
        "<16x5H10x8i", 62, 3, 0xFFFE, 9, 6, 1, 1, 0, 4096, -2, 0, -2, 0
    )
    table = struct.pack("<10i", -3, -2, *range(3, 10), -2).ljust(512, b"\xff")
    directory = (entry("Root Entry", 5, 1, -2, 0) + entry("Workbook", 2, -1, 2, 4096)).ljust(512, b"\0")
    Path("b.xls").write_bytes((head + bytes(4)).ljust(512, b"\xff") + table + directory + stream)
    return "b.xls"


def xlsb(rows):
    def record(kind, body=b""):
        return (
            (bytes([kind]) if kind < 128 else bytes([kind & 127 | 128, kind >> 7]))
            + bytes([len(body)])
            + body
        )

    def wide(value):
        return struct.pack("<I", len(value)) + value.encode("utf-16-le")

    def cell(value, column):
        head = struct.pack("<II", column, 0)
        if value is FOUND_NA:
            return record(11, head + struct.pack("<BHIBBI", _NA_CODE, 0, 2, 0x1C, _NA_CODE, 0))
        return record(3, head + bytes([_NA_CODE])) if value is NA else record(6, head + wide(value))

    sheet = record(129) + record(148, struct.pack("<4I", 0, len(rows) - 1, 0, 6)) + record(145)
    for number, values in enumerate(rows):
        sheet += record(0, struct.pack("<I13x", number))
        sheet += b"".join(cell(value, column) for column, value in enumerate(values) if value)
    named = record(156, struct.pack("<II", 0, 1) + wide("r") + wide("S"))
    with ZipFile("b.xlsb", "w") as archive:
        archive.writestr("_rels/.rels", relationships("officeDocument", "xl/workbook.bin"))
        archive.writestr("xl/workbook.bin", record(131) + record(143) + named + record(144) + record(132))
        archive.writestr("xl/_rels/workbook.bin.rels", relationships("worksheet", "worksheets/sheet1.bin"))
        archive.writestr("xl/worksheets/sheet1.bin", sheet + record(146) + record(130))
    return "b.xlsb"


def relationships(kind, target):
    kind = f"http://schemas.openxmlformats.org/officeDocument/2006/relationships/{kind}"
    return f'<Relationships><Relationship Id="r" Type="{kind}" Target="{target}"/></Relationships>'


def ods(rows):
    """As Excel writes it."""

    def cell(value):
        if isinstance(value, CellError):
            formula = 'table:formula="of:=NA()" ' if value is FOUND_NA else ""
            about, value = f'{formula}office:value-type="error" office:string-value="#N/A"', "#N/A"
        else:
            about = 'office:value-type="string"'
        return f"<table:table-cell {about}><text:p>{value}</text:p></table:table-cell>"

    table = "".join(f"<table:table-row>{''.join(map(cell, values))}</table:table-row>" for values in rows)
    with ZipFile("b.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr(
            "content.xml",
            "<office:document-content><office:body><office:spreadsheet>"
            f'<table:table table:name="S">{table}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return "b.ods"


def csv(rows):
    return text([["#N/A" if isinstance(cell, CellError) else cell for cell in cells] for cells in rows])


@pytest.mark.parametrize("write", [xls, xlsb, ods])
@pytest.mark.parametrize("error", [NA, FOUND_NA], ids=["value", "formula"])
def test_an_error_stands_in_its_own_cell(write, error):
    [load] = open_file(Path(write([[""], ["", "a", error], ["", "b", "c"]]))).sheets.values()
    assert list(load().rows)[1:] == [["", "a", NA], ["", "b", "c"]]


@pytest.mark.parametrize("write", [xls, xlsb, ods, csv])
@pytest.mark.parametrize("error", [NA, FOUND_NA], ids=["value", "formula"])
def test_a_row_with_an_error_is_invalid(write, error):
    header, other = [*HEADER, "消費税等相当額"], ["1002", *GOOD[1:]]
    assert reconcile.check(write([header, GOOD, other]), tariffs=write_tariff()).summary.clean
    for spoilt in ([error] * 7, [error], [*other, error]):
        result = reconcile.check(write([header, GOOD, spoilt]), tariffs="trial.toml")
        assert [bill.status for bill in result] == ["ok", "invalid"] and not result.summary.clean
