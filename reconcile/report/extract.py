"""Invoices as an export's tables, which a check reads back as it would read the documents."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from io import BytesIO
from typing import BinaryIO, NamedTuple

from reconcile.core.exact import Amount
from reconcile.core.messages import Message, msg, say, show
from reconcile.core.months import Month
from reconcile.core.text import name_key
from reconcile.intake.bills.columns import EXPORT, MIXED_TOTAL_RANK
from reconcile.intake.bills.extracted import ADDED
from reconcile.intake.documents.invoice import Invoice, unconfirmed_figures
from reconcile.intake.documents.transcript import Transcript
from reconcile.intake.tables.headers import HeaderFinder
from reconcile.report.text.rows import write_csv
from reconcile.report.xlsx.workbook import LINE_POINTS, MOST_POINTS, Workbook, fitted, lines_of

# A blank under these is read as no figure. Under another it may be a fault, or stand for the cell above.
_MAY_BE_BLANK = {
    *("previous_index", "current_index", "basic", "unit_price", "volumetric", "tax", "days", "table"),
    *("late_price", "due_date", "paid_date", "invoice_id", "discount", "usage", "total"),
}
_NEEDED = ("customer_id", "utility", "tariff", "period_start", "period_end", "usage", "total")
_PROSE_WIDTH = 60
_MIXED_TOTAL = "請求金額"


class Line(NamedTuple):
    """A bill; or with no figures, a page or a file that may hold one."""

    file: str
    page: int | None
    doubt: Message | None
    figures: Mapping[str, object] = {}
    # The printed words that bear on how a figure is judged, by its key.
    headers: Mapping[str, str] = {}
    items: Sequence[tuple[str, Amount]] = ()
    typed: tuple[Message, ...] = ()

    @property
    def form(self) -> object:
        """Lines of one form share a table."""
        keys = frozenset(
            self.figures.keys() - _MAY_BE_BLANK - {"" if "total" in self.headers else "invoice_total"}
        )
        return keys, tuple(sorted(self.headers.items()))


def line_of(file: str, invoice: Invoice, transcript: Transcript, finder: HeaderFinder) -> Line:
    """What the mapping says of the document is written out, since it may not hold for the table's name."""
    renaming, figures = finder.renaming, dict[str, object]()
    for key, figure in invoice.figures.items():
        is_word = key in ("period_kind", "options")
        value = figure.text if is_word else str(figure.value) if type(figure.value) is Month else figure.value
        figures[key] = renaming.values.get(key, {}).get(name_key(str(value)), value)
    if invoice.is_debited:
        del figures["due_date"]  # A table's due date would be held to the tariff's rule.
    given = {key: value for key, value in renaming.constants.items() if key in ("utility", "tariff")}
    headers = {}
    if (discount := invoice.figures.get("discount")) and _key_of(discount.header, finder) == "discount":
        headers["discount"] = discount.header
    if not invoice.is_gas_alone:
        printed = invoice.figures["total"].header
        key, rank = finder.claim(printed) or ("", 0)
        headers["total"] = printed if key == "total" and rank >= MIXED_TOTAL_RANK else _MIXED_TOTAL
    items = [
        (
            item.header if _key_of(item.header, finder) not in ("-", *EXPORT.by_key) else "その他代金",
            item.value,
        )
        for item in invoice.items
    ]
    place = invoice.page, invoice.slip
    typed = tuple(each.signed for each in transcript.standing if (each.page, each.slip) == place)
    return Line(file, invoice.page, _doubt(invoice), given | figures, headers, items, typed)


def _key_of(header: str, finder: HeaderFinder) -> str:
    return (finder.claim(header) or ("", 0))[0] if header else "-"


def _doubt(invoice: Invoice) -> Message | None:
    if invoice.problem:
        return invoice.problem
    if invoice.unconfirmed:
        return msg("source.mark", mark=msg("source.mark-unconfirmed"), what=unconfirmed_figures(invoice))
    if invoice.has_loose_dates:
        return msg("source.mark-dates-year" if invoice.has_lone_year else "source.mark-dates")
    return msg("source.mark-year") if invoice.has_lone_year else None


def _tables(lines: Sequence[Line], lang: str) -> Iterator[tuple[list[str], list[list[object]]]]:
    forms: dict[object, list[Line]] = {}
    discount = next((line.headers["discount"] for line in lines if "discount" in line.headers), "")
    for line in (line for line in lines if line.figures):
        if discount and "discount" not in line.figures:
            line = line._replace(headers={**line.headers, "discount": discount})
        forms.setdefault(line.form, []).append(line)
    tables = list(forms.values()) or [[]]
    tables[0] += [line for line in lines if not line.figures]
    for own in tables:
        present = {key for line in own for key in line.figures} or set(_NEEDED)
        # With no column for them, the table would be refused whole.
        present |= {"usage", "total", *(() if present & {"utility", "tariff"} else ("tariff",))}
        present |= set() if present & {"period_end", "reading_date", "billing_month"} else {"period_end"}
        keys = [key for key in EXPORT.by_key if key in present]
        items = list(dict.fromkeys(name for line in own for name, _ in line.items))
        file, page, doubt, typed = (say(f"source.head-{key}", lang) for key in ADDED)
        named = [own[0].headers.get(key) or EXPORT.by_key[key].header(lang) for key in keys]
        rows: list[list[object]] = [
            [
                *(line.file, line.page, *map(line.figures.get, keys)),
                *(sum(yen for header, yen in line.items if header == name) or None for name in items),
                *(show(line.doubt, lang) or None, show(line.typed, lang) or None),
            ]
            for line in own
        ]
        yield [file, page, *named, *items, doubt, typed], rows


def write_extract_csv(out: BinaryIO, lines: Sequence[Line], lang: str) -> None:
    """A table of another form follows under its own header."""
    for at, (headers, rows) in enumerate(_tables(lines, lang)):
        write_csv(table := BytesIO(), headers, map(tuple, rows))
        out.write(b"\r\n" + table.getvalue().decode("utf-8-sig").encode() if at else table.getvalue())


def write_extract_workbook(out: BinaryIO, lines: Sequence[Line], lang: str) -> None:
    """It bears no mark of ours, for it is to be read as an export."""
    book = Workbook(lang, is_report=False, is_draft=False, is_sealed=False)
    for at, (headers, rows) in enumerate(_tables(lines, lang), 1):
        sheet = book.sheet(f"{book.say('source.sheet')}{at if at > 1 else ''}")
        sheet.write_row(0, 0, headers, book.format("head"))
        sheet.freeze_panes(1, 2)
        sheet.repeat_rows(0)
        sheet.autofilter(0, 0, len(rows), len(headers) - 1)
        for row, line in enumerate(rows, 1):
            height = LINE_POINTS * max(lines_of(str(cell or ""), _PROSE_WIDTH) for cell in line[-2:])
            sheet.set_row(row, min(height, MOST_POINTS))
        for column, cells in enumerate(zip(*rows, strict=True)):
            is_prose = column >= len(headers) - 2
            sheet.set_column(column, column, fitted([f"{headers[column]}  ", *cells], 11, _PROSE_WIDTH))
            for row, cell in enumerate(cells, 1):
                style = "wrap" if is_prose else _style(cell)
                sheet.write(row, column, cell, book.format(style + " review" * bool(rows[row - 1][-2])))
    book.save(out)


def _style(cell: object) -> str:
    if isinstance(cell, date):
        return "date"
    return "text" if isinstance(cell, str) else "yen" if isinstance(cell, int) else "number"
