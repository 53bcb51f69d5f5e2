"""A document's invoices as the tables and batches of an export."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from reconcile.core.messages import msg
from reconcile.core.months import Month
from reconcile.intake.bills.bill import UNCONFIRMED
from reconcile.intake.bills.columns import EXPORT, MIXED_TOTAL_RANK
from reconcile.intake.documents.arithmetic.terms import is_untold
from reconcile.intake.documents.invoice import Invoice, unconfirmed_figures
from reconcile.intake.documents.invoices import Document
from reconcile.intake.documents.left_out import PageLeftOut
from reconcile.intake.documents.pairs import Figure
from reconcile.intake.formats.cells import Row
from reconcile.intake.tables.headers import OTHER_CHARGE, OTHER_DISCOUNT, Header
from reconcile.intake.tables.left_out import Suspect
from reconcile.intake.tables.reader import Batch, Layout, TableReader
from reconcile.intake.tables.records import InputFile
from reconcile.intake.tables.sums import StatedSum

# Every table has these, blank where a slip lacks them, so that a utility's invoices are of one shape.
_ALWAYS = ("customer_id", "customer_name", "usage", "total", "basic", "unit_price", "volumetric")
# These keep the words that the invoice has for them, which bear on how they are judged.
_AS_PRINTED = ("discount", "invoice_total")


class Shape(NamedTuple):
    """The columns of a table of invoices."""

    keys: tuple[str, ...]
    # Those of the keys, and then the items'.
    headers: tuple[str, ...]
    is_gas_alone: bool
    # Its gas charge is printed as such, and the items as printed make up the rest of its total.
    is_itemised: bool

    @classmethod
    def of(cls, invoice: Invoice, always: Sequence[str] = _ALWAYS) -> "Shape":
        keys = tuple(key for key in EXPORT.by_key if key in invoice.figures or key in always)
        printed = (*_AS_PRINTED, *(() if invoice.is_gas_alone else ("total",)))
        headers = [
            (key in printed and invoice.figures[key].header) or EXPORT.by_key[key].header("ja")
            for key in keys
        ]
        headers += (item.header for item in invoice.items)
        return cls(keys, tuple(headers), invoice.is_gas_alone, invoice.is_itemised)

    def header(self, reader: TableReader) -> Header:
        claims = {key: [(0, at)] for at, key in enumerate(self.keys)}
        claims["total"] = [(0 if self.is_gas_alone else MIXED_TOTAL_RANK, self.keys.index("total"))]
        for at, name in list(enumerate(self.headers))[len(self.keys) :]:
            if (claim := reader.finder.claim(name)) and claim[0] in (OTHER_CHARGE, OTHER_DISCOUNT):
                claims.setdefault(claim[0], []).append((claim[1], at))
            elif self.is_itemised and is_untold(name):
                claims.setdefault(OTHER_CHARGE, []).append((0, at))
        return Header(-1, 1, list(self.headers), claims)

    def row(self, invoice: Invoice) -> Row:
        """Return its cells. They are parsed again, so that the mapping's words for values apply."""
        figures = [*map(invoice.figures.get, self.keys), *invoice.items]
        return [_cell(figure) if figure else "" for figure in figures]


def _cell(figure: Figure) -> object:
    if figure.key in ("period_kind", "options"):
        return figure.text
    return str(figure.value) if isinstance(figure.value, Month) else figure.value


def document_batches(document: Document, file: InputFile, reader: TableReader) -> Iterator[Batch]:
    """Yield the bills, numbered from 1, and note in the `file` its tables, its other pages and its totals."""
    layouts: dict[Shape, Layout] = {}
    for shape, run in groupby(enumerate(document.invoices, 1), key=lambda pair: Shape.of(pair[1])):
        if shape not in layouts:
            layout = layouts[shape] = reader.layout(file.name, "", shape.header(reader))
            # What the mapping says of every row gives way to what the page says.
            layout.constants = {k: v for k, v in layout.constants.items() if k not in shape.keys}
            file.layouts.append(layout)
        yield _batch(list(run), shape, layouts[shape], reader)
    for page in document.other_pages:
        suspects = (Suspect(page.number),) if page.may_hold_bills else ()
        file.left_out.append(PageLeftOut(file.name, "", page.reason, suspects, (page.number,) * 2))
    for figure, found, tax in document.covers:
        name = msg("document.cover-total", file=file.name, page=str(figure.page), header=figure.header)
        file.sums.add_total(name, StatedSum(name, figure.value, found, tax))
        file.sums.add_bills(name, found)


def _batch(run: Sequence[tuple[int, Invoice]], shape: Shape, layout: Layout, reader: TableReader) -> Batch:
    layout.pages |= {number: invoice.page for number, invoice in run}
    layout.pictured |= {number for number, invoice in run if invoice.is_picture}
    layout.loosely_dated |= {number for number, invoice in run if invoice.has_loose_dates}
    layout.debited |= {number for number, invoice in run if invoice.is_debited}
    layout.lone_years |= {number for number, invoice in run if invoice.has_lone_year}
    rows = [shape.row(invoice) for _, invoice in run]
    batch = reader.parse(layout, [number for number, _ in run], rows, date1904=False, may_shift=False)
    batch.values["page"] = [invoice.page for _, invoice in run]
    for index, (_, invoice) in enumerate(run):
        page = str(invoice.page)
        if invoice.problem:
            batch.faults[index][""] = msg("document.on-page", page=page, problem=invoice.problem)
        elif invoice.unconfirmed:
            batch.faults[index][""] = msg(UNCONFIRMED, page=page, figures=unconfirmed_figures(invoice))
    layout.rows += len(run)
    layout.bills += len(run)
    layout.billed += sum(filter(None, batch.values["total"]))
    return batch
