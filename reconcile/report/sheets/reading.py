"""How each column of each input was read, and what was left out."""

from collections.abc import Collection, Iterable, Iterator, Sequence

from reconcile.audit.bill.shown import line_key
from reconcile.intake.documents.left_out import PageLeftOut
from reconcile.intake.tables.records import InputFile
from reconcile.report.xlsx.sheet_xml import Cell
from reconcile.report.xlsx.workbook import Workbook
from reconcile.tariff.terms import Edition


def write_reading(
    book: Workbook,
    files: Sequence[InputFile],
    editions: Iterable[Edition] = (),
    counted: Collection[tuple[str, str]] = (),
) -> None:
    """A column that has no key of ours may be a line or a quantity of the `editions`, or be `counted`."""
    rules = (rule for edition in editions for rule in edition.rules)
    lines = {
        line_key(name)
        for rule in rules
        for name in (rule.name, rule.quantity, *rule.options.values())
        if name
    }
    own = [file for file in files if file.role != "shipped"]
    rows = [row for file in own for row in _left_out(book, file, is_open=True)]
    for file in own:
        # A ledger's months share their other columns.
        rows += dict.fromkeys(_reading(book, file, lines, counted))
        rows += _left_out(book, file, is_open=False)
    columns = (
        ("file", 30, "wrap"),
        ("sheet", 18, "wrap"),
        ("cell", 14, "text"),
        ("header", 30, "wrap"),
        ("read-as", 56, "wrap"),
    )
    book.table("reading", [book.column(*column) for column in columns], len(rows), rows, printed=len(columns))


def _reading(
    book: Workbook, file: InputFile, lines: Collection[str], counted: Collection[tuple[str, str]]
) -> Iterator[tuple[object, ...]]:
    for layout in file.layouts:
        read_as = {at: layout.schema.label(key).text(book.lang) for key, at in layout.columns.items()}
        read_as |= {
            at: book.say("label.other-charge" if sign > 0 else "label.other-discount")
            for at, sign in layout.other_items.items()
        }
        if layout.year_column is not None:
            read_as[layout.year_column] = book.say("cell.years")
        for at, header in enumerate(layout.headers) if file.role in ("export", "contracts") else ():
            if (
                at not in read_as
                and at not in layout.ignored
                and (line_key(header) in lines or (file.name, header) in counted)
            ):
                read_as[at] = book.say("decided.own-line" if line_key(header) in lines else "decided.counted")
        unread = Cell(book.say("label.not-read"), "wrap cancelled")
        headers = dict(enumerate(layout.headers)) | dict.fromkeys(layout.unheaded, book.say("left.unheaded"))
        headers |= {at: book.say("left.unheaded") for at in read_as if not headers.get(at)}
        for at, header in sorted(headers.items()):
            if header:
                cell = "" if layout.continues else layout.address(at, layout.header_row)
                yield file.name, layout.sheet, cell, header, read_as.get(at, unread)
        for source, given in (("label.constant", layout.constants), ("left.from-title", layout.titled)):
            for key, value in given.items():
                label = layout.schema.label(key).text(book.lang)
                yield file.name, layout.sheet, "", book.say(source, value=value), label


def _left_out(book: Workbook, file: InputFile, is_open: bool) -> Iterator[tuple[object, ...]]:
    key, style = ("left.may-hold", "wrap review") if is_open else ("left.not-read", "wrap cancelled")
    for left in (left for left in file.left_out if left.is_open == is_open):
        where = "document.page" if isinstance(left, PageLeftOut) else "left.rows"
        rows = book.say(where, rows=left.row_numbers, page=left.row_numbers) if left.rows else ""
        yield file.name, left.sheet, rows, "", Cell(book.say(key, reason=left.reason), style)
