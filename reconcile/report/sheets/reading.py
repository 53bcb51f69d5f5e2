"""How each column of each input was read."""

from collections.abc import Iterator, Sequence

from reconcile.intake.formats.cells import column_letters
from reconcile.intake.tables.records import InputFile
from reconcile.report.xlsx.sheet_xml import Cell
from reconcile.report.xlsx.workbook import Workbook


def write_reading(book: Workbook, files: Sequence[InputFile]) -> None:
    rows = [
        row
        for file in files
        if file.role in ("export", "contracts", "settlements")
        for row in _reading(book, file)
    ]
    columns = (
        ("file", 30, "wrap"),
        ("sheet", 18, "wrap"),
        ("cell", 9, "text"),
        ("header", 30, "wrap"),
        ("read-as", 56, "wrap"),
    )
    book.table("reading", [book.column(*column) for column in columns], len(rows), rows)


def _reading(book: Workbook, file: InputFile) -> Iterator[list[object]]:
    for layout in file.layouts:
        read_as = {at: layout.schema.label(key).text(book.lang) for key, at in layout.columns.items()}
        read_as |= {
            at: book.say("label.other-charge" if sign > 0 else "label.other-discount")
            for at, sign in layout.other_items.items()
        }
        for at, header in enumerate(layout.headers):
            if header:
                use = read_as.get(at) or Cell(book.say("label.not-read"), "wrap cancelled")
                yield [file.name, layout.sheet, f"{column_letters(at)}{layout.header_row}", header, use]
        for key, constant in layout.constants.items():
            yield [
                file.name,
                layout.sheet,
                "",
                book.say("label.constant", value=constant),
                layout.schema.label(key).text(book.lang),
            ]
    for sheet, reason in file.left_out:
        yield [file.name, sheet, "", "", Cell(reason.text(book.lang), "wrap cancelled")]
